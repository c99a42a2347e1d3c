/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * ICMP errors about a stamped packet quote our wrapper, which the sender's
 * stack has never seen. We cut it out of the quote, so that traceroute and
 * path MTU discovery work as they do without us.
 */
#ifndef TPP_CORE_ICMP_H
#define TPP_CORE_ICMP_H

#include "proof_table.h"

#define TPP_ICMP6_EXPIRED 3
#define TPP_ICMP6_PROBLEM 4

struct tpp_icmp {
	__u8 type;
	__u8 code;
	__u16 check;
	__be32 data;
};

TPP_INLINE bool tpp_is_icmp_error(const struct tpp_pkt *p)
{
	if (!tpp_is_icmp(p) || p->flags ||
	    p->l4 != p->l3 + tpp_ip_hlen(p->flow.family == 4))
		return false;
	if (p->flow.family == 4)
		return p->l4_type == 3 || p->l4_type == 11;
	return p->l4_type >= 1 && p->l4_type <= TPP_ICMP6_PROBLEM;
}

/* The MTU that a "too big" error reports; 0 for other errors. */
TPP_INLINE __u32 tpp_icmp_mtu(const struct tpp_icmp *icmp, bool v4)
{
	if (!v4)
		return icmp->type == 2 ? tpp_ntoh32(icmp->data) : 0;
	if (icmp->type == 3 && icmp->code == 4)
		return tpp_ntoh32(icmp->data) & 0xffff;
	return 0;
}

/* No such protocol or port, or a firewall's refusal. */
TPP_INLINE bool tpp_icmp_refuses(const struct tpp_icmp *icmp, bool v4)
{
	__u32 codes = v4 ? 1 << 2 | 1 << 3 | 1 << 9 | 1 << 10 | 1 << 13 :
			   1 << 1 | 1 << 4 | 1 << 5 | 1 << 6;

	return icmp->type == (v4 ? 3 : 1) && icmp->code < 16 &&
	       (codes >> icmp->code & 1);
}

/* Drops the first `cut` quoted bytes, whose sum is `gone`. */
TPP_INLINE int tpp_icmp_cut(tpp_ctx_t *c, struct tpp_work *w, bool v4,
			    __u32 cut, __u64 gone)
{
	union {
		struct tpp_ip4 ip4;
		struct tpp_ip6 ip6;
		__u8 byte[sizeof(struct tpp_ip6) + sizeof(struct tpp_icmp)];
	} head;
	struct tpp_icmp *icmp = (void *)&head.byte[tpp_ip_hlen(v4)];
	__u32 len = tpp_ip_hlen(v4) + sizeof(*icmp), mtu;
	__be16 *ip_len = v4 ? &head.ip4.len : &head.ip6.len;
	__u16 before, after;
	__u64 added;
	int off;

	if (tpp_pkt_load(c, w->pkt.l3, &head, len))
		return TPP_PASS;
	before = (TPP_FORCE __u16)*ip_len;
	*ip_len = tpp_hton16(tpp_ntoh16(*ip_len) - cut);
	after = (TPP_FORCE __u16)*ip_len;
	/* In other errors this word may place extensions, which have moved. */
	mtu = tpp_icmp_mtu(icmp, v4);
	gone += (TPP_FORCE __u32)icmp->data;
	icmp->data = tpp_hton32(mtu);
	added = (TPP_FORCE __u32)icmp->data;
	if (v4) {
		head.ip4.check =
			tpp_check_update(head.ip4.check, before, after);
	} else {
		gone += before;
		added += after;
	}
	icmp->check = tpp_check_update(icmp->check, gone, added);
	off = tpp_pkt_shrink(c, &w->pkt, cut, w->pkt.ethertype);
	if (off < 0 || tpp_pkt_store_summed(c, off, &head, len))
		return tpp_counted(w, DROP_STRIP_FAILED, TPP_DROP);
	return tpp_counted(w, ICMP_RELAYED, TPP_PASS);
}

TPP_INLINE int tpp_icmp_unwrap(tpp_ctx_t *c, struct tpp_work *w, bool v4,
			       __u32 mtu)
{
	__u32 quote = w->pkt.l4 + sizeof(struct tpp_icmp);
	__u32 end = w->pkt.l3 + w->pkt.ip_len, inner;
	__u32 outer[TPP_OUTER_MAX / 4];

	/* A router that quotes too little leaves us nothing to hand on. */
	if (w->inner.tpp != quote + tpp_outer_len(v4) ||
	    !tpp_program_load(c, w, w->inner.tpp, end) ||
	    w->tpp.hdr.inner != tpp_hton16(w->pkt.ethertype) ||
	    tpp_pkt_load(c, quote, outer, tpp_outer_len(v4)))
		return TPP_PASS;
	inner = w->inner.tpp + w->rec.tpp_len;
	if (inner + tpp_outer_len(v4) > end)
		return TPP_PASS;
	tpp_parse_at(c, &w->inner, inner, w->pkt.ethertype);
	/* About one of our probes, which no socket is waiting for. */
	if (w->inner.flags & TPP_PKT_CLAIMS)
		return TPP_DROP;
	/*
	 * The sender would keep a lower MTU for minutes, for all its flows to that
	 * address. The peer has it now, so the next such packet leaves bare.
	 */
	if (mtu && w->inner.ip_len <= mtu)
		return tpp_counted(w, ICMP_ABSORBED, TPP_DROP);
	/* The TPP itself sums to zero. */
	return tpp_icmp_cut(c, w, v4, inner - quote,
			    tpp_sum(outer, tpp_outer_len(v4)));
}

TPP_INLINE bool tpp_quotes_copy(tpp_ctx_t *c, const struct tpp_work *w)
{
	__u32 len = tpp_program_measure(c, w->inner.tpp);

	return len && tpp_copy_type(c, w->inner.tpp + len);
}

/*
 * For an error about w->inner, which has the IPv6 option. The sender's stack would
 * find the socket, and end it, even if only the option was refused.
 */
TPP_FUNC int tpp_icmp_option(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_ipv6_option *option;
	struct tpp_peer *peer;
	struct tpp_proof *f;
	struct tpp_ip6 *ip;
	struct tpp_pkt *p;
	struct tpp_icmp icmp;
	__u32 cut, mtu;
	__u64 gone;

	if (TPP_UNSET(w) || tpp_pkt_load(c, w->pkt.l4, &icmp, sizeof(icmp)))
		return TPP_PASS;
	mtu = tpp_icmp_mtu(&icmp, false);
	p = &w->inner;
	ip = (void *)w->side.echo.quote;
	option = (void *)(ip + 1);
	peer = tpp_peer_find(c, &p->flow.src, &p->flow.dst);
	if (!peer ||
	    !tpp_program_load(c, w, p->tpp, w->pkt.l3 + w->pkt.ip_len) ||
	    tpp_pkt_load(c, p->l3, ip, TPP_IPV6_TPP_OFF))
		return TPP_PASS;
	cut = tpp_ipv6_len(option->len);
	if (mtu)
		tpp_peer_too_big(peer, mtu);
	if (!w->tpp.hdr.inner)
		return TPP_DROP;
	if (mtu && p->ip_len - cut <= mtu)
		return tpp_counted(w, ICMP_ABSORBED, TPP_DROP);
	f = tpp_proof_at(c, tpp_proof_find(c, p, TPP_AS_SENT));
	/* The next packet goes bare, and draws the error again if it is true of that. */
	if (f && tpp_proves(c) && !mtu && w->pkt.l4_type != TPP_ICMP6_EXPIRED) {
		f->pairs = 0;
		return tpp_counted(w, ICMP_ABSORBED, TPP_DROP);
	}
	/* The IP header moves up to the end of the option. The TPP sums to zero. */
	gone = tpp_sum(ip, TPP_IPV6_TPP_OFF);
	ip->len = tpp_hton16(tpp_ntoh16(ip->len) - cut);
	ip->next = option->next;
	gone += (__u16)~tpp_fold(tpp_sum(ip, sizeof(*ip)));
	if (tpp_pkt_store_summed(c, p->l3 + cut, ip, sizeof(*ip)))
		return TPP_PASS;
	return tpp_icmp_cut(c, w, false, cut, gone);
}

/* For any other error, about w->inner. */
TPP_FUNC int tpp_icmp_wrapper(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_peer *peer;
	struct tpp_icmp icmp;
	__u32 mtu;
	bool v4;

	if (TPP_UNSET(w) || tpp_pkt_load(c, w->pkt.l4, &icmp, sizeof(icmp)))
		return TPP_PASS;
	v4 = w->pkt.flow.family == 4;
	/* It points at a byte of the wrapper. */
	if (!v4 && icmp.type == TPP_ICMP6_PROBLEM)
		return TPP_PASS;
	/* An error about someone else's datagram says nothing of the peer. */
	if (!w->inner.tpp ||
	    w->inner.l4_len < sizeof(struct tpp_udp) + TPP_HDR_LEN ||
	    !tpp_program_may_start(c, w, w->inner.tpp,
				   w->pkt.l3 + w->pkt.ip_len))
		return TPP_PASS;
	peer = tpp_peer_find(c, &w->inner.flow.src, &w->inner.flow.dst);
	if (!peer)
		return TPP_PASS;
	mtu = tpp_icmp_mtu(&icmp, v4);
	if (mtu)
		tpp_peer_too_big(peer, mtu);
	/* No socket is waiting for it, and it speaks of one flow's path alone. */
	if (tpp_quotes_copy(c, w))
		return TPP_DROP;
	/* It is our port that is closed. The flow's socket would give up. */
	if (tpp_icmp_refuses(&icmp, v4)) {
		__u64 now = tpp_env_now_coarse();

		peer->alive_until[TPP_CARRIER_UDP] =
			tpp_min(peer->alive_until[TPP_CARRIER_UDP], now);
		peer->refused = true;
		return TPP_PASS;
	}
	return v4 ? tpp_icmp_unwrap(c, w, true, mtu) :
		    tpp_icmp_unwrap(c, w, false, mtu);
}

/* For a packet that tpp_is_icmp_error(). */
TPP_INLINE int tpp_icmp_relay(tpp_ctx_t *c, struct tpp_work *w)
{
	if (tpp_pkt_gso_size(c))
		return TPP_PASS;
	tpp_parse_at(c, &w->inner, w->pkt.l4 + sizeof(struct tpp_icmp),
		     w->pkt.ethertype);
	return w->inner.flags & TPP_PKT_IPV6_OPTION ? tpp_icmp_option(c, w) :
						      tpp_icmp_wrapper(c, w);
}

#endif /* TPP_CORE_ICMP_H */
