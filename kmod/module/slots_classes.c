// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The slotted qdisc's deadline classes. A packet is given the time at which its
 * flow's token bucket lets it go, and waits in its class's tree in that order. So
 * one structure is both the flows' shapers and the class's queue.
 */
#include <linux/bsearch.h>

#include "slots.h"

static int by_minor(const void *minor, const void *flow)
{
	return *(const int *)minor -
	       (int)((const struct slots_flow *)flow)->minor;
}

struct slots_flow *tpp_classes_find(struct slots_flows *flows, int minor)
{
	return flows ? __inline_bsearch(&minor, flows->flow, flows->count,
					sizeof(*flows->flow), by_minor) :
		       NULL;
}

/* Of equals the first stays first, which keeps a flow's packets in order. */
static bool is_earlier(struct rb_node *a, const struct rb_node *b)
{
	return slots_cb(rb_to_skb(a))->queued_at <
	       slots_cb(rb_to_skb((struct rb_node *)b))->queued_at;
}

static void place(struct slots *q, struct slots_flow *flow, struct sk_buff *skb,
		  u64 now)
{
	u64 due = max(flow->paid_at, now + flow->burst_ns) - flow->burst_ns;

	flow->paid_at = max(flow->paid_at, due) +
			psched_l2t_ns(&flow->rate, qdisc_pkt_len(skb));
	flow->bytes += qdisc_pkt_len(skb);
	slots_cb(skb)->queued_at = due;
	rb_add_cached(&skb->rbnode, &q->classes[flow->class], is_earlier);
}

bool tpp_classes_join(struct slots *q, struct slots_flow *flow,
		      struct sk_buff *skb)
{
	if ((u64)flow->bytes + qdisc_pkt_len(skb) > flow->limit) {
		q->stats.shaper_drops++;
		return false;
	}
	place(q, flow, skb, ktime_get_ns());
	return true;
}

static struct sk_buff *take_first(struct Qdisc *sch,
				  struct rb_root_cached *tree)
{
	struct sk_buff *skb = rb_to_skb(rb_first_cached(tree));
	struct slots *q = qdisc_priv(sch);
	struct slots_flow *flow =
		tpp_classes_find(q->flows, TC_H_MIN(skb->priority));

	rb_erase_cached(&skb->rbnode, tree);
	/* The tree's node lay over these. */
	skb->next = NULL;
	skb->prev = NULL;
	skb->dev = qdisc_dev(sch);
	/* Its flow may have gone and come again meanwhile. */
	if (flow)
		flow->bytes -= min(flow->bytes, qdisc_pkt_len(skb));
	return skb;
}

struct sk_buff *tpp_classes_take(struct Qdisc *sch, u64 now, u64 *wake)
{
	struct slots *q = qdisc_priv(sch);

	for (int class = 0; class < TPP_CLASSES; ++class) {
		struct rb_node *first = rb_first_cached(&q->classes[class]);
		struct sk_buff *skb;
		u64 due;

		if (!first)
			continue;
		due = slots_cb(rb_to_skb(first))->queued_at;
		if (due > now) {
			*wake = min(*wake, due);
			continue;
		}
		skb = take_first(sch, &q->classes[class]);
		q->stats.reserved_packets++;
		q->stats.reserved_bytes += qdisc_pkt_len(skb);
		q->stats.max_wait_ns = max(q->stats.max_wait_ns, now - due);
		return skb;
	}
	return NULL;
}

/* The packets of a changed flow have times that its old rate gave them. */
static void place_again(struct slots *q)
{
	struct sk_buff_head changed;
	u64 now = ktime_get_ns();
	struct sk_buff *skb;

	__skb_queue_head_init(&changed);
	for (int class = 0; class < TPP_CLASSES; ++class) {
		struct rb_node *node = rb_first_cached(&q->classes[class]);

		while (node) {
			const struct slots_flow *flow;

			skb = rb_to_skb(node);
			node = rb_next(node);
			flow = tpp_classes_find(q->flows,
						TC_H_MIN(skb->priority));
			if (!flow || flow->paid_at)
				continue;
			rb_erase_cached(&skb->rbnode, &q->classes[class]);
			__skb_queue_tail(&changed, skb);
		}
	}
	while ((skb = __skb_dequeue(&changed)))
		place(q, tpp_classes_find(q->flows, TC_H_MIN(skb->priority)),
		      skb, now);
}

struct slots_flows *tpp_classes_adopt(struct slots *q,
				      struct slots_flows *flows)
{
	struct slots_flows *old = q->flows;

	/* One that is as it was keeps its debt, and so gets no new burst. */
	for (u32 i = 0; i < flows->count; i++) {
		struct slots_flow *flow = &flows->flow[i];
		const struct slots_flow *was =
			tpp_classes_find(old, flow->minor);

		if (was && was->class == flow->class &&
		    was->rate.rate_bytes_ps == flow->rate.rate_bytes_ps) {
			flow->paid_at = was->paid_at;
			flow->bytes = was->bytes;
		}
	}
	q->flows = flows;
	place_again(q);
	return old;
}

void tpp_classes_purge(struct Qdisc *sch)
{
	struct slots *q = qdisc_priv(sch);

	for (int class = 0; class < TPP_CLASSES; ++class)
		while (rb_first_cached(&q->classes[class]))
			kfree_skb(take_first(sch, &q->classes[class]));
}
