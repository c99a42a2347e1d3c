/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finding the TCP segment inside a VXLAN or Geneve packet. It then takes the place
 * of w->pkt, so that the code for the TCP option serves it as it does any other.
 */
#ifndef TPP_CORE_OVERLAY_H
#define TPP_CORE_OVERLAY_H

#include "carrier.h"

/* Changes between the segment and the packet around it. */
TPP_FUNC int tpp_tunnel_swap(struct tpp_work *w)
{
	__u64 *pkt, *tunnel;

	if (TPP_UNSET(w))
		return 0;
	pkt = (__u64 *)&w->pkt;
	tunnel = (__u64 *)&w->tunnel;
	for (__u32 i = 0; i < sizeof(w->pkt) / sizeof(*pkt); i++) {
		__u64 word = pkt[i];

		pkt[i] = tunnel[i];
		tunnel[i] = word;
	}
	return 0;
}

TPP_INLINE void tpp_tunnel_leave(struct tpp_work *w)
{
	w->pkt = w->tunnel;
}

/*
 * For a w->pkt that tpp_is_tunnel(), whose tunnel header is `skip` bytes into its
 * payload. Returns whether that holds TCP; if not, w->pkt is as it was.
 */
TPP_FUNC int tpp_tunnel_enter(tpp_ctx_t *c, struct tpp_work *w, __u32 skip)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_frame frame;
	struct tpp_pkt *p;
	__u32 end;

	if (TPP_UNSET(w) || !sw)
		return false;
	p = &w->pkt;
	frame = tpp_parse_tunnel(
		c, p->l4 + sizeof(struct tpp_udp) + skip,
		tpp_ports_hold(sw->overlays.geneve, p->flow.dport));
	end = p->l3 + p->ip_len;
	/* A parsed packet's offsets have 16 bits. */
	if (!frame.ethertype || frame.l3 >= tpp_min(end, 0x10000U - 0x200))
		return false;
	w->tunnel = *p;
	tpp_parse_at(c, p, frame.l3, frame.ethertype);
	if (p->flow.proto != TPP_PROTO_TCP || p->l4 < p->l3 ||
	    p->l4 + p->l4_len > end ||
	    (p->flags & (TPP_PKT_CLAIMS | TPP_PKT_FRAGMENT | TPP_PKT_HIDDEN))) {
		tpp_tunnel_leave(w);
		return false;
	}
	/* The rest of the segment is in later fragments. */
	if (w->tunnel.flags & TPP_PKT_FRAGMENT)
		p->flags = (p->flags & ~TPP_PKT_ODD) | TPP_PKT_FRAGMENT;
	else if (p->l3 + p->ip_len > end)
		p->flags |= TPP_PKT_ODD;
	p->flags |= TPP_PKT_INNER | (frame.flags & TPP_PKT_GROUP) |
		    (w->tunnel.flags & TPP_PKT_GROUP);
	p->tunnel = tpp_tunnel_name(sw, &w->tunnel.flow);
	if (tpp_pkt_sum_start(c) != p->l4)
		p->flags |= TPP_PKT_SUMMED;
	tpp_option_find(c, w);
	return true;
}

/*
 * Whether the tunnel around w->pkt holds that segment and no other datagram. GSO may
 * cut up either the segment or the UDP payload, and the pending checksum tells which.
 */
TPP_INLINE bool tpp_tunnel_is_single(tpp_ctx_t *c, const struct tpp_work *w)
{
	return !tpp_pkt_gso_size(c) || !(w->pkt.flags & TPP_PKT_SUMMED);
}

/* Whether w->pkt is also all there, so that its option may be run or believed. */
TPP_INLINE bool tpp_tunnel_is_whole(tpp_ctx_t *c, const struct tpp_work *w)
{
	return tpp_is_segment(&w->pkt) && tpp_tunnel_is_single(c, w);
}

#endif /* TPP_CORE_OVERLAY_H */
