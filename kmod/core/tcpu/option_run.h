/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Runs the TCP option in the working memory against this switch. */
#ifndef TPP_CORE_OPTION_RUN_H
#define TPP_CORE_OPTION_RUN_H

#include "../carrier/option_format.h"
#include "tcpu.h"

/* Reads any address, by the TCPU itself. That raises FAULT if it is absent. */
TPP_INLINE __u32 tpp_option_read(tpp_ctx_t *c, struct tpp_work *w, __u32 insn)
{
	w->tpp.hdr.sp = 0;
	w->tpp.hdr.flags |= tpp_step(c, w, insn) & TPP_F_FAULT;
	return tpp_word_get(w, 0);
}

/*
 * Runs it between w->in_slot and w->out_slot, and counts the hop. Returns
 * whether it did; not if it is malformed or, unless w->pkt is `parsed`, if it
 * reads what needs the parser.
 */
TPP_FUNC int tpp_option_run(tpp_ctx_t *c, struct tpp_work *w, __u32 parsed)
{
	struct tpp_option_layout at;
	union tpp_option_copy *o;
	__u32 hop, half, wide;

	if (TPP_UNSET(w))
		return false;
	o = &w->option;
	at = tpp_option_measure(o);
	if (!at.hops)
		return false;
	hop = o->hop & TPP_OPTION_MAX_HOPS;
	wide = o->limit >> 7;
	half = at.start + hop % at.hops * at.step;
	/* The readers look here for the size of a word, and the hop. */
	w->tpp.hdr = (struct tpp_hdr){ .flags = wide * TPP_F_WIDE,
				       .mem_words = 1,
				       .hop = hop };
	for (int i = 0; i < TPP_MAX_INSNS; i++) {
		__u32 code = o->body[i];
		__u32 insn = TPP_PUSH_OF(tpp_option_address(code));
		__s64 value;

		if (w->tpp.hdr.hop >= (o->limit & TPP_OPTION_MAX_HOPS))
			break;
		value = tpp_pushed(c, w, insn);
		if (value == TPP_ABSENT && !parsed)
			return false;
		if (value == TPP_ABSENT)
			value = tpp_option_read(c, w, insn);
		/* A narrow value's low half lands on its high one. */
		o->half[tpp_index(half, 16)] =
			(TPP_FORCE __u16)tpp_hton16((__u16)(value >> 16));
		o->half[tpp_index(half + wide, 16)] =
			(TPP_FORCE __u16)tpp_hton16((__u16)value);
		half += 1 + wide;
		if (code & TPP_OPTION_LAST_CODE)
			break;
	}
	o->hop += w->tpp.hdr.hop != TPP_OPTION_MAX_HOPS;
	if (w->tpp.hdr.flags & TPP_F_FAULT) {
		o->hop |= TPP_OPTION_FAULT;
		tpp_count(w, FAULTS);
	}
	return tpp_counted(w, EXECUTED, true);
}

#endif /* TPP_CORE_OPTION_RUN_H */
