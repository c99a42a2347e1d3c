/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A packet of a flow that a rule rates or balances: see uapi/tpp_flows.h. When
 * anything is missing or full, it leaves as it would without that rule.
 */
#ifndef TPP_CORE_MANAGE_H
#define TPP_CORE_MANAGE_H

#include "flowlet.h"
#include "../carrier/peer.h"
#include "../carrier/room.h"

#define TPP_SIGNAL_PERIOD (TPP_SIGNAL_MS * TPP_NS_PER_MS)
/* What TPP_START_KBIT sends in the time that tppd has to make a plan. */
#define TPP_START_BYTES (TPP_START_KBIT / 8 * TPP_SIGNAL_MS)

_Static_assert(sizeof(struct tpp_link) ==
		       sizeof(((struct tpp_flow_signal *)0)->link),
	       "a signal carries a link");

TPP_FUNC int tpp_signal_flow(tpp_ctx_t *c, struct tpp_work *w,
			     struct tpp_flow_entry *flow, __u64 bytes)
{
	struct tpp_flow_signal *signal;
	struct tpp_link *link;

	if (TPP_UNSET(w) || TPP_UNSET(flow))
		return 0;
	tpp_zero(&w->rec, sizeof(w->rec));
	w->rec.time = w->now;
	w->rec.kind = TPP_RECORD_FLOW;
	w->rec.tpp_len = sizeof(*signal);
	signal = &w->tpp.signal;
	signal->key = flow->to.key;
	signal->bytes = bytes;
	signal->busy_until = flow->last;
	signal->classid = flow->classid;
	signal->path = flow->path;
	link = (struct tpp_link *)signal->link;
	link->ifindex = flow->to.key.ifindex;
	if (!tpp_parse_link(c, link, w->pkt.l3) &&
	    !tpp_env_signal(c, &w->rec, TPP_RECORD_SIZE(sizeof(*signal))))
		flow->told = flow->last;
	return 0;
}

/* Whether a wrapper, and `more` bytes, would reach a receiver that strips it. */
TPP_FUNC int tpp_may_tag(tpp_ctx_t *c, struct tpp_work *w,
			 struct tpp_flow_entry *flow, __u32 mtu, __u32 more)
{
	struct tpp_peer *peer;
	bool v4;

	if (TPP_UNSET(w) || TPP_UNSET(flow))
		return false;
	peer = tpp_peer_find(c, &w->pkt.flow.src, &w->pkt.flow.dst);
	if (!peer)
		return tpp_peer_await(c, w, mtu, TPP_CARRIER_UDP);
	if (!peer->roams)
		peer->roams = true;
	if (w->now >= peer->alive_until[TPP_CARRIER_UDP] ||
	    w->now >= peer->mtu_until)
		return tpp_skip(w, SKIP_NO_PEER, false);
	v4 = w->pkt.flow.family == 4;
	/* Tagging only the packets that fit would spread it over two paths. */
	if (tpp_pkt_gso_size(c) &&
	    !tpp_env_can_segment(TPP_CARRIER_UDP, w->pkt.flow.proto))
		flow->unfit = tpp_skip(w, SKIP_OFFLOAD, true);
	else if (tpp_stamp_room(c, &w->pkt,
				tpp_outer_len(v4) + TPP_HDR_LEN + more,
				tpp_min(mtu, peer->mtu)) < 0)
		flow->unfit = tpp_skip(w, SKIP_NO_ROOM, true);
	return !flow->unfit;
}

/* Keeps the flow's path and tag up to date. */
TPP_FUNC int tpp_flow_steer(tpp_ctx_t *c, struct tpp_work *w,
			    struct tpp_flow_entry *flow,
			    struct tpp_held_plan *held, __u32 mtu)
{
	__u32 path, tag;
	bool chooses;

	if (TPP_UNSET(w) || TPP_UNSET(flow) || TPP_UNSET(held) || flow->unfit)
		return 0;
	path = flow->path;
	tag = flow->tag;
	chooses = tpp_may_retag(c, w, flow, held);
	if (chooses) {
		path = tpp_path_choose(w, flow, held);
		tag = path ? tpp_path_at(held, path)->tag : 0;
	}
	/* A path may be given another tag. */
	if (tag && !(held->plan.flags & TPP_PLAN_F_VLAN))
		tag = tpp_path_at(held, path)->tag;
	if (tag && (held->plan.flags & TPP_PLAN_F_VLAN ?
			    w->pkt.l3 != TPP_ETH_LEN :
			    !tpp_may_tag(c, w, flow, mtu, 0)))
		path = tag = 0;
	if (path != flow->path && flow->classid)
		flow->told = 0;
	if (chooses && path && (held->plan.flags & TPP_PLAN_F_PLB))
		flow->plb.congested = 0;
	if (path != flow->path && path && flow->path) {
		flow->moves++;
		tpp_count(w, FLOWLETS_MOVED);
	}
	flow->path = path;
	flow->tag = tag;
	tpp_flowlet_extend(w, flow, held, tpp_pkt_wire_len(c));
	return 0;
}

TPP_INLINE void tpp_follow_plan(tpp_ctx_t *c, struct tpp_work *w,
				struct tpp_flow_entry *flow,
				struct tpp_held_plan *held,
				const struct tpp_port *port)
{
	tpp_flow_steer(c, w, flow, held, port->mtu);
	if (flow->to.key.rate_rule)
		tpp_pace(c, w, flow, port->slot,
			 flow->path ? tpp_path_at(held, flow->path)->rate :
				      held->plan.rate);
	else
		flow->last = w->now;
	held->bytes += tpp_pkt_wire_len(c);
	if (w->now >= held->told + TPP_SIGNAL_PERIOD ||
	    (flow->classid && flow->last >= flow->told + TPP_SIGNAL_PERIOD)) {
		held->told = w->now;
		tpp_signal_flow(c, w, flow, held->bytes);
	}
	if (!flow->tag)
		return;
	/* Over veth, a router would go by the hash that the socket gave. */
	tpp_pkt_forget_hash(c);
	if (held->plan.flags & TPP_PLAN_F_VLAN)
		tpp_pkt_set_vlan(c, flow->tag);
	else
		w->tag = flow->tag;
	w->routing.dead_path = held->has_dead_path;
}

/* tppd has yet to answer for a `fresh` destination; else it has died. */
TPP_INLINE void tpp_await_plan(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_flow_entry *flow, bool fresh,
			       const struct tpp_port *port)
{
	flow->path = 0;
	flow->tag = 0;
	flow->opening = false;
	if (fresh && flow->to.key.rate_rule && flow->bytes < TPP_START_BYTES)
		tpp_pace(c, w, flow, port->slot, TPP_START_KBIT);
	else if (flow->last > w->now && !flow->classid)
		tpp_pace(c, w, flow, port->slot, 0);
	else
		flow->last = w->now;
	if (flow->last >= flow->told + TPP_SIGNAL_PERIOD)
		tpp_signal_flow(c, w, flow, 0);
}

/* After tpp_classify(). Sets w->tag if the packet must be wrapped with one. */
TPP_FUNC int tpp_manage(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	struct tpp_flow_entry *flow;
	struct tpp_held_plan *held;
	__u32 balance_rule;
	int place;

	if (TPP_UNSET(w) || !port || port->role != TPP_ROLE_HOST ||
	    (w->pkt.flow.proto != TPP_PROTO_TCP &&
	     w->pkt.flow.proto != TPP_PROTO_UDP) ||
	    !tpp_is_ordinary(&w->pkt))
		return 0;
	if (!tpp_env_in_prefix(c, &w->pkt.flow.dst))
		return 0;
	w->now = tpp_env_now();
	place = tpp_flow_obtain(c, w, &w->pkt);
	flow = place < 0 ? NULL : tpp_flow_at(c, place);
	if (!flow)
		return 0;
	balance_rule = tpp_rank_id(w->walk.action[TPP_ACTION_BALANCE - 1]);
	if (flow->to.key.balance_rule != balance_rule) {
		flow->path = flow->tag = flow->opening = 0;
		/* These three are also all that PLB keeps. */
		flow->judged = w->now;
		flow->judged_bytes = flow->drained = 0;
	}
	flow->to.key.balance_rule = balance_rule;
	flow->to.key.rate_rule =
		tpp_rank_id(w->walk.action[TPP_ACTION_RATE - 1]);
	place = tpp_plan_find(c, &flow->to, w->now);
	held = tpp_plan_at(c, place);
	if (held)
		tpp_follow_plan(c, w, flow, held, port);
	else
		tpp_await_plan(c, w, flow, place == TPP_NO_PLAN, port);
	flow->bytes += tpp_pkt_wire_len(c);
	return 0;
}

#endif /* TPP_CORE_MANAGE_H */
