/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The UNIX socket on which this machine's agents send their messages. */
#ifndef COLLECTOR_INLET_H
#define COLLECTOR_INLET_H

#include <stddef.h>

#include <tpp/error.h>

struct event_base;
struct inlet;

typedef void inlet_fn(const void *message, size_t len, void *arg);

/* Only its owner, and root, may send. */
int inlet_open(struct inlet **inlet, struct event_base *base, const char *path,
	       inlet_fn *fn, void *arg, struct tpp_error *err);
/* Takes NULL. First hands on what the agents have already sent. */
void inlet_close(struct inlet *inlet);

#endif /* COLLECTOR_INLET_H */
