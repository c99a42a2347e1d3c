/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Taking a TPP off its packet. */
#ifndef TPP_CORE_STRIP_H
#define TPP_CORE_STRIP_H

#include "../carrier/endpoints.h"
#include "confirm.h"

/*
 * Strips the piggyback TPP in the working memory and fills in its record.
 * On TPP_PASS, w->pkt describes the packet that was inside.
 */
TPP_INLINE int tpp_strip(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	tpp_parse_inner(c, w);
	if (!tpp_carrier_agrees(w))
		return tpp_counted(w, DROP_MISMATCH, TPP_DROP);
	/* TCP finds out for itself what size gets through. */
	if (sw && sw->copies_until && w->inner.flow.proto != TPP_PROTO_TCP)
		tpp_sight_wrapped(c, w, w->inner.l3 - w->pkt.l3);
	tpp_carrier_record(c, w, &w->inner, ifindex, TPP_RECORD_RECEIVED);
	tpp_record_repeat(c, w, &w->inner);
	if (w->tpp.hdr.flags & TPP_F_ECHO)
		tpp_echo_prepare(c, w);
	if (!tpp_carrier_remove(c, w))
		return tpp_counted(w, DROP_STRIP_FAILED, TPP_DROP);
	return TPP_PASS;
}

/*
 * A TPP came out of a TPP. Only a probe may, to be answered. `last_hop` is 1 if
 * this box is itself a switch on the way, and has not run the outer TPP.
 */
TPP_FUNC int tpp_answer_probe(tpp_ctx_t *c, struct tpp_work *w, __u32 last_hop)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_hdr outer;

	if (TPP_UNSET(w) || !sw)
		return TPP_DROP;
	outer = w->tpp.hdr;
	if (!w->pkt.tpp || !tpp_program_fetch(c, w, w->pkt.tpp) ||
	    w->tpp.hdr.inner || (w->tpp.hdr.flags & TPP_F_DONE))
		return tpp_counted(w, MALFORMED, TPP_DROP);
	if ((sw->flags & TPP_SWITCH_F_DRAINING) || !tpp_may_answer(c, w))
		return TPP_DROP;
	if (tpp_is_survey(&outer) && !TPP_HDR_COUNT(&w->tpp.hdr)) {
		w->tpp.hdr.flags |= TPP_F_SURVEY;
		w->tpp.hdr.hop = outer.hop + last_hop;
		w->tpp.hdr.sp = outer.sp + last_hop;
		/* One more, for this box as a receiver. */
		w->tpp.hdr.hop_words = outer.hop_words + last_hop + 1;
		w->tpp.hdr.app = tpp_box_name(c);
		tpp_endpoint_answer(c, w);
	}
	tpp_count(w, PROBES_ANSWERED);
	return tpp_turn_back(c, w, false);
}

#endif /* TPP_CORE_STRIP_H */
