/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Making and removing the room for a TPP, with the packet's offloads intact. */
#ifndef TPP_WRAPPER_H
#define TPP_WRAPPER_H

#include <linux/udp.h>

#include "packet.h"

#define GSO_TCP (SKB_GSO_TCPV4 | SKB_GSO_TCPV6)
#define GSO_WRAPPABLE                                                       \
	(GSO_TCP | SKB_GSO_TCP_ECN | SKB_GSO_TCP_FIXEDID | SKB_GSO_UDP_L4 | \
	 SKB_GSO_DODGY | SKB_GSO_TCP_ACCECN)
#define GSO_UDP_CARRIER (SKB_GSO_UDP_TUNNEL | SKB_GSO_UDP_TUNNEL_CSUM)

/*
 * No NIC can segment our ethertype, yet one that checksums anything would be
 * asked to. Only software devices offer this type of GSO, so with it the frame
 * crosses those whole and is segmented by offload.c in front of a real one.
 */
#define GSO_ETHERNET_CARRIER SKB_GSO_SCTP

/* With IPv4's. ice can describe no more to its NIC, and checks only GSO packets. */
#define LONGEST_TUNNEL_HEADER (20 + 254)

static inline void move_link_header(void *to, const void *from, u32 len)
{
	struct ethhdr eth;

	if (unlikely(len != ETH_HLEN)) {
		memmove(to, from, len);
		return;
	}
	/* Without a call, which memmove() would be. */
	memcpy(&eth, from, ETH_HLEN);
	memcpy(to, &eth, ETH_HLEN);
}

static inline void set_ethertype(struct sk_buff *skb, u32 l3, u16 ethertype)
{
	*(__be16 *)(skb->data + l3 - sizeof(__be16)) = htons(ethertype);
	if (!eth_type_vlan(skb->protocol))
		skb->protocol = htons(ethertype);
}

/*
 * For a device that cannot sum, UDP prepares a GSO packet as for one that can
 * but leaves ip_summed unset. Then csum_start would not follow a new head, and
 * segmenting would drop the packet.
 */
static inline int open_udp_gso(struct sk_buff *skb)
{
	if (skb->ip_summed == CHECKSUM_NONE && !skb_has_frag_list(skb) &&
	    skb_checksum_start(skb) == skb_transport_header(skb))
		skb->ip_summed = CHECKSUM_PARTIAL;
	return skb->ip_summed == CHECKSUM_PARTIAL ? 0 : -EOPNOTSUPP;
}

/* TCP's own destructors are not exported, so we rule out the others. */
static inline bool is_charged_to_sender(const struct sk_buff *skb)
{
	void (*end)(struct sk_buff *) = skb->destructor;

	if (end == sock_wfree)
		return true;
	return end && sk_fullsock(skb->sk) && sk_is_tcp(skb->sk) &&
	       end != sock_edemux && end != sock_efree && end != sock_pfree &&
	       end != sock_rfree;
}

/*
 * skb_cow_head() leaves a socket's packet with the truesize of its old head, and
 * TCP behind a veth then warns that the data is larger than its buffer.
 * skb_expand_head() charges the socket as we do, but frees what it cannot grow.
 */
static inline int make_headroom(struct sk_buff *skb, u32 linear, u32 len)
{
	u32 end = skb_end_offset(skb), truesize = skb->truesize;
	bool made = pskb_may_pull(skb, linear) && !skb_cow_head(skb, len);
	int more = skb_end_offset(skb) - end;

	if (unlikely(more > 0) && skb->truesize == truesize && skb->sk &&
	    is_charged_to_sender(skb)) {
		refcount_add(more, &skb->sk->sk_wmem_alloc);
		skb->truesize += more;
	}
	return made ? 0 : -ENOMEM;
}

/*
 * Whether a partial checksum will be out of a NIC's reach. An skb has room to
 * describe one tunnel. Behind our ethertype, a NIC that offers to sum anything may
 * yet have to find the headers itself.
 */
static inline bool hides_checksum(const struct sk_buff *skb, u32 len, u32 how)
{
	return skb->encapsulation || (how & TPP_GROW_ETHERNET) ||
	       len > LONGEST_TUNNEL_HEADER;
}

/* All that can fail, none of which changes a byte on the wire. */
static inline int open_prepare(tpp_ctx_t *c, const struct tpp_pkt *pkt, u32 len,
			       u32 how)
{
	struct sk_buff *skb = c->skb;

	if (skb_shared(skb) ||
	    (skb_is_gso(skb) && (skb_shinfo(skb)->gso_type & ~GSO_WRAPPABLE)))
		return -EOPNOTSUPP;
	if (skb_is_gso(skb) && !skb_is_gso_tcp(skb) && open_udp_gso(skb))
		return -EOPNOTSUPP;
	/* Packets that GRO chained can be cut again only where they were. */
	if ((how & TPP_GROW_SHRINK_GSO) && skb_has_frag_list(skb) &&
	    skb_linearize(skb))
		return -ENOMEM;
	/* An skb cannot describe SCTP's CRC within a tunnel. */
	if (skb->ip_summed == CHECKSUM_PARTIAL && !skb_is_gso(skb)) {
		if (skb_csum_is_sctp(skb) ? skb_csum_hwoffload_help(skb, 0) :
					    hides_checksum(skb, len, how) &&
						    skb_checksum_help(skb))
			return -ENOMEM;
	}
	if (make_headroom(skb, pkt->l4, len))
		return -ENOMEM;
	skb_forward_csum(skb);
	return 0;
}

static inline void open_udp(struct sk_buff *skb, const struct tpp_pkt *pkt,
			    u32 len)
{
	skb_set_transport_header(skb,
				 pkt->l3 + tpp_ip_hlen(pkt->flow.family == 4));
	if (skb->ip_summed != CHECKSUM_PARTIAL && !skb_is_gso(skb))
		return;
	skb->encapsulation = 1;
	skb_set_inner_protocol(skb, htons(pkt->ethertype));
	skb_set_inner_mac_header(skb, pkt->l3 + len);
	skb_set_inner_network_header(skb, pkt->l3 + len);
	skb_set_inner_transport_header(skb, pkt->l4 + len);
}

/* That its segments share an IP ID is noted of the outer or the inner header. */
static inline void move_fixed_id(struct skb_shared_info *info, u32 from, u32 to)
{
	u32 type = info->gso_type;

	info->gso_type = (type & ~(from | to)) | (type & from ? to : 0);
}

static inline void open_gso(tpp_ctx_t *c, const struct tpp_pkt *pkt, u32 len,
			    u32 how)
{
	struct skb_shared_info *info = skb_shinfo(c->skb);
	bool tcp = pkt->flow.proto == IPPROTO_TCP;
	u32 headers =
		pkt->l4 + len + (tcp ? pkt->l4_len : sizeof(struct udphdr));

	if (how & TPP_GROW_ETHERNET) {
		info->gso_type |= GSO_ETHERNET_CARRIER;
	} else if (!(how & TPP_GROW_IPV6)) {
		info->gso_type |= SKB_GSO_UDP_TUNNEL;
		move_fixed_id(info, SKB_GSO_TCP_FIXEDID,
			      SKB_GSO_TCP_FIXEDID_INNER);
	}
	if (how & TPP_GROW_SHRINK_GSO)
		skb_decrease_gso_size(info, len);
	if (c->skb->len > headers) {
		u32 segments =
			DIV_ROUND_UP(c->skb->len - headers, info->gso_size);

		info->gso_segs = segments;
		qdisc_skb_cb(c->skb)->pkt_len += (segments - 1) * headers;
		tpp_skb_recount(c->skb);
	}
	/*
	 * An eBPF receiver, handed this over veth, could not clear its tunnel
	 * state, and UDP would then segment it as a tunnel.
	 */
	c->must_segment = !tcp && !(how & TPP_GROW_IPV6);
}

/* Only on the way out. */
TPP_INLINE int tpp_pkt_grow(tpp_ctx_t *c, const struct tpp_pkt *pkt, u32 len,
			    u32 how)
{
	u32 front =
		pkt->l3 + (how & TPP_GROW_IPV6 ? sizeof(struct ipv6hdr) : 0);
	int err = open_prepare(c, pkt, len, how);
	struct sk_buff *skb = c->skb;

	if (err)
		return err;
	__skb_push(skb, len);
	move_link_header(skb->data, skb->data + len, front);
	memset(skb->data + front, 0, len);
	skb_reset_mac_header(skb);
	skb_set_network_header(skb, pkt->l3);
	skb_reset_mac_len(skb);
	skb->encapsulation = 0;
	if (how & TPP_GROW_ETHERNET)
		set_ethertype(skb, pkt->l3, TPP_ETHERTYPE);
	if (how & (TPP_GROW_ETHERNET | TPP_GROW_IPV6))
		skb_set_transport_header(skb, pkt->l4 + len);
	else
		open_udp(skb, pkt, len);
	qdisc_skb_cb(skb)->pkt_len = skb->len;
	if (skb_is_gso(skb))
		open_gso(c, pkt, len, how);
	return pkt->l3;
}

/* For the `len` bytes at `l3`, which are about to go. */
static inline void cut_checksum(tpp_ctx_t *c, u32 l3, u32 len, u16 ethertype)
{
	struct sk_buff *skb = c->skb;
	__be16 *type = (__be16 *)(skb->data + l3) - 1;

	switch (skb->ip_summed) {
	case CHECKSUM_COMPLETE:
		skb_postpull_rcsum(skb, skb->data + l3, len);
		/* The sum covers the type too, if that is behind a tag. */
		if (l3 > c->mac_len)
			skb->csum = csum_add(
				csum_sub(skb->csum, (__force __wsum)*type),
				(__force __wsum)htons(ethertype));
		break;
	case CHECKSUM_PARTIAL:
		if (skb_checksum_start_offset(skb) < (int)(l3 + len))
			skb->ip_summed = CHECKSUM_NONE;
		break;
	case CHECKSUM_UNNECESSARY:
		__skb_reset_checksum_unnecessary(skb);
		break;
	}
}

static inline void cut_offloads(struct sk_buff *skb, const struct tpp_pkt *pkt)
{
	bool udp = pkt->flow.family;

	if (udp)
		skb->encapsulation = 0;
	if (skb->ip_summed == CHECKSUM_PARTIAL && !skb->encapsulation)
		skb->transport_header = skb->csum_start;
	else if (!skb->encapsulation)
		skb->transport_header = skb->network_header;
	if (skb_is_gso(skb))
		skb_shinfo(skb)->gso_type &=
			udp ? ~GSO_UDP_CARRIER : ~GSO_ETHERNET_CARRIER;
	if (skb_is_gso(skb) && udp)
		move_fixed_id(skb_shinfo(skb), SKB_GSO_TCP_FIXEDID_INNER,
			      SKB_GSO_TCP_FIXEDID);
}

/*
 * Older kernels count only a tunnel's outer headers for each segment, so there
 * may be less to take off than we cut. A qdisc must not see the length wrap.
 */
static inline void cut_wire_len(tpp_ctx_t *c, u32 len)
{
	struct qdisc_skb_cb *cb = qdisc_skb_cb(c->skb);
	s64 left = cb->pkt_len - (s64)len * tpp_pkt_segments(c);

	cb->pkt_len = max_t(s64, left, c->skb->len - len);
}

/* The transport's checksum does not cover the IPv6 option, at `off`. */
static inline void cut_option_checksum(struct sk_buff *skb, u32 off, u32 len)
{
	if (skb->ip_summed == CHECKSUM_COMPLETE)
		skb_postpull_rcsum(skb, skb->data + off, len);
	else if (skb->ip_summed == CHECKSUM_PARTIAL &&
		 skb_checksum_start_offset(skb) < (int)(off + len))
		skb->ip_summed = CHECKSUM_NONE;
}

TPP_INLINE int tpp_pkt_shrink(tpp_ctx_t *c, const struct tpp_pkt *pkt, u32 len,
			      u16 ethertype)
{
	bool option = pkt->flags & TPP_PKT_IPV6_OPTION;
	u32 front = pkt->l3 + (option ? sizeof(struct ipv6hdr) : 0);
	int err = tpp_pkt_own(c, front + len);
	struct sk_buff *skb = c->skb;

	if (err)
		return err;
	if (!c->mac_len)
		cut_wire_len(c, len);
	if (option)
		cut_option_checksum(skb, front, len);
	else
		cut_checksum(c, pkt->l3, len, ethertype);
	move_link_header(skb->data + len, skb->data, front);
	__skb_pull(skb, len);
	skb_metadata_clear(skb);
	skb_reset_mac_header(skb);
	skb_set_network_header(skb, c->mac_len ?: pkt->l3);
	skb_reset_mac_len(skb);
	set_ethertype(skb, pkt->l3, ethertype);
	if (option)
		skb_set_transport_header(skb, pkt->l4 - len);
	else
		cut_offloads(skb, pkt);
	return pkt->l3;
}

TPP_INLINE int tpp_pkt_duplicate(tpp_ctx_t *c)
{
	struct sk_buff *skb = skb_clone(c->skb, GFP_ATOMIC | __GFP_NOWARN);

	if (!skb)
		return -ENOMEM;
	dev_queue_xmit(skb);
	return 0;
}

TPP_INLINE bool tpp_pkt_is_timed(tpp_ctx_t *c)
{
	return skb_shinfo(c->skb)->tx_flags & SKBTX_HW_TSTAMP;
}

TPP_INLINE int tpp_pkt_cut(tpp_ctx_t *c, u32 keep, u32 len)
{
	struct sk_buff *skb = c->skb;

	/* What describes its segments is shared until then. */
	if (!pskb_may_pull(skb, keep) || skb_unclone(skb, GFP_ATOMIC) ||
	    pskb_trim(skb, keep))
		return -ENOMEM;
	skb_gso_reset(skb);
	tpp_skb_recount(skb);
	/* A tunnel's inner headers have gone. */
	if (skb->ip_summed != CHECKSUM_PARTIAL || skb->encapsulation ||
	    skb_csum_is_sctp(skb) ||
	    skb_checksum_start_offset(skb) + skb->csum_offset +
			    sizeof(__sum16) >
		    keep)
		skb->ip_summed = CHECKSUM_NONE;
	skb->encapsulation = 0;
#if IS_ENABLED(CONFIG_IP_SCTP)
	skb->csum_not_inet = 0;
#endif
	return __skb_put_padto(skb, len, false);
}

#endif /* TPP_WRAPPER_H */
