/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * How one output port is divided: a share for each input port's slot, and for each
 * reservation that is shaped there, as one with a fixed bound is at every port. A share that is no longer wanted stays for a
 * while, for what waits in it and what other nodes have yet to stop sending.
 */
#ifndef TPPD_RESERVE_PARTITION_H
#define TPPD_RESERVE_PARTITION_H

#include <stdbool.h>

#include <jansson.h>

#include <tpp_slots.h>

#include "common/util.h"

#define PARTITION_MAX_SHARES \
	(TPP_MAX_SLOTS + TPP_MAX_SHAPERS + TPP_MAX_FIXED_FLOWS)
#define PARTITION_LINGER (2 * NS_PER_S)

struct share {
	uint32_t
		id; /* its input port's number, its shaper's mark, or its flow's minor */
	uint32_t ns; /* of a slot */
	uint32_t input; /* of a shaper at an edge port */
	uint32_t burst;
	uint32_t limit; /* bytes, of a flow with a fixed bound; else 0 */
	uint32_t class;
	uint64_t rate, peak;
	uint64_t until; /* 0 while it is wanted */
};

/* Starts as zeros, and has no padding. */
struct partition {
	uint32_t epoch_ns, guard_ns; /* 0 where the controller counted on HTB */
	size_t count;
	struct share shares[PARTITION_MAX_SHARES]; /* by `id` */
};

static inline bool share_is_shaper(const struct share *share)
{
	return share->id >= TPP_RESERVED_MARK(0);
}

/* Gives notice to every share. Those that are added again are spared. */
void partition_expire(struct partition *partition, uint64_t now);
/* From the registry's values. What is damaged is refused, and changes nothing. */
int partition_add_schedule(struct partition *partition, const json_t *schedule,
			   struct tpp_error *err);
int partition_add_shaper(struct partition *partition, const json_t *reservation,
			 uint32_t mark, uint32_t input, struct tpp_error *err);
int partition_add_flow(struct partition *partition, const json_t *flow,
		       struct tpp_error *err);

const struct share *partition_find(const struct partition *partition,
				   uint32_t id);
/* Whether any share is not leaving. */
bool partition_is_wanted(const struct partition *partition);
/* The bit/s that its wanted shares were promised. */
uint64_t partition_promised(const struct partition *partition);
/* How many bytes may wait for a shaper. */
uint32_t share_shaper_limit(const struct share *share);

#endif /* TPPD_RESERVE_PARTITION_H */
