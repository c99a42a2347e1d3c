/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Adds what the registry asks of one node to its file's configuration. The file
 * wins: an application that clashes with it is left out with its deployment,
 * and the rest goes ahead.
 */
#ifndef CLUSTER_MERGE_H
#define CLUSTER_MERGE_H

#include "aggregator.h"
#include "config/config.h"
#include "rules/policies.h"

struct merge {
	json_t *failures; /* why each application was left out, by name */
	struct aggregator *aggregators; /* those wanted, not yet started */
	/* What the file claims, for the controller to steer clear of. */
	uint32_t switch_id, link_registers;
};

/* `registry` may be NULL. Release the merge even if this fails. */
int merge_registry(struct merge *merge, struct config *config,
		   const struct policies *in_force, const json_t *registry,
		   const char *node, struct tpp_error *err);
/* Then adds the reservations' rules, each at the highest priority of its application. */
int merge_reservations(struct merge *merge, struct config *config,
		       json_t *rules, struct tpp_error *err);
void merge_release(struct merge *merge);

#endif /* CLUSTER_MERGE_H */
