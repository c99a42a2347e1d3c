// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Where destinations are, and the detours that lead to them. */
#include <string.h>
#include <sys/param.h>

#include <tpp/memmap.h>

#include "router.h"

#define KEPT_FOR (30 * NS_PER_S)
/* A guest may move. */
#define LOCATE_EVERY (5 * NS_PER_S)
#define LOCATE_RETRY NS_PER_S
/* Detours go when this many rounds have brought none. */
#define ROUNDS_MISSED 3

static void on_located(const struct answer *answer, void *arg)
{
	struct routes *routes = arg;

	if (!answer->hop_count || answer->overflowed)
		return;
	set_for_each(struct endpoint, endpoint, &routes->endpoints) {
		bool news = !endpoint->from;

		if (memcmp(endpoint->key.addr, answer->dst,
			   sizeof(answer->dst)) != 0)
			continue;
		endpoint->from = answer->words[0][0];
		endpoint->to = answer->words[answer->hop_count - 1][0];
		if (news)
			placements_located(routes, endpoint);
	}
}

static void locate(struct routes *routes, struct endpoint *endpoint)
{
	struct probe probe = {
		.insns = { PROBE_READ(TPP_SWITCH_BASE + TPP_SWITCH_ID) },
		.count = 1,
		.hops = TPP_MAX_PATH_LINKS,
		.answered = on_located,
		.arg = routes,
	};

	endpoint->probed = now_ns();
	prober_send(routes->env->prober, &probe, endpoint->key.addr);
}

struct endpoint *endpoints_get(struct routes *routes, const struct rule *rule,
			       const uint8_t addr[16])
{
	struct endpoint_key key = { .rule = rule->id };
	struct endpoint *endpoint;

	memcpy(key.addr, addr, sizeof(key.addr));
	endpoint = routes->endpoints.count < MAX_ENDPOINTS ?
			   set_get(&routes->endpoints, &key) :
			   set_find(&routes->endpoints, &key);
	if (!endpoint) {
		warn_limited(
			"flows to more than %d destinations are not routed",
			MAX_ENDPOINTS);
		return NULL;
	}
	endpoint->used = now_ns();
	if (!endpoint->probed)
		locate(routes, endpoint);
	return endpoint;
}

void endpoints_tend(struct routes *routes)
{
	uint64_t now = now_ns();

	set_for_each(struct endpoint, endpoint, &routes->endpoints) {
		if (!routes_rule(routes, endpoint->key.rule) ||
		    now > endpoint->used + KEPT_FOR)
			set_remove(&routes->endpoints, endpoint);
		else if (now >
			 endpoint->probed +
				 (endpoint->from ? LOCATE_EVERY : LOCATE_RETRY))
			locate(routes, endpoint);
	}
}

/* Its rule, if it is one that takes detours and has been located. */
static const struct rule *detouring_rule(const struct routes *routes,
					 const struct endpoint *endpoint)
{
	const struct rule *rule = routes_rule(routes, endpoint->key.rule);

	return rule && routes_take_detours(rule) && endpoint->from ? rule :
								     NULL;
}

static bool follows_paper(const struct rule *rule)
{
	return rule->info.tuning.policy == TPP_ROUTE_BAATDAAT_PAPER;
}

#define PAIR_NAME_LEN 24

static char *pair_name(uint32_t from, uint32_t to, bool paper,
		       char name[PAIR_NAME_LEN])
{
	snprintf(name, PAIR_NAME_LEN, "%u %u %d", from, to, paper);
	return name;
}

json_t *endpoints_wanted(const struct routes *routes)
{
	json_t *items = json_array(), *seen = json_object();
	char name[PAIR_NAME_LEN];

	set_for_each(struct endpoint, endpoint, &routes->endpoints) {
		const struct rule *rule = detouring_rule(routes, endpoint);

		if (!rule ||
		    json_object_get(seen,
				    pair_name(endpoint->from, endpoint->to,
					      follows_paper(rule), name)))
			continue;
		json_object_set_new(seen, name, json_true());
		json_array_append_new(items,
				      json_pack("{sI sI sb}", "from",
						(json_int_t)endpoint->from,
						"to", (json_int_t)endpoint->to,
						"paper", follows_paper(rule)));
	}
	json_decref(seen);
	return items;
}

/* The routes go in first, so that whatever a flow draws is there. */
static void offer(struct routes *routes, const struct endpoint *endpoint,
		  const struct rule *rule, const json_t *pair)
{
	struct tpp_route_plan plan = {
		.key.rule = rule->id,
		.lease_ms =
			MAX(ROUTE_LEASE_MS / 3,
			    ROUNDS_MISSED * rule->info.tuning.period_us / 1000),
		.flags = TPP_ROUTE_PLAN_F_STICKY,
		.gap_us = rule->info.tuning.gap_us,
	};
	uint32_t most_bytes =
		MIN(member_number(pair, "most_bytes"), UINT32_MAX);
	struct tpp_port_list ports;
	struct tpp_error err;

	memcpy(plan.key.dst, endpoint->key.addr, sizeof(plan.key.dst));
	for (size_t i = 0; i < TPP_MAX_OFFERS; i++) {
		const json_t *each =
			json_array_get(json_object_get(pair, "offers"), i);

		if (!routing_ports_read(json_object_get(each, "ports"), &ports))
			break;
		if (route_table_hold(&routes->table, &ports, most_bytes,
				     &plan.route[i], &err)) {
			warn_limited("cannot take a detour: %s", err.message);
			break;
		}
		plan.chance[i] =
			MIN(member_number(each, "chance"), TPP_CHANCE_ONE);
	}
	routes_set_plan(routes, &plan);
}

void endpoints_take_detours(struct routes *routes, const json_t *message)
{
	json_t *pairs = json_object(), *item;
	char name[PAIR_NAME_LEN];

	routing_for_each(item, message)
		json_object_set(
			pairs,
			pair_name(member_number(item, "from"),
				  member_number(item, "to"),
				  json_is_true(json_object_get(item, "paper")),
				  name),
			item);
	set_for_each(struct endpoint, endpoint, &routes->endpoints) {
		const struct rule *rule = detouring_rule(routes, endpoint);

		if (rule)
			offer(routes, endpoint, rule,
			      json_object_get(
				      pairs,
				      pair_name(endpoint->from, endpoint->to,
						follows_paper(rule), name)));
	}
	json_decref(pairs);
}
