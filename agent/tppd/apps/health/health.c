// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Runs the health engine always: logs each fault, and posts the findings for `tpp health`. */
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "cluster/routing.h"
#include "config/config.h"
#include "health/posted.h"
#include "health/share.h"
#include "health/watcher.h"
#include "health_app.h"
#include "names/names.h"
#include "netstate/netstate.h"

#define LINKS_A_SECOND 4096 /* that are posted; more are posted less often */
#define ADDRESS_PERIOD (10 * NS_PER_S)

struct health_config {
	uint8_t peers[HEALTH_MAX_PEERS][16];
	size_t peer_count;
	uint64_t rate, interval;
	bool explore;
};

struct health_app {
	const struct app_env *env;
	struct health_config config;
	struct health_watcher watcher;
	struct health_share share;
	struct health_task tasks[HEALTH_MAX_TASKS];
	struct health_findings last;
	struct task beat;
	uint64_t address_due, ask_due, post_due;
	bool has_share, warned;
};

static int read_peers(struct doc *doc, const yaml_node_t *list,
		      const struct doc_key *key, void *field)
{
	struct health_config *config = field;
	int ret = doc_list(doc, list, key->name, HEALTH_MAX_PEERS,
			   &config->peer_count);

	for (size_t i = 0; !ret && i < config->peer_count; i++) {
		const yaml_node_t *item = doc_item(doc, list, i);
		const char *text;

		ret = doc_text(doc, item, key->name, &text);
		if (!ret && tpp_ip_parse(text, config->peers[i], doc->err))
			ret = doc_blame(doc, item, key->name);
	}
	return ret;
}

static int health_parse(struct doc *doc, const yaml_node_t *node, void *out)
{
	static const struct doc_key keys[] = {
		{ "peers", read_peers, .offset = 0 },
		{ "explore", doc_bool,
		  .offset = offsetof(struct health_config, explore) },
		{ "rate", doc_rate, offsetof(struct health_config, rate),
		  .min = HEALTH_MIN_RATE, .max = HEALTH_MAX_RATE },
		{ "interval", doc_time,
		  offsetof(struct health_config, interval),
		  .min = 100 * NS_PER_MS, .max = 10 * NS_PER_S },
		{ 0 }
	};
	struct health_config *config = out;

	config->rate = HEALTH_DEFAULT_RATE;
	config->interval = NS_PER_S;
	return doc_mapping(doc, node, keys, config);
}

static unsigned int least_mtu(const struct health_app *app)
{
	unsigned int mtu = 0;

	set_for_each(struct link, link, &app->env->netstate->links.set) {
		const struct tpp_port_info *port = &link->port.info;

		if (link->attached && (port->role == TPP_ROLE_HOST ||
				       port->role == TPP_ROLE_FABRIC))
			mtu = MIN(mtu ?: port->mtu, port->mtu);
	}
	return mtu;
}

/* Until a cluster has given it a share, a host with no peers watches all that it reaches. */
static struct health_settings settings_of(const struct health_app *app)
{
	const struct health_config *config = &app->config;

	return (struct health_settings){
		.rate = config->rate,
		.interval = config->interval,
		.least_loss = HEALTH_DEFAULT_LOSS,
		.mtu = least_mtu(app),
		.explore = config->explore ||
			   (!config->peer_count &&
			    (!app->has_share || app->share.explore)),
	};
}

static int apply(struct health_app *app)
{
	const struct health_settings settings = settings_of(app);
	struct health *health = app->watcher.health;
	const struct health_config *config = &app->config;

	health_configure(health, &settings);
	if (config->peer_count || !app->has_share)
		return health_set_peers(health, config->peers, config->peer_count) ?:
			       health_set_tasks(health, NULL, 0);
	return health_set_peers(health, app->share.peers, app->share.peer_count) ?:
		       health_set_tasks(health, app->share.tasks,
					app->share.task_count);
}

static bool same_end(const struct health_end *a, const struct health_end *b)
{
	return a->switch_id == b->switch_id && a->port == b->port;
}

/* Logs the faults of `these` that `others` lacks. */
static void log_changes(const struct health_findings *these,
			const struct health_findings *others, bool are_new)
{
	for (size_t i = 0; i < these->fault_count; i++) {
		const struct health_fault *fault = &these->faults[i];
		bool shared = false;

		for (size_t n = 0; n < others->fault_count && !shared; n++)
			shared = others->faults[n].kind == fault->kind &&
				 same_end(&others->faults[n].from,
					  &fault->from) &&
				 same_end(&others->faults[n].to, &fault->to);
		if (!shared)
			say("health: %s from %s to %s: %s",
			    health_kind_names[fault->kind],
			    *fault->from.name ? fault->from.name : "a host",
			    *fault->to.name ? fault->to.name : "its neighbour",
			    are_new ? fault->detail : "it has ended");
	}
}

static void post(struct health_app *app, uint64_t now)
{
	struct health_findings findings;
	struct tpp_error err;

	if (health_findings(app->watcher.health, &findings))
		return;
	log_changes(&app->last, &findings, false);
	log_changes(&findings, &app->last, true);
	health_findings_free(&app->last);
	app->last = findings;
	app->post_due = now + findings.link_count / LINKS_A_SECOND * NS_PER_S;
	if (health_post(&findings, &err))
		warn_limited("health: %s", err.message);
}

static void find_address(struct health_app *app, uint64_t now)
{
	const struct config *config = *app->env->config;
	struct tpp_error err;
	int ret = health_watcher_use_own(&app->watcher, config->prefixes,
					 config->prefix_count, &err);

	/* Routes often come after tppd has started. */
	app->address_due = now + (ret ? ADDRESS_PERIOD / 5 : ADDRESS_PERIOD);
	if (ret && !app->warned && !app->config.peer_count && !app->has_share)
		say("health: %s; until it has, or 'peers' are listed, nothing is probed",
		    err.message);
	app->warned = ret;
}

static void beat(void *arg)
{
	struct health_app *app = arg;
	const struct app_cluster *cluster = app->env->cluster;
	struct health_settings settings;
	uint64_t now = now_ns();

	if (*app->env->config && now >= app->address_due)
		find_address(app, now);
	if (!cluster && app->has_share) {
		app->has_share = false;
		apply(app);
	}
	if (cluster && !app->config.peer_count && now >= app->ask_due) {
		app->ask_due =
			now + (app->has_share ? HEALTH_BEAT - NS_PER_S / 2 : 0);
		cluster->send(cluster->arg,
			      routing_message("health", json_array()));
	}
	settings = settings_of(app);
	health_configure(app->watcher.health, &settings);
	if (now >= app->post_due)
		post(app, now);
}

static void health_message(void *state, const json_t *message)
{
	struct health_app *app = state;
	struct health_share *share = &app->share;

	if (!routing_is(message, "health") || !*app->env->config)
		return;
	share->tasks = app->tasks;
	health_share_read(share, message);
	for (size_t i = share->peer_count; i--;)
		if (!config_in_prefixes(*app->env->config, share->peers[i]))
			memmove(share->peers[i],
				share->peers[--share->peer_count],
				sizeof(*share->peers));
	app->has_share = true;
	if (apply(app))
		warn_limited("health: out of memory");
}

static void name_end(void *arg, struct health_end *end)
{
	const struct health_app *app = arg;
	char label[TPP_LABEL_LEN];

	if (app->env->names)
		snprintf(end->name, sizeof(end->name), "%s",
			 tpp_names_label(app->env->names, end->switch_id,
					 end->port, label));
}

static int health_start(void *state, const struct app_env *env,
			struct tpp_error *err)
{
	const struct health_settings settings = { .rate = HEALTH_DEFAULT_RATE,
						  .interval = NS_PER_S };
	struct health_app *app = state;

	app->env = env;
	app->watcher = (struct health_watcher){ .prober = env->prober,
						.name = name_end,
						.arg = app };
	task_every(&app->beat, env->base, NS_PER_S, beat, app);
	return health_watcher_start(&app->watcher, env->base, &settings, err);
}

static int health_reconfigure(void *state, const void *config,
			      struct tpp_error *err)
{
	struct health_app *app = state;

	app->config = *(const struct health_config *)config;
	app->address_due = 0;
	return apply(app) ? out_of_memory(err) : 0;
}

static void health_stop(void *state)
{
	struct health_app *app = state;

	task_stop(&app->beat);
	health_watcher_stop(&app->watcher);
	health_findings_free(&app->last);
	health_unpost();
}

static void health_results(void *state, const void *records, size_t len,
			   uint64_t lost)
{
	const struct health_app *app = state;

	(void)lost;
	for_each_record(record, records, len)
		health_take_result(app->watcher.health, record);
}

int health_app_findings(void *state, struct health_findings *findings)
{
	const struct health_app *app = state;

	return health_findings(app->watcher.health, findings);
}

const struct app_ops health_app_ops = {
	.section = "health",
	.state_size = sizeof(struct health_app),
	.config_size = sizeof(struct health_config),
	.parse = health_parse,
	.start = health_start,
	.reconfigure = health_reconfigure,
	.stop = health_stop,
	.results = health_results,
	.message = health_message,
};
