/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Whether results are handed on one by one or in batches. A control loop wants each
 * at once, but waking a reader costs several times what its packet does. So this is
 * a token bucket: results are few while they keep within it.
 */
#ifndef TPP_CORE_BATCHING_H
#define TPP_CORE_BATCHING_H

#include "base.h"

#define TPP_FEW_A_SECOND 5000
#define TPP_FEW_BURST 64 /* more than the segments of one GSO packet */
#define TPP_RESULT_COST (TPP_NS_PER_S / TPP_FEW_A_SECOND)
#define TPP_FEW_CREDIT (TPP_FEW_BURST * TPP_RESULT_COST)
/* Longer than a batch waits, so that a flood is not taken for a pause in between. */
#define TPP_FLOOD_MEMORY (10 * TPP_NS_PER_MS)

struct tpp_batching {
	__u64 paid; /* when the results so far are paid off */
};

static inline void tpp_batching_count(struct tpp_batching *b, __u64 results,
				      __u64 now)
{
	__u64 paid = tpp_max(b->paid, now) + results * TPP_RESULT_COST;

	b->paid = tpp_min(paid, now + TPP_FEW_CREDIT + TPP_FLOOD_MEMORY);
}

static inline bool tpp_results_are_few(const struct tpp_batching *b, __u64 now)
{
	return b->paid <= now + TPP_FEW_CREDIT;
}

#endif /* TPP_CORE_BATCHING_H */
