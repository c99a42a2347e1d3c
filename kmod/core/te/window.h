/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Obeying FACKs at a sender's first hop, by lowering the window that the sender
 * sees. That window never passes the peer's own, never leaves out a byte already
 * sent, and is never under two segments, so that no delayed ACK is waited for.
 */
#ifndef TPP_CORE_WINDOW_H
#define TPP_CORE_WINDOW_H

#include "connection.h"
#include "fack.h"
#include "../host/report.h"

/* With no FACK in this time and so many rate-control windows, a limit doubles. */
#define TPP_EASE_TIME (20 * TPP_NS_PER_MS)
#define TPP_EASE_WINDOWS 4

/* The least window field that gives the sender `bytes`, counted from `ack`. */
TPP_INLINE __u32 tpp_window_for(const struct tpp_connection *conn, __u32 ack,
				__u32 bytes)
{
	__u32 scale = conn->scale & 15, flight = tpp_once(conn->sent) - ack;
	__u64 field = (tpp_max(bytes, flight) + (1ULL << scale) - 1) >> scale;

	return tpp_min(field, 0xffffULL);
}

TPP_INLINE void tpp_limit_set(struct tpp_connection *conn, __u64 limit,
			      __u64 now)
{
	/* One that the peer's window is within anyway has done its work. */
	conn->limit = limit > conn->limit && conn->limit &&
				      limit >= (__u32)conn->window
						       << (conn->scale & 15) ?
			      0 :
			      limit;
	conn->eased = now;
	conn->eased_at = conn->sent;
}

TPP_INLINE void tpp_limit_ease(const struct tpp_switch *sw,
			       struct tpp_connection *conn, __u64 now)
{
	if (now > conn->slowed + TPP_LIMIT_LIFE)
		conn->limit = 0;
	else if (now > conn->eased + TPP_EASE_TIME &&
		 (conn->sent - conn->eased_at) / TPP_EASE_WINDOWS >=
			 sw->te.window)
		tpp_limit_set(conn, 2ULL * conn->limit, now);
}

TPP_INLINE void tpp_window_lower(tpp_ctx_t *c, struct tpp_work *w, __u32 field)
{
	__be16 to = tpp_hton16(field);

	if (field >= tpp_ntoh16(w->tcp.window) ||
	    tpp_pkt_store(c, w->pkt.l4 + offsetof(struct tpp_tcp, window), &to,
			  sizeof(to)))
		return;
	tpp_pkt_mend_l4(c, w->pkt.l4 + TPP_TCP_CHECK_OFF,
			(TPP_FORCE __u16)w->tcp.window, (TPP_FORCE __u16)to);
	tpp_count(w, WINDOWS_LOWERED);
}

/* For a bare TCP packet on its way to a sender whose first hop this is. */
TPP_FUNC int tpp_window_hold(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_connection *conn;
	bool advances;
	__u32 ack;

	if (TPP_UNSET(w) || !sw)
		return 0;
	conn = tpp_connection_of(c, w, false);
	if (conn && (w->tcp.flags & TPP_TCP_SYN)) {
		tpp_scan_options(c, w);
		tpp_connection_peer_syn(w, conn);
		return 0;
	}
	ack = tpp_ntoh32(w->tcp.ack);
	/* The sender would take no window from an old or an impossible ACK. */
	if (!conn || conn->state != TPP_TCP_OPEN ||
	    (w->tcp.flags & (TPP_TCP_ACK | TPP_TCP_RST)) != TPP_TCP_ACK ||
	    tpp_after(conn->acked, ack) || tpp_after(ack, tpp_once(conn->sent)))
		return 0;
	advances = ack != conn->acked;
	conn->acked = ack;
	conn->window = tpp_ntoh16(w->tcp.window);
	conn->early &= !advances;
	conn->sound = tpp_ntoh32(w->tcp.seq) == conn->peer_next &&
		      tpp_is_intact_ack(c, w);
	/* Or sequence numbers would in time wrap past it. */
	if (tpp_after(ack - TPP_MAX_SKIP, conn->guard))
		conn->guard = ack - TPP_MAX_SKIP;
	if (conn->limit)
		tpp_limit_ease(sw, conn, conn->last);
	if (!conn->limit) {
		conn->shown = 0;
		return 0;
	}
	/* With another window than the last, it would not count as a duplicate. */
	conn->shown = tpp_window_for(conn, ack,
				     advances || !conn->shown ?
					     conn->limit :
					     (__u32)conn->shown
						     << (conn->scale & 15));
	tpp_window_lower(c, w, conn->shown);
	return 0;
}

/* Puts the IP header of an ACK for the flow in w->inner in front of `tcp`. */
TPP_INLINE void tpp_early_header(const struct tpp_work *w, struct tpp_tcp *tcp,
				 bool v4)
{
	struct tpp_outer o = { .src = &w->inner.flow.dst,
			       .dst = &w->inner.flow.src,
			       .payload = TPP_TCP_LEN - sizeof(struct tpp_udp),
			       .tos = w->pkt.tos & ~3,
			       .ttl = w->pkt.ttl };
	struct tpp_ip4 *ip4 = (struct tpp_ip4 *)tcp - 1;
	struct tpp_ip6 *ip6 = (struct tpp_ip6 *)tcp - 1;

	if (v4) {
		tpp_outer_write4(ip4, &o);
		ip4->proto = TPP_PROTO_TCP;
		ip4->check = 0;
		ip4->check = ~tpp_fold(tpp_sum(ip4, sizeof(*ip4)));
	} else {
		tpp_outer_write6(ip6, &o);
		ip6->next = TPP_PROTO_TCP;
	}
}

/*
 * Turns the FACK into an ACK, with the rest of it as padding. This repeats the
 * last real ACK's number. Linux takes a smaller window from such an ACK only if
 * its sequence number is new, which is why there is just one until the next.
 * A forged or corrupt ACK that the sender threw away must not be repeated.
 */
TPP_FUNC int tpp_early_ack(tpp_ctx_t *c, struct tpp_work *w,
			   struct tpp_connection *conn)
{
	struct tpp_tcp *tcp;
	__u32 field;
	bool v4;
	int err;

	if (TPP_UNSET(w) || TPP_UNSET(conn))
		return TPP_DROP;
	v4 = w->pkt.flow.family == 4;
	field = tpp_window_for(conn, conn->acked, conn->limit);
	/* With nothing in flight, no real ACK is due to raise the window again. */
	if (conn->early || !conn->sound || conn->sent == conn->acked ||
	    field >= conn->window || (conn->shown && field >= conn->shown) ||
	    w->pkt.l4 != w->pkt.l3 + tpp_ip_hlen(v4))
		return TPP_DROP;
	tcp = (struct tpp_tcp *)&w->side.echo.quote[sizeof(struct tpp_ip6)];
	if (v4)
		tpp_early_header(w, tcp, true);
	else
		tpp_early_header(w, tcp, false);
	*tcp = (struct tpp_tcp){
		.sport = tpp_hton16(w->inner.flow.dport),
		.dport = tpp_hton16(w->inner.flow.sport),
		.seq = tpp_hton32(conn->peer_next + 1),
		.ack = tpp_hton32(conn->acked),
		.words = TPP_TCP_LEN / 4 << 4,
		.flags = TPP_TCP_ACK,
		.window = tpp_hton16(field),
	};
	tcp->check = ~tpp_fold(tpp_tcp_pseudo(&w->inner, TPP_TCP_LEN) +
			       tpp_sum(tcp, sizeof(*tcp)));
	if (v4)
		err = tpp_pkt_store_summed(
			c, w->pkt.l3, (struct tpp_ip4 *)tcp - 1,
			sizeof(struct tpp_ip4) + sizeof(*tcp));
	else
		err = tpp_pkt_store_summed(
			c, w->pkt.l3, (struct tpp_ip6 *)tcp - 1,
			sizeof(struct tpp_ip6) + sizeof(*tcp));
	if (err)
		return TPP_DROP;
	conn->early = true;
	conn->shown = field;
	return tpp_counted(w, EARLY_ACKS, TPP_PASS);
}

/* The kind of the FACK that w->pkt is, with its TPP loaded; else 0. */
TPP_INLINE __u32 tpp_fack_kind(tpp_ctx_t *c, const struct tpp_work *w)
{
	__u8 kind;

	if (!tpp_te_does(c, TPP_TE_FACKS) || !w->pkt.flow.family ||
	    !(w->tpp.hdr.flags & TPP_F_DONE) ||
	    tpp_pkt_load(c, w->pkt.tpp + w->rec.tpp_len, &kind, sizeof(kind)))
		return 0;
	return kind == TPP_NOTICE_SLOW_DOWN || kind == TPP_NOTICE_SPEED_UP ?
		       kind :
		       0;
}

/*
 * The paper takes whichever FACK comes first in a round trip. By queues, a near
 * switch with room would then always drown out a far one that is full.
 */
TPP_INLINE bool tpp_slowing_wins(tpp_ctx_t *c)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	return sw && sw->te.facks == TPP_FACKS_BY_QUEUE;
}

/* For a FACK from a trusted port. Returns TPP_PASS if it has become an ACK. */
TPP_FUNC int tpp_fack_obey(tpp_ctx_t *c, struct tpp_work *w, __u32 kind,
			   __u32 ifindex)
{
	struct tpp_connection *conn = NULL;
	__u32 seq, half;

	if (TPP_UNSET(w))
		return TPP_DROP;
	tpp_parse_at(c, &w->inner,
		     w->pkt.tpp + w->rec.tpp_len + sizeof(struct tpp_notice),
		     w->pkt.ethertype);
	tpp_connection_name(&w->connection, &w->inner, true);
	if (w->inner.flow.proto == TPP_PROTO_TCP &&
	    tpp_addr_equal(&w->inner.flow.src, &w->pkt.flow.dst) &&
	    !tpp_pkt_load(c, w->inner.l4, &w->tcp, sizeof(w->tcp)))
		conn = tpp_connection_at(
			c, tpp_connection_find(c, &w->connection, false));
	seq = tpp_ntoh32(w->tcp.seq);
	/* Data from before the last FACK cannot show what that one has done. */
	if (!conn || conn->state != TPP_TCP_OPEN ||
	    !tpp_after(conn->sent, seq) || tpp_after(conn->guard, seq) ||
	    (kind == TPP_NOTICE_SPEED_UP &&
	     (!conn->limit ||
	      (tpp_slowing_wins(c) && tpp_after(conn->eased_at, seq)))))
		return tpp_counted(w, FACKS_IGNORED, TPP_DROP);
	tpp_count(w, FACKS_OBEYED);
	tpp_record_fill(w, ifindex, kind);
	w->rec.tag = 0;
	tpp_deliver(c, w);
	if (kind == TPP_NOTICE_SLOW_DOWN || !tpp_slowing_wins(c))
		conn->guard = conn->sent;
	if (kind == TPP_NOTICE_SPEED_UP) {
		tpp_limit_set(conn, (__u64)conn->limit + conn->limit / 4,
			      conn->last);
		return TPP_DROP;
	}
	half = (conn->sent - conn->acked) / 2;
	half = conn->limit ? tpp_min(half, conn->limit) : half;
	conn->limit = 0;
	conn->slowed = conn->last;
	tpp_limit_set(conn, tpp_max(half, 2U * conn->mss), conn->last);
	return tpp_early_ack(c, w, conn);
}

#endif /* TPP_CORE_WINDOW_H */
