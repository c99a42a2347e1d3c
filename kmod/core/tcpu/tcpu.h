/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The TCPU: runs the TPP in the working memory against this switch. */
#ifndef TPP_CORE_TCPU_H
#define TPP_CORE_TCPU_H

#include "memory.h"
#include "../steer/reserved.h"
#include "../packet/program.h"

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
	return (__u32)w->tpp.hdr.hop * w->tpp.hdr.hop_words + i;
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
	if (op >= TPP_OP_CSTORE)
		return tpp_condition(c, w, insn, addr, value);
	w->tpp.hdr.sp += op == TPP_OP_PUSH;
	tpp_word_set(w, word, value);
	return value == TPP_ABSENT ? TPP_F_FAULT : 0;
}

/*
 * Runs the program between w->in_slot and w->out_slot, either of which may be
 * TPP_NO_SLOT, and counts the hop. Returns whether every instruction ran.
 */
TPP_INLINE bool tpp_run(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 outcome = 0;

	w->override.len = 0;
	if (w->tpp.hdr.flags & TPP_F_ROUTE)
		tpp_reserved_queue(c, w);
	for (int i = 0; i < TPP_MAX_INSNS; i++) {
		if (i >= TPP_HDR_COUNT(&w->tpp.hdr) || (outcome & TPP_STOP))
			break;
		outcome |= tpp_step(c, w, tpp_program_insn(w, i));
	}
	if (w->locked)
		tpp_release(c, w);
	w->tpp.hdr.flags |= outcome & (TPP_F_FAULT | TPP_F_OVERFLOW);
	if (tpp_is_survey(&w->tpp.hdr))
		w->tpp.hdr.sp += w->tpp.hdr.sp != 255;
	w->tpp.hdr.hop += w->tpp.hdr.hop != 255;
	tpp_count(w, EXECUTED);
	if (outcome & TPP_F_FAULT)
		tpp_count(w, FAULTS);
	if (outcome & TPP_F_OVERFLOW)
		tpp_count(w, OVERFLOWS);
	return !(outcome & TPP_STOP);
}

#endif /* TPP_CORE_TCPU_H */
