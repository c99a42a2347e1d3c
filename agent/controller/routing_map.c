// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the network and its loads, and speaks of them in the agents' terms. */
#include <math.h>
#include <stdlib.h>

#include <tpp/units.h>

#include "routing.h"

static void map_free(struct map *map)
{
	detours_free(map->detours);
	for (uint32_t i = 0; map->loads && i < map->network->arc_count; i++)
		load_free(&map->loads[i]);
	free(map->loads);
	free(map->by_id);
	network_free(map->network);
}

static int by_switch_id(const void *a, const void *b, void *arg)
{
	const struct network_node *nodes = arg;
	uint32_t left = nodes[*(const uint32_t *)a].switch_id,
		 right = nodes[*(const uint32_t *)b].switch_id;

	return (left > right) - (left < right);
}

static uint32_t find_arc(const struct map *map, const char *name, uint64_t port)
{
	uint32_t node =
		map->network ? network_find(map->network, name) : NETWORK_NONE;

	return node == NETWORK_NONE || port > UINT16_MAX ?
		       NETWORK_NONE :
		       network_arc_at(map->network, node, port);
}

static void take_over_loads(struct map *map, struct map *old)
{
	const struct network *network = map->network;

	for (uint32_t i = 0; i < network->arc_count; i++) {
		const struct network_arc *arc = &network->arcs[i];
		uint32_t was = find_arc(old, network->nodes[arc->from].name,
					arc->out_port);

		if (was != NETWORK_NONE) {
			map->loads[i] = old->loads[was];
			old->loads[was] = (struct load){ 0 };
		}
		map->loads[i].capacity = (double)arc->capacity;
	}
}

int map_update(struct map *map, const struct fabric *fabric,
	       struct tpp_error *err)
{
	struct map fresh = { 0 };
	int ret = network_from_fabric(&fresh.network, fabric, err);

	if (ret)
		return ret;
	fresh.loads =
		calloc(fresh.network->arc_count + 1, sizeof(*fresh.loads));
	fresh.by_id =
		calloc(fresh.network->node_count + 1, sizeof(*fresh.by_id));
	fresh.detours = detours_new(fresh.network, fresh.loads);
	if (!fresh.loads || !fresh.by_id || !fresh.detours) {
		map_free(&fresh);
		return out_of_memory(err);
	}
	for (uint32_t i = 0; i < fresh.network->node_count; i++)
		if (fresh.network->nodes[i].is_switch &&
		    fresh.network->nodes[i].switch_id)
			fresh.by_id[fresh.switch_count++] = i;
	qsort_r(fresh.by_id, fresh.switch_count, sizeof(*fresh.by_id),
		by_switch_id, fresh.network->nodes);
	take_over_loads(&fresh, map);
	if (map->network)
		map_free(map);
	*map = fresh;
	return 0;
}

uint32_t map_switch(const struct map *map, const json_t *item, const char *key)
{
	uint32_t low = 0, high = map->switch_count;
	uint64_t id = member_number(item, key);

	while (low < high) {
		uint32_t middle = (low + high) / 2;
		uint32_t there =
			map->network->nodes[map->by_id[middle]].switch_id;

		if (there == id)
			return map->by_id[middle];
		if (there < id)
			low = middle + 1;
		else
			high = middle;
	}
	return NETWORK_NONE;
}

json_t *map_survey(const struct map *map, uint32_t node)
{
	const struct network *network = map->network;
	json_t *items = json_array();
	char text[TPP_TEXT_LEN];

	for_each_arc_from(arc, network, node) {
		const struct network_node *far =
			&network->nodes[network->arcs[arc].to];

		if (far->is_switch && far->address_count)
			json_array_append_new(
				items,
				json_pack("{si ss}", "port",
					  network->arcs[arc].out_port,
					  "address",
					  tpp_ip_format(far->addresses[0],
							text)));
	}
	return items;
}

void map_take_readings(struct map *map, const char *node, const json_t *message,
		       uint64_t arrived)
{
	const json_t *item;

	routing_for_each(item, message) {
		uint32_t arc = find_arc(map, node, member_number(item, "port"));
		uint64_t age = member_number(item, "age_ns");
		const struct reading reading = {
			.time = arrived - age,
			.bytes = member_number(item, "bytes"),
			.clock_us = member_number(item, "clock"),
			.rate = member_number(item, "rate"),
			.queue = member_number(item, "queue"),
			.rtt = member_number(item, "rtt_ns"),
		};

		if (arc != NETWORK_NONE && age < arrived)
			load_read(&map->loads[arc], &reading);
	}
}

static json_t *offers_json(const struct offer *offers, unsigned int count)
{
	json_t *list = json_array();

	for (unsigned int i = 0; i < count; i++)
		json_array_append_new(
			list,
			json_pack("{so si}", "ports",
				  routing_ports_json(&offers[i].ports),
				  "chance",
				  (int)(offers[i].chance * TPP_CHANCE_ONE)));
	return list;
}

json_t *map_detours(struct map *map, const json_t *want)
{
	struct offer offers[TPP_MAX_OFFERS];
	json_t *items = json_array();
	const json_t *pair;

	routing_for_each(pair, want) {
		uint32_t from = map_switch(map, pair, "from"),
			 to = map_switch(map, pair, "to");
		bool paper = json_is_true(json_object_get(pair, "paper"));
		unsigned int count =
			from == NETWORK_NONE || to == NETWORK_NONE ?
				0 :
				detours_offer(map->detours,
					      paper ? DETOUR_PAPER :
						      DETOUR_LAST_RESORT,
					      from, to, offers);

		if (!count)
			continue;
		/* clang-format off */
		json_array_append_new(items, json_pack("{sO sO sb sI so}",
			"from", json_object_get(pair, "from"),
			"to", json_object_get(pair, "to"),
			"paper", paper,
			"most_bytes", (json_int_t)fmin(detours_large(map->detours, to) / 8, UINT32_MAX),
			"offers", offers_json(offers, count)));
		/* clang-format on */
	}
	return items;
}
