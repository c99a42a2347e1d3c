/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * FACKs by the depth of the output queue, in place of the paper's colours. Each
 * flow has a threshold, and the flows with the highest hold the others at their
 * least window. A large flow's is from 1 to 2 deltas, and a short flow's from 2 to 4.
 *
 * Flows that share a link evenly all finish late. With thresholds that differ they
 * finish a few at a time, and the last no later. One favoured flow would not do:
 * after a loss its congestion window grows too slowly to take what the rest give up.
 */
#ifndef TPP_CORE_QUEUE_ADVICE_H
#define TPP_CORE_QUEUE_ADVICE_H

#include "../base/flow_state.h"
#include "shortest_queue.h"

#define TPP_RANKS 256
/* Ranks are drawn anew when the port could have sent this much, so none starves. */
#define TPP_RANK_DELTAS 2048

TPP_INLINE __u64 tpp_flow_rank(const struct tpp_work *w,
			       const struct tpp_port *out)
{
	__u64 turn = tpp_sending_time(out, out->te.delta) * TPP_RANK_DELTAS;

	return tpp_key_hash(tpp_mix(w->flow_place, tpp_div(w->now, turn + 1))) %
	       TPP_RANKS;
}

/* The kind of FACK that w->pkt deserves on its way out of that port. */
TPP_FUNC int tpp_queue_advice(tpp_ctx_t *c, struct tpp_work *w,
			      const struct tpp_flow_entry *flow, __u32 slot,
			      __u32 large)
{
	const struct tpp_port *out = tpp_env_port_at(c, slot);
	__u64 threshold;

	if (TPP_UNSET(w) || TPP_UNSET(flow) || !out)
		return 0;
	/* Uplinks carry flows of all sizes, which do best when they share evenly. */
	if (flow->group)
		threshold = large ? TPP_RANKS : 3 * TPP_RANKS;
	else
		threshold = (TPP_RANKS + tpp_flow_rank(w, out)) << !large;
	threshold = threshold * out->te.delta / TPP_RANKS;
	return tpp_backlog(c, w, slot, TPP_ALL_QUEUES) >= (__s64)threshold ?
		       TPP_NOTICE_SLOW_DOWN :
		       TPP_NOTICE_SPEED_UP;
}

#endif /* TPP_CORE_QUEUE_ADVICE_H */
