/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The controller's part in routing flows. Nothing runs until an agent has such
 * a rule. Every controller listens, and so has the loads and learns from the
 * flows; only the one with the lowest number speaks.
 */
#ifndef ROUTING_ROUTING_H
#define ROUTING_ROUTING_H

#include "cluster/routing.h"
#include "controller.h"
#include "health_shares.h"
#include "plan/predictor/predictor.h"
#include "plan/routing/detours.h"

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
	struct health_shares health;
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

struct routing_settings {
	const char *model; /* the predictor's file, or NULL to keep none */
	const char *classes; /* their bounds, or NULL for the usual */
};

/* routing.c */

/* Before the broker is there, so that a bad setting stops us at once. */
int routing_new(struct routing **routing,
		const struct routing_settings *settings, struct tpp_error *err);
int routing_start(struct routing *routing, struct controller *controller,
		  struct tpp_error *err);
/* Saves the model of `arg`, a struct routing, or logs why not and tries again later. */
void routing_save(void *arg);

extern const struct job routing_job;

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

#endif /* ROUTING_ROUTING_H */
