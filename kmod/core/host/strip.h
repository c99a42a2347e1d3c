/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Taking a TPP off its packet. */
#ifndef TPP_CORE_STRIP_H
#define TPP_CORE_STRIP_H

#include "report.h"

/* We are not an open tunnel: what comes out is what the outside said. */
TPP_INLINE bool tpp_inner_agrees(const struct tpp_pkt *outer,
				 const struct tpp_pkt *inner)
{
	return inner->flow.family == outer->flow.family &&
	       tpp_addr_equal(&inner->flow.src, &outer->flow.src) &&
	       tpp_addr_equal(&inner->flow.dst, &outer->flow.dst) &&
	       inner->l3 + inner->ip_len == outer->l3 + outer->ip_len;
}

/* We run before IP, so nobody has checked the outer header yet. */
TPP_INLINE bool tpp_outer_intact(tpp_ctx_t *c, const struct tpp_pkt *outer)
{
	struct tpp_ip4 buf;
	const void *ip;

	/* Our wrapper has no options. */
	if (outer->flow.family != 4 || (outer->flags & TPP_PKT_OPTIONS))
		return true;
	ip = tpp_pkt_peek(c, outer->l3, &buf, sizeof(buf));
	return ip && tpp_fold(tpp_sum(ip, sizeof(buf))) == 0xffff;
}

/* Gives the IP header at `off` the DSCP, ECN and TTL that the path left. */
TPP_INLINE int tpp_copy_inward(tpp_ctx_t *c, const struct tpp_pkt *outer,
			       __u32 off)
{
	union {
		struct tpp_ip4 ip4;
		struct tpp_ip6 ip6;
		__u32 word[3];
	} h;
	const __u32 *was = tpp_pkt_peek(c, off, &h, sizeof(h.word));
	__u64 before;

	if (!was)
		return -EINVAL;
	for (int i = 0; i < 3; i++)
		h.word[i] = was[i];
	if (outer->flow.family == 6) {
		h.ip6.ver_tos_label &= tpp_hton32(0xf00fffff);
		h.ip6.ver_tos_label |= tpp_hton32(outer->tos << 20);
		h.ip6.ttl = outer->ttl;
		return tpp_pkt_store_summed(c, off, &h, sizeof(h.word));
	}
	/* By difference, so that a corrupt header stays corrupt. */
	before = tpp_sum(&h, sizeof(h.word));
	h.ip4.tos = outer->tos;
	h.ip4.ttl = outer->ttl;
	h.ip4.check = tpp_check_update(h.ip4.check, before,
				       tpp_sum(&h, sizeof(h.word)));
	return tpp_pkt_store(c, off, &h, sizeof(h.word));
}

TPP_INLINE void tpp_strip_record(tpp_ctx_t *c, struct tpp_work *w,
				 __u32 ifindex)
{
	const struct tpp_pkt *inner = &w->inner;
	__u32 mss = tpp_pkt_gso_size(c), payload;

	tpp_record_fill(w, ifindex, TPP_RECORD_RECEIVED);
	if (w->pkt.flow.family) {
		w->rec.tag = w->pkt.flow.sport;
		w->rec.tos = w->pkt.tos;
	} else {
		w->rec.tag = tpp_vlan_id(c, &w->pkt);
		w->rec.carrier = TPP_CARRIER_ETHERNET;
	}
	if (mss) {
		payload = inner->l3 + inner->ip_len - inner->l4 -
			  (inner->flow.proto == TPP_PROTO_TCP ?
				   inner->l4_len :
				   sizeof(struct tpp_udp));
		w->rec.segments = (payload + mss - 1) / mss;
	}
	if (w->tpp.hdr.flags & TPP_F_ECHO)
		tpp_echo_prepare(c, w);
}

/*
 * Strips the piggyback TPP in the working memory and fills in its record.
 * On TPP_PASS, w->pkt describes the packet that was inside.
 */
TPP_INLINE int tpp_strip(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex)
{
	struct tpp_pkt *outer, *inner;
	int off, moved;
	bool inward;

	if (TPP_UNSET(w))
		return TPP_DROP;
	outer = &w->pkt;
	inner = &w->inner;
	tpp_parse_at(c, inner, outer->tpp + w->rec.tpp_len,
		     tpp_ntoh16(w->tpp.hdr.inner));
	if (outer->flow.family && !tpp_inner_agrees(outer, inner))
		return tpp_fate(w, DROP_MISMATCH, TPP_DROP);
	tpp_strip_record(c, w, ifindex);
	inward = outer->flow.family &&
		 (outer->tos != inner->tos || outer->ttl != inner->ttl) &&
		 tpp_outer_intact(c, outer);
	off = tpp_pkt_shrink(c, outer, inner->l3 - outer->l3, inner->ethertype);
	if (off < 0 || (inward && tpp_copy_inward(c, outer, off)))
		return tpp_fate(w, DROP_STRIP_FAILED, TPP_DROP);
	moved = inner->l3 - off;
	inner->flags |= outer->flags & TPP_PKT_GROUP;
	*outer = *inner;
	outer->l3 = off;
	outer->l4 -= moved;
	if (outer->tpp)
		outer->tpp -= moved;
	return TPP_PASS;
}

/* A TPP came out of a TPP. Only a liveness probe may, to be answered. */
TPP_FUNC int tpp_answer_probe(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (TPP_UNSET(w) || !sw)
		return TPP_DROP;
	if (!w->pkt.tpp || !tpp_program_fetch(c, w, w->pkt.tpp) ||
	    w->tpp.hdr.inner || (w->tpp.hdr.flags & TPP_F_DONE))
		return tpp_fate(w, MALFORMED, TPP_DROP);
	if ((sw->flags & TPP_SWITCH_F_DRAINING) || !tpp_may_answer(c, w))
		return TPP_DROP;
	tpp_count(w, PROBES_ANSWERED);
	return tpp_turn_back(c, w, false);
}

#endif /* TPP_CORE_STRIP_H */
