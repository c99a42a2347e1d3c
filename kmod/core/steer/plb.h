/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * PLB (Qureshi et al., SIGCOMM 2022), with the defaults of Linux's tcp_plb_*
 * settings. A TCP flow keeps the path of its hash until ECN marks or a timeout make
 * it draw another. Linux's own works only under its DCTCP, by the IPv6 flow label.
 */
#ifndef TPP_CORE_PLB_H
#define TPP_CORE_PLB_H

#include "../packet/tcp.h"

/* Congested rounds in a row that move a flow; fewer if it has nothing in flight. */
#define TPP_PLB_ROUNDS 12
#define TPP_PLB_IDLE_ROUNDS 3
#define TPP_PLB_REST_MS 60000U /* and up to as much again */

/* A round lasts until all that was in flight at its start is acknowledged. */
TPP_INLINE void tpp_plb_count(struct tpp_plb *plb,
			      const struct tpp_progress *now)
{
	__u32 delivered = now->delivered - plb->delivered;

	if (plb->begun && (!delivered || tpp_after(plb->round_end, now->acked)))
		return;
	if (!plb->begun || 2ULL * (now->marked - plb->marked) < delivered)
		plb->congested = 0;
	else if (plb->congested < TPP_PLB_ROUNDS)
		plb->congested++;
	plb->begun = true;
	plb->round_end = now->next;
	plb->delivered = now->delivered;
	plb->marked = now->marked;
}

/* Whether the flow of w->pkt should draw a path. That holds until it has one. */
TPP_INLINE bool tpp_plb_is_due(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_flow_entry *flow)
{
	struct tpp_plb *plb = &flow->plb;

	if (w->pkt.flow.proto != TPP_PROTO_TCP ||
	    !tpp_socket_progress(c, &w->progress))
		return false;
	/* The path may be dead, and marks must not soon send the flow back to it. */
	if (w->progress.timeouts) {
		plb->resume = w->now + (TPP_PLB_REST_MS +
					tpp_env_random() % TPP_PLB_REST_MS) *
					       TPP_NS_PER_MS;
		return true;
	}
	tpp_plb_count(plb, &w->progress);
	return w->now >= plb->resume &&
	       plb->congested >= (w->progress.in_flight ? TPP_PLB_ROUNDS :
							  TPP_PLB_IDLE_ROUNDS);
}

#endif /* TPP_CORE_PLB_H */
