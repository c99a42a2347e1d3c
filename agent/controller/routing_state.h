/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The state that routing.c, routing_map.c and routing_flows.c share. */
#ifndef ROUTING_STATE_H
#define ROUTING_STATE_H

#include "cluster/routing.h"
#include "common/task.h"
#include "plan/routing/detours.h"
#include "routing.h"

/* The network, with what has been measured on it. */
struct map {
	struct network *network;
	struct load *loads; /* by arc */
	struct detours *detours;
	uint32_t *by_id; /* the switches, in order of ID */
	uint32_t switch_count;
};

struct routing {
	struct controller *controller;
	struct map map;
	bool map_is_stale;
	json_t *wants; /* each agent's last, with the time at which it "came" */
	struct task round, detours_due, beat;
	uint64_t period;
	uint64_t number, outranked; /* when a lower number was last heard */
	uint64_t turn;
	struct predictor *predictor;
	const char *model;
	uint64_t saved_at, saved_records;
	struct task save_due; /* after a save has failed */
};

/* routing_map.c */
/* Follows the fabric, keeping the loads of links that stay. */
int map_update(struct map *map, const struct fabric *fabric,
	       struct tpp_error *err);
/* NETWORK_NONE if no switch has the ID that this member gives. */
uint32_t map_switch(const struct map *map, const json_t *item, const char *key);
/* The items of a switch's "survey". */
json_t *map_survey(const struct map *map, uint32_t node);
void map_take_readings(struct map *map, const char *node, const json_t *message,
		       uint64_t arrived);
/* The items of the "detours" that answer a "want". */
json_t *map_detours(struct map *map, const json_t *want);

/* routing_flows.c */
/* The items of the "routes" that answer an "ask". */
json_t *placing_answer(struct routing *routing, const json_t *message);
void placing_learn(struct routing *routing, const json_t *message);

#endif /* ROUTING_STATE_H */
