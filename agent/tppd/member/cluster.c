// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Joining and leaving a cluster, and keeping the relay running. */
#include <arpa/inet.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <tpp/program.h>

#include "cluster/relay_lines.h"
#include "cluster/routing.h"
#include "member.h"

static void report_soon(void *arg)
{
	struct cluster *cluster = arg;

	task_soon(&cluster->report_due);
}

static void on_line(char *line, size_t len, void *arg)
{
	json_t *state = json_loadb(line, len, 0, NULL);
	struct cluster *cluster = arg;

	if (json_object_get(state, RELAY_MESSAGE)) {
		apps_call(cluster->env->apps, message,
			  json_object_get(state, RELAY_MESSAGE));
	} else if (state && !cluster->env->draining) {
		cluster->revision = member_number(state, "revision");
		cluster_follow(cluster, state);
		report_soon(cluster);
	}
	json_decref(state);
}

static void stop_relay(struct cluster *cluster)
{
	child_stop(cluster->relay);
	cluster->relay = NULL;
	json_decref(cluster->reported);
	cluster->reported = NULL;
	cluster->revision = 0;
}

static void on_relay_end(const char *how, void *arg)
{
	warn_limited(RELAY_PROGRAM " %s; starting it again", how);
	stop_relay(arg);
}

/* It lies beside tppd. */
static int find_relay(char path[PATH_MAX], struct tpp_error *err)
{
	ssize_t len = readlink("/proc/self/exe", path,
			       PATH_MAX - sizeof(RELAY_PROGRAM));
	char *slash = len > 0 ? memrchr(path, '/', len) : NULL;

	if (slash)
		memcpy(slash + 1, RELAY_PROGRAM, sizeof(RELAY_PROGRAM));
	if (!slash || access(path, X_OK))
		return tpp_fail(err, -ENOENT,
				"cluster: " RELAY_PROGRAM
				" is not beside tppd; install it there");
	return 0;
}

static void start_relay(struct cluster *cluster)
{
	const struct cluster_settings *settings = &cluster->settings;
	char path[PATH_MAX];
	const char *argv[] = { path, settings->broker, settings->node,
			       settings->state, NULL };
	const struct child_spec spec = {
		.argv = argv,
		.max_line = RELAY_MAX_LINE,
		.output = on_line,
		.ended = on_relay_end,
		.arg = cluster,
	};
	struct tpp_error err;

	if (find_relay(path, &err) ||
	    child_start(&cluster->relay, cluster->env->base, &spec, &err))
		warn_limited("%s", err.message);
}

static void on_tick(void *arg)
{
	struct cluster *cluster = arg;

	if (cluster->env->draining)
		return;
	if (!cluster->relay)
		start_relay(cluster);
	if (cluster->refused && now_ns() >= cluster->retry_at)
		cluster_follow(cluster, cluster->refused);
	neighbours_tick(&cluster->neighbours);
	cluster_report(cluster);
}

/* Whatever is wrong with the saved state, tppd starts. */
static void restore_state(struct cluster *cluster)
{
	const char *path = cluster->settings.state;
	json_error_t why;
	json_t *state;

	if (access(path, F_OK))
		return;
	state = json_load_file(path, 0, &why);
	if (!state) {
		say("ignoring the saved state in %s: %s", path, why.text);
		return;
	}
	cluster_follow(cluster, state);
	if (!cluster->refused)
		say("restored revision %" PRIu64 " of the cluster from %s",
		    member_number(state, "revision"), path);
	json_decref(state);
}

static void send_routing(void *arg, json_t *message)
{
	struct cluster *cluster = arg;
	char subject[SUBJECT_LEN];

	snprintf(subject, sizeof(subject), SUBJECT_ROUTING "%s",
		 cluster->settings.node);
	if (message)
		child_send(cluster->relay, subject, message);
	json_decref(message);
}

/* `cluster` is zeroed. Close it even if this fails. */
static int join(struct cluster *cluster, const struct member_env *env,
		const struct cluster_settings *settings, struct tpp_error *err)
{
	cluster->env = env;
	memcpy(&cluster->settings, settings, sizeof(*settings));
	cluster->for_aggregators =
		(struct aggregator_env){ env->base,	  &cluster->settings,
					 &cluster->relay, env->apps->env.names,
					 report_soon,	  cluster,
					 env->rules };
	cluster->neighbours = (struct neighbours){
		.links = &env->netstate->links,
		.node = cluster->settings.node,
		.changed = report_soon,
		.arg = cluster,
	};
	task_every(&cluster->tick, env->base, NS_PER_S, on_tick, cluster);
	task_timer(&cluster->report_due, env->base, cluster_report, cluster);
	cluster->for_apps =
		(struct app_cluster){ cluster->settings.node, send_routing,
				      cluster_reapply, cluster };
	env->apps->env.cluster = &cluster->for_apps;
	return neighbours_open(&cluster->neighbours, env->base, err) ?:
		       apps_start(env->apps, true, err);
}

void cluster_close(struct cluster *cluster)
{
	struct tpp_error err;

	if (!cluster)
		return;
	if (datapath_listen(cluster->env->dp, &cluster->listening, false, &err))
		warn_limited("%s", err.message);
	merge_release(&cluster->merge);
	stop_relay(cluster);
	apps_leave_cluster(cluster->env->apps);
	neighbours_close(&cluster->neighbours);
	task_stop(&cluster->tick);
	task_stop(&cluster->report_due);
	json_decref(cluster->applied);
	json_decref(cluster->refused);
	free(cluster);
}

static int configure_first(struct cluster **joined,
			   const struct member_env *env, struct config *config,
			   struct tpp_error *err)
{
	char relay[PATH_MAX];
	int ret = find_relay(relay, err);
	struct cluster *cluster = ret ? NULL : calloc(1, sizeof(*cluster));

	if (!ret)
		ret = cluster ? join(cluster, env, config->cluster, err) :
				out_of_memory(err);
	if (ret)
		config_free(config);
	else
		ret = cluster_apply(cluster, config, NULL, err);
	if (ret) {
		cluster_close(cluster);
		return ret;
	}
	restore_state(cluster);
	*joined = cluster;
	return 0;
}

static int configure_again(struct cluster *cluster, struct config *config,
			   struct tpp_error *err)
{
	struct cluster_settings *settings = &cluster->settings, old = *settings;
	int ret;

	*settings = *config->cluster;
	ret = cluster_apply(cluster, config, cluster->applied, err);
	if (ret) {
		*settings = old;
		return ret;
	}
	if (old.uid != settings->uid || old.gid != settings->gid ||
	    strcmp(old.aggregators, settings->aggregators))
		for (struct aggregator *each = cluster->merge.aggregators; each;
		     each = each->next)
			aggregator_restart(each);
	/* Its login, or a certificate under the same name, may be new. */
	stop_relay(cluster);
	return 0;
}

int cluster_configure(struct cluster **cluster, const struct member_env *env,
		      struct config *config, struct tpp_error *err)
{
	int ret;

	if (!config->cluster) {
		ret = env->configure(env->arg, config, err);
		if (!ret) {
			cluster_close(*cluster);
			*cluster = NULL;
		}
		return ret;
	}
	ret = *cluster ? configure_again(*cluster, config, err) :
			 configure_first(cluster, env, config, err);
	if (!ret)
		on_tick(*cluster);
	return ret;
}

void cluster_results(struct cluster *cluster, const void *records, size_t len,
		     uint64_t lost)
{
	struct aggregator *first = cluster ? cluster->merge.aggregators : NULL;

	if (!first)
		return;
	/* Nobody knows whose they were. */
	for (struct aggregator *each = first; each; each = each->next)
		each->lost += lost;
	for_each_record(record, records, len) {
		const struct tpp_hdr *header = (const void *)(record + 1);
		struct aggregator *owner = first;

		if (record->kind != TPP_RECORD_RECEIVED ||
		    record->tpp_len < sizeof(*header))
			continue;
		while (owner && owner->app != ntohs(header->app))
			owner = owner->next;
		if (owner)
			aggregator_take(owner, record);
	}
}
