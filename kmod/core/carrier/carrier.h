/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finding, adding and removing a TPP, whatever carries it. Each carrier has a
 * file of its own, and the rest of the core comes to them through this one.
 *
 * The wrappers, UDP and Ethernet, hold a whole TPP at w->pkt.tpp, in front of the
 * user's packet. The IPv6 option holds one there too, but within that packet, and is
 * otherwise treated as a wrapper. The TCP option lies at w->pkt.option.
 */
#ifndef TPP_CORE_CARRIER_H
#define TPP_CORE_CARRIER_H

#include "../base/record.h"
#include "copy_format.h"
#include "ethernet.h"
#include "ipv6_option.h"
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
	if ((p->flags & TPP_PKT_OPTIONS) && p->flow.family == 6)
		tpp_ipv6_find(c, p);
	return 0;
}

/* Fills w->pkt from the frame, but for what TCP's options say. */
TPP_INLINE void tpp_parse_outer(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_frame frame = tpp_parse_frame_at(c, 0);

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
	if (p->flags & TPP_PKT_IPV6_OPTION)
		return TPP_CARRIER_IPV6;
	return p->flow.family ? TPP_CARRIER_UDP : TPP_CARRIER_ETHERNET;
}

/* The path tag of a packet that is IP; 0 if it has none. */
TPP_INLINE __u16 tpp_tag_of(const struct tpp_pkt *p)
{
	return p->tpp && !(p->flags & TPP_PKT_IPV6_OPTION) ? p->flow.sport : 0;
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
	return !hdr || (tpp_has_program(hdr) && !(hdr->flags & TPP_F_DONE));
}

/* Copies its TPP to the working memory. Returns whether that is well formed. */
TPP_INLINE bool tpp_carrier_load(tpp_ctx_t *c, struct tpp_work *w)
{
	if (w->pkt.option)
		return tpp_option_fetch(c, w, w->pkt.option) &&
		       tpp_option_to_program(w);
	return tpp_program_fetch(c, w, w->pkt.tpp);
}

/* Parses into w->inner the user's packet of a piggyback TPP of `len` bytes. */
TPP_INLINE void tpp_parse_user(tpp_ctx_t *c, struct tpp_work *w, __u32 len,
			       __be16 type)
{
	if (w->pkt.flags & TPP_PKT_IPV6_OPTION) {
		w->inner = w->pkt;
		tpp_ipv6_skip(&w->inner, tpp_ipv6_len(len));
	} else {
		tpp_parse_at(c, &w->inner, w->pkt.tpp + len, tpp_ntoh16(type));
	}
}

/* The same for one that has been loaded. */
TPP_INLINE void tpp_parse_inner(tpp_ctx_t *c, struct tpp_work *w)
{
	tpp_parse_user(c, w, w->rec.tpp_len, w->tpp.hdr.inner);
}

/* Where a copy's header would be, if its TPP is the `len` bytes at `off`. */
TPP_INLINE __u32 tpp_copy_off(const struct tpp_pkt *p, __u32 off, __u32 len)
{
	if (!(p->flags & TPP_PKT_IPV6_OPTION))
		return off + len;
	return off - sizeof(struct tpp_ipv6_option) + tpp_ipv6_len(len) +
	       offsetof(struct tpp_ipv6_copy, hdr);
}

/* Copies the first `len` bytes of w->inner as its sender made them. */
TPP_INLINE int tpp_quote_load(tpp_ctx_t *c, const struct tpp_work *w, __u8 *to,
			      __u64 len)
{
	const struct tpp_pkt *p = &w->inner;
	int err = tpp_pkt_load(c, p->l3, to, len);

	if (p->flags & TPP_PKT_SKIPPED)
		tpp_ip6_write(to, p, p->flow.proto, p->ip_len);
	return err;
}

/*
 * The same with nothing loaded. For a copy it is the packet that was copied, and
 * w->pkt itself if that wraps nothing.
 */
TPP_FUNC int tpp_parse_own(tpp_ctx_t *c, struct tpp_work *w)
{
	__be16 inner = 0;
	__u32 len, off;

	if (TPP_UNSET(w))
		return 0;
	len = w->pkt.tpp ? tpp_program_measure(c, w->pkt.tpp) : 0;
	if (len)
		tpp_pkt_load(c, w->pkt.tpp + offsetof(struct tpp_hdr, inner),
			     &inner, sizeof(inner));
	if (inner) {
		tpp_parse_user(c, w, len, inner);
		return 0;
	}
	off = tpp_copy_off(&w->pkt, w->pkt.tpp, len);
	inner = len ? tpp_copy_type(c, off) : 0;
	if (inner)
		return tpp_parse_at(c, &w->inner,
				    off + sizeof(struct tpp_copy_hdr),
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
	off = tpp_copy_off(&w->pkt, off, w->rec.tpp_len);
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
		w->rec.tag = tpp_tag_of(&w->pkt);
		w->rec.tos = w->pkt.tos;
	} else {
		w->rec.tag = tpp_vlan_id(c, &w->pkt);
	}
	w->rec.segments = tpp_count_segments(c, user);
}

/* Adding */

/* What a wrapper adds to the packet, with a TPP of `len` bytes. */
TPP_INLINE __u32 tpp_carrier_len(__u32 carrier, const struct tpp_pkt *p,
				 __u32 len)
{
	if (carrier == TPP_CARRIER_IPV6)
		return tpp_ipv6_len(len);
	return len + (carrier == TPP_CARRIER_UDP ?
			      tpp_outer_len(p->flow.family == 4) :
			      0);
}

/*
 * Makes room on w->pkt for a TPP of `len` bytes, in segments of at most `mtu`;
 * the option needs neither number. Returns the offset that the TPP will have or,
 * having counted why there is no room, -1.
 */
TPP_INLINE int tpp_carrier_open(tpp_ctx_t *c, struct tpp_work *w, __u32 carrier,
				__u32 len, __u32 mtu)
{
	__u32 added = tpp_carrier_len(carrier, &w->pkt, len);
	__u32 kind = carrier == TPP_CARRIER_IPV6     ? TPP_GROW_IPV6 :
		     carrier == TPP_CARRIER_ETHERNET ? TPP_GROW_ETHERNET :
						       0;
	int how, off;

	if (carrier == TPP_CARRIER_TCP)
		return tpp_option_open(c, w);
	how = tpp_stamp_room(c, &w->pkt, added, mtu);
	if (how < 0)
		return tpp_skip(w, SKIP_NO_ROOM, -1);
	off = tpp_pkt_grow(c, &w->pkt, added, how | kind);
	if (off == -ENOMEM)
		return tpp_skip(w, SKIP_NO_MEMORY, -1);
	if (off < 0)
		return tpp_skip(w, SKIP_OFFLOAD, -1);
	if (how)
		tpp_count(w, GSO_SHRUNK);
	return off +
	       (int)(kind == TPP_GROW_IPV6 ? TPP_IPV6_TPP_OFF : added - len);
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
	if (carrier == TPP_CARRIER_IPV6)
		return tpp_ipv6_write(c, w, off, len, filled);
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
	else if (carrier == TPP_CARRIER_IPV6)
		tpp_count(w, STAMPED_IPV6);
	tpp_count(w, STAMPED);
	w->skipped = 0;
	tpp_env_count_rule(c, slot, carrier);
}

/* Removing */

/* After tpp_parse_inner(). */
TPP_INLINE bool tpp_carrier_agrees(const struct tpp_work *w)
{
	/* We put the option on no packet that has other extension headers. */
	if (w->pkt.flags & TPP_PKT_IPV6_OPTION)
		return w->inner.l4 == w->inner.l3 + sizeof(struct tpp_ip6);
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
	if (outer->flags & TPP_PKT_IPV6_OPTION)
		off = tpp_ipv6_remove(c, w);
	else if (outer->flow.family)
		off = tpp_udp_remove(c, w);
	else
		off = tpp_ethernet_remove(c, w);
	if (off < 0)
		return false;
	moved = inner->l3 - off;
	inner->flags |= outer->flags & TPP_PKT_GROUP;
	inner->flags &= ~TPP_PKT_SKIPPED;
	*outer = *inner;
	outer->l3 = off;
	outer->l4 -= moved;
	if (outer->tpp)
		outer->tpp -= moved;
	tpp_option_find(c, w);
	return true;
}

#endif /* TPP_CORE_CARRIER_H */
