/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The transmit queue that a packet will be given, and its ring. Linux picks it just
 * after our hook and has no helper that tells, so this takes the same steps as
 * netdev_pick_tx(). It cannot know what a driver picks by itself.
 */
#ifndef TPP_BPF_TXQ_H
#define TPP_BPF_TXQ_H

#include "qdisc.h"

#define NO_QUEUE 0xffffU
#define PRIORITY_MASK 15

enum xps_by {
	XPS_BY_CPU,
	XPS_BY_RX_QUEUE,
};

TPP_INLINE __u32 scale_hash(tpp_ctx_t *c, __u32 count)
{
	return (__u64)bpf_get_hash_recalc(c) * count >> 32;
}

TPP_INLINE __u32 class_of(tpp_ctx_t *c, __u64 dev)
{
	return load_u64(FIELD_AT(struct net_device, dev, prio_tc_map) +
			(c->priority & PRIORITY_MASK)) >>
		       (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 56 : 0) &
	       PRIORITY_MASK;
}

TPP_INLINE __u64 xps_maps(__u64 dev, enum xps_by by)
{
	return load_u64(FIELD_AT(struct net_device, dev, xps_maps) +
			by * sizeof(__u64));
}

/* The queue that XPS has for this CPU or receive queue; or NO_QUEUE. */
TPP_FUNC __u32 pick_by_xps(tpp_ctx_t *c, __u64 dev, __u64 maps, __u32 id)
{
	__u32 classes, class = class_of(c, dev), count;
	__u64 map;

	if (!bpf_core_type_exists(struct xps_dev_maps))
		return NO_QUEUE;
	classes = NUMBER_IN(struct xps_dev_maps, maps, num_tc);
	if (class >= classes ||
	    id >= NUMBER_IN(struct xps_dev_maps, maps, nr_ids))
		return NO_QUEUE;
	map = load_u64(FIELD_AT(struct xps_dev_maps, maps, attr_map) +
		       (id * classes + class) * sizeof(__u64));
	if (!map)
		return NO_QUEUE;
	count = NUMBER_IN(struct xps_map, map, len);
	if (count > 1)
		map += scale_hash(c, count) * sizeof(__u16);
	return (__u16)(load_u64(FIELD_AT(struct xps_map, map, queues)) >>
		       (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 48 : 0));
}

TPP_INLINE __u32 pick_by_steering(tpp_ctx_t *c, __u64 dev, __u64 sk)
{
	__u32 queue = NO_QUEUE, cpu;
	__u64 maps;

	if (!bpf_core_field_exists(struct net_device, xps_maps))
		return NO_QUEUE;
	maps = sk ? xps_maps(dev, XPS_BY_RX_QUEUE) : 0;
	if (maps)
		queue = pick_by_xps(c, dev, maps,
				    NUMBER_IN(struct sock_common, sk,
					      skc_rx_queue_mapping));
	maps = xps_maps(dev, XPS_BY_CPU);
	if (!maps || queue < queues_of(dev))
		return queue;
	/* Until a packet is first sent, this holds the ID of its receiver's NAPI. */
	cpu = SKB_READ(SKB_OF(c), sender_cpu) - 1;
	return pick_by_xps(c, dev, maps,
			   cpu < possible_cpus ? cpu :
						 bpf_get_smp_processor_id());
}

TPP_INLINE __u32 pick_by_flow(tpp_ctx_t *c, __u64 dev)
{
	__u32 first = 0, count = 0, received = c->queue_mapping;
	__u64 range;

	if (NUMBER_IN(struct net_device, dev, num_tc)) {
		range = FIELD_AT(struct net_device, dev, tc_to_txq) +
			(__u64)class_of(c, dev) *
				bpf_core_type_size(struct netdev_tc_txq);
		count = NUMBER_IN(struct netdev_tc_txq, range, count);
		first = count ? NUMBER_IN(struct netdev_tc_txq, range, offset) :
				0;
	}
	if (!count)
		count = queues_of(dev);
	/* A forwarded packet goes by the queue that received it, which is one less. */
	if (!received--)
		return first + scale_hash(c, count);
	return first +
	       (received >= first ? received - first : received) % count;
}

TPP_FUNC __u32 pick_queue(tpp_ctx_t *c, __u64 dev)
{
	const struct sk_buff *skb = SKB_OF(c);
	__u32 queues = queues_of(dev), queue = NO_QUEUE;
	__u64 sk;

	if (queues <= 1)
		return 0;
	sk = c->sk ? POINTER_IN(struct sk_buff, address_of(c), sk) : 0;
	if (sk && !SKB_READ_BIT(skb, ooo_okay))
		queue = NUMBER_IN(struct sock_common, sk, skc_tx_queue_mapping);
	if (queue >= queues)
		queue = pick_by_steering(c, dev, sk);
	if (queue >= queues)
		queue = pick_by_flow(c, dev);
	return queue < queues ? queue : 0;
}

TPP_INLINE __u32 tpp_env_joined_queue(tpp_ctx_t *c, __u32 slot)
{
	__u64 dev = queueing_device(slot);

	return is_multiqueue(root_of(dev)) ? pick_queue(c, dev) : 0;
}

TPP_INLINE __s64 tpp_env_ring(tpp_ctx_t *c, __u32 slot, __u32 queue)
{
	__u64 dev = queueing_device(slot), txq;
	__u32 queued, completed;

	if (slot >= TPP_MAX_PORTS ||
	    !bpf_core_field_exists(struct netdev_queue, dql))
		return -ENODEV;
	if (queue == TPP_JOINED_QUEUE)
		queue = pick_queue(c, dev);
	if (queue >= queues_of(dev))
		return -ENODEV;
	txq = txq_of(dev, queue);
	completed = NUMBER_IN(struct netdev_queue, txq, dql.num_completed);
	queued = NUMBER_IN(struct netdev_queue, txq, dql.num_queued);
	if (!queued && !NUMBER_IN(struct netdev_queue, txq, dql.last_obj_cnt))
		return -ENODEV;
	return (__s32)(queued - completed) > 0 ? queued - completed : 0;
}

#endif /* TPP_BPF_TXQ_H */
