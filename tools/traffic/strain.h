/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Whether the machine kept up with a lab. Senders, switches and shapers all
 * share its cores, so when those run short a figure tells of the machine, and
 * not of the network.
 */
#ifndef TRAFFIC_STRAIN_H
#define TRAFFIC_STRAIN_H

#include "lab/lab.h"

/* Whatever happens this long after its time counts as late. */
#define STRAIN_LATE (10 * NS_PER_MS)

/* So many of all. */
struct tally {
	uint64_t bad, all;
};

struct strain {
	double lag_p99_ms; /* how late flows started */
	double busiest; /* the most of its time that a sender had work for */
	struct tally bursts; /* of datagrams, that were sent late */
	struct tally stalled; /* ns for which a waking thread got no CPU */
	struct tally saturated; /* ns in which no CPU was spare */
	struct tally frames; /* that the delay line held too long */
	uint64_t frames_lost; /* by it */
};

void strain_add(struct strain *sum, const struct strain *more);
/* The signs that the machine fell behind, to be freed; NULL if there are none. */
char *strain_verdict(const struct strain *strain);

/* Watches the machine from a thread. Returns NULL once it has said why not. */
struct strain_watch *strain_begin(const struct lab *lab);
/* Adds what it saw to `sum`. Returns an exit status. */
int strain_end(struct strain_watch *watch, struct strain *sum);

/* How long the calling thread has run, or been ready to, in ns. */
uint64_t strain_thread_busy(void);

#endif /* TRAFFIC_STRAIN_H */
