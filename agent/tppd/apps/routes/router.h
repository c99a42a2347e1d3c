/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The state that the files of this folder share.
 *
 * routes.c keeps the rules, and a tick that renews every lease. The controller
 * knows switches and not addresses, so endpoints.c finds the switches at the two
 * ends of each destination's paths, and installs its detours. placements.c has the
 * controller route single flows, and survey.c reads our links for it.
 */
#ifndef ROUTES_ROUTER_H
#define ROUTES_ROUTER_H

#include "cluster/routing.h"
#include "common/task.h"
#include "netstate/netstate.h"
#include "probe/prober.h"
#include "route_table.h"
#include "rules/rules.h"

#define MAX_ENDPOINTS ROUTING_MAX_ITEMS
/* The rest of the table of route plans is for rules and destinations. */
#define MAX_PLACEMENTS 8192

/* A destination under one rule. */
struct endpoint {
	struct set_node node;
	struct endpoint_key {
		uint8_t addr[16];
		uint32_t rule;
	} key;
	uint32_t from, to; /* switches; 0 until a probe has told */
	uint64_t used, probed;
};

struct routes {
	const struct app_env *env;
	struct route_table table;
	struct set endpoints, placements;
	struct classifier
		*classifier; /* of the rules; NULL until a flow is held */
	struct holder *holder; /* while a rule's policy is pfr */
	struct task tick, readings_due;
	struct placement *by_id[MAX_PLACEMENTS];
	uint32_t next_placement;
	json_t *readings; /* that wait to be sent */
	unsigned int readings_awaited;
	uint64_t heard; /* from a controller */
};

static inline bool routes_take_detours(const struct rule *rule)
{
	return rule->info.tuning.policy == TPP_ROUTE_BAATDAAT ||
	       rule->info.tuning.policy == TPP_ROUTE_BAATDAAT_PAPER;
}

/* routes.c */
/* NULL if it has gone, or its application may no longer route. */
const struct rule *routes_rule(const struct routes *routes, uint32_t id);
/* As route_table_hold(), for a flow's lease. */
int routes_lend(struct routes *routes, const struct tpp_port_list *ports,
		uint32_t *id, struct tpp_error *err);
/* Logs a failure. */
void routes_set_plan(struct routes *routes, const struct tpp_route_plan *plan);
/* Takes over `items`, and sends nothing if there are none. */
void routes_send(struct routes *routes, const char *kind, json_t *items);

/* endpoints.c */
/* Finds or adds it, and starts to locate a new one. NULL if there is no room. */
struct endpoint *endpoints_get(struct routes *routes, const struct rule *rule,
			       const uint8_t addr[16]);
void endpoints_tend(struct routes *routes);
/* The items of a "want". */
json_t *endpoints_wanted(const struct routes *routes);
void endpoints_take_detours(struct routes *routes, const json_t *message);

/* placements.c */
void placements_init(struct routes *routes);
/* Returns false if there is nothing for a held flow to wait for. */
bool placements_begin(struct routes *routes, const struct rule *rule,
		      const struct tpp_route_plan_key *key, uint8_t dscp,
		      const uint64_t *held);
void placements_located(struct routes *routes, const struct endpoint *endpoint);
void placements_take_routes(struct routes *routes, const json_t *message);
/* Notes a flow of the datapath's. This does not call the driver. */
void placements_observe(struct routes *routes,
			const struct tpp_flow_info *info);
/* `now` is from before the flows were observed, or a stall would end live ones. */
void placements_tend(struct routes *routes, uint64_t now);

/* holding.c: runs the holder if a rule needs it, on the present ports. */
void holding_review(struct routes *routes);

/* survey.c */
void survey_begin(struct routes *routes, const json_t *message);
task_fn survey_report;

#endif /* ROUTES_ROUTER_H */
