/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Standalone probes that read a few wide words at each switch, sent as root. */
#ifndef ROUTES_SCOUT_H
#define ROUTES_SCOUT_H

#include <stdint.h>

#include "uapi/tpp_wire.h"

#define SCOUT_MAX_WORDS 32

struct event_base;
struct scout;

struct scouting {
	uint8_t dst[16];
	uint16_t addresses[TPP_MAX_INSNS];
	unsigned int count, hops; /* together at most SCOUT_MAX_WORDS */
	uint16_t port; /* to leave the first switch by; 0 for any */
	/* `words` has `count` for each of `hops` switches, in host order. */
	void (*answered)(const struct scouting *asked, const uint32_t *words,
			 unsigned int hops, void *arg);
	uint64_t sent; /* set by scout_send() */
};

/* NULL without memory. `arg` goes to each `answered`. */
struct scout *scout_new(struct event_base *base, void *arg);
void scout_free(struct scout *scout); /* it may be NULL */

/* A probe that cannot be sent is as one lost on the way. */
void scout_send(struct scout *scout, const struct scouting *scouting);

#endif /* ROUTES_SCOUT_H */
