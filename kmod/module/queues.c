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
	stats->queueless = false;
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

int tpp_queues_read(struct net_device *dev, u32 queue, bool full,
		    struct tpp_queue_stats *stats)
{
	struct Qdisc *root = rcu_dereference(dev->qdisc);
	u32 queues = READ_ONCE(dev->real_num_tx_queues);

	/* Under any root but mq and its kin, all transmit queues share one. */
	if (!(root->flags & TCQ_F_MQROOT))
		queues = 1;
	*stats =
		(struct tpp_queue_stats){ .queues = queues, .queueless = true };
	if (queue != TPP_ALL_QUEUES && queue >= queues)
		return -ENOENT;
	if (!(root->flags & TCQ_F_MQROOT))
		qdisc_add(root, full, stats);
	else if (queue != TPP_ALL_QUEUES)
		qdisc_add(qdisc_of(dev, queue), full, stats);
	else
		for (u32 i = 0; i < queues; i++)
			qdisc_add(qdisc_of(dev, i), full, stats);
	return 0;
}
