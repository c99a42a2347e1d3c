/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Keeping a firewall that tracks TCP in step with a wrapped connection.
 *
 * It sees the answers to wrapped segments but not the segments, and takes them for
 * invalid. Once it is more than a window behind, nothing can bring it up to date,
 * and the connection dies whenever it begins to drop what is invalid. Nor does it
 * show itself before that. So bare ACKs with no data tell it how far we have come.
 */
#ifndef TPP_CORE_TRACKER_H
#define TPP_CORE_TRACKER_H

#include "copy.h"
#include "proof_table.h"

/* These are well within the 64 kB window that a connection starts with. */
#define TPP_HIDDEN_DATA 24576U
#define TPP_HIDDEN_ACK 4096U
#define TPP_ACK_LAG 32768U
#define TPP_SHOW_PERIOD (50 * TPP_NS_PER_MS)
/* Longer than the peer waits to repeat an answer that was dropped. */
#define TPP_WARY_TIME TPP_NS_PER_S

/*
 * TCP soon probes for a lost tail, and the probe brings the firewall up to date. But
 * for a lone segment it waits as long as the peer does to repeat its dropped answer.
 */
TPP_INLINE bool tpp_may_be_lone(tpp_ctx_t *c, const struct tpp_work *w)
{
	return (w->tcp.flags & TPP_TCP_PSH) &&
	       tpp_count_segments(c, &w->pkt) == 1;
}

/*
 * Whether an answer to the segment in w->pkt, were it hidden, could let the flow
 * outrun the firewall. A busy peer answers a whole flight with one ACK, and Linux adds
 * up to twice what came to its window. The firewall follows for two windows past the
 * last ACK that it took for valid, so a third of a window is safe.
 */
TPP_FUNC int tpp_tracker_may_lose(tpp_ctx_t *c, const struct tpp_work *w,
				  struct tpp_proof *f)
{
	__u32 acked = 0, window;

	if (TPP_UNSET(w) || TPP_UNSET(f) || tpp_after(f->safe_until, f->sent))
		return false;
	f->safe_until = f->sent;
	window = tpp_socket_window(c, &acked);
	/* A guest's window is not known, but its fast flows come in large packets. */
	if (!window)
		return tpp_count_segments(c, &w->pkt) > 1;
	if (tpp_after(acked, f->shown_seq) || f->sent - acked >= window / 3)
		return true;
	f->safe_until = acked + window / 3;
	return false;
}

/*
 * Whether more data may be hidden than the least window would allow. An ACK of data
 * that was shown is valid to the firewall, which then knows the window in it. Only a
 * quarter is used, in case a few bare ACKs were lost or came late.
 */
TPP_FUNC int tpp_tracker_has_room(tpp_ctx_t *c, struct tpp_proof *f)
{
	__u32 acked = 0, quarter, behind;

	if (TPP_UNSET(f))
		return false;
	if (f->sent - f->shown_seq < f->may_hide)
		return true;
	quarter = tpp_socket_window(c, &acked) / 4;
	behind = f->shown_seq - acked;
	if (behind < f->shown_len && behind < quarter)
		f->may_hide = quarter - behind;
	return f->sent - f->shown_seq < f->may_hide;
}

TPP_INLINE bool tpp_tracker_is_behind(tpp_ctx_t *c, const struct tpp_work *w,
				      struct tpp_proof *f, __u32 ack, __u64 now)
{
	if (w->risk.bare & TPP_BARE_STALLED)
		return true;
	/* The answer to data is what brings it up to date with the peer. */
	return f->hidden && tpp_tcp_payload(&w->pkt) &&
	       (ack - f->shown_ack >= 2 * TPP_HIDDEN_ACK ||
		now >= f->shown + TPP_SHOW_PERIOD ||
		(f->sent - f->shown_seq >= TPP_HIDDEN_DATA &&
		 !tpp_tracker_has_room(c, f)));
}

/* A bare ACK is about to show all up to the end of the segment in w->tcp. */
TPP_INLINE void tpp_tracker_note_shown(const struct tpp_work *w,
				       struct tpp_proof *f)
{
	__u32 seq = tpp_ntoh32(w->tcp.seq);

	if (seq != f->shown_seq)
		f->shown_len = 0;
	/* What went before it may have been answered already. */
	if (!(w->risk.bare & TPP_BARE_RESENT))
		f->shown_len += f->sent - seq;
	f->shown_seq = f->sent;
	f->may_hide = 0;
}

/*
 * For the segment in w->tcp, which goes bare unless it is `chosen`. Asks in w->copy
 * for any bare ACK to go before it.
 */
TPP_INLINE void tpp_tracker_follow(tpp_ctx_t *c, struct tpp_work *w,
				   struct tpp_proof *f, __u64 now, bool chosen)
{
	__u32 ack = tpp_ntoh32(w->tcp.ack), window = tpp_ntoh16(w->tcp.window);
	bool wraps = chosen && !f->ipv6 && tpp_proof_has_pairs(f, now) &&
		     !tpp_proof_held(f, now);
	bool urgent =
		wraps && (tpp_may_be_lone(c, w) ||
			  (now < f->wary_until && tpp_tcp_payload(&w->pkt)));

	/* Hiding more now would have the peer's next try dropped too. */
	if (w->risk.bare & TPP_BARE_STALLED)
		f->wary_until = now + TPP_WARY_TIME;
	if (ack - f->bare_ack >= TPP_HIDDEN_ACK ||
	    window / 2 > f->bare_window) {
		w->risk.bare |= TPP_BARE_ACK;
		f->bare_ack = ack;
		f->bare_window = window;
	}
	if (!wraps && !f->hidden)
		f->safe_until = f->sent;
	else if (!urgent && tpp_tcp_payload(&w->pkt))
		urgent = tpp_tracker_may_lose(c, w, f);
	if (!(f->wrapped || urgent) || (f->ipv6 && !f->hidden) ||
	    (w->tcp.flags & (TPP_TCP_SYN | TPP_TCP_RST))) {
		f->shown_ack = ack;
		return;
	}
	w->copy.seq = f->sent;
	w->copy.ack = ack;
	w->copy.wants_answer = false;
	if (urgent || tpp_tracker_is_behind(c, w, f, ack, now)) {
		/* It has not counted what the peer sent in its invalid answers. */
		f->ack_lag =
			tpp_min(f->ack_lag + (ack - f->shown_ack), TPP_ACK_LAG);
		w->copy.ack -= f->ack_lag;
		w->copy.wants_ack = true;
		f->shown = now;
		tpp_tracker_note_shown(w, f);
		f->shown_ack = ack;
		f->hidden = false;
		w->copy.wants_answer = !!(w->risk.bare & TPP_BARE_STALLED);
	} else if (f->hidden && tpp_proof_trusts(f)) {
		/* Any other flow sends the segment itself bare. */
		w->copy.wants_ack = !!(w->risk.bare & TPP_BARE_ACK);
	}
}

/*
 * A stalled connection's own segments may acknowledge more than the firewall has
 * counted. An ACK from before what has come, like a keepalive, has the peer show it.
 */
TPP_FUNC int tpp_tracker_show(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 ack;
	bool again;

	if (TPP_UNSET(w))
		return 0;
	ack = w->copy.ack;
	again = w->copy.wants_answer;
	tpp_copy_send(c, w, TPP_COPY_ACK, false);
	if (!again)
		return 0;
	w->copy.seq = tpp_ntoh32(w->tcp.seq) - TPP_ACK_LAG;
	w->copy.ack = ack;
	return tpp_copy_send(c, w, TPP_COPY_ACK, false);
}

#endif /* TPP_CORE_TRACKER_H */
