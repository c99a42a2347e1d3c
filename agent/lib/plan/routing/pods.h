/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The pods of a network, as detours.h defines them. */
#ifndef ROUTING_PODS_H
#define ROUTING_PODS_H

#include "detours.h"

struct detour {
	float worst; /* of its links' loads; infinite if there is none */
	uint16_t rack, agg; /* that it passes, by their places in the pod */
};

struct pod {
	uint32_t racks, aggs;
	uint32_t *agg_nodes;
	/* These two have a row for each aggregation switch, by rack. */
	uint32_t *down; /* arcs, or NETWORK_NONE */
	struct detour (*best)[2]; /* the second passes another rack */
};

struct pods {
	struct pod *list;
	uint32_t count;
	struct seat {
		uint32_t pod; /* NETWORK_NONE if it has no detours */
		uint16_t place;
		bool is_rack, seen;
	} * seats; /* by node */
};

/* `pods` starts as zeros, and needs freeing even if this runs out of memory. */
bool pods_find(struct pods *pods, const struct network *network);
void pods_free(struct pods *pods);

#endif /* ROUTING_PODS_H */
