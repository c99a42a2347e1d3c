/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The loads by which `least-loaded` chooses an uplink.
 *
 * The Baatdaat paper compares what each port was offered in the last interval,
 * so every new flow of an interval takes the same port. We book a flow when it
 * is placed: its port is charged at once with what such flows usually send, and
 * then with whatever the flow sends beyond that.
 *
 * Each destination is booked apart as well. In a Clos fabric the uplink decides
 * which link leads down to the destination, so a switch that spreads each
 * destination over its uplinks also evens out links that it cannot see.
 */
#ifndef TPP_CORE_BOOKING_H
#define TPP_CORE_BOOKING_H

#include "../base/env.h"
#include "../steer/flow_table.h"
#include "tally.h"

/* A flow's worth in a tally of flows, which must fade smoothly. */
#define TPP_ONE_FLOW 1024

#define TPP_FULL_LOAD 65536ULL
#define TPP_MOST_LOAD (256 * TPP_FULL_LOAD)
#define TPP_DESTINATION_WEIGHT 6
/* Past this load, relieving the port soon outweighs spreading a destination. */
#define TPP_HOT_LOAD (TPP_FULL_LOAD * 3 / 5)
#define TPP_HOT_WEIGHT 24

/*
 * A port's tally ticks once an interval. Destinations and kinds of flow see
 * fewer flows, so theirs tick at half that rate and remember twice as long.
 */
TPP_INLINE __u64 tpp_booking_tick(const struct tpp_switch *sw, __u64 now)
{
	return tpp_div(now, tpp_max(sw->te.interval_us, 1U) * TPP_NS_PER_US);
}

/* What the port can send in an interval. Never 0. */
TPP_INLINE __u64 tpp_interval_bytes(const struct tpp_switch *sw,
				    const struct tpp_port *port)
{
	__u64 kbit = tpp_div(port->capacity ?: TPP_UNKNOWN_CAPACITY, 1000);

	return tpp_div(kbit * sw->te.interval_us, 8000) | 1;
}

/* Destinations that share a tally are spread as if they were one. */
TPP_INLINE __u64 *tpp_destination_tally(const struct tpp_switch *sw,
					struct tpp_bookings *bookings,
					const struct tpp_flow_entry *flow,
					const struct tpp_port *port)
{
	__u64 hash = tpp_words_hash(sw->secret, &flow->to.word[2], 2);

	return &bookings->towards[tpp_index(hash + port->slot,
					    TPP_DESTINATION_TALLIES)];
}

TPP_INLINE __u64 tpp_tally_load(const __u64 *tally, __u64 tick,
				__u64 tick_bytes)
{
	__u64 load = tpp_div(tpp_tally_read(tally, tick) * TPP_FULL_LOAD,
			     TPP_TALLY_TICKS * tick_bytes);

	return tpp_min(load, TPP_MOST_LOAD);
}

/* The port's score for the flow that is being placed; less is better. */
TPP_FUNC int tpp_booked_score(tpp_ctx_t *c, struct tpp_work *w,
			      const struct tpp_port *port)
{
	struct tpp_bookings *bookings = tpp_env_bookings(c);
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_flow_entry *flow;
	__u64 tick, bytes, load, towards;

	if (TPP_UNSET(w) || TPP_UNSET(port) || !sw || !bookings)
		return 0;
	flow = tpp_flow_at(c, w->flow_place);
	if (!flow)
		return 0;
	tick = tpp_booking_tick(sw, w->now);
	bytes = tpp_interval_bytes(sw, port);
	load = tpp_tally_load(&port->te.booked, tick, bytes);
	towards =
		tpp_tally_load(tpp_destination_tally(sw, bookings, flow, port),
			       tick / 2, 2 * bytes);
	if (load > TPP_HOT_LOAD)
		load += TPP_HOT_WEIGHT * (load - TPP_HOT_LOAD);
	return (int)(load + TPP_DESTINATION_WEIGHT * towards);
}

/* One direction of a connection is mostly ACKs, and must not be booked as data. */
TPP_INLINE __u32 tpp_flow_kind(const struct tpp_pkt *first)
{
	if (first->flow.proto != TPP_PROTO_TCP ||
	    !(first->l4_type & TPP_TCP_SYN))
		return TPP_FLOW_OTHER;
	return first->l4_type & TPP_TCP_ACK ? TPP_FLOW_SERVER : TPP_FLOW_CLIENT;
}

/* Counts a new flow, and notes in its entry what such flows have lately sent. */
TPP_FUNC int tpp_flow_estimate(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_flow_entry *flow, __u64 tick)
{
	struct tpp_bookings *bookings = tpp_env_bookings(c);
	struct tpp_flow_sizes *sizes;
	__u64 flows, usual;

	if (TPP_UNSET(w) || TPP_UNSET(flow) || !bookings)
		return 0;
	flow->kind = tpp_flow_kind(w->pkt.tpp ? &w->inner : &w->pkt);
	sizes = &bookings->sizes[tpp_index(flow->kind, TPP_FLOW_KINDS)];
	flows = tpp_tally_read(&sizes->flows, tick);
	usual = tpp_div(tpp_tally_read(&sizes->bytes, tick) * TPP_ONE_FLOW,
			tpp_max(flows, (__u64)TPP_ONE_FLOW));
	flow->booked = tpp_min(usual, 0xffffffffULL);
	tpp_tally_add(&sizes->flows, tick, TPP_ONE_FLOW);
	return 0;
}

/* Charges the port with a packet, before its flow (or NULL) has counted it. */
TPP_FUNC int tpp_book(tpp_ctx_t *c, struct tpp_work *w, struct tpp_port *port,
		      struct tpp_flow_entry *flow)
{
	struct tpp_bookings *bookings = tpp_env_bookings(c);
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u64 bytes = tpp_pkt_wire_len(c), tick, paid = 0, owed;
	struct tpp_flow_sizes *sizes;

	if (TPP_UNSET(w) || TPP_UNSET(port) || !sw || !bookings)
		return 0;
	tick = tpp_booking_tick(sw, w->now);
	if (!flow || !flow->path) {
		tpp_tally_add(&port->te.booked, tick, bytes);
		return 0;
	}
	if (flow->bytes)
		paid = tpp_max(flow->bytes, (__u64)flow->booked);
	else
		tpp_flow_estimate(c, w, flow, tick / 2);
	/* Only a flow's start counts, or a few large flows would set the mean. */
	sizes = &bookings->sizes[tpp_index(flow->kind, TPP_FLOW_KINDS)];
	if (flow->bytes < tpp_interval_bytes(sw, port))
		tpp_tally_add(&sizes->bytes, tick / 2, bytes);
	owed = tpp_max(flow->bytes + bytes, (__u64)flow->booked);
	if (owed <= paid)
		return 0;
	tpp_tally_add(&port->te.booked, tick, owed - paid);
	tpp_tally_add(tpp_destination_tally(sw, bookings, flow, port), tick / 2,
		      owed - paid);
	return 0;
}

/* The paper's measure: what the port was offered in the last whole interval. */
TPP_INLINE void tpp_usage_roll(struct tpp_port_te *te, __u64 interval,
			       __u64 now)
{
	__s64 passed = (__s64)(now - te->since);

	if (passed < (__s64)interval)
		return;
	te->last_bytes = passed < (__s64)(2 * interval) ? te->bytes : 0;
	te->since = passed < (__s64)(2 * interval) ? te->since + interval : now;
	te->bytes = 0;
}

/* The score of an uplink under `least-loaded`, with booking or without. */
TPP_INLINE __u32 tpp_usage(tpp_ctx_t *c, struct tpp_work *w,
			   const struct tpp_switch *sw, struct tpp_port *port)
{
	__u64 mbit, usage;

	if (!sw->te.no_booking)
		return tpp_booked_score(c, w, port);
	mbit = tpp_div(port->capacity, 1000000);
	tpp_usage_roll(&port->te, sw->te.interval_us * TPP_NS_PER_US, w->now);
	usage = tpp_div(port->te.last_bytes * 1024, mbit + !mbit);
	return tpp_min(usage, 0xffffffffULL);
}

TPP_INLINE void tpp_usage_add(tpp_ctx_t *c, struct tpp_work *w,
			      const struct tpp_switch *sw,
			      struct tpp_port *port,
			      struct tpp_flow_entry *flow)
{
	if (!sw->te.no_booking) {
		tpp_book(c, w, port, flow);
		return;
	}
	tpp_usage_roll(&port->te, sw->te.interval_us * TPP_NS_PER_US, w->now);
	port->te.bytes += tpp_pkt_wire_len(c);
}

#endif /* TPP_CORE_BOOKING_H */
