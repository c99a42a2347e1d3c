/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* One TPP on its way there and back: its nonce, its copies and its timer. */
#ifndef TPP_EXEC_PROBE_H
#define TPP_EXEC_PROBE_H

#include <tpp/exec.h>

#include "client/probe_socket.h"

/* The opaque bytes: the nonce, then the number of the copy. */
#define NONCE_LEN 15
#define PROBE_MAX_LEN (TPP_MAX_LEN + NONCE_LEN + 1)
#define MAX_BACKOFF 16

struct probe {
	const struct tpp_program *program; /* for the first copy */
	const struct tpp_program *retry; /* for the others */
	unsigned int limit; /* on copies */
	unsigned int sent;
	uint64_t answered; /* a bit for each copy */
	uint64_t wait_ns;
	uint64_t deadline; /* of the last copy */
	uint64_t sent_at[TPP_EXEC_MAX_ATTEMPTS];
	uint8_t nonce[NONCE_LEN];
};

/* Sends the next copy. Returns 0 or a negative errno. */
int tpp_probe_send(struct probe *probe, struct probe_socket *sock);

/*
 * If these bytes are the first good reply to one of the copies, decodes them,
 * and returns that copy's number. Otherwise returns -1.
 */
int tpp_probe_accept(struct probe *probe, const uint8_t *reply, size_t len,
		     struct tpp_result *result);

static inline const struct tpp_program *probe_copy(const struct probe *probe,
						   unsigned int copy)
{
	return copy ? probe->retry : probe->program;
}

#endif /* TPP_EXEC_PROBE_H */
