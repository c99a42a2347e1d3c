/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What no scheme can better. */
#ifndef PLANNER_LEAST_H
#define PLANNER_LEAST_H

#include "workload.h"

/*
 * So many of the requests must be refused for want of bandwidth, even by a scheme
 * that knows them all beforehand, splits flows over any paths, and heeds neither
 * delay nor QoS. Ends the program if memory runs out.
 */
size_t least_refusals(const struct network *network,
		      const struct workload *workload);

#endif /* PLANNER_LEAST_H */
