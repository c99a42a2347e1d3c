/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Choosing a flow's path. A balanced flow changes its tag only when it has nothing
 * left to overtake: after a gap, after its SYN, or when its path is down. The
 * exception is PLB, which leaves reordering to TCP.
 */
#ifndef TPP_CORE_FLOWLET_H
#define TPP_CORE_FLOWLET_H

#include "pace.h"
#include "plb.h"

#define TPP_WEIGHT_SHIFT 16 /* so that no booking rounds a weight to 0 */
#define TPP_PATH_BOOKING 3 /* one booking leaves a quarter of a weight */

/* By weight and bookings, from 1; 0 if no path is up. */
TPP_FUNC int tpp_path_draw(struct tpp_work *w, const struct tpp_held_plan *held)
{
	__u32 total = 0, draw, path = 1;

	if (TPP_UNSET(w) || TPP_UNSET(held))
		return 0;
	for (int i = 0; i < TPP_MAX_PATHS; i++) {
		total += ((__u32)held->weight[i] << TPP_WEIGHT_SHIFT) /
			 (1U + TPP_PATH_BOOKING * held->booked[i]);
		w->upto[i] = total;
	}
	draw = (__u64)tpp_env_random() * total >> 32;
	/* Without branches, each of which the verifier would follow both ways. */
	for (int i = 0; i < TPP_MAX_PATHS - 1; i++) {
		__u32 short_by = draw - tpp_once(w->upto[i]);

		tpp_pin(short_by);
		path += ~short_by >> 31;
	}
	return total ? (int)path : 0;
}

/*
 * A flow shows in its path's load only after `hold_us`. Until then it is booked,
 * or all the flows that start between two probes would take the same path. A
 * booking divides the weight and does not halve it, so that a slow path still gets
 * the fewest of many flows.
 */
TPP_INLINE void tpp_path_book(struct tpp_held_plan *held, __u32 path, __u64 now)
{
	__u8 *booked = &held->booked[tpp_index(path - 1, TPP_MAX_PATHS)];

	if (!held->booked_until)
		held->booked_until = now + held->plan.hold_us * TPP_NS_PER_US;
	if (*booked < 0xff)
		++*booked;
}

TPP_INLINE void tpp_path_unbook(struct tpp_held_plan *held, __u64 now)
{
	if (!held->booked_until || now < held->booked_until)
		return;
	held->booked_until = 0;
	tpp_zero(held->booked, sizeof(held->booked));
}

/* A SYN, whose flow will choose again with the loads of a round trip later. */
TPP_INLINE bool tpp_is_opening(const struct tpp_work *w,
			       const struct tpp_held_plan *held)
{
	return (held->plan.flags & TPP_PLAN_F_MEASURED) &&
	       w->pkt.flow.proto == TPP_PROTO_TCP &&
	       (w->pkt.l4_type & TPP_TCP_SYN);
}

/*
 * A flow weighs the other path with its own load added, so one that fills a
 * path alone stays there. It then moves with a chance that is the gain's share
 * of its path's load. However many hosts see the same loads, about as much
 * traffic moves as evens them out, and no more until the loads show it.
 */
TPP_INLINE bool tpp_worth_moving(struct tpp_flow_entry *flow,
				 const struct tpp_held_plan *held, __u32 path,
				 __u64 now)
{
	const struct tpp_plan_path *to = tpp_path_at(held, path);
	__u64 passed = now - flow->judged, cost = to->load, kbit;
	__u32 load = tpp_path_at(held, flow->path)->load;
	__u32 capacity = to->capacity;

	if ((__s64)passed <= (__s64)(held->plan.hold_us * TPP_NS_PER_US))
		return false;
	kbit = tpp_div((flow->bytes - flow->judged_bytes) * 8 * TPP_NS_PER_MS,
		       passed);
	flow->judged = now;
	flow->judged_bytes = flow->bytes;
	if (capacity)
		cost += tpp_div(kbit * TPP_LOAD_ONE, capacity);
	return cost < load && (__u64)tpp_env_random() * load >> 32 >= cost;
}

/* The path that the flow of w->pkt should be on now; 0 for none. */
TPP_FUNC int tpp_path_choose(struct tpp_work *w, struct tpp_flow_entry *flow,
			     struct tpp_held_plan *held)
{
	__u32 state, drawn;
	bool balanced;

	if (TPP_UNSET(w) || TPP_UNSET(flow) || TPP_UNSET(held))
		return 0;
	balanced = flow->to.key.balance_rule;
	state = flow->path ? tpp_path_at(held, flow->path)->state :
			     TPP_PATH_DOWN;
	if (!balanced && state != TPP_PATH_DOWN)
		return flow->path;
	tpp_path_unbook(held, w->now);
	drawn = tpp_path_draw(w, held);
	if (!drawn)
		return flow->path;
	if (!balanced ||
	    (held->plan.flags & (TPP_PLAN_F_RANDOM | TPP_PLAN_F_PLB)))
		return (int)drawn;
	if (state == TPP_PATH_UP && !flow->opening &&
	    !tpp_worth_moving(flow, held, drawn, w->now))
		return flow->path;
	if (!tpp_is_opening(w, held))
		tpp_path_book(held, drawn, w->now);
	return (int)drawn;
}

/*
 * Probes do not see the flow's own last burst, which the next packet could overtake
 * too. So we keep the time at which an idle path would have sent all of it.
 */
TPP_INLINE void tpp_flowlet_extend(struct tpp_work *w,
				   struct tpp_flow_entry *flow,
				   const struct tpp_held_plan *held,
				   __u32 bytes)
{
	__u32 kbit = flow->path ? tpp_path_at(held, flow->path)->capacity : 0;
	__u64 start;

	flow->opening = tpp_is_opening(w, held);
	if (!(held->plan.flags & TPP_PLAN_F_MEASURED))
		return;
	/* A flow that outruns its path loses packets, and builds no endless queue. */
	start = tpp_min(flow->drained, w->now + TPP_MAX_GAP_US * TPP_NS_PER_US);
	flow->drained = tpp_max(start, w->now) + tpp_send_time(bytes, kbit);
}

/* Whether this packet may take another tag than the one before it. */
TPP_FUNC int tpp_may_retag(tpp_ctx_t *c, struct tpp_work *w,
			   struct tpp_flow_entry *flow,
			   const struct tpp_held_plan *held)
{
	if (TPP_UNSET(w) || TPP_UNSET(flow) || TPP_UNSET(held))
		return false;
	if (!flow->to.key.balance_rule)
		return true;
	if (held->plan.flags & TPP_PLAN_F_PLB) {
		if (tpp_plb_is_due(c, w, flow))
			return true;
	} else if (!flow->bytes || flow->opening ||
		   w->now >= tpp_max(flow->last, flow->drained) +
				     held->plan.gap_us * TPP_NS_PER_US) {
		return tpp_counted(w, FLOWLETS, true);
	}
	/* Its rate is a guess until its path is known, and it may never pause. */
	if (!flow->path)
		return !!flow->to.key.rate_rule;
	return tpp_path_at(held, flow->path)->state == TPP_PATH_DOWN;
}

#endif /* TPP_CORE_FLOWLET_H */
