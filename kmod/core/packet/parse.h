/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Parsing, down to the transport header. Every role uses this one parser, so
 * a port that keeps TPPs out sees all that a switch would run. It is called
 * through carrier/carrier.h, which goes on to look for a TPP.
 */
#ifndef TPP_CORE_PARSE_H
#define TPP_CORE_PARSE_H

#include "origin.h"

#define TPP_MAX_EXTENSIONS 8

TPP_INLINE bool tpp_is_vlan(__be16 type)
{
	return type == tpp_hton16(TPP_ETH_8021Q) ||
	       type == tpp_hton16(TPP_ETH_8021AD);
}

TPP_INLINE bool tpp_is_icmp(const struct tpp_pkt *p)
{
	return p->flow.proto ==
	       (p->flow.family == 4 ? TPP_PROTO_ICMP : TPP_PROTO_ICMP6);
}

/* Fragments go without ports, to stay together. */
TPP_INLINE __u32 tpp_flow_ports(const struct tpp_pkt *p)
{
	if (p->flags & TPP_PKT_FRAGMENT)
		return 0;
	return (__u32)p->flow.sport << 16 | p->flow.dport;
}

TPP_INLINE bool tpp_is_extension(__u8 proto)
{
	return proto == TPP_PROTO_HOP_OPTIONS || proto == TPP_PROTO_ROUTING ||
	       proto == TPP_PROTO_FRAGMENT || proto == TPP_PROTO_DST_OPTIONS;
}

/* These three return whether a transport header follows, at p->l4. */

TPP_INLINE bool tpp_parse_ip4(tpp_ctx_t *c, struct tpp_pkt *p, __u32 off)
{
	struct tpp_ip4 buf;
	const struct tpp_ip4 *ip = tpp_pkt_peek(c, off, &buf, sizeof(buf));
	__u32 hlen;
	__u16 frag;

	if (!ip || ip->ver_ihl < 0x45 || ip->ver_ihl > 0x4f)
		return false;
	hlen = (ip->ver_ihl & 0xf) * 4;
	frag = tpp_ntoh16(ip->frag);
	tpp_addr_set4(&p->flow.src, ip->src);
	tpp_addr_set4(&p->flow.dst, ip->dst);
	p->flow.family = 4;
	p->flow.proto = ip->proto;
	p->tos = ip->tos;
	p->ttl = ip->ttl;
	p->label = tpp_ntoh16(ip->id);
	p->ip_len = tpp_ntoh16(ip->len);
	p->l4 = off + hlen;
	if (hlen > sizeof(buf))
		p->flags |= TPP_PKT_OPTIONS;
	if (p->flow.dst.byte[12] >= 224)
		p->flags |= TPP_PKT_GROUP;
	if (frag & (TPP_IP_MF | TPP_IP_OFFSET))
		p->flags |= TPP_PKT_FRAGMENT;
	return !(frag & TPP_IP_OFFSET);
}

TPP_FUNC int tpp_parse_extensions(tpp_ctx_t *c, struct tpp_pkt *p)
{
	if (TPP_UNSET(p))
		return false;
	for (int i = 0; i < TPP_MAX_EXTENSIONS; i++) {
		struct {
			__u8 next, len;
			__be16 frag;
		} ext;
		__u8 proto = p->flow.proto;

		if (tpp_pkt_load(c, p->l4, &ext, sizeof(ext)))
			break;
		p->flow.proto = ext.next;
		p->l4 += proto == TPP_PROTO_FRAGMENT ? 8 : (ext.len + 1) * 8;
		if (proto == TPP_PROTO_HOP_OPTIONS)
			p->flags |= TPP_PKT_OPTIONS;
		if (proto == TPP_PROTO_FRAGMENT) {
			p->flags |= TPP_PKT_FRAGMENT;
			/* Padding must not pass a first fragment off as later. */
			if (p->l4 > p->l3 + p->ip_len)
				break;
			if (tpp_ntoh16(ext.frag) >> 3)
				return false;
		}
		if (!tpp_is_extension(ext.next))
			return true;
	}
	p->flags |= TPP_PKT_HIDDEN;
	return false;
}

TPP_INLINE bool tpp_parse_ip6(tpp_ctx_t *c, struct tpp_pkt *p, __u32 off)
{
	struct tpp_ip6 buf;
	const struct tpp_ip6 *ip = tpp_pkt_peek(c, off, &buf, sizeof(buf));
	__u32 first;

	if (!ip)
		return false;
	first = tpp_ntoh32(ip->ver_tos_label);
	if (first >> 28 != 6)
		return false;
	for (int i = 0; i < 4; i++) {
		p->flow.src.word[i] = ip->src[i];
		p->flow.dst.word[i] = ip->dst[i];
	}
	p->flow.family = 6;
	p->flow.proto = ip->next;
	p->tos = first >> 20;
	p->ttl = ip->ttl;
	p->label = first & 0xfffff;
	p->ip_len = tpp_ntoh16(ip->len) + sizeof(buf);
	p->l4 = off + sizeof(buf);
	if (p->flow.dst.byte[0] == 0xff)
		p->flags |= TPP_PKT_GROUP;
	/* It would pass for an IPv4 peer in our tables. */
	if (ip->dst[2] == tpp_hton32(0xffff) && !ip->dst[0] && !ip->dst[1])
		p->flags |= TPP_PKT_ODD;
	return !tpp_is_extension(p->flow.proto) || tpp_parse_extensions(c, p);
}

TPP_INLINE void tpp_parse_tcp(tpp_ctx_t *c, struct tpp_pkt *p)
{
	__u8 buf[2];
	const __u8 *tcp = tpp_pkt_peek(c, p->l4 + 12, buf, sizeof(buf));

	if (!tcp)
		return;
	p->l4_len = (tcp[0] >> 4) * 4;
	p->l4_type = tcp[1];
}

TPP_INLINE void tpp_parse_transport(tpp_ctx_t *c, struct tpp_pkt *p)
{
	__u8 proto = p->flow.proto;
	__be16 buf[2];
	const __be16 *port = tpp_pkt_peek(c, p->l4, buf, sizeof(buf));

	/* Padding behind a tiny fragment must not pass for its ports. */
	if (!port || p->l4 + sizeof(buf) > p->l3 + p->ip_len) {
		if (p->flags & TPP_PKT_FRAGMENT)
			p->flags |= TPP_PKT_HIDDEN;
		return;
	}
	if (proto != TPP_PROTO_TCP && proto != TPP_PROTO_UDP &&
	    proto != TPP_PROTO_SCTP && proto != TPP_PROTO_DCCP &&
	    proto != TPP_PROTO_UDPLITE) {
		p->l4_type = tpp_ntoh16(port[0]) >> 8;
		return;
	}
	p->flow.sport = tpp_ntoh16(port[0]);
	p->flow.dport = tpp_ntoh16(port[1]);
	p->flow.has_ports = 1;
	if (proto != TPP_PROTO_TCP)
		return;
	tpp_parse_tcp(c, p);
	/* A later box may put the header together again. */
	if ((p->flags & TPP_PKT_FRAGMENT) &&
	    p->l4 + tpp_max(p->l4_len, TPP_TCP_LEN) > p->l3 + p->ip_len)
		p->flags |= TPP_PKT_HIDDEN;
}

TPP_INLINE void tpp_parse_headers(tpp_ctx_t *c, struct tpp_pkt *p, __u32 off,
				  __u32 ethertype)
{
	__u32 left = tpp_pkt_len(c) - off;
	bool transport = false;

	tpp_zero(p, sizeof(*p));
	p->l3 = off;
	p->ethertype = ethertype;
	if (ethertype == TPP_ETH_IPV4)
		transport = tpp_parse_ip4(c, p, off);
	else if (ethertype == TPP_ETH_IPV6)
		transport = tpp_parse_ip6(c, p, off);
	if (!p->flow.family)
		return;
	p->flow.dscp = p->tos >> 2;
	/*
	 * Segmenting writes new lengths, whatever this one is. BIG TCP leaves it
	 * zero, and a guest could hide a header behind a false one.
	 */
	if (tpp_pkt_gso_size(c))
		p->ip_len = left;
	if (p->ip_len > left || p->l4 > off + p->ip_len)
		p->flags |= TPP_PKT_ODD;
	if (transport)
		tpp_parse_transport(c, p);
}

/* Writes a new length, counted as p->ip_len is, in the IP header. */
TPP_INLINE int tpp_ip_store_len(tpp_ctx_t *c, const struct tpp_pkt *p,
				__u32 ip_len)
{
	__be16 len = tpp_hton16(
		ip_len - (p->flow.family == 4 ? 0 : sizeof(struct tpp_ip6)));
	struct tpp_ip4 ip;

	if (p->flow.family != 4)
		return tpp_pkt_store(c, p->l3 + offsetof(struct tpp_ip6, len),
				     &len, sizeof(len));
	if (tpp_pkt_load(c, p->l3, &ip, sizeof(ip)))
		return -EINVAL;
	ip.check = tpp_check_update(ip.check, (TPP_FORCE __u16)ip.len,
				    (TPP_FORCE __u16)len);
	ip.len = len;
	return tpp_pkt_store(c, p->l3, &ip, sizeof(ip));
}

/* What a frame holds behind its tags. */
struct tpp_frame {
	__u32 l3;
	__u16 ethertype;
	__u8 flags; /* TPP_PKT_* */
};

TPP_INLINE struct tpp_frame tpp_parse_frame_at(tpp_ctx_t *c, __u32 start)
{
	struct tpp_eth buf;
	const struct tpp_eth *eth = tpp_pkt_peek(c, start, &buf, sizeof(buf));
	__u32 off = start + TPP_ETH_LEN;
	__u8 flags = 0;
	__be16 type = 0;

	if (eth) {
		type = eth->type;
		flags = *(const __u8 *)eth & 1 ? TPP_PKT_GROUP : 0;
	}
	for (int i = 0; i < TPP_MAX_VLANS && tpp_is_vlan(type); i++) {
		__be16 next;

		type = tpp_pkt_load(c, off + 2, &next, sizeof(next)) ? 0 : next;
		off += TPP_VLAN_LEN;
	}
	if (tpp_is_vlan(type))
		flags |= TPP_PKT_HIDDEN;
	return (struct tpp_frame){ off, tpp_ntoh16(type), flags };
}

/* Notes the frame's addresses and tags; `l3` is where they end. */
TPP_FUNC int tpp_parse_link(tpp_ctx_t *c, struct tpp_link *link, __u32 l3)
{
	struct {
		struct tpp_mac dst, src;
		__be32 tag[TPP_MAX_VLANS];
	} frame;
	__be32 outer = tpp_pkt_vlan(c);

	if (TPP_UNSET(link) || tpp_pkt_load(c, 0, &frame, sizeof(frame)))
		return -EINVAL;
	link->dst = frame.dst;
	link->src = frame.src;
	link->tags = (l3 - TPP_ETH_LEN) / TPP_VLAN_LEN + !!outer;
	link->tag[0] = outer ? outer : frame.tag[0];
	link->tag[1] = outer ? frame.tag[0] : frame.tag[1];
	link->tag[2] = frame.tag[1];
	return 0;
}

/* The outermost VLAN ID, or 0. */
TPP_INLINE __u16 tpp_vlan_id(tpp_ctx_t *c, const struct tpp_pkt *p)
{
	__be32 tag = tpp_pkt_vlan(c);

	if (!tag && p->l3 > TPP_ETH_LEN &&
	    tpp_pkt_load(c, TPP_ETH_LEN - 2, &tag, sizeof(tag)))
		return 0;
	return tpp_ntoh32(tag) & TPP_VLAN_ID_MASK;
}

#endif /* TPP_CORE_PARSE_H */
