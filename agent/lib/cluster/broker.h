/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A process's one connection to NATS. It lasts as long as the process, and
 * moves to another server by itself.
 *
 * libnats delivers on threads of its own. They only queue messages here, and
 * handlers run on whichever thread calls broker_dispatch(). Requests block for
 * up to their timeout, which is why tppd leaves all this to tpp-relay.
 */
#ifndef BROKER_BROKER_H
#define BROKER_BROKER_H

#include "broker_file.h"
#include "protocol.h"

struct broker;

struct broker_message {
	const char *subject;
	const char *reply; /* or NULL */
	const char *data;
	size_t len;
	uint64_t revision; /* if it tells of a change to a bucket */
	uint64_t arrived; /* on now_ns() */
};

typedef void broker_fn(const struct broker_message *message, void *arg);

/* Tries each server once. -EAGAIN if none is there, as against a refusal. */
int broker_open(struct broker **broker, const struct broker_file *file,
		const char *client_name, struct tpp_error *err);
/* Tries until it succeeds, and logs each new reason why it has not. */
struct broker *broker_await(const struct broker_file *file,
			    const char *client_name);
/* True once libnats has given up, as it does when our login is withdrawn. */
bool broker_is_lost(struct broker *broker, struct tpp_error *err);
/* Logs a failure that is being retried, but the same one only once a minute. */
void broker_complain(const struct tpp_error *err);

/* Subscribers with the same `group`, unless it is NULL, share the messages. */
int broker_subscribe(struct broker *broker, const char *subject,
		     const char *group, broker_fn *fn, void *arg,
		     struct tpp_error *err);
/* Call broker_dispatch() while this is readable. */
int broker_fd(const struct broker *broker);
void broker_dispatch(struct broker *broker);

/* Only queues the message; it may yet be lost. */
int broker_publish(struct broker *broker, const char *subject, const void *data,
		   size_t len, struct tpp_error *err);

#endif /* BROKER_BROKER_H */
