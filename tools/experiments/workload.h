/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* TCP flows that arrive at random across a leaf-spine fabric, and their times. */
#ifndef EXPERIMENTS_WORKLOAD_H
#define EXPERIMENTS_WORKLOAD_H

#include "experiment.h"

/* Each host sends to the one in its place on the next leaf. */
#define WORKLOAD_TOPOLOGY "leafspine:4,4,4"

struct workload {
	const char *sizes;
	double scale; /* of the sizes */
	double load;
	uint64_t rate; /* of the hosts' links */
	uint64_t gap; /* that ends a flowlet; or 0 */
};

/* clang-format off */
#define WORKLOAD_OPTIONS(w) \
	OPT_STRING("sizes", "S", &(w).sizes, "websearch (the default), datamining, one size or a file"), \
	OPT_FACTOR("scale", "X", &(w).scale, 1000, "multiplies the sizes, to suit slow links"), \
	OPT_FACTOR("load", "X", &(w).load, 1, "the share of the uplinks' usual capacity that is offered"), \
	OPT_RATE("rate", "R", &(w).rate, "of the hosts' links"), \
	OPT_TIME("gap", "T", &(w).gap, NS_PER_MS / 100, 500 * NS_PER_MS, "the pause that ends a flowlet (conga 500us, the rest 40ms)")
/* clang-format on */

int workload_check(const struct workload *workload);
/* Unless one was asked for, the gap that suits the trial's scheme. */
uint64_t workload_gap(const struct workload *workload,
		      const struct trial *trial);
/* Sends and measures the flows, for leaves whose uplinks have this rate each. */
int workload_run(const struct workload *workload, struct trial *trial,
		 uint64_t uplink);
/*
 * Completion times and retransmissions, as metrics and a chart. Short flows
 * have up to `bound` bytes.
 */
void workload_measure(const struct trial *trial, uint64_t bound);

#endif /* EXPERIMENTS_WORKLOAD_H */
