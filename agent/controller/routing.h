/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The controller's part in routing flows. Nothing runs until an agent has such
 * a rule. Every controller listens, and so has the loads and learns from the
 * flows; only the one with the lowest number speaks.
 */
#ifndef ROUTING_ROUTING_H
#define ROUTING_ROUTING_H

#include "controller.h"
#include "plan/predictor/predictor.h"

struct routing_settings {
	const char *model; /* the predictor's file, or NULL to keep none */
	const char *classes; /* their bounds, or NULL for the usual */
};

/* Before the broker is there, so that a bad setting stops us at once. */
int routing_new(struct routing **routing,
		const struct routing_settings *settings, struct tpp_error *err);
int routing_start(struct routing *routing, struct controller *controller,
		  struct tpp_error *err);
/* Saves the model, or logs why not and tries again later. */
void routing_save(struct routing *routing);

extern const struct job routing_job;

#endif /* ROUTING_ROUTING_H */
