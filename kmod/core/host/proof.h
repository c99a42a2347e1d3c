/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Proving, flow by flow, that the wrapper does no harm.
 *
 * A wrapped packet is another flow to everything on its way, so it may reach
 * another server, miss a translation, or be dropped. Until that is ruled out a
 * packet goes bare, behind a wrapped copy of its headers that carries its program.
 * The receiver sends each copy back, saying whether the packet behind an earlier
 * one came too, unchanged and at about the same time: see confirm.h. The proof
 * lapses unless such a pair keeps coming.
 *
 * The IPv6 option is proven in the same way, by copies that are in that option.
 *
 * A steered flow leaves the bare path on purpose, so it is paired only at first.
 * From then on it is wrapped while the same box answers its copies. So is a flow to
 * a receiver of release 0.1, which can answer but cannot pair, and reports only
 * what is wrapped. With strict proof no flow is wrapped before it has had a pair.
 */
#ifndef TPP_CORE_PROOF_H
#define TPP_CORE_PROOF_H

#include "copy.h"
#include "stall.h"

#define TPP_COPY_PERIOD (50 * TPP_NS_PER_MS)
#define TPP_COPY_RETRY (10 * TPP_NS_PER_MS)
#define TPP_COPY_SLOW (500 * TPP_NS_PER_MS) /* for a flow that has failed */
/* These two end what a change of the network costs within 250 ms. */
#define TPP_PAIR_LEASE (220 * TPP_NS_PER_MS)
#define TPP_ANSWER_WAIT (140 * TPP_NS_PER_MS)
#define TPP_MOST_MISSES 128
#define TPP_FAILING_MISSES 8
#define TPP_FAILING_TIME (300 * TPP_NS_PER_MS)
#define TPP_COPY_SHARE 20 /* one part in so many, of the port */
#define TPP_COPY_BURST 500000ULL
#define TPP_ANY_SIZE 0xffff
#define TPP_LEAST_MTU 1280
/* The low bits of a copy's nonce tell its path, and whether it was padded. */
#define TPP_NONCE_PATH 0x3f
#define TPP_NONCE_PADDED 0x40
#define TPP_NONCE_NOTES (TPP_NONCE_PATH | TPP_NONCE_PADDED)

TPP_INLINE __u64 tpp_proof_rtt(const struct tpp_proof *f)
{
	return f->rtt_us * TPP_NS_PER_US;
}

/* Whether a wrapped packet of this size is known to get through the flow's path. */
TPP_INLINE bool tpp_size_is_proven(const struct tpp_proof *f, __u32 size)
{
	return size <= f->size &&
	       (size <= TPP_LEAST_MTU || !f->path || f->size == TPP_ANY_SIZE ||
		(f->sized >> (f->path & TPP_NONCE_PATH) & 1));
}

/* Starts anew if w->pkt takes another way than the flow's earlier packets. */
TPP_FUNC int tpp_proof_track(struct tpp_work *w, struct tpp_proof *f,
			     const struct tpp_peer *peer, __u32 strict)
{
	__u32 way, path;
	bool old, tcp;

	if (TPP_UNSET(w) || TPP_UNSET(f) || TPP_UNSET(peer))
		return 0;
	old = tpp_peer_is_old(peer) && !strict;
	tcp = w->pkt.flow.proto == TPP_PROTO_TCP;
	f->ipv6 = w->copy.carrier == TPP_CARRIER_IPV6;
	way = w->pkt.flow.out_ifindex << 9 | w->pkt.flow.dscp << 3 |
	      f->ipv6 << 2 | old << 1 | 1;
	path = w->tag ? w->tag : w->routing.route;
	if (way != f->way || !path != !f->path) {
		f->proven_until = f->waiting_since = 0;
		f->box = f->largest = f->pairs = f->misses = f->apart = 0;
		/* Its first data must not wait, and a retransmission heals it. */
		f->size = tcp && (path || old || f->ipv6) ? TPP_ANY_SIZE : 0;
		/* Its first packet was held for this route, to one host of the cluster. */
		if (w->routing.route && w->routing.placed && !tcp && !strict) {
			f->pairs = 1;
			f->size = TPP_ANY_SIZE;
		}
		f->way = way;
		f->old_receiver = old;
	}
	/* The last path may have been left for giving no answers. */
	if (path != f->path) {
		if (f->waiting_since)
			f->sized &= ~(1ULL << (f->path & TPP_NONCE_PATH));
		f->waiting_since = f->misses = 0;
	}
	f->path = path;
	/* Its bare packets seem to take the dead path, so no pair will ever come. */
	if (w->tag && w->routing.dead_path && !strict && !f->pairs &&
	    !f->waiting_since &&
	    f->misses > !(w->risk.bare & TPP_BARE_RESENT)) {
		f->pairs = 1;
		f->box = 0;
	}
	/* A receiver stops looking for a flow that pauses. */
	if (w->risk.pause > TPP_NS_PER_S && f->misses < TPP_FAILING_MISSES &&
	    !f->waiting_since)
		f->misses = 0;
	return 0;
}

/* Why the flow is not worth a copy for each packet: an enum tpp_skip + 1; or 0. */
TPP_FUNC int tpp_proof_failure(const struct tpp_work *w,
			       const struct tpp_proof *f,
			       const struct tpp_peer *peer, __u64 now)
{
	if (TPP_UNSET(w) || TPP_UNSET(f) || TPP_UNSET(peer))
		return 0;
	if ((w->tag || f->old_receiver) && now < peer->anycast_until)
		return TPP_WHY_SKIP_ANYCAST + 1;
	if (f->misses < TPP_FAILING_MISSES ||
	    now < f->missing_since + TPP_FAILING_TIME + 2 * tpp_proof_rtt(f))
		return 0;
	if (tpp_peer_is_old(peer) && !f->old_receiver && !f->waiting_since)
		return TPP_WHY_SKIP_NO_PEER + 1;
	/* The latest copy may still be on its way. */
	if (f->waiting_since && f->waiting_since < f->copied)
		return TPP_WHY_SKIP_UNANSWERED + 1;
	return TPP_WHY_SKIP_DIVERTED + 1;
}

TPP_FUNC int tpp_is_proven(const struct tpp_work *w, struct tpp_proof *f,
			   const struct tpp_peer *peer, __u64 now)
{
	if (TPP_UNSET(w) || TPP_UNSET(f) || TPP_UNSET(peer))
		return false;
	if (!tpp_proof_trusts(f))
		return tpp_proof_has_pairs(f, now);
	/* Only the surveys can show that each tag leads to the one box. */
	if ((w->tag || f->old_receiver) &&
	    (peer->surveys < TPP_FIRST_SURVEYS || now < peer->anycast_until))
		return false;
	if (!f->waiting_since ||
	    now < f->waiting_since + TPP_ANSWER_WAIT + 2 * tpp_proof_rtt(f))
		return f->pairs;
	/* It may be just the large ones that are lost. */
	if (w->pkt.flow.proto != TPP_PROTO_TCP)
		f->size = 0;
	return false;
}

/* One that is late is followed up, as congestion may have taken it. */
TPP_INLINE bool tpp_copy_is_due(const struct tpp_proof *f, __u64 now)
{
	bool late =
		tpp_proof_trusts(f) ?
			f->waiting_since &&
				now > f->waiting_since + 2 * tpp_proof_rtt(f) :
			now + TPP_PAIR_LEASE > f->proven_until +
						       2 * TPP_COPY_PERIOD +
						       3 * TPP_COPY_RETRY;

	return now >= f->copied + (late ? TPP_COPY_RETRY : TPP_COPY_PERIOD);
}

/* eBPF reads the whole of a large packet to cut it, so that is charged too. */
TPP_FUNC int tpp_copy_afford(tpp_ctx_t *c, const struct tpp_work *w, __u64 now)
{
	struct tpp_port *port;
	__u32 bytes;

	if (TPP_UNSET(w))
		return false;
	port = tpp_env_port(c, w->pkt.flow.out_ifindex);
	if (!port)
		return false;
	bytes = TPP_ETH_LEN + w->copy.added + tpp_copy_gap(w, TPP_COPY_PLAIN) +
		tpp_headers_len(&w->pkt);
	bytes = tpp_max(bytes, w->copy.pad_to);
	return tpp_tokens_take(&port->copies,
			       tpp_max(bytes, w->pkt.ip_len / 16),
			       tpp_div(port->capacity ?: TPP_UNKNOWN_CAPACITY,
				       8ULL * TPP_COPY_SHARE),
			       TPP_COPY_BURST, now);
}

enum tpp_proof_outcome {
	TPP_LEFT_BARE,
	TPP_LEFT_COPIED, /* bare too, but its program has gone on a copy */
	TPP_MAY_WRAP,
};

/* Asks for a copy of w->pkt if the port can afford one. Returns whether so. */
TPP_FUNC int tpp_proof_copy(tpp_ctx_t *c, struct tpp_work *w,
			    struct tpp_proof *f, __u32 flags, __u64 now)
{
	struct tpp_copy_hdr *hdr;
	__u32 notes;

	if (TPP_UNSET(w) || TPP_UNSET(f))
		return false;
	if (!tpp_copy_afford(c, w, now)) {
		/* A wrapped flow must not go unchecked for want of copies. */
		if (!(flags & TPP_COPY_BARE))
			f->waiting_since = f->waiting_since ?: now;
		return false;
	}
	notes = f->path & TPP_NONCE_PATH;
	if (w->copy.pad_to && (flags & TPP_COPY_BARE))
		f->padded = now;
	if (w->copy.pad_to && w->copy.pad_to >= f->size)
		notes |= TPP_NONCE_PADDED;
	hdr = &w->copy.hdr;
	tpp_zero(hdr, sizeof(*hdr));
	hdr->magic = tpp_hton32(TPP_COPY_MAGIC);
	hdr->nonce = tpp_hton32(((f->nonce ^ f->way << 8) & ~TPP_NONCE_NOTES) |
				notes);
	hdr->time = tpp_hton32((__u32)tpp_div(now, TPP_NS_PER_US));
	hdr->mark = tpp_hton32(tpp_packet_mark(c, &w->pkt));
	hdr->type = tpp_hton16(w->pkt.ethertype);
	hdr->length = tpp_hton16(w->pkt.ip_len);
	hdr->segments = tpp_hton16(tpp_count_segments(c, &w->pkt));
	hdr->sent = tpp_hton16(f->largest);
	hdr->flags = flags | (f->path ? TPP_COPY_STEERED : 0) |
		     (f->ipv6 ? TPP_COPY_IPV6 : 0);
	f->largest = 0;
	f->copied = now;
	if (f->ipv6)
		f->ipv6_asked = now;
	f->waiting_since = f->waiting_since ?: now;
	if (!f->misses)
		f->missing_since = now;
	f->misses += f->misses < TPP_MOST_MISSES;
	w->copy.wanted = f->old_receiver ? TPP_COPY_AS_PROBE : TPP_COPY_PLAIN;
	return true;
}

/* For w->pkt, which goes bare and would have been `size` bytes when wrapped. */
TPP_FUNC int tpp_proof_seek(tpp_ctx_t *c, struct tpp_work *w,
			    struct tpp_proof *f, const struct tpp_peer *peer,
			    __u32 size)
{
	__u64 now, wait = 0;
	bool stamped;
	__u32 why;

	if (TPP_UNSET(w) || TPP_UNSET(f) || TPP_UNSET(peer))
		return TPP_LEFT_BARE;
	/* Many NICs time one packet at once, and the copy would be that one. */
	if (w->pkt.flow.proto != TPP_PROTO_TCP && tpp_pkt_is_timed(c))
		return tpp_skip(w, SKIP_OFFLOAD, TPP_LEFT_BARE);
	now = f->used;
	why = tpp_proof_failure(w, f, peer, now);
	/* Release 0.1 would report nothing of a copy. */
	stamped = !why && w->walk.winner && !f->old_receiver;
	if (why || (w->risk.held && !stamped))
		wait = TPP_COPY_SLOW;
	else if (f->misses >= (stamped ? TPP_MOST_MISSES : TPP_FAILING_MISSES))
		wait = TPP_COPY_RETRY;
	else if (!stamped && f->pairs >= TPP_FIRST_PAIRS)
		wait = TPP_COPY_RETRY;
	/* A flow that is too slow to stay proven needs no proof of its size. */
	if (!tpp_size_is_proven(f, size) && !why && !w->risk.held &&
	    (tpp_proof_trusts(f) ||
	     (f->pairs && w->risk.pause < 2 * TPP_COPY_PERIOD)) &&
	    now >= f->padded + TPP_COPY_PERIOD)
		w->copy.pad_to = tpp_max(size, f->size);
	if (w->risk.held)
		why = w->risk.held;
	if (why)
		tpp_peer_note_skip(c, w, why - 1);
	if (now >= f->copied + wait &&
	    tpp_proof_copy(c, w, f, TPP_COPY_BARE, now) && stamped)
		return TPP_LEFT_COPIED;
	if (why)
		tpp_skip_for(w, why - 1);
	else if (w->walk.winner && f->old_receiver)
		tpp_skip_for(w, w->risk.bare & TPP_BARE_RESENT ?
					TPP_WHY_SKIP_RESENT :
					TPP_WHY_SKIP_NO_PEER);
	else if (w->walk.winner)
		tpp_skip_for(w, TPP_WHY_SKIP_COPY_LIMIT);
	return TPP_LEFT_BARE;
}

/* The entry of the flow of w->pkt, which tpp_stall_follow() has if that is TCP. */
TPP_INLINE struct tpp_proof *tpp_proof_of(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_proof *f;
	__u64 now;

	if (w->risk.place)
		return tpp_proof_at(c, w->risk.place);
	f = tpp_proof_at(
		c, tpp_proof_find(c, &w->pkt, TPP_AS_SENT | TPP_PROOF_MAKE));
	if (!f)
		return NULL;
	tpp_did_set(c, TPP_DID_FOLLOW);
	now = tpp_env_now_coarse();
	if (tpp_proof_is_stale(f, now))
		tpp_proof_begin(c, w, f, now);
	w->risk.pause = now - f->used;
	w->risk.held = tpp_proof_held(f, now);
	tpp_proof_touch(c, w, f, now);
	return f;
}

/* For w->pkt, which has room for its wrapper. Says in w->copy what else to send. */
TPP_FUNC int tpp_prove(tpp_ctx_t *c, struct tpp_work *w,
		       const struct tpp_peer *peer)
{
	__u32 size, keeps_bare;
	struct tpp_proof *f;
	bool wraps, due;

	if (TPP_UNSET(w) || TPP_UNSET(peer))
		return TPP_LEFT_BARE;
	f = tpp_proof_of(c, w);
	if (!f)
		return tpp_skip(w, SKIP_NO_MEMORY, TPP_LEFT_BARE);
	if (w->risk.filtered)
		w->risk.held = TPP_WHY_SKIP_QDISC + 1;
	tpp_proof_track(w, f, peer, tpp_proves_strictly(c));
	/* A copy is padded to this, and must still fit. */
	if (f->size != TPP_ANY_SIZE)
		f->size = tpp_min(f->size, w->copy.mtu);
	size = tpp_min(tpp_segment_len(c, &w->pkt) + w->copy.added,
		       w->copy.mtu);
	keeps_bare = TPP_BARE_HANDSHAKE | (f->path ? 0 : TPP_BARE_RESENT) |
		     (tpp_proof_trusts(f) ? 0 : TPP_BARE_ACK | TPP_BARE_EMPTY);
	/* A firewall sees the ACK in a segment with the option. */
	if (f->ipv6)
		keeps_bare &= ~TPP_BARE_ACK;
	/* Its own path may drop just the large ones, but the bare one may be dead. */
	if (!w->routing.dead_path)
		keeps_bare |= TPP_BARE_TIMEOUT;
	due = tpp_copy_is_due(f, f->used);
	wraps = tpp_is_proven(w, f, peer, f->used) &&
		tpp_size_is_proven(f, size) && !w->risk.held &&
		!(w->risk.bare & keeps_bare) && (!due || tpp_proof_trusts(f));
	w->copy.pad_to = 0;
	if (!wraps)
		return tpp_proof_seek(c, w, f, peer, size);
	/* Only the copy itself can show such a receiver what size gets through. */
	if (f->old_receiver)
		w->copy.pad_to = f->largest;
	/* What the receiver has lately had may have come by the other paths. */
	else if (f->path && w->pkt.flow.proto != TPP_PROTO_TCP &&
		 size > TPP_LEAST_MTU)
		w->copy.pad_to = f->size == TPP_ANY_SIZE ? size : f->size;
	if (due)
		tpp_proof_copy(c, w, f, 0, f->used);
	if (!w->risk.place)
		f->largest = tpp_max(f->largest, size);
	f->wrapped = f->used;
	f->hidden |= !f->ipv6;
	return TPP_MAY_WRAP;
}

TPP_INLINE void tpp_proof_paired(struct tpp_proof *f,
				 const struct tpp_copy_hdr *hdr, __u64 now)
{
	f->misses = 0;
	if (f->path || !(hdr->flags & TPP_COPY_APART)) {
		f->box = tpp_ntoh16(hdr->box);
		f->pairs += f->pairs < TPP_FIRST_PAIRS;
		f->apart &= f->pairs < TPP_FIRST_PAIRS;
		f->proven_until =
			now + TPP_PAIR_LEASE - hdr->age_ms * TPP_NS_PER_MS;
		return;
	}
	/* With every packet bare again, a shaper soon shows itself once more. */
	if (f->apart)
		tpp_proof_hold(f, TPP_WHY_SKIP_DELAYED, now);
	f->apart = true;
	f->pairs = 0;
}

/* Takes the answer in w->copy.hdr to a copy of w->inner, if it is to one of ours. */
TPP_FUNC int tpp_proof_answered(tpp_ctx_t *c, struct tpp_work *w)
{
	__u64 now = tpp_env_now_coarse();
	const struct tpp_copy_hdr *hdr;
	__u32 rtt, size, box, nonce;
	struct tpp_proof *f;

	if (TPP_UNSET(w))
		return false;
	hdr = &w->copy.hdr;
	f = tpp_proof_at(c, tpp_proof_find(c, &w->inner, TPP_AS_SENT));
	nonce = tpp_ntoh32(hdr->nonce);
	if (!f || ((nonce ^ f->nonce ^ f->way << 8) & ~TPP_NONCE_NOTES))
		return false;
	rtt = (__u32)tpp_div(now, TPP_NS_PER_US) - tpp_ntoh32(hdr->time);
	f->rtt_us = tpp_max(tpp_min(rtt, 1000000U), f->rtt_us - f->rtt_us / 8);
	if (tpp_ntoh32(hdr->time) ==
	    (__u32)tpp_div(f->ipv6_asked, TPP_NS_PER_US))
		f->ipv6_asked = 0;
	box = tpp_ntoh16(hdr->box);
	if (f->old_receiver)
		f->pairs = TPP_FIRST_PAIRS;
	else if (f->pairs && !f->box && box)
		f->box = box;
	else if (box != f->box || !box)
		f->pairs = 0;
	if (box && (hdr->flags & TPP_COPY_PAIRED))
		tpp_proof_paired(f, hdr, now);
	/* The answers of release 0.1 make no pair, but they bring the results. */
	if (tpp_proof_trusts(f) ? f->pairs : !box)
		f->misses = 0;
	f->waiting_since = 0;
	size = tpp_ntoh16(hdr->size);
	if (size < tpp_ntoh16(hdr->sent) || size > f->size) {
		f->size = size;
		f->sized = 0;
	}
	if (nonce & TPP_NONCE_PADDED)
		f->sized |= 1ULL << (nonce & TPP_NONCE_PATH);
	if (f->why_held == TPP_WHY_SKIP_DELAYED)
		tpp_peer_hold(tpp_peer_find(c, &w->inner.flow.src,
					    &w->inner.flow.dst),
			      f);
	return true;
}

#endif /* TPP_CORE_PROOF_H */
