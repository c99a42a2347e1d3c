// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Puts a state of the cluster into force on this node. */
#include <inttypes.h>
#include <string.h>

#include "cluster/reservation.h"
#include "member.h"

#define RETRY_TIME (5 * NS_PER_S)

static bool same_aggregator(const struct aggregator *a,
			    const struct aggregator *b)
{
	return a->app == b->app && !strcmp(a->name, b->name) &&
	       a->spec.kind == b->spec.kind &&
	       a->spec.interval == b->spec.interval &&
	       !strcmp(a->spec.collector, b->spec.collector) &&
	       !memcmp(a->spec.command, b->spec.command,
		       sizeof(a->spec.command));
}

/* Unlinks and returns the equal of `wanted`, or NULL. */
static struct aggregator *take_equal(struct aggregator **list,
				     const struct aggregator *wanted)
{
	struct aggregator *found;

	while (*list && !same_aggregator(*list, wanted))
		list = &(*list)->next;
	found = *list;
	if (found)
		*list = found->next;
	return found;
}

/* An aggregator that stays the same keeps running, with what it has gathered. */
static void adopt(struct cluster *cluster, struct merge *merge)
{
	for (struct aggregator **at = &merge->aggregators; *at;
	     at = &(*at)->next) {
		struct aggregator *running =
			take_equal(&cluster->merge.aggregators, *at);

		if (running) {
			running->next = (*at)->next;
			aggregator_stop(*at);
			*at = running;
		} else {
			aggregator_start(*at, &cluster->for_aggregators);
		}
	}
	merge_release(&cluster->merge);
	cluster->merge = *merge;
}

struct orphan_search {
	const struct policies *policies;
	const struct config *next;
	uint32_t id;
};

static int find_orphan(const struct tpp_rule_info *rule, void *arg)
{
	struct orphan_search *search = arg;
	const struct policy *app =
		policies_find(search->policies, rule_app(rule));

	search->id = rule->id;
	return app && policies_source(app) == TPP_POLICY_CLUSTER &&
	       !config_find_policy(search->next, app->info.id) && !rule->owner;
}

/* Root's rules must not keep a withdrawn application alive; users' never do. */
static void remove_orphans(struct rules *rules, const struct policies *policies,
			   const struct config *next)
{
	struct orphan_search search = { policies, next, 0 };
	struct tpp_error err;

	while (rules_list(rules, find_orphan, &search, &err) > 0)
		if (rules_del(rules, NULL, search.id, &err))
			return;
}

int cluster_apply(struct cluster *cluster, struct config *config, json_t *state,
		  struct tpp_error *err)
{
	const struct member_env *env = cluster->env;
	struct apps *apps = env->apps;
	const char *name;
	struct merge merge;
	json_t *why;
	int ret = merge_registry(&merge, config, env->policies,
				 json_object_get(state, "registry"),
				 cluster->settings.node, err);

	for (size_t i = 0; !ret && applications[i]; i++)
		if (apps->states[i] && applications[i]->cluster_rules)
			ret = merge_reservations(
				&merge, config,
				applications[i]->cluster_rules(apps->states[i]),
				err);
	if (ret) {
		config_free(config);
	} else {
		if (state != cluster->applied)
			remove_orphans(env->rules, env->policies, config);
		ret = env->configure(env->arg, config, err);
	}
	if (ret) {
		merge_release(&merge);
		return ret;
	}
	json_object_foreach(merge.failures, name, why)
		if (!strcmp(name, RESERVATION_PROBLEM))
			warn_limited("%s", json_string_value(why));
		else
			warn_limited(
				"the cluster's application '%s' is left out: %s",
				name, json_string_value(why));
	adopt(cluster, &merge);
	json_incref(state);
	json_decref(cluster->applied);
	cluster->applied = state;
	apps_call(apps, registry, json_object_get(state, "registry"));
	if (datapath_listen(env->dp, &cluster->listening,
			    cluster->merge.aggregators, err))
		warn_limited("%s", err->message);
	return 0;
}

static int try_state(struct cluster *cluster, json_t *state,
		     struct tpp_error *err)
{
	const struct config *running = *cluster->env->config;
	struct config *config;
	int ret = cluster_check_registry(
		cluster_version_fits(state) ?
			json_object_get(state, "registry") :
			NULL,
		err);

	if (ret)
		return ret;
	netstate_catch_up(cluster->env->netstate);
	/* From the text in force: the file may be half edited. */
	return config_parse(&config, running->text, running->text_len, err) ?:
		       cluster_apply(cluster, config, state, err);
}

void cluster_reapply(void *arg)
{
	struct cluster *cluster = arg;
	struct tpp_error err;

	if (cluster->env->draining)
		return;
	if (try_state(cluster, cluster->applied, &err)) {
		warn_limited("cannot route the reservations: %s", err.message);
		/* As for a later state, this is reported and tried again. */
		if (!cluster->refused) {
			cluster->refusal = err;
			cluster->refused = json_incref(cluster->applied);
			cluster->retry_at = now_ns() + RETRY_TIME;
		}
	}
	cluster_report(cluster);
}

void cluster_follow(struct cluster *cluster, json_t *state)
{
	uint64_t revision = member_number(state, "revision");
	json_t *earlier = cluster->refused;

	cluster->refused = NULL;
	if ((earlier || !json_equal(state, cluster->applied)) &&
	    try_state(cluster, state, &cluster->refusal)) {
		if (state != earlier)
			say("cannot follow the cluster to revision %" PRIu64
			    ": %s",
			    revision, cluster->refusal.message);
		cluster->refused = json_incref(state);
		cluster->retry_at = now_ns() + RETRY_TIME;
	}
	json_decref(earlier);
}
