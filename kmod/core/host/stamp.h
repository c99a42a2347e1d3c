/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Putting a TPP on a packet. Nothing here drops one: what cannot be stamped
 * safely leaves as it came, and a counter says why.
 */
#ifndef TPP_CORE_STAMP_H
#define TPP_CORE_STAMP_H

#include "classify.h"
#include "../carrier/own.h"
#include "../steer/reserved.h"
#include "../steer/route.h"

/* The outer source port of a flow that has no lane. */
TPP_INLINE __u16 tpp_path_tag(const struct tpp_pkt *p)
{
	const union tpp_flow *f = &p->flow;
	__u64 hash = tpp_mix(f->word[0] ^ f->word[3] << 1,
			     f->word[1] ^ f->word[2] << 1);

	return TPP_TAG_BASE |
	       tpp_mix(hash, (__u64)f->proto << 32 | tpp_flow_ports(p));
}

/*
 * Puts a rule's TPP, or with slot 0 an empty one, in the working memory.
 * Returns how much of it is there, the rest being zeros; 0 if the rule went.
 */
TPP_INLINE __u32 tpp_stamp_fetch(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_rule *rule, __u32 slot,
				 __u32 len)
{
	const struct tpp_image *image;

	if (!slot) {
		w->tpp.header = 0;
		w->tpp.word[2] = 0;
		w->tpp.hdr.ver_count = TPP_WIRE_VERSION << 4;
		w->tpp.hdr.check =
			tpp_hton16(0xffff - (TPP_WIRE_VERSION << 12));
		return len;
	}
	if (!rule->has_image) {
		for (int i = 0; i < TPP_HEAD_LEN / 4; i++)
			w->tpp.word[i] = (TPP_FORCE __be32)rule->head[i];
		len = tpp_min(len, TPP_HEAD_LEN);
	} else {
		image = tpp_env_image(c, slot);
		if (!image)
			return 0;
		tpp_env_copy(w->tpp.byte, image,
			     tpp_min(tpp_size(len), sizeof(*image)));
	}
	tpp_read_barrier();
	return tpp_once(rule->id) == tpp_rank_id(w->walk.rank) ? len : 0;
}

/* Fills the room at `off` with the carrier's headers and the TPP. */
TPP_INLINE int tpp_stamp_write(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			       __u32 outer, __u32 len, __u32 filled)
{
	const struct tpp_pkt *p = &w->pkt;
	struct tpp_outer o = { .src = &p->flow.src,
			       .dst = &p->flow.dst,
			       .payload = len + p->ip_len,
			       .label = p->label,
			       .sport = w->tag ? w->tag : tpp_path_tag(p),
			       .tos = p->tos,
			       .ttl = p->ttl };
	struct tpp_hdr *hdr = &w->tpp.hdr;
	__u8 *from = (__u8 *)w + offsetof(struct tpp_work, tpp);

	hdr->inner = tpp_hton16(p->ethertype);
	hdr->check = (TPP_FORCE __be16)tpp_check_update(
		(TPP_FORCE __u16)hdr->check, 0, (TPP_FORCE __u16)hdr->inner);
	if (outer == tpp_outer_len(true)) {
		from -= tpp_outer_len(true);
		tpp_outer_write4(from, &o);
	} else if (outer) {
		from -= tpp_outer_len(false);
		if (w->tag)
			o.label = w->tag;
		tpp_outer_write6(from, &o);
	}
	return tpp_pkt_store_summed(c, off, from, tpp_size(outer + filled));
}

/* Writes the route at `off`, and notes it in the header that is yet to be. */
TPP_INLINE void tpp_stamp_route(tpp_ctx_t *c, struct tpp_work *w,
				const struct tpp_held_route *route, __u32 off,
				__u32 len)
{
	struct tpp_hdr *hdr = &w->tpp.hdr;
	__u64 size = tpp_size(len);

	hdr->flags |= TPP_F_ROUTE;
	hdr->check = (TPP_FORCE __be16)tpp_check_update(
		(TPP_FORCE __u16)hdr->check, 0, route->sum);
	tpp_pin(size);
	if (size <= sizeof(route->wire))
		tpp_pkt_store_summed(c, off, route->wire, size);
	tpp_reserved_shape(c, route);
	tpp_count(w, ROUTED);
}

/* Wraps w->pkt for the rule in w->walk. Returns whether it did. */
TPP_FUNC int tpp_wrap(tpp_ctx_t *c, struct tpp_work *w, __u32 carrier,
		      __u32 mtu)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	__u32 slot, outer = 0, len, filled, more = 0;
	const struct tpp_held_route *route;
	const struct tpp_rule *rule;
	int how, off;

	if (TPP_UNSET(w) || !rules)
		return false;
	slot = w->walk.winner;
	rule = tpp_rule_at(rules, slot);
	len = slot ? tpp_once(rule->len) : TPP_HDR_LEN;
	route = tpp_route_find(c, w->routing.route, w->now);
	if (route)
		more = route->len;
	if (carrier == TPP_CARRIER_UDP)
		outer = tpp_outer_len(w->pkt.flow.family == 4);
	how = tpp_stamp_room(c, &w->pkt, outer + len + more, mtu);
	if (how < 0)
		return tpp_fate(w, SKIP_NO_ROOM, false);
	w->own_filled = 0;
	filled = tpp_stamp_fetch(c, w, rule, slot, len);
	if (!filled)
		return false;
	off = tpp_pkt_grow(c, &w->pkt, outer + len + more,
			   how | (outer ? 0 : TPP_GROW_ETHERNET));
	if (off == -ENOMEM)
		return tpp_fate(w, SKIP_NO_MEMORY, false);
	if (off < 0)
		return tpp_fate(w, SKIP_OFFLOAD, false);
	/* Growing made these bytes ours, so this needs no memory. */
	if (route)
		tpp_stamp_route(c, w, route, off + outer + len, more);
	tpp_stamp_write(c, w, off, outer, len + more, filled);
	/* To be known again, all of it must be in the working memory. */
	if (route && w->pkt.flow.in_ifindex &&
	    tpp_program_load(c, w, off + outer, tpp_pkt_len(c)))
		filled = len + more;
	tpp_own_note(w, filled);
	if (how)
		tpp_count(w, GSO_SHRUNK);
	if (!slot)
		return route ? true : tpp_fate(w, WRAPPED, true);
	if (!outer)
		tpp_count(w, STAMPED_ETHERNET);
	tpp_env_count_rule(c, slot);
	return tpp_fate(w, STAMPED, true);
}

/* Whether the packet's path depends on its wrapper. */
TPP_INLINE bool tpp_is_steered(const struct tpp_work *w)
{
	return w->tag | w->routing.route;
}

/* The rule has been chosen; now the receiver must be able to take it. */
TPP_INLINE bool tpp_stamp_to_peer(tpp_ctx_t *c, struct tpp_work *w,
				  __u32 carrier, __u32 mtu)
{
	const struct tpp_pkt *p = &w->pkt;
	struct tpp_peer *peer = tpp_peer_find(c, &p->flow.src, &p->flow.dst);
	bool gso = tpp_pkt_gso_size(c);
	__u32 path_mtu;
	__u64 now;

	if (!peer)
		return tpp_peer_meet(c, w, mtu, carrier);
	now = tpp_env_now_coarse();
	if (now > peer->used + TPP_PEER_TOUCH)
		tpp_peer_touch(c, w, peer, mtu, now);
	if (carrier == TPP_CARRIER_ETHERNET) {
		if (!peer->wants_ethernet)
			peer->wants_ethernet = 1;
		if (now >= peer->alive_until[TPP_CARRIER_ETHERNET] ||
		    (gso && !tpp_env_can_segment(carrier, p->flow.proto)))
			carrier = TPP_CARRIER_UDP;
	}
	if (carrier == TPP_CARRIER_UDP &&
	    now >= peer->alive_until[TPP_CARRIER_UDP])
		return tpp_fate(w, SKIP_NO_PEER, false);
	if (gso && !tpp_env_can_segment(carrier, p->flow.proto))
		return tpp_fate(w, SKIP_OFFLOAD, false);
	path_mtu = tpp_peer_mtu(peer, p->flow.family == 4, now);
	if (tpp_wrap(c, w, carrier, tpp_min(mtu, path_mtu))) {
		tpp_interval_restart(c, w, peer, now);
		return true;
	}
	if (!tpp_is_steered(w) || !w->walk.winner)
		return false;
	/* With no room for the program, the tag or route must still go. */
	w->walk.winner = 0;
	return tpp_wrap(c, w, carrier, tpp_min(mtu, path_mtu));
}

/* Stamps w->pkt, which leaves by the port in `slot`. Returns whether it did. */
TPP_FUNC int tpp_stamp(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u32 carrier = TPP_CARRIER_UDP;

	if (TPP_UNSET(w) || !port || !rules || !sw ||
	    (sw->flags & TPP_SWITCH_F_DRAINING))
		return false;
	w->pkt.flow.mark = tpp_pkt_mark(c);
	w->pkt.flow.in_ifindex = tpp_pkt_in_ifindex(c);
	w->pkt.flow.out_ifindex = port->ifindex;
	tpp_classify(c, w, false);
	w->tag = 0;
	w->routing.route = 0;
	if (tpp_is_routed(w))
		tpp_route(c, w, port->mtu);
	/* Rates and tags are worked out for other paths than a route's. */
	if (tpp_is_managed(w) && !w->routing.route)
		tpp_manage(c, w, slot);
	/* A bare packet would hash to another path than its stamped fellows. */
	if (!w->walk.winner && !tpp_is_steered(w) &&
	    !(w->walk.matched && (sw->flags & TPP_SWITCH_F_MULTIPATH)))
		return false;
	if (!tpp_can_wrap(&w->pkt))
		return tpp_fate(w, SKIP_SHAPE, false);
	if (w->walk.winner && !tpp_is_steered(w))
		carrier = tpp_rule_at(rules, w->walk.winner)->carrier;
	return tpp_stamp_to_peer(c, w, carrier, port->mtu);
}

TPP_INLINE bool tpp_may_stamp(tpp_ctx_t *c, const struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);

	return rules && rules->count && w->pkt.flow.family;
}

#endif /* TPP_CORE_STAMP_H */
