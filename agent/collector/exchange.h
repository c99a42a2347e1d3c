/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The stream between machines. Each box's collector forwards its agent's
 * messages to one NATS subject, and those that store share it as a queue group.
 * NATS keeps nothing, so what finds no collector is lost, and counted as such.
 */
#ifndef COLLECTOR_EXCHANGE_H
#define COLLECTOR_EXCHANGE_H

#include "receiver.h"

#define EXCHANGE_SUBJECT "tpp.histories"
#define EXCHANGE_GROUP "tpp-collectors"

struct exchange;

/* Waits until one of the broker file's servers answers. */
int exchange_open(struct exchange **exchange, const char *broker_path,
		  struct tpp_error *err);
/*
 * Takes this collector's share of the messages, unless `fn` is NULL. Breaks the
 * loop if the broker turns us out.
 */
int exchange_start(struct exchange *exchange, struct event_base *base,
		   receiver_fn *fn, void *arg, struct tpp_error *err);
void exchange_forward(struct exchange *exchange, const void *message,
		      size_t len);
/* Takes NULL. Fails if the broker had turned us out. */
int exchange_close(struct exchange *exchange, struct tpp_error *err);

#endif /* COLLECTOR_EXCHANGE_H */
