/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Requests, and answers of more than one message.
 *
 * An answer that a broker would not carry whole goes as a heading, which is
 * {"version": 1, "answer_bytes": N, "error": "..."}, and then its text in pieces.
 * All go to the asker's inbox from one controller, so they are of one moment.
 * Release 0.1 reads only the heading, and prints the error.
 */
#ifndef CLUSTER_ANSWER_H
#define CLUSTER_ANSWER_H

#include "broker.h"

/* A nats-server hangs up on a client for which more than 64 MiB wait. */
#define CLUSTER_MAX_ANSWER (60 << 20)

int answer_send(struct broker *broker, const char *inbox, const json_t *answer,
		struct tpp_error *err);

/*
 * Waits `wait_ms` for each message. -EAGAIN if nobody answers or a piece is lost,
 * and -EACCES if we may not use the subject.
 */
int answer_request(struct broker *broker, const char *subject, const void *data,
		   size_t len, int64_t wait_ms, json_t **answer,
		   struct tpp_error *err);

#endif /* CLUSTER_ANSWER_H */
