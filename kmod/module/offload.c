// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * GSO and GRO.
 *
 * The kernel segments the UDP carrier as it does any UDP tunnel, so only the
 * Ethernet carrier needs a GSO handler.
 *
 * For GRO we stand in front of the kernel's IP handlers, strip and report each
 * packet as it arrives, and pass them the bare one. So no result is merged
 * away, packets merge whatever their TPPs were, port 0x6666 stays free for
 * sockets, and GRO never holds a packet that needs this module to finish it.
 */
#include <linux/etherdevice.h>
#include <linux/tcp.h>
#include <net/gro.h>

#include "module.h"

/* Built into every kernel that has IP, even one without IPv6. */
static gro_receive_t ipv4_receive __ro_after_init;
static gro_receive_t ipv6_receive __ro_after_init;

/* For a GSO packet from a source that the kernel does not trust to count. */
u32 tpp_skb_count_segments(const struct sk_buff *skb)
{
	int headers = skb->ip_summed == CHECKSUM_PARTIAL ?
			      skb_checksum_start_offset(skb) :
			      ETH_HLEN;
	const struct tcphdr *tcp;
	struct tcphdr buf;

	if (headers < 0)
		return 1;
	tcp = skb_header_pointer(skb, headers, sizeof(buf), &buf);
	headers += tcp && skb_is_gso_tcp(skb) ? __tcp_hdrlen(tcp) :
						sizeof(struct udphdr);
	if (headers >= skb->len)
		return 1;
	return DIV_ROUND_UP(skb->len - headers, skb_shinfo(skb)->gso_size);
}

static void restore_network_header(struct sk_buff *skb, u32 l3)
{
	skb->network_header = skb->mac_header + l3;
	skb_reset_mac_len(skb);
}

static struct sk_buff *carrier_segment(struct sk_buff *skb,
				       netdev_features_t features)
{
	u32 len = tpp_hook_measure(skb), l3 = skb->data - skb_mac_header(skb);
	struct sk_buff *segments;
	__be16 inner;

	if (!len || !pskb_may_pull(skb, len))
		return ERR_PTR(-EINVAL);
	inner = ((struct tpp_hdr *)skb->data)->inner;
	if (inner != htons(ETH_P_IP) && inner != htons(ETH_P_IPV6))
		return ERR_PTR(-EPROTONOSUPPORT);
	/* Each segment gets a copy of all that lies in front of skb->data. */
	__skb_pull(skb, len);
	/* They get their checksums here: see hides_checksum(). */
	segments =
		skb_eth_gso_segment(skb, features & ~NETIF_F_CSUM_MASK, inner);
	if (IS_ERR_OR_NULL(segments))
		restore_network_header(skb, l3);
	else
		for (skb = segments; skb; skb = skb->next)
			restore_network_header(skb, l3);
	return segments;
}

static struct sk_buff *do_not_merge(struct sk_buff *skb)
{
	NAPI_GRO_CB(skb)->flush = 1;
	return NULL;
}

/* GRO noted these of the packet as it was with its wrapper. */
static void gro_renew(struct sk_buff *skb)
{
	struct napi_gro_cb *cb = NAPI_GRO_CB(skb);

	cb->csum = skb->csum;
	cb->csum_valid = skb->ip_summed == CHECKSUM_COMPLETE;
	cb->csum_cnt = 0;
}

static bool same_link(const struct sk_buff *a, const struct sk_buff *b)
{
	return a->dev == b->dev && tpp_skb_vlan(a) == tpp_skb_vlan(b) &&
	       !compare_ether_header(skb_mac_header(a), skb_mac_header(b));
}

/* Nothing is attached that merging would have to compare. */
static bool is_plain(struct sk_buff *skb)
{
	return !skb_metadata_len(skb) && !skb_dst(skb) && !skb_get_nfct(skb) &&
	       !skb_has_extensions(skb);
}

/* GRO's first test, again, for a packet whose ethertype has changed. */
static void gro_compare_links(struct list_head *held, struct sk_buff *skb)
{
	struct sk_buff *p;

	list_for_each_entry(p, held, list)
		NAPI_GRO_CB(p)->same_flow =
			p->hash == skb->hash && p->sk == skb->sk &&
			same_link(p, skb) && is_plain(p) && is_plain(skb);
}

static struct sk_buff *ip_receive(struct list_head *held, struct sk_buff *skb)
{
	if (skb->protocol == htons(ETH_P_IP))
		return ipv4_receive(held, skb);
	if (skb->protocol == htons(ETH_P_IPV6))
		return ipv6_receive(held, skb);
	return do_not_merge(skb);
}

static struct sk_buff *claimed_receive(struct list_head *held,
				       struct sk_buff *skb)
{
	__be16 carrier = skb->protocol;

	/* Behind a tunnel's header or a tag in the frame, the hook strips. */
	if (skb_gro_offset(skb))
		return do_not_merge(skb);
	/* Stripping may move what this shortcut points to. */
	NAPI_GRO_CB(skb)->frag0 = NULL;
	NAPI_GRO_CB(skb)->frag0_len = 0;
	switch (tpp_hook_early(skb, list_empty(held))) {
	case TPP_EARLY_CONSUMED:
		return ERR_PTR(-EINPROGRESS);
	case TPP_EARLY_WHOLE:
		/* UDP GRO would make one packet of several TPPs. */
		return do_not_merge(skb);
	case TPP_EARLY_STRIPPED:
		break;
	}
	gro_renew(skb);
	if (skb->protocol != carrier)
		gro_compare_links(held, skb);
	return ip_receive(held, skb);
}

static __always_inline bool claims_tpp(struct sk_buff *skb, u32 ip_len,
				       u32 proto_off)
{
	u32 off = skb_gro_offset(skb);
	const struct udphdr *udp;
	const u8 *ip = skb_gro_header(skb, off + ip_len + sizeof(*udp), off);

	if (!ip || ip[proto_off] != IPPROTO_UDP)
		return false;
	udp = (const void *)(ip + ip_len);
	return udp->dest == htons(TPP_UDP_PORT);
}

static struct sk_buff *udp4_carrier_receive(struct list_head *held,
					    struct sk_buff *skb)
{
	if (claims_tpp(skb, sizeof(struct iphdr),
		       offsetof(struct iphdr, protocol)))
		return claimed_receive(held, skb);
	return ipv4_receive(held, skb);
}

static struct sk_buff *udp6_carrier_receive(struct list_head *held,
					    struct sk_buff *skb)
{
	if (claims_tpp(skb, sizeof(struct ipv6hdr),
		       offsetof(struct ipv6hdr, nexthdr)))
		return claimed_receive(held, skb);
	return ipv6_receive(held, skb);
}

static struct packet_offload udp4_carrier __read_mostly = {
	.type = cpu_to_be16(ETH_P_IP),
	.callbacks.gro_receive = udp4_carrier_receive,
};

static struct packet_offload udp6_carrier __read_mostly = {
	.type = cpu_to_be16(ETH_P_IPV6),
	.callbacks.gro_receive = udp6_carrier_receive,
};

static struct packet_offload ethernet_carrier __read_mostly = {
	.type = cpu_to_be16(TPP_ETHERTYPE),
	.priority = 15, /* last, as MPLS and NSH are */
	.callbacks.gso_segment = carrier_segment,
	.callbacks.gro_receive = claimed_receive,
};

/*
 * The first handler of a type is the one used, and no priority is ahead of
 * IP's. So we join behind it, and it leaves and joins again behind us.
 * Meanwhile our entry serves with its callbacks, and no packet misses one.
 */
static void __init stand_before(struct packet_offload *ours,
				gro_receive_t *next)
{
	struct packet_offload *kernels;

	rcu_read_lock();
	kernels = gro_find_receive_by_type(ours->type);
	rcu_read_unlock();
	*next = kernels->callbacks.gro_receive;
	ours->callbacks.gso_segment = kernels->callbacks.gso_segment;
	ours->callbacks.gro_complete = kernels->callbacks.gro_complete;
	ours->priority = kernels->priority;
	dev_add_offload(ours);
	dev_remove_offload(kernels);
	dev_add_offload(kernels);
}

void __init tpp_offloads_add(void)
{
	stand_before(&udp4_carrier, &ipv4_receive);
	stand_before(&udp6_carrier, &ipv6_receive);
	dev_add_offload(&ethernet_carrier);
}

void tpp_offloads_remove(void)
{
	dev_remove_offload(&ethernet_carrier);
	dev_remove_offload(&udp6_carrier);
	dev_remove_offload(&udp4_carrier);
}
