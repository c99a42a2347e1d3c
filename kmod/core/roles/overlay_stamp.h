/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Stamping the TCP segment inside a tunnel that starts in this box. It can take
 * only the TCP option, which changes nothing that the underlay goes by.
 */
#ifndef TPP_CORE_OVERLAY_STAMP_H
#define TPP_CORE_OVERLAY_STAMP_H

#include "../carrier/endpoints.h"
#include "../carrier/overlay.h"
#include "../host/mss.h"
#include "../host/stamp.h"

/* Tells the note of a connection's MSS from those of its echoes. */
#define TPP_MSS_KEY 0x5bd1e995ULL

/*
 * For a SYN that has come out of a tunnel. Lowering its MSS leaves room in the segments
 * that answer it, whose socket is a container's and cannot be asked.
 */
TPP_FUNC int tpp_overlay_handshake(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	bool stamps;

	if (TPP_UNSET(w) || !tpp_env_inserts_option(c) || !rules ||
	    !rules->count || !tpp_env_in_prefix(c, &w->tunnel.flow.src))
		return 0;
	tpp_flow_reverse(&w->inner.flow, &w->pkt.flow);
	tpp_classify(c, w, true);
	stamps = w->walk.winner ?
			 tpp_rule_at(rules, w->walk.winner)->option.room :
			 rules->blind;
	if (!stamps)
		return 0;
	tpp_scan_options(c, w);
	if (w->options.foreign || w->options.mss < TPP_MIN_MSS + TPP_OPTION_LEN)
		return 0;
	w->note.mss = w->options.mss;
	tpp_echo_note_put(c, w, tpp_echo_key(c, &w->pkt, false) ^ TPP_MSS_KEY);
	tpp_mss_lower(c, w, w->options.mss - TPP_OPTION_LEN);
	return 0;
}

/*
 * Sets w->most_mss for a segment with data, in a tunnel that takes this MTU. With
 * an MTU of 0 it only notes the size.
 *
 * The path may go on past the tunnel, with an MTU that only the segment's socket has
 * learnt. So a segment may become only as large as its flow has shown to fit, unless
 * it is the MSS that we lowered which holds it back. Sizes count as an MSS does.
 */
TPP_FUNC int tpp_overlay_measure(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu)
{
	__u32 gso_size = tpp_pkt_gso_size(c), headers, size, most;
	const struct tpp_pkt *p;
	struct tpp_proof *f;

	if (TPP_UNSET(w))
		return 0;
	p = &w->pkt;
	f = tpp_proof_at(c, w->risk.place);
	if (!f)
		return 0;
	size = (gso_size ?: tpp_tcp_payload(p)) + p->l4 + p->l4_len - p->l3 -
	       TPP_TCP_LEN - tpp_ip_hlen(p->flow.family == 4);
	/* GSO shows the present MSS, and a socket that learns an MTU sends again. */
	if (gso_size || (w->risk.bare & TPP_BARE_RESENT) || size > f->largest)
		f->largest = size;
	headers = p->l4 + TPP_TCP_LEN - w->tunnel.l3;
	if (mtu <= headers)
		return 0;
	most = f->largest;
	if (tpp_env_inserts_option(c) &&
	    tpp_echo_note_get(c, w, tpp_echo_key(c, p, true) ^ TPP_MSS_KEY,
			      0) &&
	    size + TPP_OPTION_LEN == w->note.mss)
		most = w->note.mss;
	w->most_mss = tpp_min(most, mtu - headers);
	return 0;
}

/* Its socket is out of sight, and knows the segment by the number that follows it. */
TPP_FUNC int tpp_overlay_want_room(tpp_ctx_t *c, struct tpp_work *w,
				   __u32 wanted)
{
	if (!TPP_UNSET(w) &&
	    !tpp_pkt_load(c, w->pkt.l4, &w->tcp, sizeof(w->tcp)))
		tpp_sender_want_room(c, tpp_tcp_end(w), wanted);
	return 0;
}

TPP_FUNC int tpp_overlay_classify(tpp_ctx_t *c, struct tpp_work *w, __u32 outer)
{
	struct tpp_loop loop = { c, w };

	if (TPP_UNSET(w))
		return 0;
	if (outer)
		w->inner.flow = w->tunnel.flow;
	tpp_zero(&w->walk, sizeof(w->walk));
	w->walk.dry = outer;
	if (!tpp_walk(c, w))
		tpp_repeat(TPP_MAX_WALK, tpp_walk_step, &loop);
	return 0;
}

enum tpp_overlay_choice {
	TPP_STAMP_OUTER, /* the tunnel's packet is treated as any UDP is */
	TPP_STAMP_NEITHER,
	TPP_STAMP_LATER, /* one of the flow's later segments may be stamped */
	TPP_STAMP_INNER,
};

/* For a segment that has won the draw of a rule that has a form for the option. */
TPP_INLINE int tpp_overlay_to_peer(tpp_ctx_t *c, struct tpp_work *w,
				   const struct tpp_rule *rule, __u32 mtu,
				   bool may_wrap)
{
	struct tpp_peer *peer = tpp_peer_of(c, w);
	__u64 now = tpp_env_now_coarse();

	if (!peer && !tpp_peer_meet(c, w, mtu, TPP_CARRIER_AUTO))
		return TPP_STAMP_NEITHER;
	if (!peer)
		return tpp_skip(w, SKIP_NO_PEER, TPP_STAMP_LATER);
	if (now > peer->used + TPP_PEER_TOUCH)
		tpp_peer_touch(c, w, peer, mtu, now);
	if (!peer->wants_survey)
		peer->wants_survey = true;
	/* An older switch would be missing from the result, with nothing to say so. */
	if (now < peer->overlay_until && now >= peer->v1_only_until) {
		w->walk.fits = now < peer->hops_until &&
			       peer->hops <= rule->option.room;
		w->risk.mtu = tpp_min(
			mtu,
			tpp_peer_mtu(peer, w->tunnel.flow.family == 4, now));
		return TPP_STAMP_INNER;
	}
	if (!peer->surveys)
		return tpp_skip(w, SKIP_NO_PEER,
				now < peer->met + TPP_ALIVE_LEASE ?
					TPP_STAMP_LATER :
					TPP_STAMP_NEITHER);
	tpp_count(w, OVERLAY_UNAGREED);
	return may_wrap && rule->carrier == TPP_CARRIER_AUTO ?
		       TPP_STAMP_OUTER :
		       tpp_skip(w, SKIP_NO_PEER, TPP_STAMP_NEITHER);
}

/* Classifies the segment, and returns an enum tpp_overlay_choice. */
TPP_FUNC int tpp_overlay_choose(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex,
				__u32 mtu)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_rule *rule;
	bool may_wrap;

	if (TPP_UNSET(w) || !sw || !rules || !rules->count ||
	    (sw->flags & TPP_SWITCH_F_DRAINING))
		return TPP_STAMP_OUTER;
	w->pkt.flow.mark = w->tunnel.flow.mark = tpp_pkt_mark(c);
	w->pkt.flow.out_ifindex = w->tunnel.flow.out_ifindex = ifindex;
	tpp_overlay_classify(c, w, true);
	/* Its wrapper would hide the option from the switches. */
	if (tpp_is_managed(w) || tpp_is_routed(w))
		return TPP_STAMP_OUTER;
	may_wrap = w->walk.matched;
	tpp_overlay_classify(c, w, false);
	if (!w->walk.matched)
		return TPP_STAMP_OUTER;
	rule = tpp_rule_at(rules, w->walk.matched);
	if (!rule->option.room && may_wrap)
		return TPP_STAMP_OUTER;
	if (!rule->option.room)
		return w->walk.winner ?
			       tpp_skip(w, SKIP_SHAPE, TPP_STAMP_NEITHER) :
			       TPP_STAMP_NEITHER;
	if (!w->walk.winner)
		return TPP_STAMP_LATER;
	if (tpp_pkt_awaits_cipher(c))
		return tpp_skip(w, SKIP_OFFLOAD, TPP_STAMP_NEITHER);
	return tpp_overlay_to_peer(c, w, rule, mtu, may_wrap);
}

/* Returns whether its socket should leave room, for an echo that found none. */
TPP_FUNC int tpp_overlay_echo(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 skipped;
	bool cramped;

	if (TPP_UNSET(w) || !tpp_endpoint_agreed(c, &w->tunnel.flow.dst) ||
	    tpp_pkt_awaits_cipher(c))
		return false;
	skipped = w->skipped;
	w->skipped = 0;
	tpp_echo_send(c, w);
	cramped = w->skipped == TPP_WHY_SKIP_NO_ROOM + 1;
	w->skipped = skipped;
	return cramped;
}

/* Whether stamping has done, or may do, no harm to the segment in w->pkt. */
TPP_INLINE bool tpp_overlay_is_safe(struct tpp_work *w)
{
	if (w->risk.held == TPP_WHY_SKIP_STALLED + 1)
		return tpp_skip(w, SKIP_STALLED, false);
	if (w->risk.bare & TPP_BARE_RESENT)
		return tpp_skip(w, SKIP_RESENT, false);
	return tpp_option_suits(&w->pkt);
}

TPP_FUNC int tpp_overlay_write(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu)
{
	if (!TPP_UNSET(w) && tpp_stamp_option(c, w, mtu))
		tpp_count(w, STAMPED_OVERLAY);
	return 0;
}

/*
 * For the segment in w->pkt, which leaves by the port with this ifindex and MTU.
 * Returns whether the packet around it is to be left alone.
 */
TPP_INLINE bool tpp_overlay_stamp(tpp_ctx_t *c, struct tpp_work *w,
				  const struct tpp_switch *sw, __u32 ifindex,
				  __u32 mtu)
{
	bool padded = w->pkt.flags & TPP_PKT_PADDED, wanted, stamps;
	bool cramped = false;
	int choice;

	w->skipped = w->most_mss = 0;
	tpp_zero(&w->risk, sizeof(w->risk));
	w->risk.mtu = mtu;
	choice = tpp_overlay_choose(c, w, ifindex, mtu);
	if (choice >= TPP_STAMP_LATER)
		tpp_stall_follow(c, w, choice == TPP_STAMP_INNER);
	stamps = choice == TPP_STAMP_INNER && tpp_overlay_is_safe(w);
	wanted = choice >= TPP_STAMP_LATER &&
		 w->risk.held != TPP_WHY_SKIP_STALLED + 1;
	if (choice >= TPP_STAMP_LATER && tpp_tcp_payload(&w->pkt))
		tpp_overlay_measure(c, w, stamps ? w->risk.mtu : 0);
	if (sw->echoes_until &&
	    tpp_echo_goes_first(w, stamps ? TPP_CARRIER_TCP : TPP_NO_CARRIER))
		cramped = tpp_overlay_echo(c, w);
	if (stamps)
		tpp_overlay_write(c, w, mtu);
	if (!padded && (wanted || cramped))
		tpp_overlay_want_room(c, w, true);
	else if (padded && !wanted && !sw->echoes_until)
		tpp_overlay_want_room(c, w, false);
	if (w->skipped && choice != TPP_STAMP_OUTER)
		tpp_skip_report(c, w);
	w->most_mss = 0;
	return choice != TPP_STAMP_OUTER;
}

#endif /* TPP_CORE_OVERLAY_STAMP_H */
