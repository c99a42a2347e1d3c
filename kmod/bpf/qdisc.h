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

enum qdisc_state_t {
	__QDISC_STATE_MISSED,
	__QDISC_STATE_DRAINING,
};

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
	unsigned long state;
	struct gnet_stats_basic_sync *cpu_bstats;
	struct gnet_stats_queue *cpu_qstats;
	struct qdisc_skb_head q;
	struct gnet_stats_basic_sync bstats;
	struct gnet_stats_queue qstats;
};

struct dql {
	unsigned int num_queued, num_completed, last_obj_cnt;
};

struct netdev_queue {
	struct Qdisc *qdisc;
	struct dql dql;
};

struct list_head {
	struct list_head *next;
};

struct netdev_adjacent {
	struct net_device *dev;
	struct list_head list;
};

struct netdev_tc_txq {
	__u16 count, offset;
};

struct xps_map {
	unsigned int len;
	__u16 queues[];
};

struct xps_dev_maps {
	unsigned int nr_ids;
	__s16 num_tc;
	struct xps_map *attr_map[];
};

struct net_device {
	int ifindex;
	struct netdev_queue *_tx;
	unsigned int real_num_tx_queues;
	struct Qdisc *qdisc;
	struct {
		struct list_head lower;
	} adj_list;
	__s16 num_tc;
	struct netdev_tc_txq tc_to_txq[16];
	__u8 prio_tc_map[16];
	struct xps_dev_maps *xps_maps[2];
};

struct sock_common {
	unsigned short skc_tx_queue_mapping, skc_rx_queue_mapping;
};

/* Any type that starts with 64 bits would do: see load_u64(). */
struct __kernel_timespec___bits {
	long long tv_sec;
};

struct sk_buff {
	struct net_device *dev;
	struct sock *sk;
	unsigned int sender_cpu;
	__u8 ooo_okay : 1;
	unsigned int data_len;
	__u8 encapsulation : 1;
	__u8 ip_summed : 2;
	unsigned long _nfct;
	__u16 csum_start;
	__be16 inner_protocol;
	__u16 transport_header;
	__u16 network_header;
	__u16 mac_header;
	unsigned int end;
	unsigned char *head;
	__u8 decrypted : 1;
	__u8 active_extensions;
	struct skb_ext *extensions;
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

/* As read_u64(), but with no call where the kernel allows that. */
TPP_INLINE __u64 load_u64(__u64 at)
{
	return KERNEL_READ(struct __kernel_timespec___bits, (const void *)at,
			   tv_sec);
}

/* Of the structure at an address: a field's address, or the value of one. */
#define FIELD_AT(type, at, field) ((at) + bpf_core_field_offset(type, field))
#define POINTER_IN(type, at, field) load_u64(FIELD_AT(type, at, field))
/* CO-RE would take any field that `at` names for the kernel's. */
#define NUMBER_IN(type, at, field)                    \
	({                                            \
		const void *at_ = (const void *)(at); \
                                                      \
		KERNEL_READ(type, at_, field);        \
	})

TPP_INLINE __u64 root_of(__u64 dev)
{
	return POINTER_IN(struct net_device, dev, qdisc);
}

/* Such a root adds up its children only when it is dumped. */
TPP_INLINE bool is_multiqueue(__u64 root)
{
	return NUMBER_IN(struct Qdisc, root, flags) & TCQ_F_MQROOT;
}

TPP_INLINE bool is_queueless(__u64 root)
{
	return !is_multiqueue(root) && !POINTER_IN(struct Qdisc, root, enqueue);
}

TPP_INLINE __u32 queues_of(__u64 dev)
{
	return NUMBER_IN(struct net_device, dev, real_num_tx_queues);
}

TPP_INLINE __u64 txq_of(__u64 dev, __u64 queue)
{
	return POINTER_IN(struct net_device, dev, _tx) +
	       queue * bpf_core_type_size(struct netdev_queue);
}

TPP_INLINE __u64 qdisc_of(__u64 dev, __u32 queue)
{
	return POINTER_IN(struct netdev_queue, txq_of(dev, queue), qdisc);
}

/* The head of a list whose first word is the next member, and so on round. */
TPP_INLINE __u64 lowers_of(__u64 dev)
{
	return FIELD_AT(struct net_device, dev, adj_list.lower);
}

TPP_INLINE __u64 device_of(__u64 member)
{
	return POINTER_IN(
		struct netdev_adjacent,
		member - bpf_core_field_offset(struct netdev_adjacent, list),
		dev);
}

/* Goes down from a device for as long as it has no qdisc, and one device below. */
TPP_FUNC __u64 descend(__u64 dev)
{
	for (int i = 0; i < TPP_MAX_NESTING; i++) {
		__u64 head = lowers_of(dev), first = load_u64(head);

		if (first == head || load_u64(first) != head ||
		    !is_queueless(root_of(dev)))
			break;
		dev = device_of(first);
	}
	return dev;
}

TPP_INLINE const struct tpp_port *port_at(__u32 slot)
{
	return &state.port[tpp_index(slot, TPP_MAX_PORTS)];
}

TPP_INLINE __u64 queueing_device(__u32 slot)
{
	const struct tpp_port *port = port_at(slot);

	return port->has_lower ? descend(port->device) : port->device;
}

/* Adds one CPU's share of a qdisc. Returns whether that was the last. */
TPP_INLINE bool add_share(struct tpp_queue_stats *stats,
			  struct tpp_bpf_walk *walk, const struct Qdisc *qdisc)
{
	const struct gnet_stats_basic_sync *sent;
	const struct gnet_stats_queue *queue;
	__u64 offset;

	if (NUMBER_IN(struct Qdisc, qdisc, flags) & TCQ_F_CPUSTATS) {
		offset = state.cpu_offset[tpp_index(walk->cpu++,
						    TPP_BPF_MAX_CPUS)];
		queue = (const void *)(POINTER_IN(struct Qdisc, (__u64)qdisc,
						  cpu_qstats) +
				       offset);
		sent = (const void *)(POINTER_IN(struct Qdisc, (__u64)qdisc,
						 cpu_bstats) +
				      offset);
		stats->packets +=
			NUMBER_IN(struct gnet_stats_queue, queue, qlen);
	} else {
		queue = &qdisc->qstats;
		sent = &qdisc->bstats;
		stats->packets += NUMBER_IN(struct Qdisc, qdisc, q.qlen);
		walk->cpu = possible_cpus;
	}
	/* One CPU's share may be negative; the sum is right in 32 bits. */
	stats->bytes = (__u32)(stats->bytes + NUMBER_IN(struct gnet_stats_queue,
							queue, backlog));
	stats->drops += NUMBER_IN(struct gnet_stats_queue, queue, drops);
	stats->overlimits +=
		NUMBER_IN(struct gnet_stats_queue, queue, overlimits);
	stats->sent_bytes += load_u64((__u64)&sent->bytes);
	stats->sent_packets += load_u64((__u64)&sent->packets);
	if (walk->cpu < possible_cpus)
		return false;
	stats->limit += NUMBER_IN(struct Qdisc, qdisc, limit);
	walk->cpu = 0;
	return true;
}

TPP_INLINE void walk_to_next_device(struct tpp_bpf_walk *walk)
{
	__u64 i = tpp_index(walk->depth - 1, TPP_MAX_NESTING);
	__u64 member = load_u64(walk->member[i]);

	walk->member[i] = member;
	walk->queue = 0;
	walk->last_queue = MAX_TX_QUEUES;
	if (!member || member == walk->head[i])
		walk->depth--;
	else
		walk->device = device_of(member);
}

/* Returns whether there are devices below this one. */
TPP_INLINE bool walk_down(struct tpp_bpf_walk *walk)
{
	__u64 i = tpp_index(walk->depth, TPP_MAX_NESTING);
	__u64 head = lowers_of(walk->device);

	if (!walk->descends || walk->depth >= TPP_MAX_NESTING ||
	    load_u64(head) == head)
		return false;
	walk->head[i] = walk->member[i] = head;
	walk->depth++;
	return true;
}

struct queue_sum {
	struct tpp_queue_stats *stats;
	struct tpp_bpf_walk *walk;
};

/* One loop over devices, queues and CPUs, as calls may nest only eight deep. */
static long walk_step(__u32 i, struct queue_sum *sum)
{
	struct tpp_bpf_walk *walk = sum->walk;
	__u64 dev = walk->device, qdisc;
	bool many;

	(void)i;
	if (!dev) {
		if (!walk->depth)
			return 1;
		walk_to_next_device(walk);
		return 0;
	}
	qdisc = root_of(dev);
	if (is_queueless(qdisc)) {
		sum->stats->queueless |= !walk_down(walk);
		walk->device = 0;
		return 0;
	}
	many = is_multiqueue(qdisc);
	if (many)
		qdisc = qdisc_of(dev, walk->queue);
	if (add_share(sum->stats, walk, (const void *)qdisc) &&
	    (!many || ++walk->queue > walk->last_queue ||
	     walk->queue >= queues_of(dev)))
		walk->device = 0;
	return 0;
}

TPP_FUNC int read_queues(__u32 slot, __u32 queue, struct tpp_queue_stats *stats)
{
	struct tpp_bpf_cpu *cpu = cpu_state(bpf_get_smp_processor_id());
	const struct tpp_port *port = port_at(slot);
	struct queue_sum sum = { stats, NULL };
	__u64 dev, root;

	if (TPP_UNSET(stats) || !cpu || slot >= TPP_MAX_PORTS ||
	    !port->device ||
	    (__u32)NUMBER_IN(struct net_device, port->device, ifindex) !=
		    port->ifindex)
		return -ENODEV;
	tpp_zero(stats, sizeof(*stats));
	dev = queueing_device(slot);
	root = root_of(dev);
	stats->queues = queues_of(dev);
	if (queue && queue != TPP_ALL_QUEUES &&
	    (queue >= stats->queues ||
	     !(is_multiqueue(root) || is_queueless(root))))
		return -ENODEV;
	sum.walk = &cpu->walk;
	cpu->walk.device = dev;
	cpu->walk.depth = cpu->walk.cpu = 0;
	cpu->walk.descends = port->has_lower;
	cpu->walk.queue = queue == TPP_ALL_QUEUES ? 0 : queue;
	cpu->walk.last_queue = queue;
	bpf_loop(MAX_TX_QUEUES * TPP_BPF_MAX_CPUS, walk_step, &sum, 0);
	/* One CPU's dequeue may be seen without another's enqueue. */
	if ((__s32)stats->bytes < 0)
		stats->bytes = 0;
	return 0;
}

TPP_INLINE int tpp_env_queue(tpp_ctx_t *c, __u32 slot, __u32 queue, bool full,
			     struct tpp_queue_stats *stats)
{
	(void)c;
	(void)full;
	return read_queues(slot, queue, stats);
}

/* As the kernel's nolock_qdisc_is_empty(). */
TPP_INLINE bool is_idle(__u64 qdisc)
{
	__u64 busy = 1ULL << bpf_core_enum_value(enum qdisc_state_t,
						 __QDISC_STATE_MISSED) |
		     1ULL << bpf_core_enum_value(enum qdisc_state_t,
						 __QDISC_STATE_DRAINING);

	return !(NUMBER_IN(struct Qdisc, qdisc, state) & busy);
}

TPP_FUNC __s64 read_backlog(__u32 slot, __u32 queue)
{
	__u64 dev = queueing_device(slot), qdisc = root_of(dev);

	if (is_multiqueue(qdisc)) {
		if (queue >= queues_of(dev))
			return -EAGAIN;
		qdisc = qdisc_of(dev, queue);
	} else if (port_at(slot)->has_lower && is_queueless(qdisc) &&
		   load_u64(lowers_of(dev)) != lowers_of(dev)) {
		return -EAGAIN;
	}
	if (NUMBER_IN(struct Qdisc, qdisc, flags) & TCQ_F_CPUSTATS)
		return is_idle(qdisc) ? 0 : -EAGAIN;
	return NUMBER_IN(struct Qdisc, qdisc, qstats.backlog);
}

TPP_INLINE __s64 tpp_env_backlog(tpp_ctx_t *c, __u32 slot, __u32 queue)
{
	const struct tpp_port *port = port_at(slot);
	const void *root;

	(void)c;
	if (slot >= TPP_MAX_PORTS)
		return -ENODEV;
	/* If the device has just gone, the number is wrong and no worse. */
	root = NUMBER_IN(struct net_device, port->device, qdisc);
	if (port->has_lower || (KERNEL_READ(struct Qdisc, root, flags) &
				(TCQ_F_MQROOT | TCQ_F_CPUSTATS)))
		return read_backlog(slot, queue);
	return KERNEL_READ(struct Qdisc, root, qstats.backlog);
}

TPP_INLINE struct tpp_kept_backlog *tpp_env_kept_backlog(tpp_ctx_t *c, __u32 i)
{
	struct tpp_bpf_cpu *cpu = cpu_state(bpf_get_smp_processor_id());

	(void)c;
	return cpu ? &cpu->backlogs[tpp_index(i, TPP_KEPT_BACKLOGS)] : NULL;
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
