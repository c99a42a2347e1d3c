// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Answers the agents' questions about single flows, and learns from their ends. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "core/base/match.h"
#include "plan/routing/choose.h"
#include "routing.h"

/* A flow whose place another takes is only not predicted again. */
#define BOOKINGS 16384

/* What the links were told to expect of the latest flows, by their IDs. */
static struct booking {
	uint64_t id, time_ns;
	struct expected expected;
} bookings[BOOKINGS];

static bool read_start(const json_t *item, struct flow_start *flow)
{
	*flow = (struct flow_start){
		.time_ns = member_number(item, "time_ns"),
		.sport = member_number(item, "sport"),
		.dport = member_number(item, "dport"),
		.proto = member_number(item, "proto"),
		.dscp = member_number(item, "dscp"),
	};
	return !tpp_ip_parse(member_text(item, "src"), flow->src, NULL) &&
	       !tpp_ip_parse(member_text(item, "dst"), flow->dst, NULL);
}

void placing_learn(struct routing *routing, const json_t *message)
{
	const json_t *item;

	routing_for_each(item, message) {
		struct flow_record record = {
			.duration_ns = member_number(item, "duration_ns"),
			.bytes = member_number(item, "bytes"),
			.packets = member_number(item, "packets"),
		};

		for (size_t i = 0; i < FLOW_STAGES; i++)
			record.early_rates[i] =
				json_integer_value(json_array_get(
					json_object_get(item, "early_rates"),
					i));
		if (read_start(item, &record.start))
			predictor_learn(routing->predictor, &record);
	}
}

/* Those within the rule's stretch of the fewest hops. */
static unsigned int find_paths(struct map *map, const json_t *item,
			       struct network_path paths[NETWORK_MAX_PATHS])
{
	uint32_t from = map_switch(map, item, "from"),
		 to = map_switch(map, item, "to"), fewest = UINT32_MAX;
	uint64_t most = MIN(member_number(item, "paths"), NETWORK_MAX_PATHS);
	const struct network_path *all;
	unsigned int count = 0;
	struct tpp_error err;
	int found;

	if (from == NETWORK_NONE || to == NETWORK_NONE || !most)
		return 0;
	found = network_paths(map->network, from, to, most, &all, &err);
	if (found < 0)
		broker_complain(&err);
	for (int i = 0; i < found; i++)
		fewest = MIN(fewest, all[i].length);
	for (int i = 0; i < found; i++)
		if (all[i].length <= TPP_MAX_ROUTE &&
		    all[i].length - fewest <= member_number(item, "stretch"))
			paths[count++] = all[i];
	return count;
}

static void ports_of(const struct network *network,
		     const struct network_path *path,
		     struct tpp_port_list *ports)
{
	*ports = (struct tpp_port_list){ .count = path->length };
	for (uint32_t i = 0; i < path->length; i++)
		ports->port[i] = network->arcs[path->arcs[i]].out_port;
}

/* -1 if it has no route, or one over a link that has gone. */
static int present_path(const struct network *network,
			const struct choice *choice, const json_t *item)
{
	struct tpp_port_list present, each;

	if (!routing_ports_read(json_object_get(item, "ports"), &present))
		return -1;
	for (unsigned int i = 0; i < choice->count; i++) {
		ports_of(network, &choice->paths[i], &each);
		if (!memcmp(&each, &present, sizeof(each)))
			return (int)i;
	}
	return -1;
}

static uint64_t draw_lot(struct routing *routing, const struct choice *choice,
			 const struct flow_start *flow)
{
	uint64_t words[4], hash = (uint64_t)flow->proto << 32 |
				  (uint64_t)flow->sport << 16 | flow->dport;

	if (choice->strategy == TPP_STRATEGY_ROUND_ROBIN)
		return routing->turn++;
	if (choice->strategy == TPP_STRATEGY_RANDOM)
		return arc4random();
	memcpy(words, flow->src, sizeof(flow->src));
	memcpy(words + 2, flow->dst, sizeof(flow->dst));
	for (int i = 0; i < 4; i++)
		hash = tpp_mix(hash, words[i]);
	return hash;
}

/* A rate that is known, or given, stands until a snapshot has seen it. */
static void foresee(struct routing *routing, const json_t *item,
		    const struct flow_start *flow, struct choice *choice)
{
	const char *known = json_object_get(item, "rate") ? "rate" : "expect";
	struct prediction prediction;

	choice->rate = (double)member_number(item, known);
	choice->end = UINT64_MAX;
	if (choice->rate > 0 || json_object_get(item, "rate"))
		return;
	prediction = predictor_ask(routing->predictor, flow);
	choice->rate = (double)prediction.rate;
	choice->end = choice->now + prediction.duration_ns;
}

static struct booking *booking_of(const json_t *item)
{
	return &bookings[member_number(item, "id") % BOOKINGS];
}

/*
 * Replaces the prediction for a flow that is too young for the snapshots. False
 * if we did not place it, or have moved it since.
 */
static bool foresee_again(struct routing *routing, const json_t *item,
			  const struct flow_start *flow, struct choice *choice,
			  const struct network_path *path)
{
	const struct flow_progress progress = { member_number(item, "packets"),
						member_number(item, "rate") };
	struct booking *booking = booking_of(item);
	struct expected *old = &booking->expected;
	struct prediction prediction;

	if (!old->start || booking->id != member_number(item, "id") ||
	    booking->time_ns != flow->time_ns)
		return false;
	prediction = predictor_ask_again(routing->predictor, flow, &progress);
	choice->rate = (double)prediction.rate;
	choice->end = old->start + prediction.duration_ns;
	/* It has outlived what was foreseen, so only a snapshot can tell more. */
	if (choice->end <= choice->now)
		choice->end = UINT64_MAX;
	for (uint32_t i = 0; i < path->length; i++)
		load_revise(&choice->loads[path->arcs[i]], old, choice->rate,
			    choice->end);
	*old = (struct expected){ choice->rate, old->start, choice->end };
	return true;
}

/* False if the flow is to stay as it is. */
static bool place(struct routing *routing, const json_t *item,
		  struct tpp_port_list *ports)
{
	struct network_path paths[NETWORK_MAX_PATHS];
	struct choice choice = {
		.loads = routing->map.loads,
		.paths = paths,
		.count = find_paths(&routing->map, item, paths),
		.strategy = member_number(item, "strategy"),
		.aside = member_number(item, "aside"),
		.large = (double)member_number(item, "large"),
		.fill = (double)member_number(item, "fill") / TPP_TUNING_ONE,
		.now = now_ns(),
	};
	struct flow_start flow;
	int present, chosen;
	bool young;

	if (!choice.count || !read_start(item, &flow))
		return false;
	present = present_path(routing->map.network, &choice, item);
	young = present >= 0 && json_object_get(item, "packets");
	if (young &&
	    !foresee_again(routing, item, &flow, &choice, &paths[present]))
		return false;
	if (present >= 0 && (choice.strategy != TPP_STRATEGY_PREDICTED ||
			     !member_number(item, "rebalance")))
		return false;
	if (!young)
		foresee(routing, item, &flow, &choice);
	choice.lot = draw_lot(routing, &choice, &flow);
	chosen = (int)(present < 0 ? choose_path(&choice) :
				     choose_again(&choice, present));
	if (chosen != present)
		*booking_of(item) =
			(struct booking){ member_number(item, "id"),
					  flow.time_ns,
					  { choice.rate,
					    present < 0 ? choice.now : 0,
					    choice.end } };
	ports_of(routing->map.network, &paths[chosen], ports);
	return chosen != present;
}

json_t *placing_answer(struct routing *routing, const json_t *message)
{
	json_t *items = json_array();
	struct tpp_port_list ports;
	const json_t *item;

	routing_for_each(item, message)
		json_array_append_new(
			items, json_pack("{sI so*}", "id",
					 (json_int_t)member_number(item, "id"),
					 "ports",
					 place(routing, item, &ports) ?
						 routing_ports_json(&ports) :
						 NULL));
	return items;
}
