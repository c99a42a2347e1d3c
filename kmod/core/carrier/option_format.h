/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Translating between the TCP option and an ordinary TPP. A rule is given as a
 * TPP and a result is handed on as one, so nothing past the datapath needs a
 * second format. This file touches no packet, and the tools use it too.
 */
#ifndef TPP_CORE_OPTION_FORMAT_H
#define TPP_CORE_OPTION_FORMAT_H

#include "option2_format.h"

#define TPP_OPTION_HALVES (TPP_OPTION_LEN / 2)
#define TPP_OPTION_BODY_HALF (offsetof(struct tpp_option, body) / 2)

/* Where an option keeps its values, counted in 16-bit halves. */
struct tpp_option_layout {
	__u32 count; /* of addresses */
	__u32 start;
	__u32 step; /* from one hop to the next */
	__u32 hops; /* that fit; 0 if the option makes no sense */
};

TPP_INLINE struct tpp_option_layout tpp_option_lay_out(__u32 count, bool wide)
{
	struct tpp_option_layout at = { count,
					TPP_OPTION_BODY_HALF + (count + 1) / 2,
					count << wide, 0 };

	if (count && count <= TPP_MAX_INSNS)
		at.hops = (TPP_OPTION_HALVES - at.start) / at.step;
	return at;
}

TPP_INLINE struct tpp_option_layout
tpp_option_measure(const union tpp_option_copy *o)
{
	__u32 count = 1, more = 1;

	for (int i = 0; i < TPP_MAX_INSNS; i++) {
		more &= ~(__u32)o->body[i] >> 7;
		tpp_pin(more);
		count += more;
	}
	return tpp_option_lay_out(count, o->limit >> 7);
}

/* Whether a receiver has taken its result, which makes it padding. */
TPP_INLINE bool tpp_option_is_spent(const union tpp_option_copy *o)
{
	return !(o->limit & TPP_OPTION_MAX_HOPS);
}

TPP_INLINE __u32 tpp_option1_expand(const union tpp_option_copy *o, void *to,
				    __u16 ethertype)
{
	struct tpp_option_layout at = tpp_option_measure(o);
	__u32 hop = o->hop & TPP_OPTION_MAX_HOPS;
	__u32 limit = o->limit & TPP_OPTION_MAX_HOPS;
	__u32 end = tpp_min(hop, limit), shown = tpp_min(end, at.hops);
	__u32 halves = shown * at.step, from, wide = o->limit >> 7;
	struct tpp_hdr *hdr = to;
	tpp_alias16 *memory;
	__s32 keep;

	if (!at.hops)
		return 0;
	tpp_zero(to, TPP_EXPANDED_LEN);
	/* Those past the count are overwritten or cleared below. */
	for (int i = 0; i < TPP_MAX_INSNS; i++)
		((tpp_alias32 *)(hdr + 1))[i] = (TPP_FORCE __u32)tpp_hton32(
			TPP_INSN(TPP_OP_PUSH, 0, 0,
				 tpp_option_address(o->body[i])));
	memory = (tpp_alias16 *)(hdr + 1) + 2 * tpp_index(at.count, 8);
	tpp_zero(memory, TPP_MAX_INSNS * TPP_INSN_LEN);
	from = shown == end ? 0 : (end - shown) % at.hops * at.step;
	for (__u32 i = 0; i < TPP_OPTION_HALVES && i < halves; i++) {
		memory[i] = o->half[tpp_index(at.start + from++, 16)];
		/* Round the ring, with no branch for the verifier to follow. */
		keep = (__s32)(from - at.hops * at.step);
		tpp_pin(keep);
		from &= keep >> 31;
	}
	hdr->ver_count = TPP_WIRE_VERSION << 4 | at.count;
	hdr->flags = wide * TPP_F_WIDE | (o->limit >> 6 & 1) * TPP_F_ECHO |
		     (o->hop >> 7) * TPP_F_DONE |
		     (o->hop >> 6 & 1) * TPP_F_FAULT;
	hdr->mem_words = hdr->sp = shown * at.count;
	hdr->hop_words = at.count;
	hdr->hop = hop;
	hdr->inner = tpp_hton16(ethertype);
	if (shown < hop && limit < at.hops) {
		/* The rule itself has memory for no more. */
		hdr->flags |= TPP_F_OVERFLOW;
	} else if (shown < hop) {
		hdr->flags |= TPP_F_PARTIAL;
		hdr->mem_words++;
		memory[tpp_index(halves + wide, 16)] =
			(TPP_FORCE __u16)tpp_hton16(end - shown);
	}
	hdr->check = (TPP_FORCE __be16)(__u16)~tpp_fold(
		tpp_sum(to, TPP_EXPANDED_LEN));
	return TPP_HDR_LEN + at.count * TPP_INSN_LEN +
	       ((__u32)hdr->mem_words * 2 << wide);
}

/*
 * Writes the result in `o` as a TPP, of PUSHes if it is of version 1, to
 * TPP_EXPANDED_LEN bytes that are aligned to four. Returns its length; 0 if malformed.
 */
TPP_INLINE __u32 tpp_option_expand(const union tpp_option_copy *o, void *to,
				   __u16 ethertype)
{
	return tpp_option_is_v2(o) ? tpp_option2_expand(o, to, ethertype) :
				     tpp_option1_expand(o, to, ethertype);
}

/* Whether a LOAD fills a word of each hop that no other instruction does. */
static inline bool tpp_loads_own_word(const struct tpp_hdr *hdr, __u32 insn,
				      __u64 *taken)
{
	__u64 word = 1ULL << TPP_INSN_A(insn);
	bool own = TPP_INSN_A(insn) < hdr->hop_words && !(*taken & word);

	*taken |= word;
	return own;
}

/*
 * Prepares a well-formed TPP for the option. Returns NULL or, with `form` all
 * zeros, why the option cannot carry it.
 */
static inline const char *tpp_option_compile(const __u8 *program,
					     struct tpp_option_form *form)
{
	struct tpp_option_form made = { .room = 0 };
	__u32 count, op = 0;
	struct tpp_hdr hdr;
	__u64 taken = 0;

	*form = made;
	tpp_copy(&hdr, program, sizeof(hdr));
	count = TPP_HDR_COUNT(&hdr);
	if (hdr.app)
		return "the TCP option runs only programs of the built-in application";
	made.flags = (hdr.flags & TPP_F_WIDE ? TPP_OPTION_WIDE : 0) |
		     (hdr.flags & TPP_F_ECHO ? TPP_OPTION_ECHO : 0);
	if (tpp_is_v2(program)) {
		const char *why = tpp_option2_compile(program, &hdr, &made);

		if (!why)
			*form = made;
		return why;
	}
	if (!count || count > TPP_MAX_INSNS || hdr.hop || hdr.sp)
		return "the TCP option needs a program with instructions, at hop 0 with an empty stack";
	for (__u32 i = 0; i < count; i++) {
		__u32 insn = tpp_insn_of(program, i);
		int code = tpp_option_code(TPP_INSN_ADDR(insn));

		op = i ? op : TPP_INSN_OP(insn);
		if (TPP_INSN_OP(insn) != op || (insn & TPP_INSN_INDIRECT) ||
		    (op != TPP_OP_PUSH &&
		     (op != TPP_OP_LOAD ||
		      !tpp_loads_own_word(&hdr, insn, &taken))))
			return "the TCP option has room only for a program of PUSHes, or of LOADs to different words of each hop";
		if (code < 0)
			return TPP_NO_CODE;
		made.code[i] = code;
	}
	made.code[count - 1] |= TPP_OPTION_LAST_CODE;
	made.room = tpp_option_lay_out(count, hdr.flags & TPP_F_WIDE).hops;
	made.hops = tpp_min(hdr.mem_words /
				    (op == TPP_OP_PUSH ? count : hdr.hop_words),
			    (__u32)TPP_OPTION_MAX_HOPS);
	if (!made.room || !made.hops)
		return "the program is too long for the TCP option, which could not hold one hop of it";
	*form = made;
	return NULL;
}

#endif /* TPP_CORE_OPTION_FORMAT_H */
