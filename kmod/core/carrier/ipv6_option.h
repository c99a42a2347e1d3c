/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The IPv6 option: a hop-by-hop header with the TPP, behind the packet's own IP
 * header. The packet keeps its addresses, ports, checksum and offloads.
 */
#ifndef TPP_CORE_IPV6_OPTION_H
#define TPP_CORE_IPV6_OPTION_H

#include "ipv6_format.h"
#include "udp.h"

/* From the IP header to the TPP. */
#define TPP_IPV6_TPP_OFF \
	(sizeof(struct tpp_ip6) + sizeof(struct tpp_ipv6_option))

/* For an IPv6 packet that has TPP_PKT_OPTIONS, after tpp_udp_find(). */
TPP_FUNC int tpp_ipv6_find(tpp_ctx_t *c, struct tpp_pkt *p)
{
	struct tpp_ipv6_head head;
	__u8 next;

	if (TPP_UNSET(p) ||
	    tpp_pkt_load(c, p->l3 + offsetof(struct tpp_ip6, next), &next, 1) ||
	    next != TPP_PROTO_HOP_OPTIONS ||
	    tpp_pkt_load(c, p->l3 + sizeof(struct tpp_ip6), &head,
			 sizeof(head)) ||
	    !tpp_ipv6_is_ours(&head))
		return 0;
	/* A NAT that changed its port would bring the option to light. */
	if ((p->flags & TPP_PKT_CLAIMS) || tpp_udp_may_be_reply(p)) {
		p->flags |= TPP_PKT_HIDDEN;
		return 0;
	}
	p->flags |= TPP_PKT_CLAIMS | TPP_PKT_IPV6_OPTION;
	p->tpp = p->l3 + TPP_IPV6_TPP_OFF;
	return 0;
}

/* The IP header of `p`, but for what follows it. `to` is aligned to four. */
TPP_INLINE void tpp_ip6_write(void *to, const struct tpp_pkt *p, __u8 next,
			      __u32 ip_len)
{
	struct tpp_ip6 *ip = to;

	ip->ver_tos_label = tpp_hton32(6U << 28 | p->tos << 20 | p->label);
	ip->len = tpp_hton16(ip_len - sizeof(*ip));
	ip->next = next;
	ip->ttl = p->ttl;
	for (int i = 0; i < 4; i++) {
		ip->src[i] = p->flow.src.word[i];
		ip->dst[i] = p->flow.dst.word[i];
	}
}

/*
 * Makes `user` describe the packet as it was before it took `len` bytes of option.
 * Its l3 is then where its IP header would begin: see tpp_quote_load().
 */
TPP_INLINE void tpp_ipv6_skip(struct tpp_pkt *user, __u32 len)
{
	user->l3 += len;
	user->ip_len -= len;
	user->tpp = 0;
	user->flags &=
		~(TPP_PKT_CLAIMS | TPP_PKT_IPV6_OPTION | TPP_PKT_OPTIONS);
	user->flags |= TPP_PKT_SKIPPED;
}

/*
 * Writes the first `filled` bytes of the TPP at `off`, and the headers in front of
 * it. The room for it was asked for with `len` bytes.
 */
TPP_INLINE int tpp_ipv6_write(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			      __u32 len, __u32 filled)
{
	__u8 *from =
		(__u8 *)w + offsetof(struct tpp_work, tpp) - TPP_IPV6_TPP_OFF;
	const struct tpp_pkt *p = &w->pkt;

	tpp_ip6_write(from, p, TPP_PROTO_HOP_OPTIONS,
		      p->ip_len + tpp_ipv6_len(len));
	*(struct tpp_ipv6_option *)(from + sizeof(struct tpp_ip6)) =
		tpp_ipv6_option(
			w->copy.kind ? TPP_PROTO_DST_OPTIONS : p->flow.proto,
			TPP_IPV6_OPTION, TPP_HDR_ROUTE_OFF(&w->tpp.hdr));
	return tpp_pkt_store_summed(c, off - TPP_IPV6_TPP_OFF, from,
				    tpp_size(TPP_IPV6_TPP_OFF + filled));
}

/* Takes `len` bytes from behind the IP header, which `next` then follows. */
TPP_INLINE int tpp_ipv6_cut(tpp_ctx_t *c, const struct tpp_pkt *p, __u32 len,
			    __u8 next)
{
	struct {
		__be16 len;
		__u8 next, ttl;
	} field = { 0, next, p->ttl };
	int off = tpp_pkt_shrink(c, p, len, TPP_ETH_IPV6);

	len = p->ip_len - len - sizeof(struct tpp_ip6);
	/* GRO may make a packet too long for this field, and then leaves it zero. */
	if (len <= TPP_IP_MAX_LEN)
		field.len = tpp_hton16(len);
	if (off >= 0 &&
	    tpp_pkt_store_summed(c, off + offsetof(struct tpp_ip6, len), &field,
				 sizeof(field)))
		return -ENOMEM;
	return off;
}

/* Returns the new offset of w->inner, or a negative errno. */
TPP_INLINE int tpp_ipv6_remove(tpp_ctx_t *c, const struct tpp_work *w)
{
	return tpp_ipv6_cut(c, &w->pkt, w->inner.l3 - w->pkt.l3,
			    w->inner.flow.proto);
}

/*
 * Makes a copy that has been loaded into one in the wrapper, from our port and to it,
 * so that its answer is like any other. Returns the new offset of its tpp_copy_hdr,
 * or 0.
 */
TPP_FUNC int tpp_ipv6_to_wrapper(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_udp udp = { tpp_hton16(TPP_UDP_PORT),
			       tpp_hton16(TPP_UDP_PORT), 0, 0 };
	struct tpp_pkt *p;
	__u32 len, cut;
	int off;

	if (TPP_UNSET(w))
		return 0;
	p = &w->pkt;
	len = w->rec.tpp_len;
	cut = tpp_ipv6_len(len) + offsetof(struct tpp_ipv6_copy, hdr) -
	      sizeof(udp) - len;
	off = tpp_ipv6_cut(c, p, cut, TPP_PROTO_UDP);
	if (off < 0)
		return 0;
	p->l3 = off;
	p->l4 = off + sizeof(struct tpp_ip6);
	p->tpp = p->l4 + sizeof(udp);
	p->ip_len -= cut;
	p->flags = TPP_PKT_CLAIMS;
	p->flow.proto = TPP_PROTO_UDP;
	p->flow.sport = p->flow.dport = TPP_UDP_PORT;
	udp.len = tpp_hton16(p->ip_len - sizeof(struct tpp_ip6));
	if (tpp_pkt_store_summed(c, p->l4, &udp, sizeof(udp)) ||
	    tpp_pkt_store_summed(c, p->tpp, w->tpp.byte, tpp_size(len)))
		return 0;
	return (int)(p->tpp + len);
}

#endif /* TPP_CORE_IPV6_OPTION_H */
