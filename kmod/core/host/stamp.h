/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Putting a TPP on a packet. Nothing here drops one: what cannot be stamped
 * safely leaves as it came, and a counter says why.
 */
#ifndef TPP_CORE_STAMP_H
#define TPP_CORE_STAMP_H

#include "ack_echo.h"
#include "choice.h"
#include "../carrier/own.h"
#include "../steer/reserved.h"
#include "../steer/route.h"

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
	__u32 slot, len, filled, more = 0;
	const struct tpp_held_route *route;
	const struct tpp_rule *rule;
	int off;

	if (TPP_UNSET(w) || !rules || carrier == TPP_CARRIER_TCP)
		return false;
	slot = w->walk.winner;
	rule = tpp_rule_at(rules, slot);
	len = slot ? tpp_once(rule->len) : TPP_HDR_LEN;
	route = tpp_route_find(c, w->routing.route, w->now);
	if (route)
		more = route->len;
	filled = tpp_stamp_fetch(c, w, rule, slot, len);
	off = filled ? tpp_carrier_open(c, w, carrier, len + more, mtu) : -1;
	if (off < 0)
		return false;
	/* Growing made these bytes ours, so this needs no memory. */
	if (route)
		tpp_stamp_route(c, w, route, off + len, more);
	tpp_carrier_write(c, w, carrier, off, len + more, filled);
	tpp_own_note(c, w);
	if (slot)
		tpp_carrier_count(c, w, carrier, slot);
	else if (!route)
		tpp_count(w, WRAPPED);
	return true;
}

/*
 * How far along the path this packet records. A path that is too long for one
 * packet is covered by several, up to the hops that the rule has memory for.
 */
TPP_INLINE __u32 tpp_option_limit(const struct tpp_option_form *form, bool fits)
{
	__u32 room = form->room + !form->room, limit = room;

	if (form->hops > room && !fits)
		limit += tpp_env_random() % ((form->hops + room - 1) / room) *
			 room;
	return tpp_min(limit, (__u32)form->hops);
}

/*
 * Finds or adds the peer that a rule's interval is counted in, and begins the next
 * interval if the packet is `stamped`. Returns whether there is one.
 */
TPP_FUNC int tpp_option_interval(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu,
				 __u32 stamped)
{
	struct tpp_peer *peer;
	__u64 now;

	if (TPP_UNSET(w))
		return false;
	peer = tpp_peer_find(c, &w->pkt.flow.src, &w->pkt.flow.dst);
	if (!peer && tpp_peer_meet(c, w, mtu, TPP_CARRIER_TCP))
		peer = tpp_peer_find(c, &w->pkt.flow.src, &w->pkt.flow.dst);
	if (!peer || !stamped)
		return !!peer;
	now = tpp_env_now_coarse();
	tpp_peer_touch(c, w, peer, mtu, now);
	tpp_interval_restart(c, w, peer, now);
	return true;
}

/* Gives w->pkt the option of the rule in w->walk. Returns whether it did. */
TPP_INLINE bool tpp_stamp_option(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_rule *rule;
	int off;

	if (!rules)
		return false;
	rule = tpp_rule_at(rules, w->walk.winner);
	/* With no peer the interval is always over, and only a draw can sample. */
	if (rule->interval_ms && !tpp_option_interval(c, w, mtu, false) &&
	    tpp_loses_draw(rule))
		return tpp_fate(w, SKIP_NO_MEMORY, false);
	off = tpp_carrier_open(c, w, TPP_CARRIER_TCP, 0, 0);
	if (off < 0)
		return false;
	tpp_zero(&w->option, sizeof(w->option));
	w->option.word[0] = (TPP_FORCE __u32)TPP_WORD_OURS;
	w->option.limit = rule->option.flags |
			  tpp_option_limit(&rule->option, w->walk.fits);
	tpp_copy(w->option.body, rule->option.code, sizeof(rule->option.code));
	if (tpp_carrier_write(c, w, TPP_CARRIER_TCP, off, 0, 0))
		return tpp_fate(w, SKIP_NO_MEMORY, false);
	tpp_carrier_count(c, w, TPP_CARRIER_TCP, w->walk.winner);
	if (rule->option.flags & TPP_OPTION_ECHO)
		tpp_echo_expect(c, w);
	if (rule->interval_ms)
		tpp_option_interval(c, w, mtu, true);
	return true;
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
		return tpp_peer_await(c, w, mtu, carrier);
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

/* Classifies w->pkt, and returns the carrier that its flow takes, if any. */
TPP_INLINE __u32 tpp_stamp_select(tpp_ctx_t *c, struct tpp_work *w,
				  const struct tpp_switch *sw,
				  const struct tpp_port *port)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_rule *rule;

	w->walk.matched = 0;
	if (!rules || !rules->count || (sw->flags & TPP_SWITCH_F_DRAINING))
		return TPP_NO_CARRIER;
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
		tpp_manage(c, w, port->slot);
	if (tpp_is_steered(w))
		return TPP_CARRIER_UDP;
	if (w->walk.winner && tpp_choice_stands(w, w->walk.winner))
		return TPP_CARRIER_TCP;
	if (w->walk.winner)
		return tpp_choose_carrier(c, w, w->walk.winner, port->mtu);
	if (!w->walk.matched)
		return TPP_NO_CARRIER;
	/* A bare packet would hash to another path than its wrapped fellows. */
	rule = tpp_rule_at(rules, w->walk.matched);
	if (!(sw->flags & TPP_SWITCH_F_MULTIPATH) ||
	    rule->carrier == TPP_CARRIER_TCP)
		return TPP_NO_CARRIER;
	if (rule->carrier == TPP_CARRIER_AUTO &&
	    tpp_choose_carrier(c, w, w->walk.matched, port->mtu) !=
		    TPP_CARRIER_UDP)
		return TPP_NO_CARRIER;
	return TPP_CARRIER_UDP;
}

/* A segment holds one option. Data in both directions shares it by chance. */
TPP_INLINE bool tpp_echo_goes_first(const struct tpp_work *w, __u32 carrier)
{
	return carrier != TPP_CARRIER_TCP || !tpp_tcp_payload(&w->pkt) ||
	       (tpp_env_random() & 1);
}

/*
 * Puts a TPP on w->pkt, which leaves by the port in `slot`, and any echo that is
 * due. Returns whether it wrapped the packet.
 */
TPP_FUNC int tpp_stamp(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u32 carrier;

	if (TPP_UNSET(w) || !port || !sw)
		return false;
	carrier = tpp_stamp_select(c, w, sw, port);
	if (sw->echoes_until && port->role == TPP_ROLE_HOST &&
	    tpp_echo_goes_first(w, carrier))
		tpp_echo_send(c, w);
	if (carrier == TPP_CARRIER_TCP) {
		if (tpp_option_suits(&w->pkt))
			tpp_stamp_option(c, w, port->mtu);
		else if (w->pkt.l4_type & TPP_TCP_SYN)
			tpp_socket_want_room(c, true);
		return false;
	}
	if ((w->pkt.flags & TPP_PKT_PADDED) && !sw->echoes_until &&
	    !tpp_pkt_in_ifindex(c) &&
	    (carrier != TPP_NO_CARRIER || !w->walk.matched))
		tpp_socket_want_room(c, false);
	if (carrier == TPP_NO_CARRIER)
		return false;
	if (!tpp_can_wrap(&w->pkt))
		return tpp_fate(w, SKIP_SHAPE, false);
	return tpp_stamp_to_peer(c, w, carrier, port->mtu);
}

/* Whether any packet at all may need tpp_stamp(). */
TPP_INLINE bool tpp_is_stamping(tpp_ctx_t *c, const struct tpp_switch *sw)
{
	const struct tpp_rules *rules = tpp_env_rules(c);

	return (rules && rules->count) || sw->echoes_until;
}

/* An upper device's hook may have been there first. */
TPP_INLINE bool tpp_may_stamp(tpp_ctx_t *c, const struct tpp_work *w,
			      const struct tpp_switch *sw)
{
	return tpp_is_stamping(c, sw) && w->pkt.flow.family &&
	       !(w->pkt.option && tpp_did(c, TPP_DID_STAMP) &&
		 !tpp_pkt_in_ifindex(c));
}

#endif /* TPP_CORE_STAMP_H */
