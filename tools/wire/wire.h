/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The middle of a link that has delay. Each node's port is a veth to a device
 * here, and a bridge joins the two. So a frame waits after it has left its
 * port's queue and before any hook of the next port, as it does on a cable.
 *
 * These run in the namespace that holds those devices, and return an exit status.
 */
#ifndef WIRE_WIRE_H
#define WIRE_WIRE_H

#include <stddef.h>
#include <stdint.h>

#define WIRE_MAX_THREADS 8
/* In flight on the links of one line. */
#define WIRE_MAX_FRAMES (1 << 20)

/*
 * Wire N is the bridge "wN", in the group of its line's number plus 1, and the
 * ports "aN" and "bN" of sides 0 and 1, in the group of their side plus 1.
 * Their indexes lie past any node's, so no veth has the same at both ends.
 */
#define WIRE_FIRST_IFINDEX 16384
#define WIRE_IFINDEXES 4
#define WIRE_BRIDGE_IFINDEX(n) (WIRE_FIRST_IFINDEX + WIRE_IFINDEXES * (n))
#define WIRE_PORT_IFINDEX(n, side) (WIRE_BRIDGE_IFINDEX(n) + 1 + (side))

/* Wire N is served by thread N % threads. One thread's wires of one delay are a line. */
struct wire_plan {
	const struct wire_line {
		uint64_t delay;
		unsigned int thread;
	} * lines;
	const uint16_t *line_of; /* by wire */
	unsigned int line_count, threads;
};

/* Shared with those who judge a run. */
struct wire_counts {
	_Atomic uint64_t frames;
	_Atomic uint64_t late; /* by a millisecond and a tenth of their delay */
	_Atomic uint64_t lost;
};

/*
 * Delays frames without netem, from threads that last as long as the process.
 * The bridges must be promiscuous, and pass IP to netfilter.
 */
int delay_line_start(const struct wire_plan *wanted,
		     struct wire_counts *shared);

/* Opens a socket for the next, or returns -1. */
int carrier_listen(void);
/* Has each end of a wire lose its carrier when the other goes down, for ever. */
int carrier_relay(int events);

#endif /* WIRE_WIRE_H */
