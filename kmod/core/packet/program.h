/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Moving a TPP between its packet and the working memory. */
#ifndef TPP_CORE_PROGRAM_H
#define TPP_CORE_PROGRAM_H

#include "../base/env.h"
#include "../base/version.h"

TPP_INLINE tpp_alias16 *tpp_half_at(struct tpp_work *w, __u32 off)
{
	return (tpp_alias16 *)&w->tpp.byte[tpp_index(off, TPP_BUF_LEN)];
}

TPP_INLINE __u16 tpp_get16(struct tpp_work *w, __u32 off)
{
	return tpp_ntoh16((TPP_FORCE __be16)*tpp_half_at(w, off));
}

/* The TPP's length, in a form that the verifier takes as a size. */
TPP_INLINE __u64 tpp_size(__u64 len)
{
	return tpp_index(len - 1, TPP_BUF_LEN) + 1;
}

/* The buffer is zero for TPP_BUF_SLACK bytes past the TPP. */
TPP_INLINE int tpp_program_sum(struct tpp_work *w)
{
	__u64 sum = 0;

	if (TPP_UNSET(w))
		return 0;
	for (__u64 off = 0; off < TPP_MAX_LEN; off += TPP_BUF_SLACK) {
		/* Or clang 23 counts from below zero, which the verifier refuses. */
		tpp_pin(off);
		sum += tpp_sum(&w->tpp.byte[off], TPP_BUF_SLACK);
		if (off + TPP_BUF_SLACK >= tpp_once(w->rec.tpp_len))
			break;
	}
	return tpp_fold(sum);
}

TPP_INLINE void tpp_program_seal(struct tpp_work *w)
{
	w->tpp.hdr.check = 0;
	w->tpp.hdr.check = (TPP_FORCE __be16)(__u16)~tpp_program_sum(w);
}

TPP_INLINE __u32 tpp_program_insn(const struct tpp_work *w, __u32 i)
{
	return tpp_ntoh32(w->tpp.word[TPP_HDR_LEN / 4 + tpp_index(i, 8)]);
}

TPP_INLINE bool tpp_is_survey(const struct tpp_hdr *hdr)
{
	return (hdr->flags & TPP_F_SURVEY) && !TPP_HDR_COUNT(hdr);
}

/* The length of the TPP at `off`; 0 if its header rules it out. */
TPP_INLINE __u32 tpp_program_measure(tpp_ctx_t *c, __u32 off)
{
	struct tpp_hdr buf;
	const struct tpp_hdr *hdr = tpp_pkt_peek(c, off, &buf, sizeof(buf));
	__be16 ports;
	__u32 len;

	if (!hdr || TPP_HDR_VERSION(hdr) != TPP_WIRE_VERSION ||
	    TPP_HDR_COUNT(hdr) > TPP_MAX_INSNS)
		return 0;
	len = TPP_HDR_ROUTE_OFF(hdr);
	if (!(hdr->flags & TPP_F_ROUTE))
		return len;
	if (tpp_pkt_load(c, off + len, &ports, sizeof(ports)) ||
	    tpp_ntoh16(ports) > TPP_MAX_ROUTE)
		return 0;
	return len + 2 + 2 * tpp_ntoh16(ports);
}

/*
 * Copies in the TPP that lies between `off` and `end`, if it is well formed. That
 * goes by version 1 alone: a port must keep out all that an older box would take.
 */
TPP_FUNC int tpp_program_load(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			      __u32 end)
{
	__u32 len = tpp_program_measure(c, off), allowed = TPP_READING_OPS;
	tpp_alias16 *tail;

	if (TPP_UNSET(w))
		return false;
	/* See tpp_ipv6_refusal(). */
	if (!(w->pkt.flags & TPP_PKT_IPV6_OPTION))
		allowed = TPP_V1_OPS;
	if (!len || off + len > end ||
	    tpp_pkt_load(c, off, w->tpp.byte, tpp_size(len)))
		return false;
	w->rec.tpp_len = len;
	tail = tpp_half_at(w, len);
	for (int i = 0; i < TPP_BUF_SLACK / 2; i++)
		tail[i] = 0;
	for (int i = 0; i < TPP_MAX_INSNS; i++) {
		__u32 op = TPP_INSN_OP(tpp_program_insn(w, i));

		if (i >= TPP_HDR_COUNT(&w->tpp.hdr))
			break;
		if (!(allowed >> op & 1))
			return false;
	}
	return tpp_program_sum(w) == 0xffff;
}

/*
 * Whether what lies from `off` to `end` could be the start of a valid TPP, for a
 * datagram whose rest is in other fragments, or was left out of a quote.
 */
TPP_INLINE bool tpp_program_may_start(tpp_ctx_t *c, struct tpp_work *w,
				      __u32 off, __u32 end)
{
	const struct tpp_hdr *hdr = &w->tpp.hdr;
	__u32 longest;

	if (off + TPP_HDR_LEN > end ||
	    tpp_pkt_load(c, off, w->tpp.byte, TPP_HDR_LEN))
		return true;
	if (TPP_HDR_VERSION(hdr) != TPP_WIRE_VERSION ||
	    TPP_HDR_COUNT(hdr) > TPP_MAX_INSNS)
		return false;
	longest = TPP_HDR_ROUTE_OFF(hdr) +
		  (hdr->flags & TPP_F_ROUTE ? TPP_ROUTE_LEN(TPP_MAX_ROUTE) : 0);
	return off + longest > end || tpp_program_load(c, w, off, end);
}

/* Loads the TPP of w->pkt, which lies at `off`. */
TPP_INLINE bool tpp_program_fetch(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	const struct tpp_pkt *p = &w->pkt;
	__u32 end = p->l3 + p->ip_len;

	if (!p->flow.family)
		end = tpp_pkt_len(c);
	else if ((p->flags & (TPP_PKT_ODD | TPP_PKT_FRAGMENT)) ||
		 (p->l4 + p->l4_len != end && p->ip_len <= TPP_IP_MAX_LEN &&
		  !(p->flags & TPP_PKT_IPV6_OPTION)))
		return false;
	return tpp_program_load(c, w, off, end);
}

TPP_INLINE int tpp_program_store(tpp_ctx_t *c, struct tpp_work *w)
{
	tpp_program_seal(w);
	return tpp_pkt_store(c, w->pkt.tpp, w->tpp.byte,
			     tpp_size(w->rec.tpp_len));
}

#endif /* TPP_CORE_PROGRAM_H */
