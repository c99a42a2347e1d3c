/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The next hops of routed fabric ports: see core/base/next_hop.h. We also have
 * the kernel resolve the gateways of its routes there, since a link that only
 * steered packets take would never give it cause to.
 */
#ifndef TPPD_NEXT_HOPS_H
#define TPPD_NEXT_HOPS_H

#include "uplinks.h"

struct next_hops {
	struct links *links;
	struct tpp_channel *queries;
	struct set ports, gateways;
	uint64_t checked; /* when we last asked the kernel to resolve */
};

void next_hops_init(struct next_hops *hops, struct links *links,
		    struct tpp_channel *queries);
void next_hops_clear(struct next_hops *hops);

/* A route with this next hop has come, or gone. */
void next_hops_hold(struct next_hops *hops, const struct next_hop *hop);
void next_hops_release(struct next_hops *hops, const struct next_hop *hop);

/* Whether an RTM_NEWNEIGH or RTM_DELNEIGH may change a port's next hop. */
bool next_hops_concern(const struct next_hops *hops,
		       const struct nlmsghdr *nlh);
/* Reads the neighbour tables if a port needs that, and tells the datapath. */
int next_hops_refresh(struct next_hops *hops, struct tpp_error *err);

#endif /* TPPD_NEXT_HOPS_H */
