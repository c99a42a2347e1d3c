/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Noticing that stamping harms a TCP connection, on any carrier.
 *
 * A firewall may drop a segment for its option, or drop the answers to one that
 * it could not see for its wrapper. TCP then waits, and sends again. So what is
 * sent again goes bare, and a connection that keeps waiting is left alone.
 * Congestion shows the same signs now and then, which is why they are added up.
 */
#ifndef TPP_CORE_STALL_H
#define TPP_CORE_STALL_H

#include "tracker.h"

/* Linux's least timeout is 200 ms. Its probe for a lost tail comes sooner. */
#define TPP_TIMEOUT_PAUSE (150 * TPP_NS_PER_MS)
#define TPP_LEAST_OVERDUE_MS 80U /* twice as long as Linux delays an ACK */
#define TPP_STALL_SCORE 4 /* each sign counts 1, or 2 after a timeout */
#define TPP_SCORE_LIFE TPP_NS_PER_S
/* A stamped segment that is not sent again within this has got through. */
#define TPP_WATCH_TIME (500 * TPP_NS_PER_MS)

/* Whether the ACK in w->pkt tells of data that came twice (RFC 2883). */
TPP_INLINE bool tpp_reports_duplicate(tpp_ctx_t *c, const struct tpp_work *w)
{
	__be32 end;

	return (w->pkt.flags & TPP_PKT_CROWDED) && w->options.sack_at &&
	       !tpp_pkt_load(c, w->options.sack_at + sizeof(end), &end,
			     sizeof(end)) &&
	       !tpp_after(tpp_ntoh32(end), tpp_ntoh32(w->tcp.ack));
}

TPP_FUNC int tpp_stall_score(tpp_ctx_t *c, struct tpp_work *w,
			     struct tpp_proof *f, __u32 points, __u64 now)
{
	struct tpp_peer *peer;

	if (TPP_UNSET(w) || TPP_UNSET(f))
		return 0;
	f->score = points + (now < f->scored + TPP_SCORE_LIFE ? f->score : 0);
	f->scored = now;
	f->at_risk = false;
	if (f->score < TPP_STALL_SCORE)
		return 0;
	f->score = 0;
	tpp_proof_hold(f, TPP_WHY_SKIP_STALLED, now);
	/* One bad spell of a flow that was doing well says little of the others. */
	if (f->passed && f->strikes < 2)
		return 0;
	/* A tenant can feign a stall, and shares its peer with all the others. */
	if (w->pkt.flags & TPP_PKT_INNER)
		return 0;
	peer = tpp_peer_of(c, w);
	if (!peer && tpp_peer_meet(c, w, w->risk.mtu, TPP_CARRIER_TCP))
		peer = tpp_peer_of(c, w);
	tpp_peer_hold(peer, f);
	return 0;
}

TPP_INLINE __u32 tpp_stall_ms(__u64 now)
{
	return (__u32)tpp_div(now, TPP_NS_PER_MS);
}

/*
 * For w->pkt, which holds no data. One that only repeats the last after a pause is a
 * keepalive, or answers a peer that did not hear that one. Returns its points.
 */
TPP_INLINE __u32 tpp_stall_empty(struct tpp_work *w, const struct tpp_proof *f,
				 __u64 now)
{
	bool timeout = now >= f->used + TPP_TIMEOUT_PAUSE;

	w->risk.bare |= TPP_BARE_EMPTY;
	if (!timeout || f->acked != (TPP_FORCE __u32)w->tcp.ack)
		return 0;
	w->risk.bare |= TPP_BARE_RESENT;
	return f->at_risk && f->window == (TPP_FORCE __u16)w->tcp.window ? 2 :
									   0;
}

/*
 * Whether the socket of w->pkt has long had no ACK. If a firewall is the cause, the
 * new data must go bare: its SACK is what spares TCP a timeout.
 */
TPP_FUNC int tpp_ack_is_overdue(tpp_ctx_t *c, struct tpp_proof *f, __u32 now_ms)
{
	__u32 seq = 0, rtt_us = tpp_socket_awaits(c, &seq);

	if (TPP_UNSET(f))
		return false;
	if (!rtt_us || seq != f->awaited) {
		f->awaited = seq;
		f->awaited_ms = now_ms;
	}
	return now_ms - f->awaited_ms >=
	       tpp_max(TPP_LEAST_OVERDUE_MS, rtt_us * 3 / 2000);
}

/* For w->pkt, which holds nothing new. Returns the points that it scores. */
TPP_INLINE __u32 tpp_stall_resent(struct tpp_work *w, struct tpp_proof *f,
				  __u32 end, __u64 now)
{
	bool timeout = tpp_stall_ms(now) - f->data_ms >=
		       TPP_TIMEOUT_PAUSE / TPP_NS_PER_MS;
	__u32 seq = tpp_ntoh32(w->tcp.seq);
	bool again = seq == f->timed_out;
	bool tail = end == f->sent && now > f->used;
	__u32 signs = timeout || tail;

	w->risk.bare |= TPP_BARE_RESENT | (signs ? TPP_BARE_STALLED : 0);
	/* A steered flow shares its path by design, so only timeouts count. */
	if (f->path) {
		if (!timeout)
			return 0;
		w->risk.bare |= TPP_BARE_TIMEOUT;
		if (!f->at_risk)
			return 0;
		/* Timeouts that back off soon come too far apart to add up. */
		f->timed_out = seq;
		return again ? TPP_STALL_SCORE : 2;
	}
	if (!f->at_risk)
		signs = 0;
	/* A slow reader draws these too. After a true loss, more is sent again. */
	if (tail && !timeout && (!f->wrapped || f->ipv6)) {
		f->probed = signs;
		return 0;
	}
	signs |= f->probed;
	f->probed = false;
	if (f->watched && tpp_after(end, f->watched_seq) &&
	    !tpp_after(seq, f->watched_seq)) {
		f->watched = 0;
		/* A flow that has been getting through may lose one. */
		signs += !f->passed || f->scored + TPP_SCORE_LIFE > now;
	}
	return signs << timeout;
}

/*
 * Follows the segment in w->pkt, whose flow a rule matches, and fills in w->risk.
 * A flow gets an entry only when a packet of it is `chosen` to be stamped.
 */
TPP_FUNC int tpp_stall_follow(tpp_ctx_t *c, struct tpp_work *w, __u32 chosen)
{
	__u32 seq, end, points = 0;
	struct tpp_proof *f;
	__u64 now;

	if (TPP_UNSET(w) || tpp_pkt_load(c, w->pkt.l4, &w->tcp, sizeof(w->tcp)))
		return 0;
	w->risk.place = tpp_proof_find(
		c, &w->pkt, TPP_AS_SENT | (chosen ? TPP_PROOF_MAKE : 0));
	f = tpp_proof_at(c, w->risk.place);
	if (!f)
		return 0;
	tpp_did_set(c, TPP_DID_FOLLOW);
	now = tpp_env_now_coarse();
	seq = tpp_ntoh32(w->tcp.seq);
	end = tpp_tcp_end(w);
	if (tpp_proof_is_stale(f, now) ||
	    ((w->tcp.flags & TPP_TCP_SYN) && end != f->sent)) {
		tpp_proof_begin(c, w, f, now);
		f->sent = f->shown_seq = seq;
		f->timed_out = seq - 1;
	}
	if ((w->tcp.flags & TPP_TCP_SYN) && end == f->sent)
		w->risk.bare = TPP_BARE_RESENT;
	else if (w->tcp.flags & (TPP_TCP_SYN | TPP_TCP_RST))
		w->risk.bare = TPP_BARE_HANDSHAKE;
	if (end == seq && !w->risk.bare)
		points = tpp_stall_empty(w, f, now);
	else if (!tpp_after(end, f->sent) && !w->risk.bare)
		points = tpp_stall_resent(w, f, end, now);
	/* Once in a tick is enough, and costs a busy flow nothing. */
	else if (tpp_stall_ms(now) != f->data_ms && !f->path &&
		 tpp_ack_is_overdue(c, f, tpp_stall_ms(now)))
		w->risk.bare |= TPP_BARE_RESENT;
	if (tpp_after(end, f->sent)) {
		f->sent = end;
		f->probed = false;
	}
	if (end != seq)
		f->data_ms = tpp_stall_ms(now);
	f->acked = (TPP_FORCE __u32)w->tcp.ack;
	f->window = (TPP_FORCE __u16)w->tcp.window;
	/* The peer has waited and sent again, so it may not hear our ACKs. */
	if (!points && f->at_risk && !f->path && now > f->used &&
	    tpp_reports_duplicate(c, w))
		points = 1 << (now >= f->used + TPP_TIMEOUT_PAUSE);
	if (points)
		tpp_stall_score(c, w, f, points, now);
	tpp_tracker_follow(c, w, f, now, chosen);
	w->risk.pause = now - f->used;
	w->risk.held = tpp_proof_held(f, now);
	tpp_proof_touch(c, w, f, now);
	return 0;
}

/* The segment that tpp_stall_follow() saw has been given an option or a wrapper. */
TPP_FUNC int tpp_stall_stamped(tpp_ctx_t *c, struct tpp_work *w, __u32 payload)
{
	struct tpp_proof *f;

	if (TPP_UNSET(w))
		return 0;
	f = tpp_proof_at(c, w->risk.place);
	if (!f)
		return 0;
	f->at_risk = true;
	if (f->watched && f->used >= f->watched + TPP_WATCH_TIME) {
		f->watched = 0;
		f->passed = true;
	}
	if (payload && !f->watched) {
		f->watched = f->used;
		f->watched_seq = tpp_ntoh32(w->tcp.seq);
	}
	return 0;
}

/* Past a round trip, but short of the retransmission that draws a true reset. */
#define TPP_RESET_GUARD (100 * TPP_NS_PER_MS)

TPP_INLINE bool tpp_is_reset(const struct tpp_pkt *p)
{
	return p->flow.proto == TPP_PROTO_TCP && (p->l4_type & TPP_TCP_RST);
}

TPP_INLINE bool tpp_may_have_drawn(const struct tpp_proof *f, __u64 sent,
				   __u64 now)
{
	return sent &&
	       now <= sent + TPP_RESET_GUARD + 2 * f->rtt_us * TPP_NS_PER_US;
}

/*
 * For a reset as it arrives. Returns the verdict.
 *
 * A server that gets a segment of a connection that it does not know answers with
 * a reset that has no ACK. If that segment was wrapped, the bare connection may be
 * well. If it is not, the segment is sent again, bare, and draws another reset.
 * The same goes for a copy in the IPv6 option, which is an ACK, unless it was answered.
 */
TPP_FUNC int tpp_reset_guard(tpp_ctx_t *c, struct tpp_work *w)
{
	__u64 now = tpp_env_now_coarse();
	struct tpp_proof *f;

	if (TPP_UNSET(w))
		return TPP_PASS;
	f = tpp_proof_at(c, tpp_proof_find(c, &w->pkt, TPP_AS_ANSWERED));
	if (f && !(w->pkt.l4_type & TPP_TCP_ACK) &&
	    tpp_may_have_drawn(f, f->ipv6_asked, now)) {
		f->ipv6_reset = true;
		return tpp_counted(w, RESETS_DROPPED, TPP_DROP);
	}
	if (!f || !f->wrapped)
		return TPP_PASS;
	/* This is from the true peer, and so is the answer if TCP challenges it. */
	if (w->pkt.l4_type & TPP_TCP_ACK) {
		tpp_proof_hold(f, TPP_WHY_SKIP_STALLED, now);
		f->wrapped = 0;
		return TPP_PASS;
	}
	if (!tpp_may_have_drawn(f, f->wrapped, now))
		return TPP_PASS;
	f->ipv6_reset |= f->ipv6;
	tpp_proof_hold(f, TPP_WHY_SKIP_STALLED, now);
	/* Nothing else will tell us that such a receiver is the wrong one. */
	if (f->old_receiver) {
		f->held_until = now + TPP_PEER_IDLE;
		tpp_peer_hold(
			tpp_peer_find(c, &w->pkt.flow.dst, &w->pkt.flow.src),
			f);
	}
	return tpp_counted(w, RESETS_DROPPED, TPP_DROP);
}

#endif /* TPP_CORE_STALL_H */
