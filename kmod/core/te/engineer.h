/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Traffic engineering at a switch's output port: place the packet's flow, meter
 * the port that it then leaves by, and send any FACK. With a full table a packet
 * goes where the switch's hash sent it.
 */
#ifndef TPP_CORE_ENGINEER_H
#define TPP_CORE_ENGINEER_H

#include "../steer/override.h"
#include "fack.h"
#include "uplink.h"

/* By its DSCP; or if that says nothing, by what it has sent. */
TPP_INLINE bool tpp_is_large(const struct tpp_te *te, __u32 point,
			     const struct tpp_flow_entry *flow)
{
	__u64 dscp = 1ULL << (point & 63);

	if ((te->short_dscps | te->large_dscps) & dscp)
		return te->large_dscps & dscp;
	return flow->bytes >= te->large_bytes;
}

/* Whether the packet's route is about to take it to another port. */
TPP_FUNC int tpp_is_diverted(tpp_ctx_t *c, const struct tpp_work *w,
			     __u32 number)
{
	struct tpp_hdr hdr;
	__be16 ports, next;
	__u32 off;

	if (TPP_UNSET(w) || !w->pkt.tpp ||
	    tpp_pkt_load(c, w->pkt.tpp, &hdr, sizeof(hdr)) ||
	    (hdr.flags & (TPP_F_ROUTE | TPP_F_DONE)) != TPP_F_ROUTE)
		return false;
	off = w->pkt.tpp + TPP_HDR_ROUTE_OFF(&hdr);
	return !tpp_pkt_load(c, off, &ports, sizeof(ports)) &&
	       hdr.hop < tpp_ntoh16(ports) &&
	       !tpp_pkt_load(c, off + 2 + 2 * hdr.hop, &next, sizeof(next)) &&
	       next && tpp_ntoh16(next) != number;
}

/*
 * A sampled flow is one flow, whichever of its packets are wrapped. It has an
 * entry for each port that the switch sends it to, as one may lie over another.
 */
TPP_INLINE struct tpp_flow_entry *
tpp_find_own_flow(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex, __u32 *dscp)
{
	struct tpp_pkt *p = &w->pkt;
	int place = -1;

	if (p->tpp) {
		tpp_parse_own(c, w);
		p = &w->inner;
	}
	p->flow.out_ifindex = ifindex;
	*dscp = p->flow.dscp;
	if (p->flow.family && !((p->flags | w->pkt.flags) & TPP_PKT_GROUP))
		place = tpp_flow_obtain(c, w, p);
	w->flow_place = place;
	return place < 0 ? NULL : tpp_flow_at(c, place);
}

/* Meters the packet at the port that it will really leave by. */
TPP_INLINE void tpp_engineer_meter(tpp_ctx_t *c, struct tpp_work *w,
				   const struct tpp_switch *sw,
				   struct tpp_port *port,
				   struct tpp_flow_entry *flow, __u32 large)
{
	__u32 bytes = tpp_pkt_wire_len(c);

	if (sw->te.policy == TPP_UPLINK_LEAST_LOADED)
		tpp_usage_add(c, w, sw, port, flow);
	if (sw->te.policy == TPP_UPLINK_SHORTEST_QUEUE)
		tpp_port_wait(c, w, port->slot, bytes);
	if (sw->te_features & TPP_TE_MONITOR)
		tpp_monitor(c, w, port->slot, bytes);
	if (!flow)
		return;
	flow->last = w->now;
	flow->bytes += bytes;
	if (sw->te_features & TPP_TE_MONITOR)
		tpp_fack_consider(c, w, flow, port, large);
}

/*
 * Returns TPP_PASS, or TPP_REDIRECT. The packet then meets the hook of the
 * other port, marked as placed. A call would be the ninth on the way to a queue's
 * backlog, and eBPF allows eight.
 */
TPP_INLINE int tpp_engineer(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_port *port = tpp_env_port_at(c, slot);
	struct tpp_flow_entry *flow;
	__u32 dscp, large = false;
	int verdict = TPP_PASS;

	if (!sw || !port)
		return TPP_PASS;
	if (w->pkt.tpp && tpp_is_diverted(c, w, port->number))
		return TPP_PASS;
	w->now = tpp_env_now();
	flow = tpp_find_own_flow(c, w, port->ifindex, &dscp);
	if (flow)
		large = tpp_is_large(&sw->te, dscp, flow);
	if (flow && (sw->te_features & TPP_TE_PLACE) &&
	    w->now < sw->groups_until && port->role == TPP_ROLE_FABRIC &&
	    !w->override.holds && tpp_may_place(c, w))
		verdict = tpp_uplink_follow(c, w, flow, port, large);
	if (verdict == TPP_REDIRECT) {
		tpp_did_set(c, TPP_DID_PLACE);
		port = tpp_env_port(c, w->redirect);
	}
	if (port)
		tpp_engineer_meter(c, w, sw, port, flow, large);
	return verdict;
}

#endif /* TPP_CORE_ENGINEER_H */
