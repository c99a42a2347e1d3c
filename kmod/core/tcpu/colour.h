/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * P4TE's meters. A bucket is kept as the time at which it will be full again, so
 * it needs no packets to refill. It may run one burst into debt, and a colour
 * holds until half of the burst is back, or each packet near a rate would flip it.
 */
#ifndef TPP_CORE_COLOUR_H
#define TPP_CORE_COLOUR_H

#include "../base/state.h"

#define TPP_COST_SHIFT 16
#define TPP_LEAST_BURST 32768

TPP_INLINE __u64 tpp_owed(const struct tpp_port_te *te, __u32 bucket, __u64 now)
{
	__u64 full_at = tpp_once(te->full_at[bucket]);

	return full_at > now ? full_at - now : 0;
}

TPP_INLINE void tpp_bucket_take(struct tpp_port_te *te, __u32 bucket,
				__u32 bytes, __u64 now)
{
	__u64 owed = tpp_owed(te, bucket, now) +
		     (bytes * te->cost[bucket] >> TPP_COST_SHIFT);

	te->full_at[bucket] = now + tpp_min(owed, 2 * te->depth[bucket]);
}

TPP_INLINE bool tpp_bucket_empty(const struct tpp_port_te *te, __u32 bucket,
				 bool was, __u64 now)
{
	return tpp_owed(te, bucket, now) > te->depth[bucket] >> was;
}

TPP_INLINE __u32 tpp_colour_now(const struct tpp_port_te *te, __u64 now)
{
	if (tpp_bucket_empty(te, TPP_BUCKET_PEAK, te->colour == TPP_RED, now))
		return TPP_RED;
	return tpp_bucket_empty(te, TPP_BUCKET_COMMITTED,
				te->colour != TPP_GREEN, now);
}

TPP_INLINE __u32 tpp_queue_group(const struct tpp_port_te *te)
{
	__u32 group = te->delta ? te->queue / te->delta : 0;

	return tpp_min(group, TPP_QUEUE_GROUPS - 1U);
}

TPP_INLINE void tpp_bucket_size(struct tpp_port_te *te, __u32 bucket,
				__u32 share, __u64 burst)
{
	__u64 rate = tpp_div(te->capacity * share, 8 * TPP_TE_WHOLE);

	te->cost[bucket] =
		rate ? tpp_div(TPP_NS_PER_S << TPP_COST_SHIFT, rate) : 0;
	te->depth[bucket] =
		(burst >> 8) * te->cost[bucket] >> (TPP_COST_SHIFT - 8);
	te->full_at[bucket] = 0;
}

/* Works out the port's meters anew. With no capacity they stay green. */
TPP_FUNC int tpp_port_tune(const struct tpp_te *set, struct tpp_port *port,
			   __u32 version)
{
	struct tpp_port_te *te;
	__u64 burst;

	if (TPP_UNSET(set) || TPP_UNSET(port))
		return 0;
	/* The settings must be no older than the version that they are kept by. */
	tpp_read_barrier();
	te = &port->te;
	te->capacity = port->capacity;
	te->version = version;
	/* A millisecond's worth. */
	burst = tpp_max(tpp_div(te->capacity, 8000), TPP_LEAST_BURST);
	te->delta = set->delta ? set->delta : burst / 2;
	burst = set->burst ? set->burst : burst;
	tpp_bucket_size(te, TPP_BUCKET_COMMITTED, set->committed, burst);
	tpp_bucket_size(te, TPP_BUCKET_PEAK, set->peak, burst);
	tpp_bucket_size(te, TPP_BUCKET_SHORT, set->short_share, burst);
	tpp_bucket_size(te, TPP_BUCKET_LARGE, set->large_share, burst);
	return 0;
}

TPP_INLINE struct tpp_port_te *tpp_port_te(const struct tpp_switch *sw,
					   struct tpp_port *port)
{
	if (port->te.version != sw->te_version ||
	    port->te.capacity != port->capacity)
		tpp_port_tune(&sw->te, port, sw->te_version);
	return &port->te;
}

#endif /* TPP_CORE_COLOUR_H */
