/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the experiments on rating, balancing and routing share. */
#ifndef EXPERIMENTS_STEERING_H
#define EXPERIMENTS_STEERING_H

#include "experiment.h"

/* Of all that the hosts' agents have sent to manage flows, and its answers. */
int steering_probe_bytes(const struct trial *trial, uint64_t *bytes);

/* Adds the port of one node that leads to another. */
void port_log_add(struct trial *trial, const char *node, const char *peer);
/* Takes a reading; for trial_every(). */
int port_log_read(struct trial *trial, void *arg);
/* Of a reading, from the first. */
double port_log_seconds(const struct port_log *log, size_t reading);
/* The first reading at or after this many seconds; else the last. */
size_t port_log_find(const struct port_log *log, double seconds);
/* What a port sent between two readings, in bit/s. */
double port_log_rate(const struct port_log *log, size_t port, size_t from,
		     size_t to);
/* Adds that, over each `step` readings and in Mbit/s, to a chart. */
void port_log_plot(const struct port_log *log, size_t port, size_t step,
		   struct chart *chart, const char *name);

#endif /* EXPERIMENTS_STEERING_H */
