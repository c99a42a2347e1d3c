/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Knowing our own stamp. A forwarded packet that we stamp may meet a second
 * hook, on a lower device or on the port that it is steered to, and there it
 * looks like a TPP that came in from outside. No field of a packet is safe from
 * a forger, so we compare it with the TPP that is still in the working memory.
 * Its length and tags say nothing: a device may segment it or add one.
 */
#ifndef TPP_CORE_OWN_H
#define TPP_CORE_OWN_H

#include "../packet/parse.h"
#include "../packet/program.h"

/* w->pkt has just been given a TPP: `filled` bytes of w->tpp, then zeros. */
TPP_INLINE void tpp_own_note(struct tpp_work *w, __u32 filled)
{
	if (!w->pkt.flow.in_ifindex)
		return;
	w->own_filled = filled;
	w->own.in_ifindex = w->pkt.flow.in_ifindex;
	w->own.out_ifindex = w->pkt.flow.out_ifindex;
	w->own.dst = w->pkt.flow.dst;
}

static __attribute__((unused)) long tpp_own_step(__u32 i, struct tpp_loop *l)
{
	struct tpp_work *w = l->w;
	__u16 half;

	if (!tpp_pkt_load(l->c, w->pkt.tpp + 2 * i, &half, sizeof(half)) &&
	    half == (2 * i < w->own_filled ? *tpp_half_at(w, 2 * i) : 0))
		return 0;
	w->own_filled = 0;
	return 1;
}

/* Whether w->pkt, at the port `ifindex`, is what this CPU stamped at another. */
TPP_FUNC int tpp_is_own(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex)
{
	struct tpp_loop loop = { c, w };
	__u32 len;

	if (TPP_UNSET(w) || !w->own_filled || !w->pkt.tpp ||
	    w->own.out_ifindex == ifindex ||
	    w->own.in_ifindex != tpp_pkt_in_ifindex(c))
		return false;
	len = tpp_program_measure(c, w->pkt.tpp);
	tpp_repeat(len / 2, tpp_own_step, &loop);
	if (!len || !w->own_filled)
		return false;
	tpp_parse_at(c, &w->inner, w->pkt.tpp + len,
		     tpp_ntoh16(w->tpp.hdr.inner));
	return tpp_addr_equal(&w->inner.flow.dst, &w->own.dst);
}

#endif /* TPP_CORE_OWN_H */
