// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A port's real qdiscs, read without their locks, as `tc -s` reads them. */
#include <net/sch_generic.h>

#include "env.h"

static bool is_queue(const struct Qdisc *q)
{
	return q->enqueue && !(q->flags & TCQ_F_BUILTIN);
}

static u32 qdisc_backlog(const struct Qdisc *q)
{
	u32 bytes = 0;
	int cpu;

	if (!qdisc_is_percpu_stats(q))
		return READ_ONCE(q->qstats.backlog);
	for_each_possible_cpu(cpu)
		bytes += per_cpu_ptr(q->cpu_qstats, cpu)->backlog;
	/* One CPU's dequeue may be seen without another's enqueue. */
	return max_t(s32, bytes, 0);
}

static void qdisc_add(struct Qdisc *q, bool full, struct tpp_queue_stats *stats)
{
	struct gnet_stats_basic_sync sent;
	struct gnet_stats_queue queue = {};

	if (!is_queue(q))
		return;
	stats->bytes += qdisc_backlog(q);
	if (!full)
		return;
	gnet_stats_basic_sync_init(&sent);
	gnet_stats_add_basic(&sent, q->cpu_bstats, &q->bstats, false);
	gnet_stats_add_queue(&queue, q->cpu_qstats, &q->qstats);
	stats->sent_bytes += u64_stats_read(&sent.bytes);
	stats->sent_packets += u64_stats_read(&sent.packets);
	stats->packets += max(qdisc_qlen_sum(q), 0);
	stats->drops += queue.drops;
	stats->overlimits += queue.overlimits;
	stats->limit += READ_ONCE(q->limit);
}

static struct Qdisc *qdisc_of(struct net_device *dev, u32 queue)
{
	return rcu_dereference(netdev_get_tx_queue(dev, queue)->qdisc);
}

static struct Qdisc *root_of(const struct net_device *dev)
{
	return rcu_dereference(dev->qdisc);
}

/* Under any root but mq and its kin, all transmit queues share one. */
static bool is_multiqueue(const struct Qdisc *root)
{
	return root->flags & TCQ_F_MQROOT;
}

static bool is_queueless(const struct net_device *dev)
{
	const struct Qdisc *root = root_of(dev);

	return !is_multiqueue(root) && !is_queue(root);
}

/* A namespace is not shown the queues of another. */
static struct net_device *next_lower(struct net_device *dev,
				     struct list_head **iter)
{
	struct net_device *lower = netdev_next_lower_dev_rcu(dev, iter);

	return lower && net_eq(dev_net(lower), dev_net(dev)) ? lower : NULL;
}

static bool has_lower(struct net_device *dev)
{
	struct list_head *iter = &dev->adj_list.lower;

	return next_lower(dev, &iter);
}

/* Goes down from a port for as long as there is no qdisc, and one device below. */
static struct net_device *queueing_device(const struct tpp_dev *td)
{
	struct net_device *dev = td->dev, *lower;

	while (td->port.has_lower && is_queueless(dev)) {
		struct list_head *iter = &dev->adj_list.lower;

		lower = next_lower(dev, &iter);
		if (!lower || next_lower(dev, &iter))
			break;
		dev = lower;
	}
	return dev;
}

/* Linux bounds the depth. */
static void queues_add(struct net_device *dev, bool descends, bool full,
		       struct tpp_queue_stats *stats)
{
	struct list_head *iter = &dev->adj_list.lower;
	struct Qdisc *root = root_of(dev);
	struct net_device *lower;

	if (is_multiqueue(root))
		for (u32 i = 0; i < READ_ONCE(dev->real_num_tx_queues); i++)
			qdisc_add(qdisc_of(dev, i), full, stats);
	else if (is_queue(root))
		qdisc_add(root, full, stats);
	else if (descends && has_lower(dev))
		while ((lower = next_lower(dev, &iter)))
			queues_add(lower, true, full, stats);
	else
		stats->queueless = true;
}

int tpp_queues_read(const struct tpp_dev *td, u32 queue, bool full,
		    struct tpp_queue_stats *stats)
{
	struct net_device *dev = queueing_device(td);
	bool many = is_multiqueue(root_of(dev));

	*stats = (struct tpp_queue_stats){
		.queues = many ? READ_ONCE(dev->real_num_tx_queues) : 1
	};
	if (queue != TPP_ALL_QUEUES && queue >= stats->queues)
		return -ENOENT;
	if (many && queue != TPP_ALL_QUEUES) {
		stats->queueless = !is_queue(qdisc_of(dev, queue));
		qdisc_add(qdisc_of(dev, queue), full, stats);
	} else {
		queues_add(dev, td->port.has_lower, full, stats);
	}
	return 0;
}

s64 tpp_queues_backlog(const struct tpp_dev *td, u32 queue)
{
	struct net_device *dev = queueing_device(td);
	const struct Qdisc *q = root_of(dev);

	if (is_multiqueue(q)) {
		if (queue >= READ_ONCE(dev->real_num_tx_queues))
			return -EAGAIN;
		q = qdisc_of(dev, queue);
	} else if (td->port.has_lower && !is_queue(q) && has_lower(dev)) {
		return -EAGAIN;
	}
	if (qdisc_is_percpu_stats(q))
		return nolock_qdisc_is_empty(q) ? 0 : -EAGAIN;
	return READ_ONCE(q->qstats.backlog);
}

/* What the kernel will do again just after our hook, with the same outcome. */
static u32 pick_queue(struct net_device *dev, struct sk_buff *skb)
{
	const struct net_device_ops *ops = dev->netdev_ops;
	u32 queue;

	if (READ_ONCE(dev->real_num_tx_queues) == 1)
		return 0;
#ifdef CONFIG_XPS
	if (skb->sender_cpu - 1 >= (u32)NR_CPUS)
		skb->sender_cpu = raw_smp_processor_id() + 1;
#endif
	queue = ops->ndo_select_queue ? ops->ndo_select_queue(dev, skb, NULL) :
					netdev_pick_tx(dev, skb, NULL);
	return queue < READ_ONCE(dev->real_num_tx_queues) ? queue : 0;
}

u32 tpp_queues_joined(const struct tpp_dev *td, struct sk_buff *skb)
{
	struct net_device *dev = queueing_device(td);

	return is_multiqueue(root_of(dev)) ? pick_queue(dev, skb) : 0;
}

s64 tpp_queues_ring(const struct tpp_dev *td, struct sk_buff *skb, u32 queue)
{
#ifdef CONFIG_BQL
	struct net_device *dev = queueing_device(td);
	const struct dql *dql;
	u32 queued, completed;

	if (queue == TPP_JOINED_QUEUE)
		queue = pick_queue(dev, skb);
	if (queue >= READ_ONCE(dev->real_num_tx_queues))
		return -ENOENT;
	dql = &netdev_get_tx_queue(dev, queue)->dql;
	completed = READ_ONCE(dql->num_completed);
	queued = READ_ONCE(dql->num_queued);
	if (queued || READ_ONCE(dql->last_obj_cnt))
		return max_t(s32, queued - completed, 0);
#endif
	return -ENOENT;
}
