/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Faults on one direction of a lab's link. They strike single frames, after the sender
 * has counted them and before the receiver can, as a bad cable or optic does.
 */
#ifndef EXPERIMENTS_WIRE_FAULT_H
#define EXPERIMENTS_WIRE_FAULT_H

#include "lab/lab.h"

struct wire_fault {
	double loss; /* the chance for each frame; 1 is a blackhole */
	unsigned int mtu; /* larger packets are lost; 0 for no limit */
};

/* For what leaves `from`. NULL mends it. Returns an exit status. */
int wire_fault_set(const struct lab *lab, const struct port *from,
		   const struct wire_fault *fault);

#endif /* EXPERIMENTS_WIRE_FAULT_H */
