/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Finding a packet's flow, and its destination's plan. */
#ifndef TPP_CORE_FLOW_TABLE_H
#define TPP_CORE_FLOW_TABLE_H

#include "../packet/parse.h"

TPP_INLINE __u64 tpp_flow_hash(const struct tpp_switch *sw,
			       const struct tpp_pkt *p)
{
	const union tpp_flow *f = &p->flow;
	__u64 hash = tpp_mix(sw->secret, (__u64)f->out_ifindex << 8 | f->proto);

	for (int i = 0; i < 4; i++)
		hash = tpp_mix(hash, f->word[i]);
	return tpp_key_hash(tpp_mix(hash, tpp_flow_ports(p)));
}

/* The way that holds the flow of `p`, or -1. */
TPP_INLINE int tpp_flow_way(const struct tpp_flow_set *set, __u64 hash,
			    const struct tpp_pkt *p)
{
	__u32 ports = tpp_flow_ports(p);

	for (int way = 0; way < TPP_WAYS; way++) {
		const struct tpp_flow_entry *flow = &set->flow[way];

		if (tpp_way_has(&set->hash[way], hash) &&
		    tpp_words_equal(flow->to.word, p->flow.word, 4) &&
		    ((__u32)flow->sport << 16 | flow->dport) == ports &&
		    flow->proto == p->flow.proto &&
		    flow->to.key.ifindex == p->flow.out_ifindex)
			return way;
	}
	return -1;
}

/* The entry at a place that tpp_flow_obtain() gave. */
TPP_INLINE struct tpp_flow_entry *tpp_flow_at(tpp_ctx_t *c, __u32 place)
{
	struct tpp_flow_set *set = tpp_env_flows(c, place / TPP_WAYS);

	return set ? &set->flow[tpp_index(place, TPP_WAYS)] : NULL;
}

TPP_INLINE int tpp_idle_way(const struct tpp_flow_set *set, __u64 now)
{
	for (int way = 0; way < TPP_WAYS; way++)
		if (tpp_flow_idle(&set->flow[way], now))
			return way;
	return -1;
}

/*
 * The place of the flow of `p` at w->now, or -1 if there is no room. That of
 * a new flow, or of one that has been idle, has a `last` of w->now and no bytes.
 */
TPP_FUNC int tpp_flow_obtain(tpp_ctx_t *c, struct tpp_work *w,
			     const struct tpp_pkt *p)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_flow_entry *flow;
	struct tpp_flow_set *set;
	__u32 first, ports;
	__u64 hash, last;
	bool known;
	int way;

	if (TPP_UNSET(w) || TPP_UNSET(p) || !sw)
		return -1;
	hash = tpp_flow_hash(sw, p);
	first = tpp_index(hash, TPP_FLOW_SETS) * TPP_WAYS;
	set = tpp_env_flows(c, first / TPP_WAYS);
	if (!set)
		return -1;
	way = tpp_flow_way(set, hash, p);
	known = way >= 0;
	if (!known)
		way = tpp_idle_way(set, w->now);
	if (way < 0)
		return tpp_counted(w, FLOWS_FULL, -1);
	flow = &set->flow[tpp_index(way, TPP_WAYS)];
	last = tpp_once(flow->last);
	if (known && w->now <= last + TPP_FLOW_IDLE)
		return (int)first + way;
	/* Whoever moves `last` on has the entry, and may still be filling it. */
	if (w->now <= last + TPP_FLOW_IDLE ||
	    tpp_cmpxchg64(&flow->last, last, w->now) != last)
		return tpp_counted(w, FLOWS_FULL, -1);
	tpp_way_close(&set->hash[tpp_index(way, TPP_WAYS)]);
	/* All but `last`: the rules in `to` say how the rest is to be read. */
	tpp_zero(&flow->to, sizeof(flow->to));
	tpp_zero(&flow->bytes,
		 sizeof(*flow) - offsetof(struct tpp_flow_entry, bytes));
	ports = tpp_flow_ports(p);
	flow->to.local = p->flow.src;
	flow->to.remote = p->flow.dst;
	flow->to.key.ifindex = p->flow.out_ifindex;
	flow->sport = ports >> 16;
	flow->dport = ports;
	flow->proto = p->flow.proto;
	tpp_way_open(&set->hash[tpp_index(way, TPP_WAYS)], hash);
	return (int)first + way;
}

#define TPP_NO_PLAN (-1)
#define TPP_PLAN_LAPSED (-2)

/* The place of a destination's plan, or one of those. */
TPP_FUNC int tpp_plan_find(tpp_ctx_t *c, const union tpp_destination *to,
			   __u64 now)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_plan_set *set;
	__u32 index;
	__u64 hash;
	int way;

	if (TPP_UNSET(to) || !sw)
		return TPP_NO_PLAN;
	hash = tpp_hash_of(sw, to);
	index = tpp_index(hash, TPP_PLAN_SETS);
	set = tpp_env_plans(c, index);
	way = set ? tpp_plan_way(&set->index, hash, to) : -1;
	if (!set || way < 0)
		return TPP_NO_PLAN;
	if (!tpp_plan_in_force(&set->index, way, now))
		return TPP_PLAN_LAPSED;
	return (int)(index * TPP_WAYS) + way;
}

TPP_INLINE struct tpp_held_plan *tpp_plan_at(tpp_ctx_t *c, int place)
{
	struct tpp_plan_set *set =
		place < 0 ? NULL : tpp_env_plans(c, (__u32)place / TPP_WAYS);

	return set ? &set->held[tpp_index(place, TPP_WAYS)] : NULL;
}

/* `path` counts from 1. */
TPP_INLINE const struct tpp_plan_path *
tpp_path_at(const struct tpp_held_plan *held, __u32 path)
{
	return &held->plan.path[tpp_index(path - 1, TPP_MAX_PATHS)];
}

#endif /* TPP_CORE_FLOW_TABLE_H */
