/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Putting a TPP on a packet. Nothing here drops one: what cannot be stamped
 * safely leaves as it came, and a counter says why.
 */
#ifndef TPP_CORE_STAMP_H
#define TPP_CORE_STAMP_H

#include "ack_echo.h"
#include "choice.h"
#include "ipv6_choice.h"
#include "understood.h"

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
	peer = tpp_peer_of(c, w);
	if (!peer && tpp_peer_meet(c, w, mtu, TPP_CARRIER_TCP))
		peer = tpp_peer_of(c, w);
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
		return tpp_skip(w, SKIP_NO_MEMORY, false);
	off = tpp_carrier_open(c, w, TPP_CARRIER_TCP, 0, 0);
	if (off < 0)
		return false;
	tpp_zero(&w->option, sizeof(w->option));
	w->option.word[0] = (TPP_FORCE __u32)TPP_WORD_OURS;
	w->option.limit = rule->option.flags |
			  tpp_option_limit(&rule->option, w->walk.fits);
	tpp_copy(w->option.body, rule->option.code, sizeof(rule->option.code));
	if (rule->option.opcode)
		tpp_option2_begin(&w->option, &rule->option);
	if (tpp_carrier_write(c, w, TPP_CARRIER_TCP, off, 0, 0))
		return tpp_skip(w, SKIP_NO_MEMORY, false);
	tpp_carrier_count(c, w, TPP_CARRIER_TCP, w->walk.winner);
	tpp_stall_stamped(c, w, tpp_tcp_payload(&w->pkt));
	if (rule->option.flags & TPP_OPTION_ECHO)
		tpp_echo_expect(c, w);
	if (rule->interval_ms)
		tpp_option_interval(c, w, mtu, true);
	return true;
}

TPP_INLINE bool tpp_is_reserved(tpp_ctx_t *c, const struct tpp_work *w)
{
	const struct tpp_held_route *route =
		tpp_route_find(c, w->routing.route, w->now);

	return route && route->minor;
}

/* A reserved route is admitted for a known fabric, and has a delay to keep. */
TPP_INLINE bool tpp_needs_proof(tpp_ctx_t *c, const struct tpp_work *w)
{
	return tpp_proves(c) && !tpp_is_reserved(c, w);
}

/* Whether w->pkt needs no answer from `peer`. If so, sets w->copy for its wrapper. */
TPP_FUNC int tpp_wraps_reserved(tpp_ctx_t *c, struct tpp_work *w,
				struct tpp_peer *peer, __u32 mtu)
{
	if (TPP_UNSET(w) || TPP_UNSET(peer) || !tpp_is_reserved(c, w) ||
	    !tpp_reserved_reaches(peer, w->now))
		return false;
	if (!peer->has_reserved)
		peer->has_reserved = true;
	w->copy.carrier = TPP_CARRIER_UDP;
	w->copy.mtu = tpp_reserved_mtu(peer, &w->pkt, mtu, w->now);
	return !tpp_pkt_gso_size(c) ||
	       tpp_env_can_segment(TPP_CARRIER_UDP, w->pkt.flow.proto);
}

/* Sets w->copy.added. Returns whether w->pkt has room for that, or counts why not. */
TPP_INLINE bool tpp_wrapper_fits(tpp_ctx_t *c, struct tpp_work *w)
{
	w->copy.added = tpp_wrap_len(c, w, w->copy.carrier);
	return tpp_stamp_room(c, &w->pkt, w->copy.added, w->copy.mtu) >= 0 ||
	       tpp_skip(w, SKIP_NO_ROOM, false);
}

/* On the carrier and within the MTU of w->copy. Returns whether it wrapped w->pkt. */
TPP_FUNC int tpp_stamp_wrapper(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_peer *peer)
{
	__u32 carrier, mtu, payload, outcome = TPP_MAY_WRAP;

	if (TPP_UNSET(w) || TPP_UNSET(peer))
		return false;
	carrier = w->copy.carrier;
	mtu = w->copy.mtu;
	if (!tpp_wrapper_fits(c, w)) {
		if (!tpp_is_steered(w) || !w->walk.winner)
			return false;
		/* With no room for the program, the tag or route must still go. */
		tpp_skip_report(c, w);
		w->skipped = w->walk.winner = 0;
		if (!tpp_wrapper_fits(c, w))
			return false;
	}
	w->copy.wanted = TPP_COPY_NONE;
	if (tpp_needs_proof(c, w))
		outcome = tpp_prove(c, w, peer);
	if (w->copy.wanted && carrier == TPP_CARRIER_IPV6)
		tpp_ipv6_asked(peer);
	if (w->copy.wanted)
		tpp_copy_send(c, w, w->copy.wanted, outcome == TPP_LEFT_COPIED);
	if (outcome == TPP_LEFT_BARE)
		return false;
	payload = tpp_tcp_payload(&w->pkt);
	if (outcome == TPP_MAY_WRAP && !tpp_wrap(c, w, carrier, mtu, 0))
		return false;
	tpp_interval_restart(c, w, peer, tpp_env_now_coarse());
	if (outcome == TPP_MAY_WRAP && w->risk.place && tpp_proves(c))
		tpp_stall_stamped(c, w, payload);
	return outcome == TPP_MAY_WRAP;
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
	if (w->routing.route && tpp_wraps_reserved(c, w, peer, mtu))
		return tpp_stamp_wrapper(c, w, peer);
	if (carrier == TPP_CARRIER_ETHERNET) {
		if (!peer->wants_ethernet)
			peer->wants_ethernet = 1;
		if (now >= peer->alive_until[TPP_CARRIER_ETHERNET] ||
		    (gso && !tpp_env_can_segment(carrier, p->flow.proto)))
			carrier = TPP_CARRIER_UDP;
	}
	if (carrier == TPP_CARRIER_UDP &&
	    now >= peer->alive_until[TPP_CARRIER_UDP])
		return w->risk.held == TPP_WHY_SKIP_STALLED + 1 ?
			       tpp_skip(w, SKIP_STALLED, false) :
			       tpp_skip(w, SKIP_NO_PEER, false);
	if (!peer->wants_survey && tpp_proves(c))
		peer->wants_survey = true;
	if (p->flow.family == 6 && carrier == TPP_CARRIER_UDP &&
	    tpp_takes_ipv6(c, w, peer))
		carrier = TPP_CARRIER_IPV6;
	if (gso && !tpp_env_can_segment(carrier, p->flow.proto))
		return tpp_skip(w, SKIP_OFFLOAD, false);
	w->copy.carrier = carrier;
	path_mtu = tpp_peer_mtu(peer, p->flow.family == 4, now);
	w->copy.mtu = tpp_min(mtu, path_mtu);
	return tpp_stamp_wrapper(c, w, peer);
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
	w->pkt.flow.in_ifindex = tpp_filtered_ifindex(c);
	w->pkt.flow.out_ifindex = port->ifindex;
	tpp_classify(c, w, false);
	if (w->pkt.flow.in_ifindex)
		tpp_classify_untranslated(c, w);
	if (w->walk.winner)
		tpp_check_understood(c, w, tpp_rule_at(rules, w->walk.winner),
				     port->mtu);
	w->tag = 0;
	w->routing.route = 0;
	if (tpp_is_routed(w))
		tpp_route(c, w, port->mtu);
	/* Rates and tags are worked out for other paths than a route's. */
	if (tpp_is_managed(w) && (!w->routing.route || tpp_is_leased(w)))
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

/* The carrier that is left to a segment that was to take the option. */
TPP_INLINE __u32 tpp_option_unless_harmful(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);

	/* Only the wrapper can put a flow in another queue. */
	if (w->risk.held != TPP_WHY_SKIP_STALLED + 1)
		return w->risk.bare & TPP_BARE_RESENT ?
			       tpp_skip(w, SKIP_RESENT, TPP_NO_CARRIER) :
			       TPP_CARRIER_TCP;
	/* A flow that is held is not wrapped either, but copies can show its path. */
	if (rules && tpp_proves(c) &&
	    tpp_rule_at(rules, w->walk.winner)->carrier == TPP_CARRIER_AUTO)
		return TPP_CARRIER_UDP;
	return tpp_skip(w, SKIP_STALLED, TPP_NO_CARRIER);
}

/* A segment holds one option. Data in both directions shares it by chance. */
TPP_INLINE bool tpp_echo_goes_first(const struct tpp_work *w, __u32 carrier)
{
	return carrier != TPP_CARRIER_TCP || !tpp_tcp_payload(&w->pkt) ||
	       (tpp_env_random() & 1);
}

TPP_INLINE bool tpp_stamp_at(tpp_ctx_t *c, struct tpp_work *w,
			     const struct tpp_switch *sw,
			     const struct tpp_port *port)
{
	__u32 carrier = tpp_stamp_select(c, w, sw, port), skipped;

	if (carrier != TPP_NO_CARRIER && tpp_pkt_awaits_cipher(c))
		return tpp_skip(w, SKIP_OFFLOAD, false);
	tpp_zero(&w->risk, sizeof(w->risk));
	w->risk.mtu = port->mtu;
	w->risk.filtered = port->filtered;
	w->copy.wants_ack = false;
	if ((w->walk.matched || carrier != TPP_NO_CARRIER) &&
	    tpp_is_segment(&w->pkt))
		tpp_stall_follow(c, w, carrier != TPP_NO_CARRIER);
	if (w->copy.wants_ack)
		tpp_tracker_show(c, w);
	if (carrier == TPP_CARRIER_TCP)
		carrier = tpp_option_unless_harmful(c, w);
	skipped = w->skipped;
	if (sw->echoes_until && port->role == TPP_ROLE_HOST &&
	    tpp_echo_goes_first(w, carrier))
		tpp_echo_send(c, w);
	w->skipped = skipped;
	if (carrier == TPP_CARRIER_TCP) {
		if (tpp_option_suits(&w->pkt))
			tpp_stamp_option(c, w, port->mtu);
		else if (w->pkt.l4_type & TPP_TCP_SYN)
			tpp_socket_want_room(c, true);
		return false;
	}
	if ((w->pkt.flags & TPP_PKT_PADDED) && !sw->echoes_until &&
	    !tpp_pkt_in_ifindex(c) &&
	    (carrier != TPP_NO_CARRIER || !w->walk.matched ||
	     w->risk.held == TPP_WHY_SKIP_STALLED + 1))
		tpp_socket_want_room(c, false);
	if (carrier == TPP_NO_CARRIER)
		return false;
	if (!tpp_can_wrap(&w->pkt))
		return tpp_skip(w, SKIP_SHAPE, false);
	return tpp_stamp_to_peer(c, w, carrier, port->mtu);
}

/*
 * Puts a TPP on w->pkt, which leaves by the port in `slot`, and any echo that is
 * due. Returns whether it wrapped the packet.
 */
TPP_FUNC int tpp_stamp(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	const struct tpp_switch *sw = tpp_env_switch(c);
	bool wrapped;

	if (TPP_UNSET(w) || !port || !sw)
		return false;
	w->skipped = 0;
	wrapped = tpp_stamp_at(c, w, sw, port);
	if (w->skipped && !wrapped)
		tpp_skip_report(c, w);
	return wrapped;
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
	       !tpp_did(c, TPP_DID_FOLLOW) &&
	       !(w->pkt.option && tpp_did(c, TPP_DID_STAMP) &&
		 !tpp_pkt_in_ifindex(c));
}

#endif /* TPP_CORE_STAMP_H */
