/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Flows whose addresses or ports this box has translated before they reach a port. */
#ifndef TPP_CORE_NAT_H
#define TPP_CORE_NAT_H

#include "../base/record.h"
#include "parse.h"

/* Whether NAT has changed w->pkt. If so, w->note.socket has what it was before. */
TPP_FUNC int tpp_is_translated(tpp_ctx_t *c, struct tpp_work *w)
{
	const union tpp_flow *f;
	struct tpp_ends *made;

	if (TPP_UNSET(w) || !tpp_pkt_tracked_ends(c, &w->pkt, &w->note.socket))
		return false;
	f = &w->pkt.flow;
	made = &w->note.socket;
	if (!f->has_ports)
		made->sport = made->dport = 0;
	return made->sport != f->sport || made->dport != f->dport ||
	       !tpp_addr_equal(&made->src, &f->src) ||
	       !tpp_addr_equal(&made->dst, &f->dst);
}

/*
 * Names the flow of w->pkt to the agent, which tells the collector what address was
 * called. A tunnel forgets a packet's connection, so the agent must look for itself.
 */
TPP_FUNC int tpp_signal_translated(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (TPP_UNSET(w) || !sw || !sw->listening ||
	    !((w->pkt.flags & TPP_PKT_INNER) || tpp_is_translated(c, w)))
		return 0;
	tpp_zero(&w->side.rec, sizeof(w->side.rec));
	tpp_record_describe(&w->side.rec, &w->pkt, w->pkt.flow.out_ifindex,
			    TPP_RECORD_TRANSLATED);
	w->side.rec.time = tpp_env_now();
	return tpp_env_signal(c, &w->side.rec, TPP_RECORD_SIZE(0));
}

#endif /* TPP_CORE_NAT_H */
