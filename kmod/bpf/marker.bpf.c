// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * For a lab's port: marks a packet that finds the queue past a threshold, as
 * RFC 8257 asks of a switch. It goes by the queue as it is, with no averaging.
 */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#define HEADERS 58 /* Ethernet, a VLAN tag and IPv6 */

char tpp_licence[] SEC("license") = "Dual BSD/GPL";

const volatile __u32 threshold;

#pragma clang attribute push(__attribute__((preserve_access_index)), \
			     apply_to = record)
struct gnet_stats_queue {
	__u32 backlog;
};

struct Qdisc {
	void *enqueue;
	struct gnet_stats_queue qstats;
};

struct net_device {
	struct Qdisc *qdisc;
};

struct sk_buff {
	struct net_device *dev;
};
#pragma clang attribute pop

SEC("tc")
int tpp_lab_ecn(struct __sk_buff *skb)
{
	struct Qdisc *qdisc = BPF_CORE_READ((struct sk_buff *)skb, dev, qdisc);
	__u32 queue = BPF_CORE_READ(qdisc, qstats.backlog);

	if (!BPF_CORE_READ(qdisc, enqueue))
		return TC_ACT_UNSPEC;
	/* A GSO packet's segments share one mark, so go by the one in the middle. */
	if (skb->gso_size && skb->len > skb->gso_size)
		queue += (skb->len - skb->gso_size) / 2;
	if (queue > threshold) {
		/* The helper leaves a header that a clone shares. */
		bpf_skb_pull_data(skb, skb->len < HEADERS ? skb->len : HEADERS);
		bpf_skb_ecn_set_ce(skb);
	}
	return TC_ACT_UNSPEC;
}
