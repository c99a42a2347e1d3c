/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The fabric role. A TPP runs as its packet is about to join the output queue,
 * when the switch has made all its decisions.
 */
#ifndef TPP_CORE_FABRIC_H
#define TPP_CORE_FABRIC_H

#include "edge.h"

/* Runs the TPP of w->pkt between w->in_slot and the port in `slot`. */
TPP_FUNC int tpp_execute(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	__u32 routed;
	bool whole;

	if (TPP_UNSET(w))
		return TPP_PASS;
	if (!tpp_program_fetch(c, w, w->pkt.tpp))
		return tpp_counted(w, MALFORMED, TPP_PASS);
	if (w->tpp.hdr.flags & TPP_F_DONE)
		return TPP_PASS;
	/* We steered it here, or also hook the device above this one. */
	if (tpp_did(c, TPP_DID_RUN))
		return TPP_PASS;
	w->out_slot = slot;
	/* Bridges lower no TTL, so only the hop count can end a loop. */
	w->may_steer = w->tpp.hdr.hop != 255;
	if (w->tpp.hdr.flags & TPP_F_ROUTE) {
		routed = tpp_follow_route(c, w);
		if (routed != slot)
			return tpp_steer(c, w, routed);
	}
	whole = tpp_run(c, w);
	if (whole && (w->tpp.hdr.flags & TPP_F_REFLECT) && !w->tpp.hdr.inner &&
	    w->in_slot != TPP_NO_SLOT && tpp_may_answer(c, w))
		return tpp_counted(w, REFLECTED, tpp_turn_back(c, w, true));
	if (tpp_program_store(c, w))
		return TPP_PASS;
	tpp_did_set(c, TPP_DID_RUN);
	return w->out_slot == slot ? TPP_PASS : tpp_steer(c, w, w->out_slot);
}

TPP_INLINE int tpp_fabric_egress(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_switch *sw,
				 const struct tpp_port *port)
{
	const struct tpp_port *in;

	if (tpp_concerns_us(&w->pkt)) {
		if (tpp_admit(c, w) != TPP_PASS)
			return TPP_DROP;
	} else {
		if (!sw->edge_ports || !w->pkt.flow.family)
			return TPP_PASS;
		in = tpp_in_port(c);
		if (in && in->role == TPP_ROLE_FABRIC && sw->held_until)
			tpp_guest_check_move(c, w);
		if (!in || in->role != TPP_ROLE_EDGE ||
		    !tpp_may_stamp(c, w, sw) || !tpp_stamp(c, w, port->slot))
			return TPP_PASS;
		w->in_slot = in->slot;
		tpp_parse(c, w);
	}
	return w->pkt.tpp ? tpp_execute(c, w, port->slot) : TPP_PASS;
}

/* A TPP that may end here: for one of our own addresses, or a guest's. */
TPP_FUNC int tpp_fabric_receive(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex)
{
	if (TPP_UNSET(w) || !tpp_program_fetch(c, w, w->pkt.tpp))
		return TPP_PASS;
	/* A FACK is obeyed at its sender's own port. */
	if (w->tpp.hdr.flags & TPP_F_DONE)
		return tpp_take_copy(c, w, w->pkt.tpp, false) ||
				       (!tpp_fack_kind(c, w) &&
					tpp_take_reply(c, w, ifindex)) ?
			       TPP_DROP :
			       TPP_PASS;
	if (w->tpp.hdr.inner)
		return tpp_edge_receive(c, w, ifindex);
	w->may_steer = false;
	if (w->pkt.flow.family && tpp_env_is_local(c, &w->pkt.flow.dst)) {
		/* The packet that a copy stands for would run no hop here. */
		w->out_slot = TPP_NO_SLOT;
		if (!tpp_copy_fetch(c, w, w->pkt.tpp))
			tpp_run(c, w);
	} else if (tpp_is_guests_copy(c, w)) {
		tpp_run(c, w);
	} else {
		return TPP_PASS;
	}
	return tpp_answer(c, w, false);
}

TPP_INLINE bool tpp_is_standalone(tpp_ctx_t *c, const struct tpp_pkt *p)
{
	__be16 buf;
	const __be16 *inner = tpp_pkt_peek(
		c, p->tpp + offsetof(struct tpp_hdr, inner), &buf, sizeof(buf));

	return inner && !*inner;
}

TPP_INLINE int tpp_fabric_ingress(tpp_ctx_t *c, struct tpp_work *w,
				  const struct tpp_switch *sw,
				  const struct tpp_port *port)
{
	if (w->pkt.tpp && (sw->edge_ports || tpp_is_standalone(c, &w->pkt)))
		return tpp_fabric_receive(c, w, port->ifindex);
	if (sw->edge_ports && tpp_is_icmp_error(&w->pkt))
		return tpp_icmp_relay(c, w);
	if (sw->edge_ports && tpp_may_be_answer(&w->pkt))
		return tpp_take_answer(c, w, false);
	return TPP_PASS;
}

#endif /* TPP_CORE_FABRIC_H */
