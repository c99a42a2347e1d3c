/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The UNIX socket on which this machine's agents send their messages. */
#ifndef COLLECTOR_RECEIVER_H
#define COLLECTOR_RECEIVER_H

#include <stddef.h>

#include <tpp/error.h>

struct event_base;
struct receiver;

typedef void receiver_fn(const void *message, size_t len, void *arg);

/* Only its owner, and root, may send. */
int receiver_open(struct receiver **receiver, struct event_base *base,
		  const char *path, receiver_fn *fn, void *arg,
		  struct tpp_error *err);
/* Takes NULL. First hands on what the agents have already sent. */
void receiver_close(struct receiver *receiver);

#endif /* COLLECTOR_RECEIVER_H */
