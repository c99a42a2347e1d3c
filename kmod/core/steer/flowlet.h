/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Choosing a flow's path. A balanced flow changes its tag only after a gap, or
 * when its path is down and there is nothing left to overtake.
 */
#ifndef TPP_CORE_FLOWLET_H
#define TPP_CORE_FLOWLET_H

#include "flow_table.h"

/* By weight, from 1; 0 if no path is up. */
TPP_FUNC int tpp_path_draw(const struct tpp_held_plan *held)
{
	__u32 total, draw, path = 1;

	if (TPP_UNSET(held))
		return 0;
	total = held->upto[TPP_MAX_PATHS - 1];
	draw = (__u64)tpp_env_random() * total >> 32;
	/* Without branches, each of which the verifier would follow both ways. */
	for (int i = 0; i < TPP_MAX_PATHS - 1; i++) {
		__u32 short_by = draw - held->upto[i];

		tpp_pin(short_by);
		path += ~short_by >> 31;
	}
	return total ? (int)path : 0;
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
			     const struct tpp_held_plan *held)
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
	drawn = tpp_path_draw(held);
	if (!drawn)
		return flow->path;
	if (state != TPP_PATH_UP || (held->plan.flags & TPP_PLAN_F_RANDOM) ||
	    tpp_worth_moving(flow, held, drawn, w->now))
		return (int)drawn;
	return flow->path;
}

/* Whether this packet may take another tag than the one before it. */
TPP_INLINE bool tpp_may_retag(struct tpp_work *w,
			      const struct tpp_flow_entry *flow,
			      const struct tpp_held_plan *held)
{
	if (!flow->to.key.balance_rule)
		return true;
	if (!flow->bytes ||
	    w->now >= flow->last + held->plan.gap_us * TPP_NS_PER_US)
		return tpp_counted(w, FLOWLETS, true);
	/* Its rate is a guess until its path is known, and it may never pause. */
	if (!flow->path)
		return flow->to.key.rate_rule;
	return tpp_path_at(held, flow->path)->state == TPP_PATH_DOWN;
}

#endif /* TPP_CORE_FLOWLET_H */
