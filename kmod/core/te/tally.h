/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A tally is a sum that forgets. It is one word, which holds an amount that
 * halves every four ticks, and the tick at which it was written. CPUs share
 * tallies with no lock, so an addition may be lost, but none is torn.
 */
#ifndef TPP_CORE_TALLY_H
#define TPP_CORE_TALLY_H

#include "../base/base.h"

#define TPP_TALLY_BITS 40 /* of the amount; the tick has the rest */
#define TPP_TALLY_MOST ((1ULL << TPP_TALLY_BITS) - 1)
#define TPP_TICK_MASK ((1U << (64 - TPP_TALLY_BITS)) - 1)
/* Another CPU may have written with a clock that is this many ticks ahead. */
#define TPP_TICK_SKEW 256
/* What is left after 0 to 3 ticks, in 128ths, a byte each. */
#define TPP_TALLY_FADES 0x4c5b6c80U
/* A steady rate fills a tally with about this many ticks' worth. */
#define TPP_TALLY_TICKS 6

TPP_INLINE __u64 tpp_tally_read(const __u64 *tally, __u64 tick)
{
	__u64 word = tpp_once(*tally);
	__u32 age = (tick - (word >> TPP_TALLY_BITS)) & TPP_TICK_MASK;

	if (age > TPP_TICK_MASK - TPP_TICK_SKEW)
		age = 0;
	return (word & TPP_TALLY_MOST) *
		       (TPP_TALLY_FADES >> age % 4 * 8 & 0xff) >>
	       tpp_min(7 + age / 4, 63U);
}

TPP_INLINE void tpp_tally_add(__u64 *tally, __u64 tick, __u64 amount)
{
	amount += tpp_tally_read(tally, tick);
	tpp_once(*tally) =
		tick << TPP_TALLY_BITS | tpp_min(amount, TPP_TALLY_MOST);
}

#endif /* TPP_CORE_TALLY_H */
