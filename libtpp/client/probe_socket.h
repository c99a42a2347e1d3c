/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The executor's only contact with the network: a flow of standalone probes
 * from one source port to one destination. Functions return 0 or a negative
 * errno, and wait for nothing but tppd.
 */
#ifndef LIBTPP_PROBE_SOCKET_H
#define LIBTPP_PROBE_SOCKET_H

#include <stddef.h>
#include <stdint.h>

#include <tpp/client.h>

struct probe_socket {
	int fd; /* readable when a reply waits; -1 once closed */
	int hint; /* the last errno that the network reported, or 0 */
	uint8_t src[16];
	uint8_t dst[16];
	uint16_t port;
	uint64_t sent_at; /* when the last probe left */
	/* Set these after opening, to have tppd send; `why` takes its refusal. */
	struct tpp_client *agent;
	struct tpp_error *why;
};

/* `port` 0 takes any free one. */
int tpp_socket_open(struct probe_socket *sock, const uint8_t dst[16],
		    uint16_t port);
void tpp_socket_close(struct probe_socket *sock);

/* A probe that a full queue or tppd's rate limit drops counts as sent. */
int tpp_socket_send(struct probe_socket *sock, const void *probe, size_t len);

/*
 * Takes one datagram, from anyone, into the `*len` bytes at `reply`; -EAGAIN
 * if there is none. `*age_ns` is how long it had been waiting.
 */
int tpp_socket_receive(struct probe_socket *sock, void *reply, size_t *len,
		       uint64_t *age_ns);

/* For tppd: sends from a `port` that is someone else's, and receives nothing. */
int tpp_socket_open_raw(struct probe_socket *sock, const uint8_t dst[16],
			uint16_t port);
int tpp_socket_send_raw(struct probe_socket *sock, const void *probe,
			size_t len);

#endif /* LIBTPP_PROBE_SOCKET_H */
