/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the experiments on rating, balancing and routing share. */
#ifndef EXPERIMENTS_STEERING_H
#define EXPERIMENTS_STEERING_H

#include "experiment.h"

/* Has every host balance all its flows by this policy. */
int steering_balance(struct trial *trial, const char *policy, uint64_t gap);
/* Of all that the hosts' agents have sent to manage flows, and its answers. */
int steering_probe_bytes(const struct trial *trial, uint64_t *bytes);

/* Ports whose counters are read at intervals. Start as { 0 }. */
#define LOGBOOK_MAX_PORTS 512 /* between the switches of fattree:8 */

struct logbook {
	const struct port *ports[LOGBOOK_MAX_PORTS];
	size_t port_count;
	struct logbook_reading {
		uint64_t time;
		struct port_counts counts[LOGBOOK_MAX_PORTS];
	} * readings; /* release with free() */
	size_t count;
};

/* Adds the port of one node that leads to another. */
void logbook_add(struct logbook *logbook, const struct trial *trial,
		 const char *node, const char *peer);
/* Takes a reading; for trial_every(). */
int logbook_read(struct trial *trial, void *arg);
/* Of a reading, from the first. */
double logbook_seconds(const struct logbook *logbook, size_t reading);
/* The first reading at or after this many seconds; else the last. */
size_t logbook_find(const struct logbook *logbook, double seconds);
/* What a port sent between two readings, in bit/s. */
double logbook_rate(const struct logbook *logbook, size_t port, size_t from,
		    size_t to);
/* Adds that, over each `step` readings and in Mbit/s, to a chart. */
void logbook_plot(const struct logbook *logbook, size_t port, size_t step,
		  struct chart *chart, const char *name);

#endif /* EXPERIMENTS_STEERING_H */
