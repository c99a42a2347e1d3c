/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finding, adding and removing a TPP, whatever carries it. Each carrier has a
 * file of its own, and the rest of the core comes to them through this one.
 *
 * The wrappers, UDP and Ethernet, hold a whole TPP at w->pkt.tpp, in front of the
 * user's packet. The TCP option lies within that packet, at w->pkt.option.
 */
#ifndef TPP_CORE_CARRIER_H
#define TPP_CORE_CARRIER_H

#include "../base/record.h"
#include "copy_format.h"
#include "ethernet.h"
#include "room.h"
#include "tcp_option.h"

#define TPP_NO_CARRIER 0xff

/* Finding */

/* Parses what starts at `off`: a frame's payload, or a wrapped or quoted one. */
TPP_FUNC int tpp_parse_at(tpp_ctx_t *c, struct tpp_pkt *p, __u32 off,
			  __u32 ethertype)
{
	if (TPP_UNSET(p))
		return 0;
	tpp_parse_headers(c, p, off, ethertype);
	if (p->flow.family)
		tpp_udp_find(c, p);
	else
		tpp_ethernet_find(p);
	return 0;
}

/* Fills w->pkt from the frame, but for what TCP's options say. */
TPP_INLINE void tpp_parse_outer(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_frame frame = tpp_parse_frame(c);

	tpp_parse_at(c, &w->pkt, frame.l3, frame.ethertype);
	w->pkt.flags |= frame.flags;
}

TPP_INLINE void tpp_parse(tpp_ctx_t *c, struct tpp_work *w)
{
	tpp_parse_outer(c, w);
	tpp_option_find(c, w);
}

/* It claims a wrapped TPP, or comes from the port that replies do. */
TPP_INLINE bool tpp_concerns_us(const struct tpp_pkt *p)
{
	return (p->flags & TPP_PKT_CLAIMS) || tpp_udp_may_be_reply(p);
}

/* For a packet that has a TPP. */
TPP_INLINE __u8 tpp_carrier_of(const struct tpp_pkt *p)
{
	if (p->option)
		return TPP_CARRIER_TCP;
	return p->flow.family ? TPP_CARRIER_UDP : TPP_CARRIER_ETHERNET;
}

/* Whether it has a TPP with instructions that is not on its way back. */
TPP_INLINE bool tpp_carrier_has_program(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_hdr *hdr;
	struct tpp_hdr buf;

	if (w->pkt.option)
		return !tpp_option_fetch(c, w, w->pkt.option) ||
		       !(tpp_option_is_spent(&w->option) ||
			 (w->option.hop & TPP_OPTION_DONE));
	if (!w->pkt.tpp)
		return false;
	hdr = tpp_pkt_peek(c, w->pkt.tpp, &buf, sizeof(buf));
	return !hdr || (TPP_HDR_COUNT(hdr) && !(hdr->flags & TPP_F_DONE));
}

/* Copies its TPP to the working memory. Returns whether that is well formed. */
TPP_INLINE bool tpp_carrier_load(tpp_ctx_t *c, struct tpp_work *w)
{
	if (w->pkt.option)
		return tpp_option_fetch(c, w, w->pkt.option) &&
		       tpp_option_to_program(w);
	return tpp_program_fetch(c, w, w->pkt.tpp);
}

/* Parses into w->inner what lies behind a wrapped TPP that has been loaded. */
TPP_INLINE void tpp_parse_inner(tpp_ctx_t *c, struct tpp_work *w)
{
	tpp_parse_at(c, &w->inner, w->pkt.tpp + w->rec.tpp_len,
		     tpp_ntoh16(w->tpp.hdr.inner));
}

/*
 * The same with nothing loaded. For a copy it is the packet that was copied, and
 * w->pkt itself if that wraps nothing.
 */
TPP_FUNC int tpp_parse_own(tpp_ctx_t *c, struct tpp_work *w)
{
	__be16 inner = 0;
	__u32 len;

	if (TPP_UNSET(w))
		return 0;
	len = w->pkt.tpp ? tpp_program_measure(c, w->pkt.tpp) : 0;
	if (len)
		tpp_pkt_load(c, w->pkt.tpp + offsetof(struct tpp_hdr, inner),
			     &inner, sizeof(inner));
	if (len && !inner) {
		inner = tpp_copy_type(c, w->pkt.tpp + len);
		len += sizeof(struct tpp_copy_hdr);
	}
	if (inner)
		return tpp_parse_at(c, &w->inner, w->pkt.tpp + len,
				    tpp_ntoh16(inner));
	return tpp_parse_at(c, &w->inner, w->pkt.l3, w->pkt.ethertype);
}

/*
 * Loads w->copy.hdr and w->inner, if what follows the TPP at `off` makes it a
 * copy. Returns the offset of that header, or 0.
 */
TPP_FUNC int tpp_copy_fetch(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	if (TPP_UNSET(w) || w->tpp.hdr.inner)
		return 0;
	off += w->rec.tpp_len;
	if (tpp_pkt_load(c, off, &w->copy.hdr, sizeof(w->copy.hdr)) ||
	    w->copy.hdr.magic != tpp_hton32(TPP_COPY_MAGIC))
		return 0;
	tpp_parse_at(c, &w->inner, off + sizeof(w->copy.hdr),
		     tpp_ntoh16(w->copy.hdr.type));
	return w->inner.flow.family ? (int)off : 0;
}

/* Fills the record of the TPP on w->pkt, whose user's packet is `user`. */
TPP_INLINE void tpp_carrier_record(tpp_ctx_t *c, struct tpp_work *w,
				   const struct tpp_pkt *user, __u32 ifindex,
				   __u8 kind)
{
	tpp_record_describe(&w->rec, user, ifindex, kind);
	w->echo.quote_len = 0;
	w->rec.carrier = tpp_carrier_of(&w->pkt);
	if (w->pkt.option) {
		w->rec.tag = 0;
		w->rec.length -= TPP_OPTION_LEN;
	} else if (w->pkt.flow.family) {
		w->rec.tag = w->pkt.flow.sport;
		w->rec.tos = w->pkt.tos;
	} else {
		w->rec.tag = tpp_vlan_id(c, &w->pkt);
	}
	w->rec.segments = tpp_count_segments(c, user);
}

/* Adding */

/* What a wrapper adds beside the TPP itself. */
TPP_INLINE __u32 tpp_carrier_overhead(__u32 carrier, const struct tpp_pkt *p)
{
	return carrier == TPP_CARRIER_UDP ? tpp_outer_len(p->flow.family == 4) :
					    0;
}

/*
 * Makes room on w->pkt for a TPP of `len` bytes, in segments of at most `mtu`;
 * the option needs neither number. Returns the offset that the TPP will have or,
 * having counted why there is no room, -1.
 */
TPP_INLINE int tpp_carrier_open(tpp_ctx_t *c, struct tpp_work *w, __u32 carrier,
				__u32 len, __u32 mtu)
{
	__u32 outer = tpp_carrier_overhead(carrier, &w->pkt);
	int how, off;

	if (carrier == TPP_CARRIER_TCP)
		return tpp_option_open(c, w);
	how = tpp_stamp_room(c, &w->pkt, outer + len, mtu);
	if (how < 0)
		return tpp_skip(w, SKIP_NO_ROOM, -1);
	off = tpp_pkt_grow(c, &w->pkt, outer + len,
			   how | (outer ? 0 : TPP_GROW_ETHERNET));
	if (off == -ENOMEM)
		return tpp_skip(w, SKIP_NO_MEMORY, -1);
	if (off < 0)
		return tpp_skip(w, SKIP_OFFLOAD, -1);
	if (how)
		tpp_count(w, GSO_SHRUNK);
	return off + (int)outer;
}

/*
 * Fills that room with the carrier's headers and w->option, or the TPP of the
 * working memory, which is zeros past its first `filled` bytes.
 */
TPP_INLINE int tpp_carrier_write(tpp_ctx_t *c, struct tpp_work *w,
				 __u32 carrier, __u32 off, __u32 len,
				 __u32 filled)
{
	struct tpp_hdr *hdr = &w->tpp.hdr;

	tpp_did_set(c, TPP_DID_STAMP);
	if (carrier == TPP_CARRIER_TCP)
		return tpp_option_write(c, w, off);
	hdr->inner = w->copy.kind == TPP_COPY_PLAIN ?
			     0 :
			     tpp_hton16(w->pkt.ethertype);
	hdr->check = (TPP_FORCE __be16)tpp_check_update(
		(TPP_FORCE __u16)hdr->check, 0, (TPP_FORCE __u16)hdr->inner);
	if (carrier == TPP_CARRIER_UDP)
		return tpp_udp_write(c, w, off, len, filled);
	return tpp_ethernet_write(c, w, off, filled);
}

/* Counts a packet that the rule in `slot` has stamped. */
TPP_INLINE void tpp_carrier_count(tpp_ctx_t *c, struct tpp_work *w,
				  __u32 carrier, __u32 slot)
{
	if (carrier == TPP_CARRIER_TCP)
		tpp_count(w, STAMPED_TCP);
	else if (carrier == TPP_CARRIER_ETHERNET)
		tpp_count(w, STAMPED_ETHERNET);
	tpp_count(w, STAMPED);
	w->skipped = 0;
	tpp_env_count_rule(c, slot, carrier);
}

/* Removing */

/* After tpp_parse_inner(). */
TPP_INLINE bool tpp_carrier_agrees(const struct tpp_work *w)
{
	return !w->pkt.flow.family || tpp_inner_agrees(&w->pkt, &w->inner);
}

/*
 * Takes off the TPP that has been loaded, a wrapper's after tpp_parse_inner().
 * Then w->pkt describes the user's packet. Returns whether it could.
 */
TPP_INLINE bool tpp_carrier_remove(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_pkt *outer = &w->pkt, *inner = &w->inner;
	int off, moved;

	if (outer->option)
		return !tpp_option_blank(c, w);
	off = outer->flow.family ? tpp_udp_remove(c, w) :
				   tpp_ethernet_remove(c, w);
	if (off < 0)
		return false;
	moved = inner->l3 - off;
	inner->flags |= outer->flags & TPP_PKT_GROUP;
	*outer = *inner;
	outer->l3 = off;
	outer->l4 -= moved;
	if (outer->tpp)
		outer->tpp -= moved;
	tpp_option_find(c, w);
	return true;
}

#endif /* TPP_CORE_CARRIER_H */
