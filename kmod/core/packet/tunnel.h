/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Parsing a VXLAN or Geneve packet, and mending one whose segment has grown. */
#ifndef TPP_CORE_TUNNEL_H
#define TPP_CORE_TUNNEL_H

#include "parse.h"
#include "tunnel_format.h"

TPP_INLINE bool tpp_is_tunnel(const struct tpp_switch *sw,
			      const struct tpp_pkt *p)
{
	return p->flow.proto == TPP_PROTO_UDP &&
	       tpp_is_overlay_port(&sw->overlays, p->flow.dport) &&
	       !(p->flags & (TPP_PKT_CLAIMS | TPP_PKT_ODD));
}

/* What the tunnel header at `off` carries. Its ethertype is 0 if we cannot tell. */
TPP_INLINE struct tpp_frame tpp_parse_tunnel(tpp_ctx_t *c, __u32 off,
					     bool geneve)
{
	__be32 buf;
	const __be32 *first = tpp_pkt_peek(c, off, &buf, sizeof(buf));
	struct tpp_tunnel tunnel;

	if (!first)
		return (struct tpp_frame){ 0 };
	tunnel = tpp_tunnel_read(*first, geneve);
	if (tunnel.ethertype == TPP_ETH_BRIDGED)
		return tpp_parse_frame_at(c, off + tunnel.len);
	return (struct tpp_frame){ off + tunnel.len, tunnel.ethertype, 0 };
}

/* The packet whose addresses the path goes by: w->pkt, or the tunnel's around it. */
TPP_INLINE const struct tpp_pkt *tpp_outermost(const struct tpp_work *w)
{
	return w->pkt.flags & TPP_PKT_INNER ? &w->tunnel : &w->pkt;
}

TPP_INLINE __u32 tpp_tunnel_end_hash(const struct tpp_switch *sw,
				     const union tpp_addr *addr)
{
	return tpp_key_hash(tpp_mix(
		       tpp_mix(sw->secret, (TPP_FORCE __u64)addr->half[0]),
		       (TPP_FORCE __u64)addr->half[1])) >>
	       32;
}

/* Names a tunnel by its ends. The way back has the negative of this. */
TPP_INLINE __u32 tpp_tunnel_name(const struct tpp_switch *sw,
				 const union tpp_flow *outer)
{
	return tpp_tunnel_end_hash(sw, &outer->src) -
	       tpp_tunnel_end_hash(sw, &outer->dst);
}

/*
 * What a key of the flow of `p`, or of that which goes `back`, must include beside
 * its addresses and ports, since a tenant chooses those. It is 0 outside a tunnel.
 * The VNI is left out, as OVN and Cilium use a different one in each direction.
 */
TPP_INLINE __u64 tpp_tunnel_key(const struct tpp_pkt *p, bool back)
{
	__u64 name = back ? 0U - p->tunnel : p->tunnel;

	return (name << 1 | 1) * (p->flags & TPP_PKT_INNER);
}

/* Whether the segment in w->pkt ends its tunnel's packet, and that can take the option. */
TPP_INLINE bool tpp_tunnel_may_grow(tpp_ctx_t *c, const struct tpp_work *w)
{
	const struct tpp_pkt *outer = &w->tunnel;

	return outer->l3 + outer->ip_len == tpp_pkt_len(c) &&
	       w->pkt.l3 + w->pkt.ip_len == tpp_pkt_len(c) &&
	       outer->ip_len + TPP_OPTION_LEN <= TPP_IP_MAX_LEN;
}

/* Mends the tunnel's headers, once the segment in w->pkt has grown by the option. */
TPP_FUNC int tpp_tunnel_grown(tpp_ctx_t *c, struct tpp_work *w)
{
	__u16 more = (TPP_FORCE __u16)tpp_hton16(TPP_OPTION_LEN);
	struct tpp_pkt *outer;
	struct tpp_udp udp;

	if (TPP_UNSET(w) || tpp_pkt_load(c, w->tunnel.l4, &udp, sizeof(udp)))
		return -EINVAL;
	outer = &w->tunnel;
	udp.len = tpp_hton16(tpp_ntoh16(udp.len) + TPP_OPTION_LEN);
	/*
	 * An unfinished checksum is the pseudo-header's sum. A finished one has the
	 * length there and in the header, and has it once less in the segment, whose
	 * own checksum takes it away. An IPv6 header adds it, having no checksum.
	 */
	if (udp.check &&
	    (tpp_pkt_gso_size(c) || tpp_pkt_sum_start(c) == outer->l4))
		udp.check = tpp_fold((__u32)udp.check + more);
	else if (udp.check)
		udp.check =
			tpp_check_update(udp.check, 0, more << (w->pkt.flow.family == 6)) ?:
				0xffff;
	tpp_pkt_store(c, outer->l4, &udp, sizeof(udp));
	tpp_ip_store_len(c, outer, outer->ip_len + TPP_OPTION_LEN);
	outer->ip_len += TPP_OPTION_LEN;
	return 0;
}

#endif /* TPP_CORE_TUNNEL_H */
