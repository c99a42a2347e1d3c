/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Probes that go out to a gateway though they are addressed to this very box. Every
 * router has a route to it, so with a source route they reach any link, and need no
 * other host's address.
 */
#ifndef PROBE_OWN_ADDRESS_H
#define PROBE_OWN_ADDRESS_H

#include <tpp/client.h>

#include "common/task.h"

struct own_address {
	/* The caller sets these, and zeroes the rest. It gets an answer's payload. */
	void (*take)(void *arg, const uint8_t *payload, size_t len);
	void *arg;

	bool is_open;
	uint8_t addr[16];
	uint8_t via[16]; /* one that the kernel routes through the gateway */
	int fd;
	struct task tap;
};

/* As prober_allow_own(). */
int own_address_open(struct own_address *own, struct event_base *base,
		     const struct tpp_prefix_info *prefixes, size_t count,
		     struct tpp_error *err);
void own_address_close(struct own_address *own);
bool own_address_is(const struct own_address *own, const uint8_t addr[16]);
/* Over IPv6 the answer goes to the UDP socket that has `port`, and not to `take`. */
bool own_address_send(struct own_address *own, uint16_t port,
		      const uint8_t *payload, size_t len);

#endif /* PROBE_OWN_ADDRESS_H */
