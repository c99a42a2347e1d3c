/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What each instruction does to the TPP in the working memory. The switch's side
 * is tpp_read() and tpp_write(): memory.h has them for a datapath, and `tpp asm`
 * has its own for made-up switches.
 */
#ifndef TPP_CORE_INTERPRETER_H
#define TPP_CORE_INTERPRETER_H

#include "../packet/program.h"
#include "registers.h"

TPP_INLINE __s64 tpp_read(tpp_ctx_t *c, struct tpp_work *w, __u32 addr);
TPP_FUNC int tpp_write(tpp_ctx_t *c, struct tpp_work *w, __u32 addr,
		       __u32 value);

/* What an instruction returns: this bit, and the header flags that it raises. */
#define TPP_STOP 0x100
#define TPP_OUT_OF_MEMORY (TPP_STOP | TPP_F_OVERFLOW)

TPP_INLINE tpp_alias16 *tpp_word_at(struct tpp_work *w, __u32 i)
{
	const struct tpp_hdr *hdr = &w->tpp.hdr;

	return tpp_half_at(w, TPP_HDR_MEM_OFF(hdr) + i * TPP_HDR_WORD_LEN(hdr));
}

TPP_INLINE __u32 tpp_word_get(struct tpp_work *w, __u32 i)
{
	const void *at = tpp_word_at(w, i);

	if (w->tpp.hdr.flags & TPP_F_WIDE)
		return tpp_ntoh32((TPP_FORCE __be32) * (const tpp_alias32 *)at);
	return tpp_ntoh16((TPP_FORCE __be16) * (const tpp_alias16 *)at);
}

/* TPP_ABSENT becomes all ones. */
TPP_INLINE void tpp_word_set(struct tpp_work *w, __u32 i, __s64 value)
{
	void *at = tpp_word_at(w, i);

	if (w->tpp.hdr.flags & TPP_F_WIDE)
		*(tpp_alias32 *)at = (TPP_FORCE __u32)tpp_hton32((__u32)value);
	else
		*(tpp_alias16 *)at = (TPP_FORCE __u16)tpp_hton16((__u16)value);
}

TPP_INLINE __u32 tpp_hop_word(const struct tpp_work *w, __u32 i)
{
	return (__u32)w->tpp.hdr.hop * w->tpp.hdr.hop_words + w->first_word + i;
}

TPP_INLINE struct tpp_hdr2 *tpp_hdr2(struct tpp_work *w)
{
	return (struct tpp_hdr2 *)&w->tpp.byte[TPP_HDR_LEN];
}

TPP_INLINE bool tpp_compares(__u32 op, __u64 value, __u64 with)
{
	if (value == with)
		return op == TPP_OP_AT_LEAST || op == TPP_OP_AT_MOST;
	return tpp_op_in(op,
			 value > with ?
				 1 << TPP_OP_GREATER | 1 << TPP_OP_AT_LEAST |
					 1 << TPP_OP_MAX | 1 << TPP_OP_DIFFERS :
				 1 << TPP_OP_LESS | 1 << TPP_OP_AT_MOST |
					 1 << TPP_OP_MIN | 1 << TPP_OP_DIFFERS);
}

/*
 * What a MAX, MIN or SUM leaves in a word that holds `kept`, if it is `chosen`
 * by an earlier switch; or TPP_ABSENT if the run stops. A sum that lacks a term
 * stays all ones, which reads as absent.
 */
TPP_INLINE __s64 tpp_reduce(const struct tpp_work *w, __u32 op, __s64 value,
			    __u32 kept, bool chosen)
{
	if (op == TPP_OP_SUM)
		return tpp_min((__u64)(__u32)value + kept,
			       (__u64)tpp_word_max(w));
	return !chosen || tpp_compares(op, value, kept) ? value : TPP_ABSENT;
}

/* The instructions that only version 2 has, given the value at `addr`. */
TPP_FUNC int tpp_step_v2(tpp_ctx_t *c, struct tpp_work *w, __u32 insn,
			 __u32 addr, __s64 value)
{
	__u32 op = TPP_INSN_KIND(insn), a, fault;
	struct tpp_hdr2 *more;

	if (TPP_UNSET(w))
		return TPP_STOP;
	a = tpp_hop_word(w, TPP_INSN_A(insn));
	if (op == TPP_OP_ADD) {
		if (value != TPP_ABSENT)
			value = tpp_register(
				c, w, addr,
				TPP_ADDEND |
					tpp_word_get(
						w,
						tpp_hop_word(
							w, TPP_INSN_B(insn))));
		tpp_word_set(w, a, value);
		return value == TPP_ABSENT ? TPP_F_FAULT : 0;
	}
	fault = value == TPP_ABSENT ? TPP_F_FAULT : 0;
	if (tpp_op_in(op, TPP_COMPARING_OPS))
		return !fault && tpp_compares(op, value, tpp_word_get(w, a)) ?
			       0 :
			       TPP_STOP | fault;
	more = tpp_hdr2(w);
	value = tpp_reduce(w, op, value, tpp_word_get(w, a), more->chosen);
	if (value == TPP_ABSENT)
		return TPP_STOP | fault;
	tpp_word_set(w, a, value);
	more->chosen = more->ran;
	return fault;
}

/* CSTORE and CEXEC, given the value at `addr`. */
TPP_FUNC int tpp_condition(tpp_ctx_t *c, struct tpp_work *w, __u32 insn,
			   __u32 addr, __s64 value)
{
	__u32 a, b;

	if (TPP_UNSET(w))
		return TPP_STOP;
	a = tpp_hop_word(w, TPP_INSN_A(insn));
	b = tpp_word_get(w, tpp_hop_word(w, TPP_INSN_B(insn)));
	if (TPP_INSN_OP(insn) == TPP_OP_CSTORE) {
		bool equal = value == tpp_word_get(w, a);

		if (equal && !tpp_write(c, w, addr, b))
			value = TPP_ABSENT;
		tpp_word_set(w, a, value);
		if (value == TPP_ABSENT)
			return TPP_STOP | TPP_F_FAULT;
		return equal ? 0 : TPP_STOP;
	}
	if (value == TPP_ABSENT)
		return TPP_STOP | TPP_F_FAULT;
	if (TPP_INSN_A(insn) != TPP_CEXEC_NO_MASK)
		value &= tpp_word_get(w, a);
	return value == b ? 0 : TPP_STOP;
}

/*
 * The word that an instruction moves, or the last of the two that it compares.
 * It is tested before anything happens, so one that overflows has no effect.
 */
TPP_INLINE __u32 tpp_operand(const struct tpp_work *w, __u32 insn)
{
	__u32 op = TPP_INSN_OP(insn), a = TPP_INSN_A(insn);
	__u32 b = TPP_INSN_B(insn);

	if (op == TPP_OP_PUSH)
		return w->tpp.hdr.sp;
	if (op == TPP_OP_POP)
		return w->tpp.hdr.sp - 1U;
	if (op == TPP_OP_CEXEC && a == TPP_CEXEC_NO_MASK)
		return tpp_hop_word(w, b);
	return tpp_hop_word(w, op >= TPP_OP_CSTORE ? tpp_max(a, b) : a);
}

TPP_FUNC int tpp_step(tpp_ctx_t *c, struct tpp_work *w, __u32 insn)
{
	__u32 op = TPP_INSN_OP(insn), addr = TPP_INSN_ADDR(insn), word;
	__s64 value = TPP_ABSENT;
	bool allowed;

	if (TPP_UNSET(w))
		return TPP_STOP;
	if (insn & TPP_INSN_INDIRECT) {
		word = tpp_hop_word(w, addr);
		if (word >= w->tpp.hdr.mem_words)
			return TPP_OUT_OF_MEMORY;
		addr = tpp_word_get(w, word);
	}
	word = tpp_operand(w, insn);
	if (word >= w->tpp.hdr.mem_words)
		return TPP_OUT_OF_MEMORY;
	allowed = tpp_may(c, w, addr, tpp_op_access(op));
	if (op == TPP_OP_STORE || op == TPP_OP_POP) {
		w->tpp.hdr.sp -= op == TPP_OP_POP;
		if (allowed && tpp_write(c, w, addr, tpp_word_get(w, word)))
			return 0;
		return TPP_F_FAULT;
	}
	if (allowed)
		value = tpp_read(c, w, addr);
	if (!op || op == TPP_OP_ADD)
		return tpp_step_v2(c, w, insn, addr, value);
	if (op >= TPP_OP_CSTORE)
		return tpp_condition(c, w, insn, addr, value);
	w->tpp.hdr.sp += op == TPP_OP_PUSH;
	tpp_word_set(w, word, value);
	return value == TPP_ABSENT ? TPP_F_FAULT : 0;
}

/*
 * For a header that claims version 2. Returns how many instructions this switch is
 * to run: none if one is not among `ops`, or if an earlier switch ran none. So the
 * sender can tell that only the first `ran` switches took part.
 */
TPP_FUNC int tpp_enter_v2(struct tpp_work *w, __u32 ops)
{
	const struct tpp_hdr *hdr;
	struct tpp_hdr2 *more;

	if (TPP_UNSET(w))
		return 0;
	hdr = &w->tpp.hdr;
	more = tpp_hdr2(w);
	if (hdr->mem_words < TPP_HDR2_WORDS(hdr) ||
	    more->magic != tpp_hton16(TPP_HDR2_MAGIC))
		return 0;
	for (int i = 0; i < TPP_MAX_INSNS && i < TPP_HDR2_COUNT(hdr); i++) {
		__u32 insn = tpp_program_insn(w, i + 1);

		if (!tpp_op_in(TPP_INSN_KIND(insn), ops))
			return tpp_counted(w, MALFORMED, 0);
	}
	if (more->ran != hdr->hop)
		return tpp_counted(w, BEHIND_OLD_SWITCH, 0);
	more->ran += more->ran != 255;
	w->first_insn = TPP_HDR2_LEN / TPP_INSN_LEN;
	w->first_word = TPP_HDR2_WORDS(hdr);
	return TPP_HDR2_COUNT(hdr);
}

/* The stepper of `tpp asm` defines this, to see each instruction's effect. */
#ifndef tpp_stepped
#define tpp_stepped(c, i, outcome) (outcome)
#endif

/*
 * Runs the program between w->in_slot and w->out_slot, either of which may be
 * TPP_NO_SLOT, and counts the hop. Returns whether every instruction ran. One that
 * came `in_ipv6`, the option, may not write: see tpp_ipv6_refusal().
 */
TPP_INLINE bool tpp_interpret(tpp_ctx_t *c, struct tpp_work *w, bool in_ipv6)
{
	__u32 outcome = 0;

	w->first_insn = w->first_word = 0;
	w->insns = TPP_HDR_COUNT(&w->tpp.hdr);
	if (TPP_HDR_IS_V2(&w->tpp.hdr))
		w->insns = tpp_enter_v2(w, in_ipv6 ? TPP_V2_OPS &
							     ~TPP_WRITING_OPS :
						     TPP_V2_OPS);
	for (int i = 0; i < TPP_MAX_INSNS; i++) {
		if (i >= w->insns || (outcome & TPP_STOP))
			break;
		outcome |= tpp_stepped(
			c, i,
			tpp_step(c, w, tpp_program_insn(w, i + w->first_insn)));
	}
	if (w->locked)
		tpp_release(c, w);
	w->tpp.hdr.flags |= outcome & (TPP_F_FAULT | TPP_F_OVERFLOW);
	if (tpp_is_survey(&w->tpp.hdr)) {
		w->tpp.hdr.sp += w->tpp.hdr.sp != 255;
		w->tpp.hdr.hop_words += w->tpp.hdr.hop_words != 255;
	}
	w->tpp.hdr.hop += w->tpp.hdr.hop != 255;
	tpp_count(w, EXECUTED);
	if (outcome & TPP_F_FAULT)
		tpp_count(w, FAULTS);
	if (outcome & TPP_F_OVERFLOW)
		tpp_count(w, OVERFLOWS);
	return !(outcome & TPP_STOP);
}

#endif /* TPP_CORE_INTERPRETER_H */
