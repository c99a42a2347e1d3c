/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A token bucket. CPUs that share one may lose a count. */
#ifndef TPP_CORE_TOKENS_H
#define TPP_CORE_TOKENS_H

#include "base.h"

/* In bit/s: what a share is taken of, on a port that does not say. */
#define TPP_UNKNOWN_CAPACITY 1000000000ULL

/* All zeros is full. */
struct tpp_token_bucket {
	__u64 spent; /* bytes */
	__u64 at;
};

TPP_INLINE bool tpp_tokens_take(struct tpp_token_bucket *b, __u64 bytes,
				__u64 rate, __u64 burst, __u64 now)
{
	__u64 at = tpp_once(b->at), spent = tpp_once(b->spent);
	__u64 ms = now > at ? tpp_div(now - at, TPP_NS_PER_MS) : 0;
	__u64 earned = tpp_div(tpp_min(ms, 60000ULL) * rate, 1000);

	spent -= tpp_min(spent, earned);
	b->at = at + ms * TPP_NS_PER_MS;
	b->spent = spent + bytes > burst ? spent : spent + bytes;
	return spent + bytes <= burst;
}

#endif /* TPP_CORE_TOKENS_H */
