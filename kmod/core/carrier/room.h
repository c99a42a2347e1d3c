/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Whether a packet can take a wrapper. */
#ifndef TPP_CORE_ROOM_H
#define TPP_CORE_ROOM_H

#include "udp.h"

/* Segments are not made smaller than this to fit a TPP. */
#define TPP_MIN_SEGMENT 256

/* Neighbour discovery needs its hop limit whole, and errors must stay small. */
TPP_INLINE bool tpp_is_control(const struct tpp_pkt *p)
{
	if (!tpp_is_icmp(p) || (p->flags & TPP_PKT_FRAGMENT))
		return false;
	if (p->flow.family == 4)
		return p->l4_type != 8 && p->l4_type != 0;
	return p->l4_type != 128 && p->l4_type != 129;
}

TPP_INLINE bool tpp_is_ordinary(const struct tpp_pkt *p)
{
	return !(p->flags & (TPP_PKT_GROUP | TPP_PKT_OPTIONS | TPP_PKT_HIDDEN |
			     TPP_PKT_ODD)) &&
	       !tpp_is_control(p) && !tpp_udp_may_be_reply(p);
}

/*
 * Only the last of a datagram's fragments would have room. A router that tracks
 * connections would hold the others, waiting for the one that it cannot see.
 */
TPP_INLINE bool tpp_can_wrap(const struct tpp_pkt *p)
{
	return tpp_is_ordinary(p) && !(p->flags & TPP_PKT_FRAGMENT);
}

/* How to open `len` bytes within `mtu`: TPP_GROW_* bits, or -1. */
TPP_INLINE int tpp_stamp_room(tpp_ctx_t *c, const struct tpp_pkt *p, __u32 len,
			      __u32 mtu)
{
	__u32 mss = tpp_pkt_gso_size(c), segment;
	bool tcp = p->flow.proto == TPP_PROTO_TCP;

	if (p->ip_len + len > TPP_IP_MAX_LEN)
		return -1;
	/* Once stripped, older kernels would give it a negative length in a qdisc. */
	if (tcp && mss && mss < len)
		return -1;
	if (p->ip_len + len <= mtu)
		return 0;
	if (!mss)
		return -1;
	segment = p->l4 - p->l3 + (tcp ? p->l4_len : sizeof(struct tpp_udp)) +
		  mss;
	if (segment + len <= mtu)
		return 0;
	if (tcp && segment <= mtu && mss >= len + TPP_MIN_SEGMENT &&
	    mss >= 2 * len)
		return TPP_GROW_SHRINK_GSO;
	return -1;
}

#endif /* TPP_CORE_ROOM_H */
