/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The flows that a network has promised to carry, each port's schedule, and the
 * longest wait in each queue.
 *
 * A flow that waits leaves in a larger burst, which makes others wait further
 * on, and so round any cycle of paths. The allocation keeps waits that are each at
 * least what the bursts that follow from them all would give, which makes them
 * bounds. A change raises them until that holds again or a promise breaks.
 * Flows with a fixed bound have none of that, and ports of their own: see budgets.h.
 *
 * Every change is journalled, so that any series of them can be taken back.
 * Flows belong to the caller, and must stay where they are while placed.
 */
#ifndef TUNEMAN_ALLOCATION_H
#define TUNEMAN_ALLOCATION_H

#include "demand.h"
#include "schedule.h"

#define QOS_LEVELS (RESERVATION_MAX_QOS + 1)
/* The wire's route, less the entries that mark a packet as reserved. */
#define ALLOCATION_MAX_HOPS 62
#define ALLOCATION_DEFAULT_PATHS 16
#define ALLOCATION_DEFAULT_GUARD 20
#define CLASSES_IN_WORD 16
#define CLASS_WORDS (ALLOCATION_MAX_HOPS / CLASSES_IN_WORD + 1)
#define MILLIBITS_PER_BYTE 8000

struct allocation_settings {
	unsigned int paths; /* the paper's t */
	bool reconfigure;
	uint64_t guard, buffer; /* as in struct port_spec */
};

#define ALLOCATION_DEFAULTS                                               \
	{                                                                 \
		ALLOCATION_DEFAULT_PATHS, true, ALLOCATION_DEFAULT_GUARD, \
			TPP_SLOTS_QUEUE_BYTES                             \
	}

struct flow {
	struct demand demand;
	const char *name; /* for refusals that it causes; or NULL */
	struct network_path path; /* of no length unless it is placed */
	uint64_t bound; /* ns */
	/* With a fixed bound, its class at each hop: see classes_get(). */
	uint64_t classes[CLASS_WORDS];
	/* The rest are the allocation's. */
	uint64_t peak_kbit, longest_epoch;
	const struct network_path *choices;
	int choice_count;
	uint32_t hop_count;
	struct queue *hops[ALLOCATION_MAX_HOPS];
};

struct member {
	struct flow *flow;
	uint32_t hop;
};

/* The reserved traffic from one input port to one output port. */
struct queue {
	struct port *port;
	uint64_t burst; /* thousandths of a bit: kbit/s times microseconds */
	bool is_stale; /* its wait is to be worked out again */
	bool slotted; /* as its port is */
	struct queue *next_stale;
	uint64_t wait_us, mean_wait;
	uint64_t slot;
	uint16_t input; /* 0 for the node's own traffic */
	bool shapes; /* its flows start here, each in a class of its own */
	struct member *members; /* those whose peak stands out most first */
	uint32_t count, room;
	struct tally {
		uint64_t rate, least_rate, longest_epoch;
		uint32_t peaks, worst_case;
	} tally;
	uint64_t claim; /* the rates, and the greatest peaks */
};

/* Of a port's flows with a fixed bound, by class, in bit/s and bytes. */
struct class_sums {
	uint64_t rate[TPP_CLASSES], burst[TPP_CLASSES];
	uint64_t frames; /* one of each flow */
	uint32_t flows;
};

struct port {
	struct port_spec spec;
	bool slotted; /* else HTB */
	uint64_t epoch;
	uint64_t claim;
	uint64_t
		held; /* bit/s kept for a flow that others are making way for */
	uint32_t flows[QOS_LEVELS];
	struct class_sums fixed;
	struct queue **queues; /* by input; some may be empty */
	uint32_t queue_count;
};

/* Leaves out the empty ones. */
#define for_each_queue(each, port)                                \
	for (struct queue * each, *const *next_ = (port)->queues; \
	     next_ != (port)->queues + (port)->queue_count &&     \
	     (each = *next_++);)                                  \
		if (each->count)

/* The arcs of a path that is none of the network's cached ones. */
struct found_path {
	struct found_path *next;
	uint32_t arcs[ALLOCATION_MAX_HOPS];
};

struct allocation {
	struct network *network;
	struct allocation_settings settings;
	struct port *ports; /* by arc */
	uint32_t flows[QOS_LEVELS];
	uint64_t work; /* steps so far, for those who must limit them */
	bool out_of_memory; /* then it is good only for freeing */
	struct entry *journal;
	size_t entries, room;
	struct queue *first_stale, *last_stale;
	/* For scarcity.h. Its paths last as long as the allocation. */
	struct priced *priced;
	struct found_path *found;
};

enum obstacle_kind {
	NO_PATH,
	NO_RECEIVER, /* its tppd is stopping */
	NO_CAPACITY, /* the port's is unknown */
	TOO_LONG,
	TOO_FAR, /* `amount` is the delay on an idle path */
	NO_HEADROOM, /* `amount` is the MTU that is needed */
	NO_CLASSES, /* the node is of a release without fixed bounds */
	OTHER_BOUNDS, /* the port has flows of the other kind */
	NO_BANDWIDTH, /* `amount` is what is free */
	NO_SCHEDULE,
	NO_CLASS,
	NO_BUFFER,
	TOO_SLOW, /* `flow` could be late */
};

struct obstacle {
	enum obstacle_kind kind;
	uint32_t arc;
	uint64_t amount;
	const struct flow *flow;
};

/* NULL without memory. */
struct allocation *allocation_new(struct network *network,
				  const struct allocation_settings *settings);
void allocation_free(struct allocation *allocation);

bool allocation_has_room(const struct allocation *allocation, uint32_t arc,
			 uint64_t rate);
/* Whether the path could carry the flow if nothing else did. */
bool allocation_suits(const struct allocation *allocation,
		      const struct demand *demand,
		      const struct network_path *path, struct obstacle *why);

/* Keeps every promise, or changes nothing. The path's arcs must last. */
bool allocation_place(struct allocation *allocation, struct flow *flow,
		      const struct network_path *path, struct obstacle *why);
/* Leaves the schedules as they are, so that nobody's wait can grow. */
void allocation_remove(struct allocation *allocation, struct flow *flow);

/*
 * To take up stored state: enter each flow on a path that suits it, set the
 * ports' `epoch` and the queues' `slot`, and verify. A flow with a fixed bound
 * needs its `classes` first. Undo all if that fails.
 */
void allocation_enter(struct allocation *allocation, struct flow *flow,
		      const struct network_path *path);
bool allocation_verify(struct allocation *allocation);
/* Finds the least waits, which do not depend on how the flows came to be. */
void allocation_tighten(struct allocation *allocation);

/* Takes back all that has happened since `entries` had this value. */
void allocation_undo(struct allocation *allocation, size_t mark);
/* Forgets the journal. -ENOMEM if memory ever ran out. */
int allocation_commit(struct allocation *allocation, struct tpp_error *err);

/* The bytes that the flow's shaper must allow: its burst, or one frame. */
uint64_t allocation_burst(const struct allocation *allocation,
			  const struct flow *flow);

#endif /* TUNEMAN_ALLOCATION_H */
