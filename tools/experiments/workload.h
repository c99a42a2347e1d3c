/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* TCP flows that arrive at random across a leaf-spine fabric, and their times. */
#ifndef EXPERIMENTS_WORKLOAD_H
#define EXPERIMENTS_WORKLOAD_H

#include "experiment.h"

struct workload {
	const char *sizes;
	double scale; /* of the sizes */
	double load;
	uint64_t rate; /* of the hosts' links */
	uint64_t gap; /* that ends a flowlet; or 0 */
};

int workload_check(const struct workload *workload);
/*
 * Adds flows from each host to the one in its place on the next of four leaves.
 * With their headers and ACKs they fill `load` of `capacity` bit/s for the trial's
 * duration. `bound` gets the size that nine in ten of them do not pass.
 */
int workload_draw_flows(const struct workload *workload, struct trial *trial,
			double capacity, uint64_t *bound);
/* The bytes of frames, in both directions, that the trial's flows need at least. */
double workload_wire_bytes(const struct trial *trial);
/*
 * Completion times and retransmissions, as metrics and a chart. Short flows
 * have up to `bound` bytes.
 */
void workload_measure(const struct trial *trial, uint64_t bound);

#endif /* EXPERIMENTS_WORKLOAD_H */
