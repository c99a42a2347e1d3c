/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Our NFQUEUE. Packets stay in the kernel; we see their headers. */
#ifndef HOLD_QUEUE_H
#define HOLD_QUEUE_H

#include <stdbool.h>

#include "base/private.h"
#include "common/hold_protocol.h"

/* While this many wait, further packets pass. */
#define QUEUE_MAX_PACKETS 16384

/* It has no padding, so it may be hashed and compared as bytes. */
struct flow_key {
	uint8_t src[16], dst[16];
	uint16_t sport, dport; /* in network order */
	uint8_t proto;
	bool ipv6, bridged;
	uint8_t zero;
};

struct queued_packet {
	uint32_t id;
	struct flow_key key;
	struct held_flow flow; /* but for its ID and deadline */
};

/* Takes a free queue, and returns a descriptor to poll or a negative errno. */
int queue_open(uint16_t *number, struct tpp_error *err);
/* Gives `take` a few packets, in order. False if no more are waiting. */
bool queue_read(void (*take)(const struct queued_packet *packet));
#define QUEUE_READ_PACKETS 32

/* Packets go in the order of these calls, by the next queue_flush() at last. */
void queue_accept(uint32_t id);
/* When it returns they have reached their device's queue. */
void queue_flush(void);

/* Fills in what the headers tell, from IP on. False unless TCP or UDP. */
bool packet_parse(const uint8_t *data, size_t len,
		  struct queued_packet *packet);

#endif /* HOLD_QUEUE_H */
