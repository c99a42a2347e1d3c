/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The host role: stamp what leaves, strip what arrives. */
#ifndef TPP_CORE_HOST_H
#define TPP_CORE_HOST_H

#include "../host/answer.h"
#include "../host/icmp.h"
#include "../host/mss.h"
#include "../host/stamp.h"
#include "../host/strip.h"
#include "option.h"
#include "trust.h"
#include "../te/window.h"

/* For a packet whose TPP is valid, and in the working memory. */
TPP_FUNC int tpp_host_receive(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_port *port;
	__u32 fack;

	if (TPP_UNSET(w))
		return TPP_PASS;
	port = tpp_env_port_at(c, w->in_slot);
	if (!port)
		return TPP_PASS;
	if (w->tpp.hdr.flags & TPP_F_DONE) {
		fack = tpp_fack_kind(c, w);
		if (fack)
			return tpp_fack_obey(c, w, fack, port->ifindex);
		if (tpp_take_copy(c, w, w->pkt.tpp, true) ||
		    tpp_take_reply(c, w, port->ifindex))
			return TPP_DROP;
		/* A program of root's may be waiting for it. */
		return tpp_counted(w, BAD_REPLY, TPP_PASS);
	}
	if (!w->tpp.hdr.inner)
		return tpp_answer(c, w, false);
	if (tpp_strip(c, w, port->ifindex) != TPP_PASS)
		return TPP_DROP;
	if (w->pkt.flags & TPP_PKT_CLAIMS)
		return tpp_answer_probe(c, w, 0);
	tpp_count(w, STRIPPED);
	tpp_deliver(c, w);
	tpp_make_room(c, w, port->mtu);
	return TPP_PASS;
}

/* Whatever else is on our port may be for a socket, so the stack gets it. */
TPP_INLINE int tpp_host_pass(tpp_ctx_t *c, struct tpp_work *w)
{
	if (w->pkt.tpp)
		tpp_count(w, MALFORMED);
	if (tpp_is_ours(c, w) && tpp_may_be_answer(&w->pkt))
		return tpp_take_answer(c, w, true);
	return TPP_PASS;
}

TPP_INLINE int tpp_host_ingress(tpp_ctx_t *c, struct tpp_work *w,
				const struct tpp_port *port)
{
	int verdict = TPP_PASS;

	if (tpp_pkt_for_other(c) && !(port->has_upper && tpp_is_for_upper(c)))
		return TPP_PASS;
	if (w->pkt.tpp && tpp_program_fetch(c, w, w->pkt.tpp))
		verdict = tpp_host_receive(c, w);
	else if (tpp_concerns_us(&w->pkt))
		return tpp_host_pass(c, w);
	else if (tpp_is_icmp_error(&w->pkt))
		return tpp_icmp_relay(c, w);
	else
		tpp_make_room(c, w, port->mtu);
	/* A wrapped ACK may bring an echo too. */
	if (verdict == TPP_PASS && tpp_has_option(&w->pkt))
		tpp_option_receive(c, w, port->ifindex);
	return verdict;
}

TPP_INLINE int tpp_host_egress(tpp_ctx_t *c, struct tpp_work *w,
			       const struct tpp_switch *sw,
			       const struct tpp_port *port)
{
	if (tpp_concerns_us(&w->pkt))
		return tpp_admit(c, w);
	if (tpp_may_stamp(c, w, sw))
		tpp_stamp(c, w, port->slot);
	return TPP_PASS;
}

#endif /* TPP_CORE_HOST_H */
