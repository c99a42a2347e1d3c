/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Version 2 of the TCP option: see uapi/tpp_option.h and option_format.h. */
#ifndef TPP_CORE_OPTION2_FORMAT_H
#define TPP_CORE_OPTION2_FORMAT_H

#include "../base/option_state.h"
#include "../base/version.h"
#include "option_codes.h"

/* The room that an expanded option takes, a multiple of four. */
#define TPP_EXPANDED_LEN 56

TPP_INLINE bool tpp_option_is_v2(const union tpp_option_copy *o)
{
	return o->v2.mark == TPP_OPTION2_MARK &&
	       o->v2.ver_count >> 4 == TPP_WIRE_VERSION_2;
}

/* Whether every switch so far has run it. */
TPP_INLINE bool tpp_option2_is_whole(const union tpp_option_copy *o)
{
	return tpp_min(o->v2.ran, TPP_OPTION_MAX_HOPS) ==
	       (o->hop & TPP_OPTION_MAX_HOPS);
}

/* Where its values begin, counted in 16-bit halves. */
TPP_INLINE __u32 tpp_option2_start(__u32 count)
{
	return 8 + count / 4;
}

/* The number of its instructions; 0 if it makes no sense. */
TPP_INLINE __u32 tpp_option2_count(const union tpp_option_copy *o)
{
	__u32 count = o->v2.ver_count & 0xf;
	__u32 most = o->v2.mode & TPP_OPTION_WIDE ? TPP_OPTION2_WIDE_INSNS :
						    TPP_MAX_INSNS;

	if (count > most ||
	    !tpp_op_in(o->v2.mode & TPP_OPTION2_OPCODE, TPP_PATH_OPS))
		return 0;
	return count;
}

/* Makes `o`, which has been filled as for version 1, one of version 2. */
TPP_INLINE void tpp_option2_begin(union tpp_option_copy *o,
				  const struct tpp_option_form *form)
{
	o->limit = (form->flags & TPP_OPTION_ECHO) | 1;
	o->hop = TPP_OPTION_FAULT;
	o->v2.mark = TPP_OPTION2_MARK;
	o->v2.ver_count = TPP_WIRE_VERSION_2 << 4 | form->count;
	o->v2.absent = tpp_hton16(0xffff);
	o->v2.ran = 0;
	o->v2.mode = (form->flags & TPP_OPTION_WIDE) | form->opcode;
	tpp_copy(o->v2.body, form->code, sizeof(form->code));
}

/* As tpp_option_expand(). The TPP is of version 2, with a word for each value. */
TPP_INLINE __u32 tpp_option2_expand(const union tpp_option_copy *o, void *to,
				    __u16 ethertype)
{
	__u32 count = tpp_option2_count(o), wide = o->v2.mode >> 7;
	__u32 op = o->v2.mode & TPP_OPTION2_OPCODE;
	__u32 next = op == TPP_OP_SUM ? TPP_INSN2(op, 0, 0) :
					TPP_INSN(TPP_OP_LOAD, 0, 0, 0);
	__u32 from = tpp_option2_start(count), halves = count << wide;
	struct tpp_hdr *hdr = to;
	struct tpp_hdr2 *more = (struct tpp_hdr2 *)(hdr + 1);
	tpp_alias32 *insns = (tpp_alias32 *)(more + 1);
	tpp_alias16 *memory;

	if (!count)
		return 0;
	tpp_zero(to, TPP_EXPANDED_LEN);
	for (int i = 0; i < TPP_MAX_INSNS; i++)
		insns[i] = (TPP_FORCE __u32)tpp_hton32(
			(i ? next : TPP_INSN2(op, 0, 0)) |
			TPP_INSN(0, i, 0, tpp_option_address(o->v2.body[i])));
	memory = (tpp_alias16 *)&insns[tpp_index(count, 8)];
	tpp_zero(memory, TPP_MAX_INSNS * TPP_INSN_LEN);
	for (__u32 i = 0; i < 2 * TPP_OPTION2_WIDE_INSNS && i < halves; i++)
		memory[i] = o->half[tpp_index(from + i, 16)];
	hdr->ver_count = TPP_WIRE_VERSION << 4;
	hdr->flags = wide * TPP_F_WIDE | (o->limit >> 6 & 1) * TPP_F_ECHO |
		     (o->hop >> 7) * TPP_F_DONE |
		     (o->v2.mode >> 6 & 1) * TPP_F_FAULT;
	hdr->sp = o->v2.ver_count;
	hdr->mem_words = ((2 + 2 * count) >> wide) + count;
	hdr->hop = tpp_option2_is_whole(o) ? o->v2.ran :
					     o->hop & TPP_OPTION_MAX_HOPS;
	hdr->inner = tpp_hton16(ethertype);
	*more = (struct tpp_hdr2){ tpp_hton16(TPP_HDR2_MAGIC), o->v2.ran,
				   o->v2.chosen };
	hdr->check = (TPP_FORCE __be16)(__u16)~tpp_fold(
		tpp_sum(to, TPP_EXPANDED_LEN));
	return TPP_HDR_LEN + ((__u32)hdr->mem_words * 2 << wide);
}

/* Whether its memory is all zeros, and no switch has had it. */
static inline bool tpp_v2_is_fresh(const __u8 *program,
				   const struct tpp_hdr *hdr)
{
	const __u8 *more = program + TPP_HDR_LEN;
	__u32 word = TPP_HDR_WORD_LEN(hdr);

	for (__u32 i = TPP_HDR2_WORDS(hdr) * word; i < hdr->mem_words * word;
	     i++)
		if (more[i])
			return false;
	return !hdr->hop && !more[offsetof(struct tpp_hdr2, ran)] &&
	       !more[offsetof(struct tpp_hdr2, chosen)];
}

/* As tpp_option_compile(), but it may leave `form` half filled. */
static inline const char *tpp_option2_compile(const __u8 *program,
					      const struct tpp_hdr *hdr,
					      struct tpp_option_form *form)
{
	__u32 first = TPP_INSN_KIND(tpp_insn_of(program, 0));
	__u32 next = first == TPP_OP_SUM ? TPP_OP_SUM : TPP_OP_LOAD;
	__u64 taken = 0;

	form->count = tpp_insn_count(program);
	for (__u32 i = 0; i < form->count; i++) {
		__u32 insn = tpp_insn_of(program, i), word = TPP_INSN_A(insn);
		int code = tpp_option_code(TPP_INSN_ADDR(insn));

		if (!tpp_op_in(first, TPP_PATH_OPS) || hdr->hop_words ||
		    (i && TPP_INSN_KIND(insn) != next) ||
		    (insn & TPP_INSN_INDIRECT) || (taken >> word & 1) ||
		    word + TPP_HDR2_WORDS(hdr) >= hdr->mem_words)
			return "the TCP option has no room for a condition or a write; it takes reads, reads behind a MAX or MIN, or SUMs";
		if (code < 0)
			return TPP_NO_CODE;
		taken |= 1ULL << word;
		form->code[i] = code;
	}
	if (!tpp_v2_is_fresh(program, hdr))
		return "the TCP option needs a program at hop 0, whose memory is all zeros";
	if ((hdr->flags & TPP_F_WIDE) && form->count > TPP_OPTION2_WIDE_INSNS)
		return "the program is too long for the TCP option, which holds three wide values";
	form->opcode = first;
	/* It needs no more room for a longer path. */
	form->room = form->hops = 255;
	return NULL;
}

#endif /* TPP_CORE_OPTION2_FORMAT_H */
