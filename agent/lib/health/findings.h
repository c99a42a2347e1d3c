/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What the health engine has found, at one moment: plain data that points at nothing
 * of the engine's. Names come from other boxes, so treat them as untrusted text.
 */
#ifndef HEALTH_FINDINGS_H
#define HEALTH_FINDINGS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "result/queues.h"

#define HEALTH_NAME_LEN 96
#define HEALTH_DETAIL_LEN 192

enum health_kind {
	HEALTH_OK,
	HEALTH_LOSS,
	HEALTH_BLACKHOLE,
	HEALTH_MTU,
	HEALTH_FLAPPING,
	HEALTH_LOOP,
	HEALTH_UNUSED, /* an ECMP member that no flow takes */
	HEALTH_DOWN, /* it had carrier, and has lost it */
	HEALTH_UNKNOWN, /* no fault: probes cannot get to it just now */
	HEALTH_KINDS
};

/* "ok", "loss", "blackhole", "mtu", "flapping", "loop", "unused", "down", "unknown" */
extern const char *const health_kind_names[HEALTH_KINDS];

/* A port of a switch, or else a host, or else an end that was never seen. */
struct health_end {
	uint32_t switch_id; /* 0 unless it is a switch */
	uint32_t port;
	bool is_host;
	/* "leaf2:swp3"; a host's address if that is known; else "". */
	char name[HEALTH_NAME_LEN];
};

/* One direction of a link. Totals count from when the engine first saw it. */
struct health_link {
	struct health_end from, to;
	enum health_kind state;
	bool counted; /* by both ends; else `sent` and `lost` are of probes */
	uint64_t sent,
		lost; /* packets; those that a queue dropped are in neither */
	uint64_t drops; /* by the queue of `from` */
	double loss; /* of late, as a share of what was sent */
	double load; /* of late, as a share of capacity; NAN if unknown */
};

struct health_peer {
	uint8_t addr[16];
	bool alive;
	uint64_t rtt_ns; /* smoothed; 0 if it never answered */
	uint64_t sent, answered;
	unsigned int dead_flows; /* of its 64, that are no longer answered */
};

struct health_fault {
	enum health_kind kind;
	struct health_end from, to;
	bool direction_known; /* else the link is right, and may be either way */
	double loss; /* as a share, for HEALTH_LOSS; else NAN */
	uint64_t age_ns; /* since it was found */
	char detail[HEALTH_DETAIL_LEN]; /* the evidence, in words */
};

/* A port whose queue has lately overflowed or run deep. That is no fault. */
struct health_queue {
	struct health_end from, to;
	uint64_t drops, peak_bytes;
	double load;
	/* The heaviest of the flows whose results showed it, heaviest first. */
	unsigned int flow_count;
	struct health_flow {
		struct tpp_flow flow;
		double share;
	} flows[TPP_TALLY_FLOWS];
};

struct health_findings {
	struct health_link *links;
	struct health_peer *peers;
	struct health_fault *faults;
	struct health_queue *queues;
	size_t link_count, peer_count, fault_count, queue_count;
	uint64_t age_ns; /* of the engine */
	uint64_t probes, probe_bytes; /* sent, with their Ethernet headers */
};

/* Frees the lists, and zeroes it. */
void health_findings_free(struct health_findings *findings);

#endif /* HEALTH_FINDINGS_H */
