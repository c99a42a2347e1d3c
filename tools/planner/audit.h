/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A second opinion on an allocation. */
#ifndef PLANNER_AUDIT_H
#define PLANNER_AUDIT_H

#include "plan/admission/allocation.h"

struct audit {
	unsigned int oversubscribed; /* links, each way */
	unsigned int bad_schedules; /* ports that break a constraint */
	unsigned int broken_bounds; /* flows that could wait longer than told */
};

/*
 * It takes the flows' demands, paths and bounds, and from the allocation only the
 * network, the settings, epochs and slots.
 */
void audit_flows(const struct allocation *allocation, const struct flow *flows,
		 size_t count, struct audit *audit);

/* Its part for those with a fixed bound, which adds to `audit`. */
void audit_fixed_flows(const struct network *network, const struct flow *flows,
		       size_t count, struct audit *audit);

#endif /* PLANNER_AUDIT_H */
