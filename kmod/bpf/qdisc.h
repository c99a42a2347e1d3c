/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Reading a port's real queues out of the kernel's own structures. CO-RE finds
 * the fields; a stale address can give a wrong number but does no harm, and is
 * caught by the ifindex.
 */
#ifndef TPP_BPF_QDISC_H
#define TPP_BPF_QDISC_H

#include <bpf/bpf_core_read.h>

#include "../core/base/env.h"
#include "maps.h"

#define TCQ_F_MQROOT 0x08
#define TCQ_F_CPUSTATS 0x20
#define MAX_TX_QUEUES 4096

#pragma clang attribute push(__attribute__((preserve_access_index)), \
			     apply_to = record)
struct gnet_stats_queue {
	__u32 qlen;
	__u32 backlog;
	__u32 drops;
	__u32 overlimits;
};

typedef struct {
	__u64 v;
} u64_stats_t;

struct gnet_stats_basic_sync {
	u64_stats_t bytes;
	u64_stats_t packets;
};

struct qdisc_skb_head {
	__u32 qlen;
};

struct Qdisc {
	void *enqueue;
	unsigned int flags;
	__u32 limit;
	struct gnet_stats_basic_sync *cpu_bstats;
	struct gnet_stats_queue *cpu_qstats;
	struct qdisc_skb_head q;
	struct gnet_stats_basic_sync bstats;
	struct gnet_stats_queue qstats;
};

struct netdev_queue {
	struct Qdisc *qdisc;
};

struct net_device {
	int ifindex;
	struct netdev_queue *_tx;
	unsigned int real_num_tx_queues;
	struct Qdisc *qdisc;
};

struct sk_buff {
	struct net_device *dev;
	unsigned int data_len;
	__u8 encapsulation : 1;
	__u8 ip_summed : 2;
	__u16 transport_header;
	__u16 network_header;
	__u16 mac_header;
	unsigned int end;
	unsigned char *head;
};

struct skb_shared_info {
	__u8 tx_flags;
};

struct bpf_array {
	void *pptrs[];
};
#pragma clang attribute pop

#ifdef TPP_BPF_PLAIN
#define KERNEL_READ(type, ptr, field) BPF_CORE_READ((type *)(ptr), field)
#define SKB_OF(c) ((const struct sk_buff *)address_of(c))
#define SKB_READ(skb, field) BPF_CORE_READ(skb, field)
#define SKB_READ_BIT(skb, field) BPF_CORE_READ_BITFIELD_PROBED(skb, field)
#else
extern void *bpf_rdonly_cast(const void *obj, __u32 btf_id) __ksym;
extern void *bpf_cast_to_kern_ctx(void *ctx) __ksym;

/* From Linux 6.2, a plain load instead of a helper's call. */
#define KERNEL_READ(type, ptr, field) \
	(((type *)bpf_rdonly_cast(ptr, bpf_core_type_id_kernel(type)))->field)
#define SKB_OF(c) ((const struct sk_buff *)bpf_cast_to_kern_ctx(c))
#define SKB_READ(skb, field) ((skb)->field)
#define SKB_READ_BIT(skb, field) BPF_CORE_READ_BITFIELD(skb, field)
#endif

TPP_INLINE __u64 read_u64(const void *at)
{
	__u64 value = 0;

	bpf_probe_read_kernel(&value, sizeof(value), at);
	return value;
}

/* A pointer as a plain number, on which the verifier allows any arithmetic. */
TPP_INLINE __u64 address_of(const void *pointer)
{
	return read_u64((const void *)&pointer);
}

/* One loop over queues and CPUs together, as calls may nest only eight deep. */
struct queue_walk {
	struct tpp_queue_stats *stats;
	const struct Qdisc *root; /* NULL to go through the transmit queues */
	const char *tx;
	__u32 end;
};

static long add_share(__u32 i, struct queue_walk *walk)
{
	struct tpp_queue_stats *stats = walk->stats;
	const struct Qdisc *qdisc = walk->root;
	const struct gnet_stats_basic_sync *sent;
	const struct gnet_stats_queue *queue;
	__u64 offset;

	(void)i;
	if (!qdisc) {
		const struct netdev_queue *txq =
			(const void *)(walk->tx +
				       (__u64)stats->at_queue *
					       bpf_core_type_size(
						       struct netdev_queue));

		qdisc = BPF_CORE_READ(txq, qdisc);
	}
	if (BPF_CORE_READ(qdisc, flags) & TCQ_F_CPUSTATS) {
		offset = state.cpu_offset[tpp_index(stats->at_cpu++,
						    TPP_BPF_MAX_CPUS)];
		queue = (const void *)((__u64)BPF_CORE_READ(qdisc, cpu_qstats) +
				       offset);
		sent = (const void *)((__u64)BPF_CORE_READ(qdisc, cpu_bstats) +
				      offset);
		stats->packets += BPF_CORE_READ(queue, qlen);
	} else {
		queue = &qdisc->qstats;
		sent = &qdisc->bstats;
		stats->packets += BPF_CORE_READ(qdisc, q.qlen);
		stats->at_cpu = possible_cpus;
	}
	/* One CPU's share may be negative; the sum is right in 32 bits. */
	stats->bytes = (__u32)(stats->bytes + BPF_CORE_READ(queue, backlog));
	stats->drops += BPF_CORE_READ(queue, drops);
	stats->overlimits += BPF_CORE_READ(queue, overlimits);
	stats->sent_bytes += read_u64(&sent->bytes);
	stats->sent_packets += read_u64(&sent->packets);
	if (stats->at_cpu < possible_cpus)
		return 0;
	stats->limit += BPF_CORE_READ(qdisc, limit);
	stats->at_cpu = 0;
	return ++stats->at_queue >= walk->end;
}

TPP_FUNC int read_queues(__u32 slot, __u32 queue, struct tpp_queue_stats *stats)
{
	struct queue_walk walk = { stats, NULL, NULL, 1 };
	__u64 i = tpp_index(slot, TPP_MAX_PORTS);
	const struct net_device *dev;
	const struct Qdisc *root;

	dev = (const struct net_device *)state.port[i].device;
	if (TPP_UNSET(stats) || slot >= TPP_MAX_PORTS || !dev ||
	    (__u32)BPF_CORE_READ(dev, ifindex) != state.port[i].ifindex)
		return -ENODEV;
	tpp_zero(stats, sizeof(*stats));
	root = BPF_CORE_READ(dev, qdisc);
	stats->queues = BPF_CORE_READ(dev, real_num_tx_queues);
	if (queue != TPP_ALL_QUEUES && queue >= stats->queues)
		return -ENODEV;
	/* A multi-queue root adds up its children only when it is dumped. */
	if (BPF_CORE_READ(root, flags) & TCQ_F_MQROOT) {
		walk.tx = (const char *)BPF_CORE_READ(dev, _tx);
		stats->at_queue = queue == TPP_ALL_QUEUES ? 0 : queue;
		walk.end = queue == TPP_ALL_QUEUES ? stats->queues : queue + 1;
	} else if (!BPF_CORE_READ(root, enqueue)) {
		stats->queueless = true;
		return 0;
	} else if (queue != TPP_ALL_QUEUES && queue) {
		return -ENODEV;
	} else {
		walk.root = root;
	}
	bpf_loop(MAX_TX_QUEUES * TPP_BPF_MAX_CPUS, add_share, &walk, 0);
	return 0;
}

TPP_INLINE int tpp_env_queue(tpp_ctx_t *c, __u32 slot, __u32 queue, bool full,
			     struct tpp_queue_stats *stats)
{
	const void *dev, *root;

	(void)c;
	if (full || slot >= TPP_MAX_PORTS)
		return read_queues(slot, queue, stats);
	/* If the device has just gone, the number is wrong and no worse. */
	dev = (const void *)state.port[tpp_index(slot, TPP_MAX_PORTS)].device;
	root = KERNEL_READ(struct net_device, dev, qdisc);
	if (KERNEL_READ(struct Qdisc, root, flags) &
	    (TCQ_F_MQROOT | TCQ_F_CPUSTATS))
		return read_queues(slot, queue, stats);
	stats->bytes = KERNEL_READ(struct Qdisc, root, qstats.backlog);
	return 0;
}

/*
 * The kernel's table of per-CPU offsets has no symbol that we can count on,
 * but any per-CPU map shows them.
 */
static long note_cpu_offset(__u32 cpu, void *unused)
{
	const struct bpf_array *array = (const void *)address_of(&rule_pages);
	__u32 key = 0;

	(void)unused;
	state.cpu_offset[tpp_index(cpu, TPP_BPF_MAX_CPUS)] =
		address_of(bpf_map_lookup_percpu_elem(&rule_pages, &key, cpu)) -
		read_u64((const char *)array +
			 bpf_core_field_offset(struct bpf_array, pptrs));
	return 0;
}

/*
 * A device takes its tcx programs along to another namespace, where its ifindex
 * may be that of one of our ports.
 */
TPP_INLINE bool has_strayed(tpp_ctx_t *c, const struct tpp_port *port)
{
#ifdef TPP_BPF_PLAIN
	(void)c;
	(void)port;
	return false;
#else
	return (__u64)SKB_OF(c)->dev != port->device;
#endif
}

/* Notes where the device of a made-up packet is, for the port in `slot`. */
TPP_INLINE void bind_device(tpp_ctx_t *c, __u32 slot)
{
	const struct sk_buff *skb = (const void *)address_of(c);

	state.port[tpp_index(slot, TPP_MAX_PORTS)].device =
		(__u64)BPF_CORE_READ(skb, dev);
	bpf_loop(possible_cpus, note_cpu_offset, NULL, 0);
}

#endif /* TPP_BPF_QDISC_H */
