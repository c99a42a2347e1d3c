/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What broker.c shares with bucket.c and answer.c. Nothing else sees libnats. */
#ifndef BROKER_CONNECTION_H
#define BROKER_CONNECTION_H

#include <nats/nats.h>

#include "broker.h"

struct broker {
	natsConnection *connection;
	jsCtx *jetstream;
	int queue[2]; /* a pipe, from libnats' threads to ours */
};

/* Explains a failure with `subject`: -EACCES if it is denied, else -EAGAIN. */
int broker_fail(struct broker *broker, natsStatus status, const char *subject,
		struct tpp_error *err);

#endif /* BROKER_CONNECTION_H */
