/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A port's totals and rates.
 *
 * Each CPU counts for itself. No timer runs: a packet that finds the rates a
 * millisecond old refreshes them for all. While no TPP reads them, the timer
 * tick stands in for the clock, which costs more to read than all the rest.
 */
#ifndef TPP_CORE_METER_H
#define TPP_CORE_METER_H

#include "../base/env.h"

#define TPP_METER_PERIOD TPP_NS_PER_MS
#define TPP_METER_WATCH TPP_NS_PER_S
#define TPP_US_PER_S 1000000ULL

/*
 * Rates are averaged over the time that two GSO packets take to send. Over
 * less, a slow link would read as either idle or several times full.
 */
#define TPP_METER_SPAN_BITS (2 * 65536 * 8ULL)
#define TPP_METER_MIN_SPAN_US 1000ULL
#define TPP_METER_MAX_SPAN_US 100000ULL

/* Fills w->totals. */
TPP_FUNC int tpp_meter_totals(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	__u64 *total;

	if (TPP_UNSET(w) ||
	    tpp_env_queue(c, slot, TPP_ALL_QUEUES, true, &w->queue))
		return -ENODEV;
	total = w->totals.of;
	tpp_env_port_totals(c, slot, &w->totals);
	if (w->queue.queueless) {
		w->queue.sent_bytes = total[TPP_OFFERED_BYTES];
		w->queue.sent_packets = total[TPP_OFFERED_PACKETS];
	}
	total[TPP_SENT_BYTES] = w->queue.sent_bytes;
	total[TPP_SENT_PACKETS] = w->queue.sent_packets;
	total[TPP_DROPPED_PACKETS] = w->queue.drops;
	return 0;
}

TPP_INLINE __u64 tpp_meter_span_us(__u64 capacity)
{
	__u64 span;

	if (!capacity)
		return TPP_METER_MIN_SPAN_US;
	span = tpp_div(TPP_METER_SPAN_BITS * TPP_US_PER_S, capacity);
	span = tpp_min(span, TPP_METER_MAX_SPAN_US);
	return tpp_max(span, TPP_METER_MIN_SPAN_US);
}

TPP_FUNC int tpp_meter_refresh(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	struct tpp_port *port = tpp_env_port_at(c, slot);
	__u64 now = tpp_env_now(), then, passed, span;
	struct tpp_meter *m;

	if (TPP_UNSET(w) || !port)
		return -ENODEV;
	m = &port->meter;
	then = tpp_once(m->refreshed);
	if ((__s64)(now - then) < (__s64)TPP_METER_PERIOD ||
	    tpp_cmpxchg64(&m->refreshed, then, now) != then)
		return 0;
	m->tick = tpp_env_tick();
	if ((__s64)(now - m->watched) > (__s64)TPP_METER_WATCH)
		m->watched = 0;
	if (tpp_meter_totals(c, w, slot))
		return -ENODEV;
	passed = tpp_div(now - then, TPP_NS_PER_US);
	span = tpp_meter_span_us(port->capacity);
	span = tpp_max(span, passed);
	for (int i = 0; i < TPP_TOTALS; i++) {
		__s64 more = (__s64)(w->totals.of[i] - m->last.of[i]);

		/* A new qdisc starts again from zero. */
		more &= ~(more >> 63);
		m->last.of[i] = w->totals.of[i];
		if (then)
			m->rate.of[i] =
				tpp_div(m->rate.of[i] * (span - passed) +
						more * TPP_US_PER_S,
					span);
	}
	return 0;
}

/* Brings the rates up to date for a TPP that is about to read one. */
TPP_INLINE int tpp_meter_watch(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_port *port)
{
	int err = tpp_meter_refresh(c, w, port->slot);

	if (port->meter.watched != port->meter.refreshed)
		port->meter.watched = port->meter.refreshed;
	return err;
}

TPP_INLINE void tpp_meter_poll(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_port *port)
{
	if (port->meter.tick != tpp_env_tick() || port->meter.watched)
		tpp_meter_refresh(c, w, port->slot);
}

TPP_INLINE void tpp_meter_offer(tpp_ctx_t *c, struct tpp_work *w,
				struct tpp_port *port)
{
	struct tpp_port_cpu *cpu = tpp_env_port_cpu(c, port->slot);

	if (!cpu)
		return;
	tpp_meter_poll(c, w, port);
	cpu->total[TPP_OFFERED_BYTES] += tpp_pkt_wire_len(c);
	cpu->total[TPP_OFFERED_PACKETS] += tpp_pkt_segments(c);
}

TPP_INLINE void tpp_meter_receive(tpp_ctx_t *c, struct tpp_work *w,
				  struct tpp_port *port)
{
	struct tpp_port_cpu *cpu = tpp_env_port_cpu(c, port->slot);

	if (!cpu)
		return;
	tpp_meter_poll(c, w, port);
	cpu->total[TPP_RECEIVED_BYTES] += tpp_pkt_len(c);
	cpu->total[TPP_RECEIVED_PACKETS] += tpp_pkt_segments(c);
}

#endif /* TPP_CORE_METER_H */
