/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The UDP carrier, or wrapper: a new IP and UDP header, the TPP, and then the
 * packet as it was.
 */
#ifndef TPP_CORE_UDP_H
#define TPP_CORE_UDP_H

#include "../packet/parse.h"
#include "../packet/program.h"
#include "outer.h"

/* Whether a datagram goes to our port or comes from it. */
TPP_INLINE bool tpp_udp_has_our_port(const struct tpp_udp *udp)
{
	return udp->sport == tpp_hton16(TPP_UDP_PORT) ||
	       udp->dport == tpp_hton16(TPP_UDP_PORT);
}

/* Whether such a datagram of `len` bytes is plainly a wrapper or a probe. */
TPP_INLINE bool tpp_udp_is_plain(const struct tpp_udp *udp, __u32 len)
{
	return udp->sport != tpp_hton16(TPP_UDP_PORT) &&
	       tpp_ntoh16(udp->len) == len;
}

/* It comes from the port that replies do. */
TPP_INLINE bool tpp_udp_may_be_reply(const struct tpp_pkt *p)
{
	return p->flow.proto == TPP_PROTO_UDP && p->flow.sport == TPP_UDP_PORT;
}

TPP_INLINE void tpp_udp_find(tpp_ctx_t *c, struct tpp_pkt *p)
{
	__be16 buf;
	const __be16 *len;

	if (p->flow.proto != TPP_PROTO_UDP ||
	    (p->flow.dport != TPP_UDP_PORT && p->flow.sport != TPP_UDP_PORT))
		return;
	len = tpp_pkt_peek(c, p->l4 + 4, &buf, sizeof(buf));
	if (len)
		p->l4_len = tpp_ntoh16(*len);
	if (p->flow.dport != TPP_UDP_PORT)
		return;
	p->flags |= TPP_PKT_CLAIMS;
	if (!(p->flags & TPP_PKT_FRAGMENT))
		p->tpp = p->l4 + sizeof(struct tpp_udp);
}

/* Makes our port the source of a wrapper, which has no checksum to mend. */
TPP_INLINE int tpp_udp_from_our_port(tpp_ctx_t *c, struct tpp_pkt *p)
{
	__be16 port = tpp_hton16(TPP_UDP_PORT);

	p->flow.sport = TPP_UDP_PORT;
	return tpp_pkt_store_summed(c, p->l4, &port, sizeof(port));
}

/* The outer source port of a flow that has no tag. */
TPP_INLINE __u16 tpp_path_tag(const struct tpp_pkt *p)
{
	const union tpp_flow *f = &p->flow;
	__u64 hash = tpp_mix(f->word[0] ^ f->word[3] << 1,
			     f->word[1] ^ f->word[2] << 1);

	return TPP_TAG_BASE |
	       tpp_mix(hash, (__u64)f->proto << 32 | tpp_flow_ports(p));
}

/*
 * Writes the outer headers for a TPP of `len` bytes, and the first `filled` of
 * those, so that the TPP begins at `off`.
 */
TPP_INLINE int tpp_udp_write(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			     __u32 len, __u32 filled)
{
	const struct tpp_pkt *p = &w->pkt;
	struct tpp_outer o = { .src = &p->flow.src,
			       .dst = &p->flow.dst,
			       .payload = len + p->ip_len,
			       .label = p->label,
			       .sport = w->tag ? w->tag : tpp_path_tag(p),
			       .tos = p->tos,
			       .ttl = p->ttl };
	__u8 *from = (__u8 *)w + offsetof(struct tpp_work, tpp);
	__u32 outer = tpp_outer_len(true);

	if (p->flow.family == 4) {
		from -= tpp_outer_len(true);
		tpp_outer_write4(from, &o);
	} else {
		outer = tpp_outer_len(false);
		from -= tpp_outer_len(false);
		if (w->tag)
			o.label = w->tag;
		tpp_outer_write6(from, &o);
	}
	return tpp_pkt_store_summed(c, off - outer, from,
				    tpp_size(outer + filled));
}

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

/* Returns the new offset of w->inner, or a negative errno. */
TPP_INLINE int tpp_udp_remove(tpp_ctx_t *c, const struct tpp_work *w)
{
	const struct tpp_pkt *outer = &w->pkt, *inner = &w->inner;
	bool inward = (outer->tos != inner->tos || outer->ttl != inner->ttl) &&
		      tpp_outer_intact(c, outer);
	int off = tpp_pkt_shrink(c, outer, inner->l3 - outer->l3,
				 inner->ethertype);

	return off >= 0 && inward && tpp_copy_inward(c, outer, off) ? -ENOMEM :
								      off;
}

#endif /* TPP_CORE_UDP_H */
