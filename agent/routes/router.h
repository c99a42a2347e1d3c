/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The state that the files of this folder share.
 *
 * routes.c keeps the rules, and a tick that renews every lease. The controller
 * knows switches and not addresses, so places.c finds the switches at the two
 * ends of each destination's paths, and installs its detours. asks.c has the
 * controller route single flows, and survey.c reads our links for it.
 */
#ifndef ROUTES_ROUTER_H
#define ROUTES_ROUTER_H

#include "agent.h"
#include "book.h"
#include "cluster/routing.h"
#include "routes.h"
#include "scout.h"

#define MAX_PLACES ROUTING_MAX_ITEMS

struct route_rule {
	struct set_node node;
	uint32_t id;
	uint16_t app, priority;
	uint64_t renewed; /* its binding; 0 while it has lost its grant */
	struct tpp_match match __attribute__((aligned(8)));
	struct tpp_tuning tuning;
};

/* A destination under one rule. */
struct place {
	struct set_node node;
	struct place_key {
		uint8_t addr[16];
		uint32_t rule;
	} key;
	uint32_t from, to; /* switches; 0 until a probe has told */
	uint64_t used, probed;
};

struct routes {
	struct agent *agent;
	struct book book;
	struct set rules, places, asks;
	struct scout *scout;
	struct holder *holder; /* while a rule's policy is pfr */
	struct event *tick, *readings_due;
	struct asked **by_id; /* NULL until the first */
	uint32_t next_ask;
	json_t *readings; /* that wait to be sent */
	unsigned int readings_awaited;
	uint64_t heard; /* from a controller */
};

/* routes.c */
/* NULL if it has gone, or its application may no longer route. */
const struct route_rule *routes_rule(const struct routes *routes, uint32_t id);
/* Logs a failure. */
void routes_bind(struct routes *routes, const struct tpp_binding *binding);
/* Takes over `items`, and sends nothing if there are none. */
void routes_send(struct routes *routes, const char *kind, json_t *items);

/* places.c */
/* Finds or adds it, and starts to locate a new one. NULL if there is no room. */
struct place *places_get(struct routes *routes, const struct route_rule *rule,
			 const uint8_t addr[16]);
void places_tend(struct routes *routes);
/* The items of a "want". */
json_t *places_wanted(const struct routes *routes);
void places_take_detours(struct routes *routes, const json_t *message);

/* asks.c */
void asks_init(struct routes *routes);
void asks_free(struct routes *routes);
/* Returns false if there is nothing for a held flow to wait for. */
bool asks_begin(struct routes *routes, const struct route_rule *rule,
		const struct tpp_binding_key *key, uint8_t dscp,
		const uint64_t *held);
void asks_located(struct routes *routes, const struct place *place);
void asks_take_routes(struct routes *routes, const json_t *message);
/* Notes a flow of the datapath's. This does not call the driver. */
void asks_observe(struct routes *routes, const struct tpp_flow_info *info);
void asks_tend(struct routes *routes);

/* holding.c: runs the holder if a rule needs it, on the present ports. */
void holding_review(struct routes *routes);

/* survey.c */
void survey_begin(struct routes *routes, const json_t *message);

#endif /* ROUTES_ROUTER_H */
