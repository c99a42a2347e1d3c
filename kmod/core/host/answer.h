/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Answers to probes and copies that went by a path's tag. They come back to that tag as
 * their port, which may be any user's, so they end here.
 */
#ifndef TPP_CORE_ANSWER_H
#define TPP_CORE_ANSWER_H

#include "confirm.h"

TPP_INLINE bool tpp_may_be_answer(const struct tpp_pkt *p)
{
	return tpp_udp_may_be_reply(p) && p->flow.dport >= TPP_TAG_BASE &&
	       !(p->flags & TPP_PKT_FRAGMENT);
}

/* A box that is not their `host` takes only the answers to its own copies. */
TPP_FUNC int tpp_take_answer(tpp_ctx_t *c, struct tpp_work *w, __u32 host)
{
	union {
		struct tpp_ask ask;
		struct tpp_probe probe;
		__u16 half[sizeof(struct tpp_ask) / 2];
	} body;
	tpp_alias16 *tail;
	__u32 off, len;

	if (TPP_UNSET(w))
		return TPP_PASS;
	off = w->pkt.l4 + sizeof(struct tpp_udp);
	if (!tpp_program_fetch(c, w, off) || !(w->tpp.hdr.flags & TPP_F_DONE))
		return TPP_PASS;
	if (tpp_take_copy(c, w, off, host))
		return TPP_DROP;
	if (!host)
		return TPP_PASS;
	len = w->rec.tpp_len;
	if (tpp_pkt_load(c, off + len, &body, sizeof(body)))
		return TPP_PASS;
	if (body.ask.magic != tpp_hton32(TPP_ASK_MAGIC))
		return !body.probe.kind && tpp_peer_replied(c, w, &body.probe) ?
			       TPP_DROP :
			       TPP_PASS;
	tail = tpp_half_at(w, len);
	for (__u32 i = 0; i < sizeof(body.half) / 2; i++)
		tail[i] = body.half[i];
	len = tpp_index(len + sizeof(body.ask), TPP_BUF_LEN);
	tpp_zero(&w->rec, sizeof(w->rec));
	w->rec.time = tpp_env_now();
	w->rec.kind = TPP_RECORD_ANSWER;
	w->rec.tpp_len = len;
	tpp_env_signal(c, &w->rec, tpp_size(TPP_RECORD_SIZE(len)));
	return TPP_DROP;
}

#endif /* TPP_CORE_ANSWER_H */
