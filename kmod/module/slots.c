// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The slotted qdisc's packets.
 *
 * It sends no faster than the link, or a queue would form in the device, where
 * slots mean nothing. The schedule runs on the link's clock and not on the real
 * one, which it may trail a little: so a late timer costs no slot any time.
 */
#include <linux/bsearch.h>
#include <linux/module.h>

#include "compat.h"
#include "slots.h"

#define NEVER U64_MAX

static bool has_room(const struct slots_fifo *fifo, const struct sk_buff *skb,
		     u32 limit)
{
	return (u64)fifo->bytes + qdisc_pkt_len(skb) <= limit;
}

static void push(struct slots_fifo *fifo, struct sk_buff *skb)
{
	__skb_queue_tail(&fifo->packets, skb);
	fifo->bytes += qdisc_pkt_len(skb);
}

static struct sk_buff *pop(struct slots_fifo *fifo)
{
	struct sk_buff *skb = __skb_dequeue(&fifo->packets);

	fifo->bytes -= qdisc_pkt_len(skb);
	return skb;
}

static void pour(struct slots_fifo *from, struct slots_fifo *to)
{
	skb_queue_splice_tail_init(&from->packets, &to->packets);
	to->bytes += from->bytes;
	from->bytes = 0;
}

static void purge(struct slots_fifo *fifo)
{
	__skb_queue_purge(&fifo->packets);
	fifo->bytes = 0;
}

static int by_input(const void *input, const void *slot)
{
	return *(const int *)input -
	       (int)((const struct slots_slot *)slot)->input;
}

/* The queue of an input's slot, or else that of strays. */
static struct slots_fifo *fifo_for(struct slots *q, int input)
{
	struct slots_schedule *s = q->schedule;
	struct slots_slot *slot = __inline_bsearch(&input, s->slot, s->count,
						   sizeof(*slot), by_input);

	return slot ? &slot->fifo : &q->strays;
}

static void note_waiting(struct slots *q, struct slots_fifo *fifo)
{
	struct slots_schedule *s = q->schedule;

	if (fifo != &q->strays && !skb_queue_empty(&fifo->packets))
		__set_bit(container_of(fifo, struct slots_slot, fifo) - s->slot,
			  s->waiting);
}

static bool join_slot(struct slots *q, struct sk_buff *skb, int input)
{
	struct slots_fifo *fifo = fifo_for(q, input);

	if (!has_room(fifo, skb, q->schedule->parms.slot_limit)) {
		q->stats.reserved_drops++;
		return false;
	}
	slots_cb(skb)->queued_at = ktime_get_ns();
	push(fifo, skb);
	note_waiting(q, fifo);
	return true;
}

static bool join_shaper(struct slots *q, struct sk_buff *skb, u32 index)
{
	struct slots_shaper *shaper = &q->shaper[index];

	if (!has_room(&shaper->fifo, skb, shaper->limit)) {
		q->stats.shaper_drops++;
		return false;
	}
	push(&shaper->fifo, skb);
	__set_bit(index, q->shaping);
	return true;
}

static bool join(struct Qdisc *sch, struct sk_buff *skb)
{
	struct slots *q = qdisc_priv(sch);
	u32 minor = TC_H_MIN(skb->priority);
	u32 shaper = minor - TPP_RESERVED_MARK(0);
	bool ours = TC_H_MAJ(skb->priority) == sch->handle;
	struct slots_flow *flow =
		ours ? tpp_classes_find(q->flows, minor) : NULL;

	if (flow)
		return tpp_classes_join(q, flow, skb);
	if (ours)
		return shaper < TPP_MAX_SHAPERS && q->shaper[shaper].limit ?
			       join_shaper(q, skb, shaper) :
			       join_slot(q, skb, minor);
	if (!has_room(&q->best_effort, skb, q->schedule->parms.limit))
		return false;
	push(&q->best_effort, skb);
	return true;
}

static int enqueue_frame(struct sk_buff *skb, struct Qdisc *sch,
			 struct sk_buff **to_free)
{
	/* The backlog, which TPPs read, is 32 bits wide. */
	if (sch->qstats.backlog > INT_MAX || !join(sch, skb))
		return qdisc_drop(skb, sch, to_free);
	qdisc_qstats_backlog_inc(sch, skb);
	sch->q.qlen++;
	return NET_XMIT_SUCCESS;
}

/* Whole, a GSO packet could keep the link for many slots. */
static int slots_enqueue(struct sk_buff *skb, struct Qdisc *sch,
			 struct sk_buff **to_free)
{
	struct sk_buff *frames, *frame, *next;
	int outcome = NET_XMIT_DROP;

	if (!skb_is_gso(skb))
		return enqueue_frame(skb, sch, to_free);
	frames = skb_gso_segment(skb,
				 netif_skb_features(skb) & ~NETIF_F_GSO_MASK);
	if (IS_ERR_OR_NULL(frames))
		return qdisc_drop(skb, sch, to_free);
	consume_skb(skb);
	skb_list_walk_safe(frames, frame, next)
	{
		skb_mark_not_on_list(frame);
		qdisc_skb_cb(frame)->pkt_len = frame->len;
		tpp_skb_recount(frame);
		if (enqueue_frame(frame, sch, to_free) == NET_XMIT_SUCCESS)
			outcome = NET_XMIT_SUCCESS;
	}
	return outcome;
}

/* Hands on what the shaper allows by now. Returns when it will allow more. */
static u64 shaper_release(struct slots *q, u32 index, u64 now)
{
	struct slots_shaper *shaper = &q->shaper[index];
	struct slots_fifo *to = fifo_for(q, shaper->input);
	struct sk_buff *skb;

	while ((skb = skb_peek(&shaper->fifo.packets))) {
		if (shaper->paid_at > now + shaper->burst_ns)
			return shaper->paid_at - shaper->burst_ns;
		/* What fills that queue will wake us. */
		if (to->bytes >= q->schedule->parms.slot_limit)
			return NEVER;
		shaper->paid_at =
			max(shaper->paid_at, now) +
			psched_l2t_ns(&shaper->rate, qdisc_pkt_len(skb));
		slots_cb(skb)->queued_at = now;
		push(to, pop(&shaper->fifo));
		note_waiting(q, to);
	}
	__clear_bit(index, q->shaping);
	return NEVER;
}

static u64 shapers_release(struct slots *q, u64 now)
{
	unsigned long index;
	u64 next = NEVER;

	for_each_set_bit(index, q->shaping, TPP_MAX_SHAPERS) next =
		min(next, shaper_release(q, index, now));
	return next;
}

/*
 * The next slot in which a packet waits, by the link's clock, and when it starts
 * or started. NULL and NEVER if there is none.
 */
static struct slots_slot *next_slot(struct slots *q, u64 *start)
{
	struct slots_schedule *s = q->schedule;
	u64 into = q->free_at - q->epoch_start;
	u32 index, rest;

	if (into >= s->parms.epoch_ns) {
		div_u64_rem(into, s->parms.epoch_ns, &rest);
		into = rest;
		q->epoch_start = q->free_at - into;
		s->cursor = 0;
	}
	while (s->cursor < s->count && s->slot[s->cursor].end <= into)
		s->cursor++;
	index = find_next_bit_wrap(s->waiting, s->count, s->cursor);
	*start = NEVER;
	if (index >= s->count)
		return NULL;
	*start = q->epoch_start + s->slot[index].start +
		 (index < s->cursor ? s->parms.epoch_ns : 0);
	return &s->slot[index];
}

static struct sk_buff *take_reserved(struct slots *q, struct slots_slot *slot,
				     u64 now)
{
	struct sk_buff *skb = pop(&slot->fifo);

	if (skb_queue_empty(&slot->fifo.packets))
		__clear_bit(slot - q->schedule->slot, q->schedule->waiting);
	q->stats.reserved_packets++;
	q->stats.reserved_bytes += qdisc_pkt_len(skb);
	q->stats.max_wait_ns =
		max(q->stats.max_wait_ns, now - slots_cb(skb)->queued_at);
	return skb;
}

/* A packet that has no slot, if it would leave the one at `start` its due. */
static struct sk_buff *take_other(struct slots *q, u64 start, u64 frame_ns)
{
	bool stray = !skb_queue_empty(&q->strays.packets);
	struct slots_fifo *fifo = stray ? &q->strays : &q->best_effort;
	const struct slots_schedule *s = q->schedule;
	const struct sk_buff *skb = skb_peek(&fifo->packets);
	u64 overrun = frame_ns - min_t(u64, frame_ns, s->parms.guard_ns);
	u64 end;

	if (!skb)
		return NULL;
	end = q->free_at + psched_l2t_ns(&s->link, qdisc_pkt_len(skb));
	if (end > start && end - start > overrun)
		return NULL;
	q->stats.stray_packets += stray;
	return pop(fifo);
}

/* If nothing may go, brings `wake` forward to when something will. */
static struct sk_buff *take(struct Qdisc *sch, u64 now, u64 *wake)
{
	struct slots *q = qdisc_priv(sch);
	u64 frame_ns =
		psched_l2t_ns(&q->schedule->link,
			      TPP_SLOTS_FRAME(READ_ONCE(qdisc_dev(sch)->mtu)));
	u64 credit = max_t(u64, 2 * frame_ns, TPP_SLOTS_CREDIT_NS);
	struct slots_slot *slot;
	struct sk_buff *skb;
	u64 start;

	if (q->free_at > now) {
		*wake = min(*wake, q->free_at);
		return NULL;
	}
	if (now - q->free_at > credit)
		q->free_at = now - credit;
	skb = tpp_classes_take(sch, now, wake);
	if (skb)
		return skb;
	slot = next_slot(q, &start);
	if (start > q->free_at) {
		skb = take_other(q, start, frame_ns);
		if (skb || start > now) {
			*wake = min(*wake, start);
			return skb;
		}
		q->free_at = start;
	}
	return take_reserved(q, slot, now);
}

static struct sk_buff *slots_dequeue(struct Qdisc *sch)
{
	struct slots *q = qdisc_priv(sch);
	struct sk_buff *skb;
	u64 now, wake;

	if (!sch->q.qlen)
		return NULL;
	now = ktime_get_ns();
	wake = shapers_release(q, now);
	skb = take(sch, now, &wake);
	if (!skb) {
		qdisc_qstats_overlimit(sch);
		if (wake != NEVER)
			qdisc_watchdog_schedule_ns(&q->watchdog, wake);
		return NULL;
	}
	q->free_at += psched_l2t_ns(&q->schedule->link, qdisc_pkt_len(skb));
	qdisc_qstats_backlog_dec(sch, skb);
	qdisc_bstats_update(sch, skb);
	sch->q.qlen--;
	return skb;
}

struct slots_schedule *tpp_slots_adopt(struct slots *q,
				       struct slots_schedule *schedule)
{
	struct slots_schedule *old = q->schedule;
	u32 i;

	q->schedule = schedule;
	for (i = 0; old && i < old->count; i++) {
		struct slots_fifo *to = fifo_for(q, old->slot[i].input);

		pour(&old->slot[i].fifo, to);
		note_waiting(q, to);
	}
	for (i = 0; i < TPP_MAX_SHAPERS; i++) {
		if (q->shaper[i].limit)
			continue;
		pour(&q->shaper[i].fifo, &q->strays);
		q->shaper[i].paid_at = 0;
		__clear_bit(i, q->shaping);
	}
	return old;
}

static int slots_init(struct Qdisc *sch, struct nlattr *options,
		      struct netlink_ext_ack *extack)
{
	struct slots *q = qdisc_priv(sch);

	/* Even after a failure here, the kernel resets and destroys it. */
	qdisc_watchdog_init(&q->watchdog, sch);
	__skb_queue_head_init(&q->strays.packets);
	__skb_queue_head_init(&q->best_effort.packets);
	for (int i = 0; i < TPP_MAX_SHAPERS; i++)
		__skb_queue_head_init(&q->shaper[i].fifo.packets);
	if (sch->parent != TC_H_ROOT) {
		NL_SET_ERR_MSG(
			extack,
			"slots divide the whole link, so this qdisc must be the root");
		return -EOPNOTSUPP;
	}
	return tpp_slots_change(sch, options, extack);
}

static void slots_reset(struct Qdisc *sch)
{
	struct slots *q = qdisc_priv(sch);
	struct slots_schedule *s = q->schedule;

	qdisc_watchdog_cancel(&q->watchdog);
	if (!s)
		return;
	tpp_classes_purge(sch);
	purge(&q->strays);
	purge(&q->best_effort);
	for (u32 i = 0; i < s->count; i++)
		purge(&s->slot[i].fifo);
	for (u32 i = 0; i < TPP_MAX_SHAPERS; i++)
		purge(&q->shaper[i].fifo);
	bitmap_zero(s->waiting, TPP_MAX_SLOTS);
	bitmap_zero(q->shaping, TPP_MAX_SHAPERS);
}

static void slots_destroy(struct Qdisc *sch)
{
	struct slots *q = qdisc_priv(sch);

	qdisc_watchdog_cancel(&q->watchdog);
	kfree(q->schedule);
	kvfree(q->flows);
}

struct Qdisc_ops tpp_slots_ops __read_mostly = {
	.id = TPP_SLOTS_KIND,
	.priv_size = sizeof(struct slots),
	.enqueue = slots_enqueue,
	.dequeue = slots_dequeue,
	.peek = qdisc_peek_dequeued,
	.init = slots_init,
	.reset = slots_reset,
	.destroy = slots_destroy,
	.change = tpp_slots_change,
	.dump = tpp_slots_dump,
	.dump_stats = tpp_slots_dump_stats,
	.owner = THIS_MODULE,
};
