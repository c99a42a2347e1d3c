/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Routed flows, as the rest of tppd sees them. router.h has the parts. */
#ifndef ROUTES_ROUTES_H
#define ROUTES_ROUTES_H

#include <jansson.h>

#include "datapath.h"

struct agent;

/* Sets agent->dp->routes. Nothing runs until there is a rule or a survey. */
int routes_open(struct agent *agent, struct tpp_error *err);
void routes_close(struct routes *routes); /* it may be NULL */

int routes_add_rule(struct routes *routes, const struct tpp_rule_info *info,
		    uint32_t *id, struct tpp_error *err);
/* After any rule has left the datapath. `routes` may be NULL. */
void routes_forget_rule(struct routes *routes, uint32_t id);
/* These fill in what the datapath does not keep. False if its rule has gone. */
void routes_describe_rule(const struct routes *routes,
			  struct tpp_rule_info *info);
bool routes_describe_flow(const struct routes *routes,
			  struct tpp_flow_info *flow);

/* Takes a TPP_RECORD_NEW_FLOW. */
void routes_signalled(struct routes *routes, const struct tpp_record *record);
/* Takes a controller's message: see cluster/routing.h. */
void routes_hear(struct routes *routes, const json_t *message);

#endif /* ROUTES_ROUTES_H */
