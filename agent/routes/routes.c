// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The rules that route, and the tick that keeps their leases. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <event2/event.h>

#include <tpp_tuning.h>

#include "cluster/cluster.h"
#include "router.h"

const struct route_rule *routes_rule(const struct routes *routes, uint32_t id)
{
	const struct route_rule *rule = set_find(&routes->rules, &id);

	return rule && rule->renewed ? rule : NULL;
}

void routes_bind(struct routes *routes, const struct tpp_binding *binding)
{
	struct datapath *dp = routes->agent->dp;
	struct tpp_error err;

	if (dp->ops->binding_set(dp, binding, &err))
		warn_limited("cannot route a flow: %s", err.message);
}

void routes_send(struct routes *routes, const char *kind, json_t *items)
{
	if (json_array_size(items))
		cluster_send_routing(routes->agent->cluster,
				     routing_message(kind, items));
	else
		json_decref(items);
}

static int check_grant(const struct routes *routes, uint16_t app,
		       struct tpp_error *err)
{
	return policy_check_route(policies_find(&routes->agent->policies, app),
				  err);
}

static int renew_rule(struct routes *routes, struct route_rule *rule,
		      struct tpp_error *err)
{
	struct tpp_binding binding = { .key.rule = rule->id,
				       .lease_ms = ROUTE_LEASE_MS,
				       .gap_us = rule->tuning.gap_us,
				       .flags = TPP_BINDING_F_ASK };
	struct datapath *dp = routes->agent->dp;
	int ret = check_grant(routes, rule->app, err);

	if (ret) {
		rule->renewed = 0;
		return ret;
	}
	if (rule->renewed && now_ns() < rule->renewed + ROUTE_RENEWAL)
		return 0;
	if (rule->tuning.policy == TPP_ROUTE_FIXED) {
		binding.flags = TPP_BINDING_F_URGENT;
		binding.chance[0] = TPP_CHANCE_ONE;
		ret = book_hold(&routes->book, &rule->tuning.ports, 0,
				binding.route, err);
	} else if (rule->tuning.policy == TPP_ROUTE_BAATDAAT) {
		binding.flags |= TPP_BINDING_F_STICKY;
	}
	ret = ret ?: dp->ops->binding_set(dp, &binding, err);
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
	const struct route_rule *rule =
		routes_rule(scan->routes, flow->route_rule);
	struct place_key key = { .rule = flow->route_rule };
	struct place *place;

	if (!rule || rule->tuning.policy == TPP_ROUTE_FIXED)
		return 0;
	if (flow->route)
		scan->in_use[flow->route % TPP_MAX_ROUTES] = flow->route;
	memcpy(key.addr, flow->dst, sizeof(key.addr));
	place = set_find(&scan->routes->places, &key);
	if (place)
		place->used = MAX(place->used, flow->last);
	if (rule->tuning.policy == TPP_ROUTE_PFR)
		asks_observe(scan->routes, flow);
	return 0;
}

/* A flow keeps a route that is no longer offered, for as long as it sends. */
static void scan_flows(struct routes *routes)
{
	struct datapath *dp = routes->agent->dp;
	struct scan scan = { .routes = routes };
	struct tpp_error err;

	if (dp->ops->flow_list(dp, observe, &scan, &err))
		warn_limited("cannot list the routed flows: %s", err.message);
	for (size_t i = 0; i < TPP_MAX_ROUTES; i++)
		if (scan.in_use[i])
			book_keep(&routes->book, scan.in_use[i]);
}

static void send_want(struct routes *routes, uint32_t period_us)
{
	json_t *message = routing_message("want", places_wanted(routes));

	json_object_set_new(message, "period_us", json_integer(period_us));
	cluster_send_routing(routes->agent->cluster, message);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	uint32_t period_us = UINT32_MAX;
	struct routes *routes = arg;
	struct tpp_error err;

	(void)fd;
	(void)what;
	set_for_each(struct route_rule, rule, &routes->rules) {
		if (renew_rule(routes, rule, &err))
			warn_limited("rule %u does not route: %s", rule->id,
				     err.message);
		else if (rule->tuning.policy != TPP_ROUTE_FIXED)
			period_us = MIN(period_us, rule->tuning.period_us);
	}
	if (routes->places.count)
		scan_flows(routes);
	asks_tend(routes);
	places_tend(routes);
	book_sweep(&routes->book);
	holding_review(routes);
	if (period_us != UINT32_MAX)
		send_want(routes, period_us);
	if (routes->rules.count || routes->book.routes.count)
		event_add_ns(routes->tick, ROUTING_BEAT_MS * NS_PER_MS);
}

/* A route starts at one switch, and the host's own hash would pick another. */
static int check_ingress(const struct agent *agent, struct tpp_error *err)
{
	unsigned int hosts = 0;

	if (!agent->cluster)
		return tpp_fail(
			err, -ENOTCONN,
			"that policy's routes come from a controller; give tppd a 'cluster' section");
	set_for_each(struct link, link, &agent->mirror->links.set)
		hosts +=
			link->attached && link->port.info.role == TPP_ROLE_HOST;
	if (hosts > 1)
		return tpp_fail(
			err, -EOPNOTSUPP,
			"that policy cannot tell which of %u host ports a flow leaves by; bond them, or route at the edge ports that they lead to",
			hosts);
	return 0;
}

static int check_rule(const struct routes *routes,
		      const struct tpp_rule_info *info, struct tpp_error *err)
{
	int ret = tpp_tuning_check(&info->tuning, info->duty, err) ?:
			  check_grant(routes, rule_app(info), err);

	if (!ret && routes->rules.count >= TPP_MAX_ROUTE_RULES)
		return tpp_fail(err, -ENOSPC,
				"at most %d rules may route; delete some",
				TPP_MAX_ROUTE_RULES);
	return ret || info->tuning.policy == TPP_ROUTE_FIXED ?
		       ret :
		       check_ingress(routes->agent, err);
}

int routes_add_rule(struct routes *routes, const struct tpp_rule_info *info,
		    uint32_t *id, struct tpp_error *err)
{
	struct datapath *dp = routes->agent->dp;
	int ret = check_rule(routes, info, err) ?:
			  dp->ops->rule_add(dp, info, id, err);
	struct tpp_error ignored;
	struct route_rule *rule;

	if (ret)
		return ret;
	rule = set_get(&routes->rules, id);
	if (rule) {
		rule->app = rule_app(info);
		rule->priority = info->priority;
		rule->match = info->match;
		rule->tuning = info->tuning;
	}
	ret = rule ? renew_rule(routes, rule, err) : out_of_memory(err);
	if (ret) {
		dp->ops->rule_del(dp, *id, &ignored);
		routes_forget_rule(routes, *id);
	}
	event_add_ns(routes->tick, 0);
	return ret;
}

void routes_forget_rule(struct routes *routes, uint32_t id)
{
	struct route_rule *rule = routes ? set_find(&routes->rules, &id) : NULL;

	if (rule)
		set_remove(&routes->rules, rule);
}

void routes_describe_rule(const struct routes *routes,
			  struct tpp_rule_info *info)
{
	const struct route_rule *rule = set_find(&routes->rules, &info->id);

	if (rule)
		info->tuning = rule->tuning;
}

bool routes_describe_flow(const struct routes *routes,
			  struct tpp_flow_info *flow)
{
	book_ports(&routes->book, flow->route, &flow->ports);
	return set_find(&routes->rules, &flow->route_rule);
}

void routes_signalled(struct routes *routes, const struct tpp_record *record)
{
	struct tpp_binding_key key = { .sport = record->sport,
				       .dport = record->dport,
				       .proto = record->proto };
	const struct route_rule *rule;

	if (record->tpp_len != sizeof(key.rule))
		return;
	memcpy(&key.rule, record + 1, sizeof(key.rule));
	memcpy(key.src, record->src, sizeof(key.src));
	memcpy(key.dst, record->dst, sizeof(key.dst));
	rule = routes_rule(routes, key.rule);
	if (rule && rule->tuning.policy == TPP_ROUTE_PFR)
		asks_begin(routes, rule, &key, record->tos >> 2, NULL);
	else if (rule)
		places_get(routes, rule, key.dst);
}

void routes_hear(struct routes *routes, const json_t *message)
{
	if (routing_is(message, "survey")) {
		survey_begin(routes, message);
	} else if (routing_is(message, "detours")) {
		places_take_detours(routes, message);
	} else if (routing_is(message, "routes")) {
		routes->heard = now_ns();
		asks_take_routes(routes, message);
	}
}

int routes_open(struct agent *agent, struct tpp_error *err)
{
	struct routes *routes = calloc(1, sizeof(*routes));

	if (!routes)
		return out_of_memory(err);
	agent->dp->routes = routes;
	routes->agent = agent;
	book_init(&routes->book, agent->dp);
	set_init(&routes->rules, sizeof(struct route_rule), sizeof(uint32_t));
	set_init(&routes->places, sizeof(struct place),
		 sizeof(struct place_key));
	asks_init(routes);
	routes->scout = scout_new(agent->base, routes);
	routes->tick = evtimer_new(agent->base, on_tick, routes);
	return routes->scout && routes->tick ? 0 : out_of_memory(err);
}

void routes_close(struct routes *routes)
{
	if (!routes)
		return;
	set_clear(&routes->rules);
	holding_review(routes);
	asks_free(routes);
	set_clear(&routes->places);
	book_free(&routes->book);
	scout_free(routes->scout);
	event_discard(routes->tick);
	event_discard(routes->readings_due);
	json_decref(routes->readings);
	routes->agent->dp->routes = NULL;
	free(routes);
}
