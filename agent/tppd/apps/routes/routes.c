// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The rules that route, and the tick that keeps their leases. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "holder.h"
#include "router.h"
#include "rules/policies.h"

const struct rule *routes_rule(const struct routes *routes, uint32_t id)
{
	const struct rule *rule = rules_find(routes->env->rules, id);

	return rule && rule->info.action == TPP_ACTION_ROUTE && rule->renewed ?
		       rule :
		       NULL;
}

void routes_set_plan(struct routes *routes, const struct tpp_route_plan *plan)
{
	struct datapath *dp = routes->env->dp;
	struct tpp_error err;

	if (dp->ops->route_plan_set(dp, plan, &err))
		warn_limited("cannot route a flow: %s", err.message);
}

static void send_message(const struct routes *routes, json_t *message)
{
	const struct app_cluster *cluster = routes->env->cluster;

	if (cluster)
		cluster->send(cluster->arg, message);
	else
		json_decref(message);
}

void routes_send(struct routes *routes, const char *kind, json_t *items)
{
	if (json_array_size(items))
		send_message(routes, routing_message(kind, items));
	else
		json_decref(items);
}

static int check_grant(const struct app_env *env, uint16_t app,
		       struct tpp_error *err)
{
	return policy_check_route(policies_find(env->policies, app), err);
}

static int renew_rule(struct routes *routes, struct rule *rule,
		      struct tpp_error *err)
{
	struct tpp_route_plan plan = { .key.rule = rule->id,
				       .lease_ms = ROUTE_LEASE_MS,
				       .gap_us = rule->info.tuning.gap_us,
				       .flags = TPP_ROUTE_PLAN_F_ASK };
	struct datapath *dp = routes->env->dp;
	int ret = check_grant(routes->env, rule->app, err);

	if (ret) {
		rule->renewed = 0;
		return ret;
	}
	if (rule->renewed && now_ns() < rule->renewed + ROUTE_RENEWAL)
		return 0;
	if (rule->info.tuning.policy == TPP_ROUTE_FIXED) {
		plan.flags = TPP_ROUTE_PLAN_F_URGENT;
		plan.chance[0] = TPP_CHANCE_ONE;
		ret = route_table_hold(&routes->table, &rule->info.tuning.ports,
				       0, plan.route, err);
	} else if (routes_take_detours(rule)) {
		plan.flags |= TPP_ROUTE_PLAN_F_STICKY;
	}
	ret = ret ?: dp->ops->route_plan_set(dp, &plan, err);
	if (!ret)
		rule->renewed = now_ns();
	return ret;
}

struct scan {
	struct routes *routes;
	uint32_t in_use[TPP_MAX_ROUTES]; /* IDs, each in its slot */
};

static int observe(const struct tpp_flow_info *flow, void *arg)
{
	struct scan *scan = arg;
	const struct rule *rule = routes_rule(scan->routes, flow->route_rule);
	struct endpoint_key key = { .rule = flow->route_rule };
	struct endpoint *endpoint;

	if (!rule || rule->info.tuning.policy == TPP_ROUTE_FIXED)
		return 0;
	if (flow->route)
		scan->in_use[flow->route % TPP_MAX_ROUTES] = flow->route;
	memcpy(key.addr, flow->dst, sizeof(key.addr));
	endpoint = set_find(&scan->routes->endpoints, &key);
	if (endpoint)
		endpoint->used = MAX(endpoint->used, flow->last);
	if (rule->info.tuning.policy == TPP_ROUTE_PFR)
		placements_observe(scan->routes, flow);
	return 0;
}

/* A flow keeps a route that is no longer offered, for as long as it sends. */
static void scan_flows(struct routes *routes)
{
	struct datapath *dp = routes->env->dp;
	struct scan scan = { .routes = routes };
	struct tpp_error err;

	if (dp->ops->flow_list(dp, observe, &scan, &err))
		warn_limited("cannot list the routed flows: %s", err.message);
	for (size_t i = 0; i < TPP_MAX_ROUTES; i++)
		if (scan.in_use[i])
			route_table_keep(&routes->table, scan.in_use[i]);
}

static void send_want(struct routes *routes, uint32_t period_us)
{
	json_t *message = routing_message("want", endpoints_wanted(routes));

	json_object_set_new(message, "period_us", json_integer(period_us));
	send_message(routes, message);
}

static void on_tick(void *arg)
{
	uint32_t period_us = UINT32_MAX;
	uint64_t now = now_ns();
	struct routes *routes = arg;
	struct tpp_error err;

	rules_for_each(rule, routes->env->rules, TPP_ACTION_ROUTE) {
		if (rule->info.flags & TPP_RULE_F_LEASE)
			continue;
		if (renew_rule(routes, rule, &err))
			warn_limited("rule %u does not route: %s", rule->id,
				     err.message);
		else if (rule->info.tuning.policy != TPP_ROUTE_FIXED)
			period_us = MIN(period_us, rule->info.tuning.period_us);
	}
	if (routes->endpoints.count)
		scan_flows(routes);
	placements_tend(routes, now);
	endpoints_tend(routes);
	route_table_sweep(&routes->table);
	holding_review(routes);
	if (period_us != UINT32_MAX)
		send_want(routes, period_us);
	if (routes->env->rules->by_action[TPP_ACTION_ROUTE] ||
	    routes->table.routes.count)
		task_after(&routes->tick, ROUTING_BEAT_MS * NS_PER_MS);
}

int routes_lend(struct routes *routes, const struct tpp_port_list *ports,
		uint32_t *id, struct tpp_error *err)
{
	/* A route outlasts its last use, and the rest are kept for rules. */
	if (routes->table.routes.count >= TPP_MAX_ROUTES / 2)
		return tpp_fail(
			err, -ENOSPC,
			"%d different routes have been used in the last seconds, which is the limit for leases",
			TPP_MAX_ROUTES / 2);
	if (!task_is_timed(&routes->tick))
		task_after(&routes->tick, ROUTING_BEAT_MS * NS_PER_MS);
	return route_table_hold(&routes->table, ports, 0, id, err);
}

/* A route starts at one switch, and the host's own hash would pick another. */
static int check_ingress(const struct app_env *env, struct tpp_error *err)
{
	unsigned int hosts = 0;

	if (!env->cluster)
		return tpp_fail(
			err, -ENOTCONN,
			"that policy's routes come from a controller; give tppd a 'cluster' section");
	if (!env->netstate)
		return 0;
	set_for_each(struct link, link, &env->netstate->links.set)
		hosts +=
			link->attached && link->port.info.role == TPP_ROLE_HOST;
	if (hosts > 1)
		return tpp_fail(
			err, -EOPNOTSUPP,
			"that policy cannot tell which of %u host ports a flow leaves by; bond them, or route at the edge ports that they lead to",
			hosts);
	return 0;
}

static int check_rule(const struct app_env *env,
		      const struct tpp_rule_info *info, struct tpp_error *err)
{
	int ret = check_grant(env, rule_app(info), err);

	if (!ret &&
	    env->rules->by_action[TPP_ACTION_ROUTE] >= TPP_MAX_ROUTE_RULES)
		return tpp_fail(err, -ENOSPC,
				"at most %d rules may route; delete some",
				TPP_MAX_ROUTE_RULES);
	return ret || info->tuning.policy == TPP_ROUTE_FIXED ?
		       ret :
		       check_ingress(env, err);
}

static void forget_classifier(void *state, const struct rule *changed)
{
	struct routes *routes = state;

	(void)changed;
	free(routes->classifier);
	routes->classifier = NULL;
}

static int add_rule(void *state, struct rule *rule, struct tpp_error *err)
{
	struct routes *routes = state;

	forget_classifier(routes, rule);
	task_after(&routes->tick, 0);
	return renew_rule(routes, rule, err);
}

static bool describe_flow(void *state, struct tpp_flow_info *flow)
{
	const struct routes *routes = state;

	if (!rules_find(routes->env->rules, flow->route_rule))
		return false;
	route_table_ports(&routes->table, flow->route, &flow->ports);
	return true;
}

static void take_signal(void *state, const struct tpp_record *record)
{
	struct tpp_route_plan_key key = { .sport = record->sport,
					  .dport = record->dport,
					  .proto = record->proto };
	struct routes *routes = state;
	const struct rule *rule;

	if (record->kind != TPP_RECORD_NEW_FLOW ||
	    record->tpp_len != sizeof(key.rule))
		return;
	memcpy(&key.rule, record + 1, sizeof(key.rule));
	memcpy(key.src, record->src, sizeof(key.src));
	memcpy(key.dst, record->dst, sizeof(key.dst));
	rule = routes_rule(routes, key.rule);
	if (rule && rule->info.tuning.policy == TPP_ROUTE_PFR)
		placements_begin(routes, rule, &key, record->tos >> 2, NULL);
	else if (rule)
		endpoints_get(routes, rule, key.dst);
}

static void take_message(void *state, const json_t *message)
{
	struct routes *routes = state;

	if (routing_is(message, "survey")) {
		survey_begin(routes, message);
	} else if (routing_is(message, "detours")) {
		endpoints_take_detours(routes, message);
	} else if (routing_is(message, "routes")) {
		routes->heard = now_ns();
		placements_take_routes(routes, message);
	}
}

static void stop(void *state)
{
	struct routes *routes = state;

	holder_stop(routes->holder);
	prober_forget(routes->env->prober, routes);
	set_clear(&routes->placements);
	set_clear(&routes->endpoints);
	set_clear(&routes->table.routes);
	free(routes->classifier);
	task_stop(&routes->tick);
	task_stop(&routes->readings_due);
	json_decref(routes->readings);
}

/* Nothing runs until there is a rule or a survey. */
static int start(void *state, const struct app_env *env, struct tpp_error *err)
{
	struct routes *routes = state;

	(void)err;
	routes->env = env;
	task_timer(&routes->tick, env->base, on_tick, routes);
	task_timer(&routes->readings_due, env->base, survey_report, routes);
	route_table_init(&routes->table, env->dp);
	set_init(&routes->endpoints, sizeof(struct endpoint),
		 sizeof(struct endpoint_key));
	placements_init(routes);
	return 0;
}

const struct app_ops routes_app_ops = {
	.state_size = sizeof(struct routes),
	.start = start,
	.stop = stop,
	.action = TPP_ACTION_ROUTE,
	.check_rule = check_rule,
	.add_rule = add_rule,
	.del_rule = forget_classifier,
	.signal = take_signal,
	.describe_flow = describe_flow,
	.message = take_message,
};
