/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The requests that `tpp plan` admits. Functions that return int return an exit
 * status, and have printed the cause.
 */
#ifndef PLANNER_WORKLOAD_H
#define PLANNER_WORKLOAD_H

#include "plan/admission/demand.h"

#define WORKLOAD_MAX_LISTED 20000
#define WORKLOAD_MAX_DRAWN 200000
#define POWER_LAW_MIN_NODES 4
#define POWER_LAW_MAX_NODES 1000

struct request {
	struct demand demand;
	const char *name; /* or NULL */
};

struct workload {
	struct request *requests; /* in order of arrival */
	size_t count;
	bool by_qos; /* all are known beforehand, so the highest go first */
};

extern const char *const mix_names[];

/* `bound` is for those that do not choose. */
int workload_read(struct workload *workload, const struct network *network,
		  const char *path, enum demand_bound bound);

struct recipe {
	int mix; /* in mix_names */
	double load;
	uint64_t seed;
	enum demand_bound bound;
};

int workload_draw(struct workload *workload, struct network *network,
		  const struct recipe *recipe);

/* The graph of the paper's section 5. */
struct network *power_law_network(unsigned int nodes, uint64_t seed);

#endif /* PLANNER_WORKLOAD_H */
