/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What a flow asks of the network, and the keys that files give it in. */
#ifndef TUNEMAN_DEMAND_H
#define TUNEMAN_DEMAND_H

#include <tpp_slots.h>

#include "cluster/reservation.h"
#include "plan/network/network.h"

#define DEMAND_MIN_DELAY 1000
#define DEMAND_MAX_DELAY (60 * NS_PER_S)
#define DEMAND_MIN_BURST 64
#define DEMAND_MAX_BURST (TPP_SLOTS_QUEUE_BYTES / 2)
#define DEMAND_ALL_PEAKS 1000000

enum demand_bound {
	BOUND_WORST,
	BOUND_MEAN,
	BOUND_FIXED
};

#define DEMAND_BOUND_NAMES                     \
	{                                      \
		"worst", "mean", "fixed", NULL \
	}

/* agent/lib/cluster/reservation.h gives the meanings. */
struct demand {
	uint32_t from, to; /* nodes */
	uint64_t rate, peak, burst, delay;
	uint32_t peaks, qos;
	uint32_t bound; /* enum demand_bound */
	/* Its largest packet, wrapped but for the route's ports; 0 for TCP. */
	uint32_t wrapped;
};

/* The start of any struct that is read with demand_keys(). */
struct demand_text {
	struct demand demand; /* without its nodes */
	char from[NETWORK_NAME_LEN], to[NETWORK_NAME_LEN];
};

/* Fills the first DEMAND_KEYS of `table`. */
#define DEMAND_KEYS 9
void demand_keys(struct doc_key *table);
/* Finds the nodes, fills in defaults, and refuses what makes no sense. */
int demand_resolve(struct demand_text *text, const struct network *network,
		   struct tpp_error *err);

#endif /* TUNEMAN_DEMAND_H */
