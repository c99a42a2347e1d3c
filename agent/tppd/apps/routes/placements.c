// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Flows that the controller routes one by one, from first packet to record. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <tpp/units.h>

#include "holder.h"
#include "plan/predictor/stages.h"
#include "router.h"

/* In a message, so that neither side keeps new flows waiting for long. */
#define BATCH 128
/* A flow that has paused for this long is over, as in the datapath. */
#define OVER_AFTER NS_PER_S
/* So that a snapshot has seen all of it on its present path. */
#define REVIEW_PERIODS 2
/* Over less time, a first burst would pass for the flow's rate. */
#define LEAST_AGE (20 * NS_PER_MS)

struct placement {
	struct set_node node;
	struct tpp_route_plan_key key;
	uint32_t id;
	uint32_t route; /* that its plan offers; or 0 */
	uint32_t taken; /* that it is on */
	uint8_t dscp;
	bool unsent; /* until its destination is located */
	bool is_held;
	uint64_t held; /* the holder's ID */
	uint64_t time_ns; /* of its start, since 1970 */
	uint64_t renewed;
	uint64_t started, last, bytes, packets;
	uint64_t reviewed, reviewed_bytes; /* `last` and `bytes` then */
	uint64_t early_rates[FLOW_STAGES]; /* 0 until measured */
};

void placements_init(struct routes *routes)
{
	set_init(&routes->placements, sizeof(struct placement),
		 sizeof(struct tpp_route_plan_key));
	routes->next_placement = arc4random();
}

static json_t *flow_json(const struct placement *flow)
{
	char src[TPP_TEXT_LEN], dst[TPP_TEXT_LEN];

	/* clang-format off */
	return json_pack("{ss ss si si si si sI}",
		"src", tpp_ip_format(flow->key.src, src),
		"dst", tpp_ip_format(flow->key.dst, dst),
		"sport", flow->key.sport,
		"dport", flow->key.dport,
		"proto", flow->key.proto,
		"dscp", flow->dscp,
		"time_ns", (json_int_t)flow->time_ns);
	/* clang-format on */
}

static json_t *question(const struct placement *flow,
			const struct endpoint *endpoint,
			const struct tpp_tuning *tuning)
{
	json_t *item = flow_json(flow);

	/* clang-format off */
	json_object_update_new(item, json_pack("{sI sI sI si si si si sI sI si si}",
		"id", (json_int_t)flow->id,
		"from", (json_int_t)endpoint->from,
		"to", (json_int_t)endpoint->to,
		"strategy", tuning->strategy,
		"paths", tuning->paths,
		"stretch", tuning->stretch,
		"aside", tuning->aside,
		"expect", (json_int_t)tuning->expect_kbit * 1000,
		"large", (json_int_t)tuning->large_kbit * 1000,
		"rebalance", tuning->rebalance,
		"fill", tuning->load));
	/* clang-format on */
	return item;
}

static void release(struct routes *routes, struct placement *flow)
{
	if (flow->is_held && routes->holder)
		holder_release(routes->holder, flow->held);
	flow->is_held = false;
}

static void ask(struct routes *routes, struct placement *flow,
		const struct endpoint *endpoint)
{
	const struct rule *rule = routes_rule(routes, flow->key.rule);

	flow->unsent = false;
	if (rule && endpoint->from != endpoint->to)
		routes_send(routes, "ask",
			    json_pack("[o]", question(flow, endpoint,
						      &rule->info.tuning)));
	else
		release(routes, flow);
}

static struct placement *admit(struct routes *routes,
			       const struct tpp_route_plan_key *key)
{
	struct timespec now;
	struct placement *flow;

	if (routes->placements.count == MAX_PLACEMENTS) {
		warn_limited(
			"%d flows have routes of their own, so more go without",
			MAX_PLACEMENTS);
		return NULL;
	}
	flow = set_get(&routes->placements, key);
	if (!flow)
		return NULL;
	do
		flow->id = routes->next_placement++;
	while (routes->by_id[flow->id % MAX_PLACEMENTS]);
	routes->by_id[flow->id % MAX_PLACEMENTS] = flow;
	clock_gettime(CLOCK_REALTIME, &now);
	flow->time_ns = now.tv_sec * NS_PER_S + now.tv_nsec;
	flow->reviewed = flow->last = now_ns();
	return flow;
}

bool placements_begin(struct routes *routes, const struct rule *rule,
		      const struct tpp_route_plan_key *key, uint8_t dscp,
		      const uint64_t *held)
{
	const struct endpoint *endpoint = endpoints_get(routes, rule, key->dst);
	struct placement *flow =
		endpoint && !set_find(&routes->placements, key) ?
			admit(routes, key) :
			NULL;

	if (!flow)
		return false;
	flow->dscp = dscp;
	/* Nobody waits for a silent controller, or for a probe that was lost. */
	flow->is_held =
		held && now_ns() < routes->heard + ROUTING_SILENCE &&
		(endpoint->from ||
		 now_ns() < endpoint->probed +
				    rule->info.tuning.wait_us * 1000ULL);
	flow->held = held ? *held : 0;
	flow->unsent = true;
	if (endpoint->from)
		ask(routes, flow, endpoint);
	return flow->is_held;
}

void placements_located(struct routes *routes, const struct endpoint *endpoint)
{
	set_for_each(struct placement, flow, &routes->placements)
		if (flow->unsent && flow->key.rule == endpoint->key.rule &&
		    !memcmp(flow->key.dst, endpoint->key.addr,
			    sizeof(flow->key.dst)))
			ask(routes, flow, endpoint);
}

/* It is never urgent: a flow that has begun moves only at a gap. */
static void plan_flow(struct routes *routes, struct placement *flow,
		      const struct rule *rule)
{
	struct tpp_route_plan plan = { .key = flow->key };

	if (rule) {
		plan.lease_ms = ROUTE_LEASE_MS;
		plan.gap_us = rule->info.tuning.gap_us;
		plan.route[0] = flow->route;
		plan.chance[0] = TPP_CHANCE_ONE;
		route_table_keep(&routes->table, flow->route);
	}
	routes_set_plan(routes, &plan);
	flow->renewed = now_ns();
}

void placements_take_routes(struct routes *routes, const json_t *message)
{
	struct tpp_port_list ports;
	struct tpp_error err;
	const json_t *item;

	routing_for_each(item, message) {
		uint64_t id = member_number(item, "id");
		struct placement *flow = routes->by_id[id % MAX_PLACEMENTS];

		if (!flow || flow->id != id)
			continue;
		if (routing_ports_read(json_object_get(item, "ports"),
				       &ports)) {
			if (route_table_hold(&routes->table, &ports, 0,
					     &flow->route, &err))
				warn_limited("cannot route a flow: %s",
					     err.message);
			else
				plan_flow(routes, flow,
					  routes_rule(routes, flow->key.rule));
		}
		release(routes, flow);
	}
}

void placements_observe(struct routes *routes, const struct tpp_flow_info *info)
{
	struct tpp_route_plan_key key = { .rule = info->route_rule,
					  .sport = info->sport,
					  .dport = info->dport,
					  .proto = info->proto };
	struct placement *flow;

	memcpy(key.src, info->src, sizeof(key.src));
	memcpy(key.dst, info->dst, sizeof(key.dst));
	flow = set_find(&routes->placements, &key);
	if (!flow)
		return;
	if (flow->started != info->started) {
		flow->reviewed = flow->started = info->started;
		flow->reviewed_bytes = 0;
		memset(flow->early_rates, 0, sizeof(flow->early_rates));
	}
	flow->last = info->last;
	flow->bytes = info->bytes;
	flow->packets = info->packets;
	flow->taken = info->route;
}

static json_t *record(const struct placement *flow)
{
	json_t *item = flow_json(flow), *rates = json_array();

	for (int i = 0; i < FLOW_STAGES; i++)
		json_array_append_new(
			rates, json_integer((json_int_t)flow->early_rates[i]));
	json_object_update_new(
		item,
		json_pack("{sI sI sI so}", "duration_ns",
			  (json_int_t)(flow->last - flow->started), "bytes",
			  (json_int_t)flow->bytes, "packets",
			  (json_int_t)flow->packets, "early_rates", rates));
	return item;
}

/* Of a flow that runs at this rate. NULL if an answer would be no use. */
static json_t *question_again(struct routes *routes,
			      const struct placement *flow,
			      const struct rule *rule, double rate)
{
	struct endpoint_key key = { .rule = rule->id };
	struct tpp_port_list ports;
	const struct endpoint *endpoint;
	json_t *item;

	memcpy(key.addr, flow->key.dst, sizeof(key.addr));
	endpoint = set_find(&routes->endpoints, &key);
	if (flow->taken != flow->route || !endpoint ||
	    endpoint->from == endpoint->to)
		return NULL;
	item = question(flow, endpoint, &rule->info.tuning);
	json_object_set_new(item, "rate", json_integer((json_int_t)rate));
	if (route_table_ports(&routes->table, flow->route, &ports))
		json_object_set_new(item, "ports", routing_ports_json(&ports));
	return item;
}

static uint64_t review_span(const struct rule *rule)
{
	return REVIEW_PERIODS * 1000ULL * rule->info.tuning.period_us;
}

/* Asks again, with its true rate. NULL if that is not due. */
static json_t *review(struct routes *routes, struct placement *flow,
		      const struct rule *rule)
{
	uint64_t span = flow->last - flow->reviewed;
	json_t *item;

	if (span < review_span(rule))
		return NULL;
	item = question_again(routes, flow, rule,
			      (double)(flow->bytes - flow->reviewed_bytes) * 8 *
				      NS_PER_S / (double)span);
	if (item) {
		flow->reviewed = flow->last;
		flow->reviewed_bytes = flow->bytes;
	}
	return item;
}

/*
 * Measures a flow that has entered a stage. Until its first review, that is all
 * that the controller can learn of it, so it is asked to predict again.
 */
static json_t *follow_stages(struct routes *routes, struct placement *flow,
			     const struct rule *rule, uint64_t now)
{
	const struct tpp_tuning *tuning = &rule->info.tuning;
	int stage = flow_stage(flow->packets);
	uint64_t age = now - flow->started;
	double rate;
	json_t *item;

	if (stage < 0 || flow->early_rates[stage] ||
	    now < flow->started + LEAST_AGE)
		return NULL;
	/* On average, half of the last packet's time is still to come. */
	rate = (double)flow->bytes * (1 - 0.5 / (double)flow->packets) * 8 *
	       NS_PER_S / (double)age;
	flow->early_rates[stage] = (uint64_t)rate ?: 1;
	/* One that was silent for the second half of its life has likely ended. */
	if (tuning->strategy != TPP_STRATEGY_PREDICTED || tuning->expect_kbit ||
	    !flow->route || age >= review_span(rule) ||
	    flow->last - flow->started < age / 2)
		return NULL;
	item = question_again(routes, flow, rule, rate);
	json_object_set_new(item, "packets",
			    json_integer((json_int_t)flow->packets));
	return item;
}

static void add_item(struct routes *routes, json_t **batch, const char *kind,
		     json_t *item)
{
	if (!item)
		return;
	if (!*batch)
		*batch = json_array();
	json_array_append_new(*batch, item);
	if (json_array_size(*batch) < BATCH)
		return;
	routes_send(routes, kind, *batch);
	*batch = NULL;
}

void placements_tend(struct routes *routes, uint64_t now)
{
	json_t *ended = NULL, *reviews = NULL;

	set_for_each(struct placement, flow, &routes->placements) {
		const struct rule *rule = routes_rule(routes, flow->key.rule);

		if (rule && now < flow->last + OVER_AFTER) {
			if (flow->route && now >= flow->renewed + ROUTE_RENEWAL)
				plan_flow(routes, flow, rule);
			add_item(routes, &reviews, "ask",
				 follow_stages(routes, flow, rule, now) ?:
					 review(routes, flow, rule));
			continue;
		}
		if (flow->route)
			plan_flow(routes, flow, NULL);
		if (flow->packets)
			add_item(routes, &ended, "ended", record(flow));
		routes->by_id[flow->id % MAX_PLACEMENTS] = NULL;
		set_remove(&routes->placements, flow);
	}
	routes_send(routes, "ended", ended);
	routes_send(routes, "ask", reviews);
}
