/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Holding a flow to its rate. A TCP socket within reach is given the rate, so that
 * its data waits unsent and not in a queue. For the rest we tell the port's qdisc, by
 * a departure time or a class; it keeps the packets, and the socket then waits for it.
 */
#ifndef TPP_CORE_PACE_H
#define TPP_CORE_PACE_H

#include "flow_table.h"

/* By default fq drops what is due more than ten seconds ahead. */
#define TPP_PACE_HORIZON (8 * TPP_NS_PER_S)
/* A sender that was this late may catch up. */
#define TPP_PACE_CREDIT TPP_NS_PER_MS
/* More than a socket usually lets wait in a qdisc. */
#define TPP_SOCKET_BYTES (256 * 1024ULL)

TPP_INLINE void tpp_class_take(struct tpp_pacer *pacer,
			       struct tpp_flow_entry *flow)
{
	__u32 *spare =
		&pacer->spare[tpp_index(pacer->cursor++, TPP_SPARE_CLASSES)];
	__u32 classid = tpp_once(*spare);

	if (classid && tpp_cmpxchg32(spare, classid, 0) == classid) {
		flow->classid = classid;
		flow->generation = pacer->generation;
		flow->told = 0;
	}
}

TPP_INLINE __u64 tpp_send_time(__u64 bytes, __u32 kbit)
{
	return kbit ? tpp_div(8 * TPP_NS_PER_MS * bytes, kbit) : 0;
}

/* Moves the flow's clock past this packet, and returns when that may leave. */
TPP_INLINE __u64 tpp_departure(struct tpp_flow_entry *flow, __u64 now,
			       __u32 bytes, __u32 kbit, __u64 horizon)
{
	__u64 at = tpp_max(flow->next, now - TPP_PACE_CREDIT);

	at = tpp_min(at, now + tpp_min(horizon, TPP_PACE_HORIZON));
	flow->next = at + tpp_send_time(bytes, kbit);
	return tpp_max(at, now);
}

/*
 * Returns whether w->pkt may pass the qdisc by. That must not reorder its flow, so
 * until those that wait there have gone, the socket sends a quarter slower.
 */
TPP_INLINE bool tpp_socket_keeps_pace(tpp_ctx_t *c, const struct tpp_work *w,
				      const struct tpp_flow_entry *flow,
				      __u32 kbit)
{
	bool drained = flow->last <= w->now;

	return w->pkt.flow.proto == TPP_PROTO_TCP &&
	       tpp_socket_pace(c, drained ? kbit : kbit - kbit / 4,
			       w->pkt.l4 + w->pkt.l4_len) &&
	       drained;
}

/*
 * Paces w->pkt at `kbit`, and sets the flow's `last`. With 0 there is no limit,
 * but the packet must still not overtake those that wait.
 */
TPP_FUNC int tpp_pace(tpp_ctx_t *c, struct tpp_work *w,
		      struct tpp_flow_entry *flow, __u32 slot, __u32 kbit)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	struct tpp_pacer *pacer = tpp_env_pacer(c, slot);
	__u32 mode = pacer ? tpp_once(pacer->mode) : TPP_PACING_NONE;
	__u32 bytes = tpp_pkt_wire_len(c);

	if (TPP_UNSET(w) || TPP_UNSET(flow) || !port)
		return 0;
	if (tpp_socket_keeps_pace(c, w, flow, kbit)) {
		flow->classid = 0;
		flow->last = w->now;
		return tpp_counted(w, PACED, 0);
	}
	/* A class would drop what the port's new MTU allows. */
	if (mode == TPP_PACING_CLASSES && port->mtu > pacer->mtu)
		mode = TPP_PACING_NONE;
	if (mode != TPP_PACING_CLASSES || flow->generation != pacer->generation)
		flow->classid = 0;
	if (mode == TPP_PACING_CLASSES && kbit && !flow->classid)
		tpp_class_take(pacer, flow);
	if (mode != TPP_PACING_TIMES && !flow->classid) {
		flow->last = w->now;
		return kbit ? tpp_counted(w, UNPACED, 0) : 0;
	}
	if (flow->classid) {
		/*
		 * We can only guess when a class empties. Guessing late misses a
		 * gap, and guessing early would see one where there is none.
		 */
		tpp_departure(flow, w->now, bytes + bytes / 8, kbit,
			      tpp_send_time(TPP_SOCKET_BYTES, kbit));
		flow->last = tpp_max(flow->next, w->now);
		tpp_pkt_set_priority(c, flow->classid);
	} else {
		flow->last = tpp_departure(flow, w->now, bytes, kbit,
					   TPP_PACE_HORIZON);
		tpp_pkt_delay(c, flow->last);
	}
	return tpp_counted(w, PACED, 0);
}

#endif /* TPP_CORE_PACE_H */
