// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sending the frames that the core builds. They pass their port's hook. */
#include "module.h"
#include "../core/carrier/frames.h"

#define HEADROOM (NET_SKB_PAD + NET_IP_ALIGN)

static struct sk_buff *frame_alloc(u32 len, gfp_t gfp)
{
	struct sk_buff *skb = alloc_skb(HEADROOM + TPP_LINK_MAX_LEN + len,
					gfp | __GFP_NOWARN);

	if (skb)
		skb_reserve(skb, HEADROOM);
	return skb;
}

/* Where traffic has its outer tag, which then does not count against an MTU. */
static void frame_lift_tag(struct sk_buff *skb)
{
	__be16 type = skb->protocol;
	u16 tci;

	if (!__skb_vlan_pop(skb, &tci))
		__vlan_hwaccel_put_tag(skb, type, tci);
}

static bool is_on_ovs(struct tpp_net *tn, const struct net_device *dev)
{
	const struct tpp_dev *td = tpp_dev_find(tn, dev->ifindex);

	return netif_is_ovs_master(dev) || netif_is_ovs_port(dev) ||
	       (td && td->port.kind == TPP_PORT_OVS);
}

/* Under RCU. Frees the frame if the port has gone. */
static bool frame_aim(struct sk_buff *skb, struct tpp_net *tn, u32 ifindex)
{
	struct net_device *dev = tpp_device_find(tn, ifindex);

	if (!dev) {
		kfree_skb(skb);
		return false;
	}
	skb->dev = dev;
	if (is_on_ovs(tn, dev))
		skb->priority = TPP_NOTE_OWN;
	skb_reset_mac_header(skb);
	skb_set_network_header(skb, ETH_HLEN);
	skb_reset_mac_len(skb);
	skb->protocol = eth_hdr(skb)->h_proto;
	if (eth_type_vlan(skb->protocol))
		frame_lift_tag(skb);
	return true;
}

void tpp_frames_probe(struct tpp_net *tn, const struct tpp_peer_key *key,
		      const struct tpp_peer *peer, struct tpp_probe_kind kind)
{
	struct sk_buff *skb = frame_alloc(
		max_t(u32, kind.size, tpp_probe_least(false, kind.carrier)),
		GFP_KERNEL);

	if (!skb)
		return;
	skb_put(skb, tpp_build_probe(skb->data, key, peer, kind));
	rcu_read_lock();
	if (frame_aim(skb, tn, peer->link.ifindex))
		dev_queue_xmit(skb);
	rcu_read_unlock();
}

/* Queues a notice. Its record and TPP lie behind `echo`. */
int tpp_frames_echo(struct tpp_cpu *cpu, const struct tpp_echo *echo)
{
	const struct tpp_record *rec = (const void *)(echo + 1);
	struct sk_buff *skb =
		frame_alloc(TPP_OUTER_MAX + rec->tpp_len +
				    sizeof(struct tpp_notice) + echo->quote_len,
			    GFP_ATOMIC);

	if (!skb)
		return -ENOMEM;
	skb_put(skb,
		tpp_build_notice(skb->data, echo, rec, (const u8 *)(rec + 1)));
	if (!frame_aim(skb, cpu->tn, echo->link.ifindex))
		return -ENODEV;
	__skb_queue_tail(&cpu->outbox, skb);
	return 0;
}

/* In the RCU section that queued them, once the working memory is free. */
void tpp_frames_flush(struct tpp_cpu *cpu)
{
	struct sk_buff_head echoes;
	struct sk_buff *skb;

	/* Each meets our egress hook, which must find the outbox empty. */
	__skb_queue_head_init(&echoes);
	skb_queue_splice_init(&cpu->outbox, &echoes);
	while ((skb = __skb_dequeue(&echoes)))
		dev_queue_xmit(skb);
}
