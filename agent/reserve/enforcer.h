/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * This node's part in the registry's reservations: its ports' qdiscs, and the
 * rules that route the flows which start here.
 *
 * Qdiscs follow the registry at once, and are checked each second. A flow gets a
 * new route a moment later, when the switches on it have heard too, and only
 * while its shaper is in place: unshaped, it would break the others' bounds.
 */
#ifndef TPPD_RESERVE_ENFORCER_H
#define TPPD_RESERVE_ENFORCER_H

#include <jansson.h>

#include "links.h"

struct enforcer;

struct enforcer_env {
	struct event_base *base;
	const struct links *links;
	const char *node;
	/* From the event loop, when enforcer_rules() may have changed. */
	void (*rules_changed)(void *arg);
	void *arg;
};

/* Close it even if this fails. */
int enforcer_open(struct enforcer **opened, const struct enforcer_env *env,
		  struct tpp_error *err);
/* Gives the ports their qdiscs back. Takes NULL. */
void enforcer_close(struct enforcer *enforcer);

/* Keeps a reference. `registry` may be NULL. */
void enforcer_follow(struct enforcer *enforcer, json_t *registry);
/* By reservation, each as in the configuration but for its priority. */
json_t *enforcer_rules(const struct enforcer *enforcer);
/* A new value for the report: a reason; null while a route waits; else NULL. */
json_t *enforcer_problem(const struct enforcer *enforcer);

#endif /* TPPD_RESERVE_ENFORCER_H */
