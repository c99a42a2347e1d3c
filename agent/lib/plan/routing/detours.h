/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Baatdaat's detours. A rack is a switch with hosts or guests, an aggregation
 * switch is any other beside a rack, and a pod is what the links between the
 * two kinds hold together. In place of the link from an aggregation switch down
 * to a rack, a detour goes down to another rack, up, and down again.
 */
#ifndef ROUTING_DETOURS_H
#define ROUTING_DETOURS_H

#include "loads.h"
#include "plan/network/network.h"
#include "uapi/tpp_netlink.h"
#include "uapi/tpp_routes.h"

/* A pod with more of either gets no detours. */
#define POD_MAX_RACKS 512
#define POD_MAX_AGGS 64
/* A detour counts as its worst link times this. */
#define DETOUR_WEIGHT 1.5F
/* A link is hot once it has had this load in two rounds running. */
#define DETOUR_HOT 0.7F

struct detours;

/* Both must outlast it. `loads` is by arc. NULL without memory. */
struct detours *detours_new(const struct network *network,
			    const struct load *loads);
void detours_free(struct detours *detours); /* it may be NULL */

/* Finds the best detours of every aggregation switch, by the present loads. */
void detours_round(struct detours *detours);

struct offer {
	struct tpp_port_list ports; /* from the first switch to the last rack */
	double chance; /* that a new flow should take it */
};

/* What a detour must improve on. */
enum detour_rule {
	/* Every shortest path, each of which must have a hot link. */
	DETOUR_LAST_RESORT,
	/* Only the link that it replaces, as in the paper. */
	DETOUR_PAPER,
};

/* Of the last round, between two switches. Returns how many, the best first. */
unsigned int detours_offer(struct detours *detours, enum detour_rule rule,
			   uint32_t from, uint32_t to,
			   struct offer offers[TPP_MAX_OFFERS]);
/* The rate from which a flow to that rack is too large for a detour. */
double detours_large(const struct detours *detours, uint32_t to);

#endif /* ROUTING_DETOURS_H */
