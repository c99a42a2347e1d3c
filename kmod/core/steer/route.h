/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A packet of a flow that a rule routes: see uapi/tpp_routes.h. When anything
 * is missing or full, it leaves as it would without that rule.
 */
#ifndef TPP_CORE_ROUTE_H
#define TPP_CORE_ROUTE_H

#include "manage.h"
#include "reserved_peer.h"

#define TPP_REVIEW_PERIOD (TPP_REVIEW_MS * TPP_NS_PER_MS)

/* NULL once its lease is over. */
TPP_INLINE const struct tpp_held_route *tpp_route_find(tpp_ctx_t *c, __u32 id,
						       __u64 now)
{
	const struct tpp_held_route *route =
		id ? tpp_env_route(c, tpp_index(id, TPP_MAX_ROUTES)) : NULL;

	if (!route || now >= tpp_once(route->until))
		return NULL;
	tpp_read_barrier();
	return route->id == id ? route : NULL;
}

/* `route` may be NULL. */
TPP_INLINE bool tpp_may_route(tpp_ctx_t *c, struct tpp_work *w,
			      struct tpp_flow_entry *flow, __u32 mtu,
			      const struct tpp_held_route *route)
{
	if (route && route->minor)
		return tpp_may_reserve(c, w, flow, mtu, route->len);
	return tpp_may_tag(c, w, flow, mtu, route ? route->len : 0);
}

/* Copies the route plan of w->routing.to, if it has one that is in force. */
TPP_FUNC int tpp_route_plan_fetch(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_route_plan_set *set;
	__u64 hash;
	int way;

	if (TPP_UNSET(w) || !sw)
		return false;
	hash = tpp_hash_of(sw, &w->routing.to);
	set = tpp_env_route_plans(c, tpp_index(hash, TPP_ROUTE_PLAN_SETS));
	way = set ? tpp_plan_way(&set->index, hash, &w->routing.to) : -1;
	if (!set || way < 0 || !tpp_plan_in_force(&set->index, way, w->now))
		return false;
	w->routing.plan = set->held[tpp_index(way, TPP_WAYS)];
	return true;
}

TPP_INLINE bool tpp_route_plan_find(tpp_ctx_t *c, struct tpp_work *w,
				    const struct tpp_flow_entry *flow)
{
	union tpp_destination *to = &w->routing.to;

	to->local = flow->to.local;
	to->remote = flow->to.remote;
	to->routed.rule = flow->to.key.route_rule;
	to->routed.sport = flow->sport;
	to->routed.dport = flow->dport;
	to->routed.proto = flow->proto;
	if (tpp_route_plan_fetch(c, w))
		return true;
	tpp_zero(&to->local, sizeof(to->local));
	to->routed.sport = to->routed.dport = to->routed.proto = 0;
	if (tpp_route_plan_fetch(c, w))
		return true;
	tpp_zero(&to->remote, sizeof(to->remote));
	return tpp_route_plan_fetch(c, w);
}

/* The route that a flow on `kept` should be on; 0 for none. */
TPP_FUNC int tpp_route_draw(struct tpp_work *w, __u32 kept)
{
	__u32 draw = tpp_env_random() % TPP_CHANCE_ONE, drawn = 0;

	if (TPP_UNSET(w))
		return 0;
	for (int i = TPP_MAX_OFFERS - 1; i >= 0; i--) {
		__u32 route = w->routing.plan.route[i];

		if (kept && route == kept)
			return (int)kept;
		if (draw < w->routing.plan.upto[i])
			drawn = route;
	}
	return (int)drawn;
}

TPP_FUNC int tpp_signal_new_flow(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_flow_entry *flow)
{
	if (TPP_UNSET(w) || TPP_UNSET(flow))
		return 0;
	tpp_zero(&w->rec, sizeof(w->rec));
	w->rec.time = w->now;
	tpp_copy(w->rec.src, &flow->to.local, sizeof(w->rec.src));
	tpp_copy(w->rec.dst, &flow->to.remote, sizeof(w->rec.dst));
	w->rec.length = w->pkt.ip_len;
	w->rec.sport = flow->sport;
	w->rec.dport = flow->dport;
	w->rec.proto = flow->proto;
	w->rec.tos = w->pkt.tos;
	w->rec.kind = TPP_RECORD_NEW_FLOW;
	w->rec.tpp_len = sizeof(w->tpp.word[0]);
	w->tpp.word[0] = (TPP_FORCE __be32)flow->to.key.route_rule;
	tpp_env_signal(c, &w->rec, TPP_RECORD_SIZE(sizeof(w->tpp.word[0])));
	return 0;
}

/* Moves the flow if its route plan says so. `paused` says that it is safe to. */
TPP_FUNC int tpp_route_review(tpp_ctx_t *c, struct tpp_work *w,
			      struct tpp_flow_entry *flow, __u32 mtu,
			      __u32 paused)
{
	const struct tpp_held_route *route;
	__u32 flags, id;

	if (TPP_UNSET(w) || TPP_UNSET(flow))
		return 0;
	flow->reviewed = w->now;
	if (!tpp_route_plan_find(c, w, flow))
		tpp_zero(&w->routing.plan, sizeof(w->routing.plan));
	flags = w->routing.plan.flags;
	flow->gap_us = w->routing.plan.gap_us;
	if (!flow->bytes && (flags & TPP_ROUTE_PLAN_F_ASK))
		tpp_signal_new_flow(c, w, flow);
	if (flow->bytes && ((flags & TPP_ROUTE_PLAN_F_STICKY) ||
			    !(paused || (flags & TPP_ROUTE_PLAN_F_URGENT))))
		return 0;
	id = tpp_route_draw(w, flow->route);
	route = tpp_route_find(c, id, w->now);
	/* Even with no route, this has the receiver probed for the next flow. */
	if (!tpp_may_route(c, w, flow, mtu, route) || !route)
		id = 0;
	if (flow->bytes && id != flow->route) {
		flow->moves++;
		tpp_count(w, FLOWLETS_MOVED);
	}
	flow->route = id;
	flow->placed = !!w->routing.to.routed.proto;
	return 0;
}

/* Whether the flow has sent more in this second than its route is meant for. */
TPP_INLINE bool tpp_outgrows(struct tpp_flow_entry *flow, __u32 most, __u64 now)
{
	if (now >= flow->second + TPP_NS_PER_S) {
		flow->second = now;
		flow->second_bytes = flow->bytes;
	}
	return most && (__u32)flow->bytes - flow->second_bytes > most;
}

/* Sets w->routing.route if this packet can take the flow's. */
TPP_FUNC int tpp_route_keep(tpp_ctx_t *c, struct tpp_work *w,
			    struct tpp_flow_entry *flow, __u32 mtu)
{
	const struct tpp_held_route *route;

	if (TPP_UNSET(w) || TPP_UNSET(flow))
		return 0;
	route = tpp_route_find(c, flow->route, w->now);
	if (route && tpp_outgrows(flow, route->most_bytes, w->now))
		flow->unfit = true;
	if (!route || flow->unfit || !tpp_may_route(c, w, flow, mtu, route))
		flow->route = 0;
	w->routing.route = flow->route;
	w->routing.placed = flow->placed;
	return 0;
}

/* After tpp_classify(), for a packet that leaves by a port of this MTU. */
TPP_FUNC int tpp_route(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu)
{
	struct tpp_flow_entry *flow;
	__u32 ifindex;
	bool paused;
	int place;

	if (TPP_UNSET(w) || !tpp_can_wrap(&w->pkt) ||
	    !tpp_env_in_prefix(c, &w->pkt.flow.dst))
		return 0;
	w->now = tpp_env_now();
	/* It is one flow whichever port the box chose, and not that port's entry. */
	ifindex = w->pkt.flow.out_ifindex;
	w->pkt.flow.out_ifindex = 0;
	place = tpp_flow_obtain(c, w, &w->pkt);
	w->pkt.flow.out_ifindex = ifindex;
	flow = place < 0 ? NULL : tpp_flow_at(c, place);
	if (!flow)
		return 0;
	if (!flow->bytes)
		flow->started = w->now;
	flow->to.key.route_rule =
		tpp_rank_id(w->walk.action[TPP_ACTION_ROUTE - 1]);
	paused = w->now >= flow->last + flow->gap_us * TPP_NS_PER_US;
	if (!flow->unfit &&
	    (paused || w->now >= flow->reviewed + TPP_REVIEW_PERIOD))
		tpp_route_review(c, w, flow, mtu, paused);
	if (flow->route)
		tpp_route_keep(c, w, flow, mtu);
	flow->last = w->now;
	flow->bytes += tpp_pkt_wire_len(c);
	flow->packets += tpp_pkt_segments(c);
	return 0;
}

#endif /* TPP_CORE_ROUTE_H */
