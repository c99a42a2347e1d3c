/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Room for TCP. A sender's segments are as large as its peer's SYN allows, so
 * we lower the MSS in SYNs that arrive for flows which a rule would wrap. The
 * TCP option needs none of this, as its room comes from the socket.
 */
#ifndef TPP_CORE_MSS_H
#define TPP_CORE_MSS_H

#include "choice.h"
#include "../carrier/peer.h"
#include "../packet/tcp.h"

/* After a dry walk: whether a rule that stamps may wrap the flow in w->inner. */
TPP_FUNC int tpp_rules_may_wrap(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_rule *rule;
	const union tpp_flow *flow;

	if (TPP_UNSET(w) || !rules || !sw || !(w->walk.winner || rules->blind))
		return false;
	/* With no winner this is slot 0, which is all zeros. */
	rule = tpp_rule_at(rules, w->walk.winner);
	flow = &w->inner.flow;
	if (w->walk.winner && !rule->option.room)
		return true;
	/* The walk has not seen those. */
	if (rules->wrappers && (rules->blind || rule->sample > 1 ||
				(rule->flags & TPP_RULE_F_SHARE)))
		return true;
	if (rule->carrier == TPP_CARRIER_TCP && !rules->blind)
		return false;
	return !tpp_env_is_local(c, &flow->src) ||
	       tpp_expects_wrapper(sw, tpp_peer_find(c, &flow->src, &flow->dst),
				   &rule->option);
}

TPP_INLINE void tpp_flow_reverse(union tpp_flow *back,
				 const union tpp_flow *flow)
{
	*back = *flow;
	back->src = flow->dst;
	back->dst = flow->src;
	back->sport = flow->dport;
	back->dport = flow->sport;
}

/* The bytes to keep free in the packets that will answer this SYN. */
TPP_INLINE __u32 tpp_room_wanted(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_switch *sw = tpp_env_switch(c);
	union tpp_flow *back = &w->inner.flow;
	__u32 room = sw ? sw->tcp_room : 0, need;

	if (!rules || !rules->count)
		return room;
	tpp_flow_reverse(back, &w->pkt.flow);
	tpp_classify(c, w, true);
	if (!tpp_is_managed(w) && !tpp_is_routed(w) &&
	    !tpp_rules_may_wrap(c, w))
		return room;
	need = tpp_outer_len(back->family == 4) + rules->longest;
	if (sw && (tpp_is_routed(w) || (rules->blind && sw->route_room)))
		need += tpp_max(sw->route_room, TPP_ROUTE_LEN(TPP_USUAL_ROUTE));
	return tpp_max(room, need);
}

/* For the SYN in w->pkt, whose options have been scanned. */
TPP_INLINE void tpp_mss_lower(tpp_ctx_t *c, struct tpp_work *w, __u32 mss)
{
	__u32 off = w->options.sealed ? 0 : w->options.mss_at;
	__u16 was = (TPP_FORCE __u16)tpp_hton16(w->options.mss);
	__u16 now = (TPP_FORCE __u16)tpp_hton16(mss);

	if (!off || w->options.mss <= mss ||
	    tpp_pkt_store(c, off, &now, sizeof(now)))
		return;
	if ((off - w->pkt.l4) & 1) {
		was = __builtin_bswap16(was);
		now = __builtin_bswap16(now);
	}
	tpp_segment_mend(c, w->pkt.l4, w->pkt.flags, was, now);
	tpp_count(w, MSS_CLAMPED);
}

TPP_FUNC int tpp_clamp_mss(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu)
{
	const struct tpp_peer *peer;
	__u32 room, taken;

	if (TPP_UNSET(w))
		return 0;
	room = tpp_room_wanted(c, w);
	if (!room || !tpp_env_in_prefix(c, &w->pkt.flow.src))
		return 0;
	peer = tpp_peer_find(c, &w->pkt.flow.dst, &w->pkt.flow.src);
	if (peer && tpp_env_now_coarse() < peer->mtu_until)
		mtu = tpp_min(mtu, peer->mtu);
	taken = tpp_ip_hlen(w->pkt.flow.family == 4) + TPP_TCP_LEN + room;
	tpp_scan_options(c, w);
	if (mtu >= taken + TPP_MIN_MSS)
		tpp_mss_lower(c, w, mtu - taken);
	return 0;
}

/* For a packet on its way to a sender whose stamped packets must fit `mtu`. */
TPP_INLINE void tpp_make_room(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu)
{
	if (w->pkt.flow.proto == TPP_PROTO_TCP &&
	    (w->pkt.l4_type & TPP_TCP_SYN) &&
	    !(w->pkt.flags & (TPP_PKT_FRAGMENT | TPP_PKT_ODD)))
		tpp_clamp_mss(c, w, mtu);
}

#endif /* TPP_CORE_MSS_H */
