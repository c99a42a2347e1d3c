/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What passes between tppd and tpp-hold, whose standard input is a
 * SOCK_SEQPACKET socket. A message is one of the structs that begin with `type`.
 */
#ifndef HOLD_PROTOCOL_H
#define HOLD_PROTOCOL_H

#include <stdint.h>

#define HOLD_PROGRAM "tpp-hold"
/* Its only argument, since an upgrade may replace it under a running tppd. */
#define HOLD_VERSION "1"

#define HOLD_MAX_PORTS 1024 /* of each kind */
#define HOLD_DEADLINE_US 10000
#define HOLD_MIN_DEADLINE_US 100
#define HOLD_MAX_DEADLINE_US 10000000
/* A UDP flow that pauses for this long is a new flow afterwards. */
#define HOLD_IDLE_MS 1000

/* As the first packet is about to leave, so after NAT. */
struct held_flow {
	uint64_t id;
	/* When it goes unasked, by CLOCK_MONOTONIC. That may be past already. */
	uint64_t deadline_ns;
	uint8_t src[16]; /* IPv4 as ::ffff:a.b.c.d */
	uint8_t dst[16];
	uint32_t mark;
	uint32_t in_ifindex; /* 0 for this box's own packets */
	uint32_t out_ifindex;
	uint32_t len; /* from the IP header on; of all segments, under GSO */
	uint16_t sport; /* in host order */
	uint16_t dport;
	uint8_t proto;
	uint8_t dscp;
	uint8_t reserved[2];
};

struct hold_counts {
	uint64_t flows; /* that were announced */
	uint64_t expired; /* released by the deadline */
	uint64_t unheld; /* packets that met a full table, or a deaf tppd */
	uint64_t forced; /* flows that overran the queue, and were reordered */
};

enum hold_type {
	HOLD_PORTS = 1, /* to tpp-hold */
	HOLD_RELEASE,
	HOLD_FLOW, /* from it */
	HOLD_STATE,
};

struct hold_ports {
	uint32_t type;
	uint32_t serial;
	uint32_t deadline_us;
	uint32_t n_hosts;
	uint32_t n_edges;
	uint32_t hosts[HOLD_MAX_PORTS];
	uint32_t edges[HOLD_MAX_PORTS];
};

struct hold_message {
	uint32_t type;
	uint32_t serial; /* HOLD_STATE: of the ports that are in force */
	union {
		uint64_t id; /* HOLD_RELEASE */
		struct held_flow flow; /* HOLD_FLOW */
		struct hold_counts counts; /* HOLD_STATE */
	};
};

#endif /* HOLD_PROTOCOL_H */
