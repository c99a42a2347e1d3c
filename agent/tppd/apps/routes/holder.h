/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Holds the first packets of new unicast TCP and UDP flows while tppd routes
 * them. A child, tpp-hold, owns the queue, so that flows go on at their deadline
 * however tppd fares. While there is no child, nothing is held.
 */
#ifndef ROUTES_HOLDER_H
#define ROUTES_HOLDER_H

#include <stdbool.h>
#include <stddef.h>

#include "common/hold_protocol.h"
#include "common/util.h"

struct holder;

struct holder_spec {
	/*
	 * Each direction of a connection is a flow, and a SYN that is sent again
	 * is announced again. This may call anything but holder_stop().
	 */
	void (*new_flow)(const struct held_flow *flow, void *arg);
	void *arg;
	const char *program; /* NULL for the one beside tppd */
};

/* Nothing is held until there are ports. A child that ends is started again. */
int holder_start(struct holder **holder, struct event_base *base,
		 const struct holder_spec *spec, struct tpp_error *err);
/* The child releases everything and ends by itself. `holder` may be NULL. */
void holder_stop(struct holder *holder);

/*
 * Holds what leaves by its `hosts`, and what is routed or bridged in from its `edges`,
 * in place of the ports before. Its deadline, 0 for HOLD_DEADLINE_US, is for flows to
 * come. The rest must be zero. Giving the same is free.
 */
int holder_set(struct holder *holder, struct hold_ports ports,
	       struct tpp_error *err);
/* Whether the latest ports and deadline are in force. */
bool holder_ready(const struct holder *holder);

/* Lets a flow go, now or later. One that has gone already is ignored. */
void holder_release(struct holder *holder, uint64_t id);

/* Since holder_start(), and up to 100 ms old. */
struct hold_counts holder_counts(const struct holder *holder);

#endif /* ROUTES_HOLDER_H */
