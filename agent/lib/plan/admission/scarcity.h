/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Paths that spare scarce links, for flows with a fixed bound. On a sparse network a
 * pair's shortest paths all share one bottleneck, so this looks at every path. With
 * slots a longer path makes other flows wait, so those keep to the shortest.
 */
#ifndef TUNEMAN_SCARCITY_H
#define TUNEMAN_SCARCITY_H

#include "allocation.h"

static inline bool scarcity_applies(const struct allocation *allocation,
				    const struct flow *flow)
{
	return flow->demand.bound == BOUND_FIXED &&
	       allocation->settings.paths > 1;
}

/*
 * Places the flow on the cheapest path that keeps its delay, or changes nothing.
 * `avoid` is an arc that it may not take, or NETWORK_NONE.
 */
bool scarcity_place(struct allocation *allocation, struct flow *flow,
		    uint32_t avoid);

/* After that has failed: whether every path of the flow's has a link without room. */
bool scarcity_cuts_off(struct allocation *allocation, const struct flow *flow);

#endif /* TUNEMAN_SCARCITY_H */
