/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Links that have delay. They pass through one more namespace, where netem or
 * else a delay line holds their frames: see wire/wire.h.
 */
#ifndef LAB_WIRES_H
#define LAB_WIRES_H

#include "lab.h"
#include "wire/wire.h"

/* That namespace, for whatever takes a node. It is in no topology. */
extern const struct node wires_node;

/* These do nothing for a lab without delay. */
/* Makes the ports of the delayed links, which are still down. */
int wires_build(const struct lab *lab);
/* Once they are up: makes the links delay. */
int wires_start(const struct lab *lab);
/* Gives output.h the key "delay_by". */
void wires_show(const struct lab *lab);
/* Zeroes with netem. Fails if the process that serves the links has ended. */
int wires_read_counts(const struct lab *lab, struct wire_counts *counts);

#endif /* LAB_WIRES_H */
