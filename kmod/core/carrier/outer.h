/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Writing the IP and UDP headers of our carrier. */
#ifndef TPP_CORE_OUTER_H
#define TPP_CORE_OUTER_H

#include "../base/state.h"

struct tpp_outer {
	const union tpp_addr *src;
	const union tpp_addr *dst;
	__u32 payload; /* bytes behind the UDP header */
	__u32 label; /* IPv6 flow label, or IPv4 ID */
	__u16 sport;
	__u8 tos;
	__u8 ttl;
};

TPP_INLINE __u32 tpp_outer_len(bool v4)
{
	return tpp_ip_hlen(v4) + sizeof(struct tpp_udp);
}

TPP_INLINE void tpp_outer_udp(struct tpp_udp *udp, const struct tpp_outer *o)
{
	udp->sport = tpp_hton16(o->sport);
	udp->dport = tpp_hton16(TPP_UDP_PORT);
	udp->len = tpp_hton16(sizeof(*udp) + o->payload);
	udp->check = 0;
}

/* These two write tpp_outer_len() bytes, to an address aligned to four. */

TPP_INLINE void tpp_outer_write4(void *to, const struct tpp_outer *o)
{
	struct tpp_ip4 *ip = to;

	ip->ver_ihl = 0x45;
	ip->tos = o->tos;
	ip->len = tpp_hton16(tpp_outer_len(true) + o->payload);
	ip->id = tpp_hton16(o->label);
	/* A receiver could not strip fragments. */
	ip->frag = tpp_hton16(TPP_IP_DF);
	ip->ttl = o->ttl;
	ip->proto = TPP_PROTO_UDP;
	ip->check = 0;
	ip->src = o->src->word[3];
	ip->dst = o->dst->word[3];
	ip->check = ~tpp_fold(tpp_sum(ip, sizeof(*ip)));
	tpp_outer_udp((struct tpp_udp *)(ip + 1), o);
}

TPP_INLINE void tpp_outer_write6(void *to, const struct tpp_outer *o)
{
	struct tpp_ip6 *ip = to;

	ip->ver_tos_label = tpp_hton32(6U << 28 | o->tos << 20 | o->label);
	ip->len = tpp_hton16(sizeof(struct tpp_udp) + o->payload);
	ip->next = TPP_PROTO_UDP;
	ip->ttl = o->ttl;
	for (int i = 0; i < 4; i++) {
		ip->src[i] = o->src->word[i];
		ip->dst[i] = o->dst->word[i];
	}
	tpp_outer_udp((struct tpp_udp *)(ip + 1), o);
}

/* Path tags are drawn from the dynamic ports. */
#define TPP_TAG_BASE 0xc000

/*
 * The opaque bytes of a liveness probe, before its padding. The probe is a
 * standalone TPP inside a piggyback one, so only a receiver that strips, and
 * that no NAT hides, sends it back.
 */
struct tpp_probe {
	__u8 kind; /* zero, which no notice has */
	__u8 carrier;
	/* Of the whole probe, as an MTU counts it; for a survey, see endpoints.h. */
	__be16 size;
	__u32 nonce[2];
};

#endif /* TPP_CORE_OUTER_H */
