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

/* A narrow value's low half lands on its high one. */
TPP_INLINE void tpp_option_put(union tpp_option_copy *o, __u32 half, __u32 wide,
			       __s64 value)
{
	o->half[tpp_index(half, 16)] =
		(TPP_FORCE __u16)tpp_hton16((__u16)(value >> 16));
	o->half[tpp_index(half + wide, 16)] =
		(TPP_FORCE __u16)tpp_hton16((__u16)value);
}

TPP_INLINE __u32 tpp_option_get(const union tpp_option_copy *o, __u32 half,
				__u32 wide)
{
	__u32 high = tpp_ntoh16((TPP_FORCE __be16)o->half[tpp_index(half, 16)]);

	return high * wide << 16 |
	       tpp_ntoh16(
		       (TPP_FORCE __be16)o->half[tpp_index(half + wide, 16)]);
}

TPP_FUNC int tpp_option1_run(tpp_ctx_t *c, struct tpp_work *w, __u32 parsed)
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
		tpp_option_put(o, half, wide, value);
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

TPP_INLINE bool tpp_needs_parser(__u32 addr)
{
	return addr > TPP_META_BASE + TPP_META_OUT_PORT && addr < TPP_LINK_BASE;
}

/* Keeps what instruction `i` has just pushed. Returns whether the run goes on. */
TPP_FUNC int tpp_option2_keep(struct tpp_work *w, __u32 i, __u32 outcome)
{
	union tpp_option_copy *o;
	__u32 op, wide, half;
	__s64 value;

	if (TPP_UNSET(w))
		return false;
	o = &w->option;
	op = o->v2.mode & TPP_OPTION2_OPCODE;
	wide = o->v2.mode >> 7;
	half = tpp_option2_start(o->v2.ver_count & 0xf) + (i << wide);
	value = outcome & TPP_F_FAULT ? TPP_ABSENT : tpp_word_get(w, 0);
	w->tpp.hdr.flags |= outcome & TPP_F_FAULT;
	if (!i || op == TPP_OP_SUM) {
		value = tpp_reduce(w, op, value, tpp_option_get(o, half, wide),
				   o->v2.chosen);
		if (value == TPP_ABSENT)
			return false;
		o->v2.chosen = o->v2.ran;
	}
	tpp_option_put(o, half, wide, value);
	return true;
}

/* Returns the number of instructions to run, as tpp_enter_v2() does. */
TPP_FUNC int tpp_option2_enter(struct tpp_work *w)
{
	union tpp_option_copy *o;
	__u32 count;

	if (TPP_UNSET(w))
		return 0;
	o = &w->option;
	count = tpp_option2_count(o);
	w->tpp.hdr = (struct tpp_hdr){ .flags = (o->v2.mode >> 7) * TPP_F_WIDE,
				       .mem_words = 1,
				       .hop = o->v2.ran };
	if (!count)
		return tpp_counted(w, OPTION_MALFORMED, 0);
	if (!tpp_option2_is_whole(o))
		return tpp_counted(w, BEHIND_OLD_SWITCH, 0);
	o->v2.ran += o->v2.ran != 255;
	return (int)count;
}

TPP_FUNC int tpp_option2_run(tpp_ctx_t *c, struct tpp_work *w, __u32 parsed)
{
	union tpp_option_copy *o;

	if (TPP_UNSET(w))
		return false;
	o = &w->option;
	w->insns = tpp_option2_enter(w);
	for (int i = 0; i < TPP_MAX_INSNS && i < w->insns; i++) {
		__u32 addr = tpp_option_address(o->v2.body[i]);

		if (!parsed && tpp_needs_parser(addr))
			return false;
		w->tpp.hdr.sp = 0;
		if (!tpp_option2_keep(w, i, tpp_step(c, w, TPP_PUSH_OF(addr))))
			break;
	}
	o->hop += (o->hop & TPP_OPTION_MAX_HOPS) != TPP_OPTION_MAX_HOPS;
	if (w->tpp.hdr.flags & TPP_F_FAULT) {
		o->v2.mode |= TPP_OPTION_FAULT;
		tpp_count(w, FAULTS);
	}
	return tpp_counted(w, EXECUTED, true);
}

/*
 * Runs it between w->in_slot and w->out_slot, and counts the hop. Returns
 * whether it did; not if it is malformed or, unless w->pkt is `parsed`, if it
 * reads what needs the parser.
 */
TPP_INLINE int tpp_option_run(tpp_ctx_t *c, struct tpp_work *w, __u32 parsed)
{
	return tpp_option_is_v2(&w->option) ? tpp_option2_run(c, w, parsed) :
					      tpp_option1_run(c, w, parsed);
}

#endif /* TPP_CORE_OPTION_RUN_H */
