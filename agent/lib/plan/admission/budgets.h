/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Flows with a fixed bound: see "Deadline classes" in kmod/uapi/tpp_slots.h. Every
 * port reshapes each of them, so whether one fits depends on the ports of its own
 * path alone, and nothing that is admitted later changes its bound.
 */
#ifndef TUNEMAN_BUDGETS_H
#define TUNEMAN_BUDGETS_H

#include "allocation.h"

/* What a port must be told of one flow. */
struct regulation {
	uint64_t rate, burst, limit; /* bit/s, and bytes */
	uint64_t budget; /* ns */
	unsigned int class;
};

void flow_regulation(const struct allocation *allocation,
		     const struct flow *flow, uint32_t hop,
		     struct regulation *regulation);

static inline unsigned int classes_get(const uint64_t *classes, uint32_t hop)
{
	return classes[hop / CLASSES_IN_WORD] >> hop % CLASSES_IN_WORD * 4 & 15;
}

static inline void classes_set(uint64_t *classes, uint32_t hop,
			       unsigned int class)
{
	classes[hop / CLASSES_IN_WORD] ^=
		(uint64_t)(classes_get(classes, hop) ^ class)
		<< hop % CLASSES_IN_WORD * 4;
}

/* For a flow that has its hops, and is not yet counted at them. */
bool budgets_choose(const struct allocation *allocation,
		    const struct flow *flow, const struct network_path *path,
		    uint64_t *classes, struct obstacle *why);
/* Adds it to its ports' sums, or with a `sign` of -1 takes it. Sets its bound. */
void budgets_count(const struct allocation *allocation, struct flow *flow,
		   int sign);
/* Whether a port with such flows keeps every budget, and they their delays. */
bool budgets_hold(const struct port *port);

#endif /* TUNEMAN_BUDGETS_H */
