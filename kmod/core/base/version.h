/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The instructions of a TPP of either wire version. This file touches no packet,
 * and the tools use it too.
 */
#ifndef TPP_CORE_VERSION_H
#define TPP_CORE_VERSION_H

#include "../../uapi/tpp_wire.h"
#include "base.h"

/* Sets of enum tpp_opcode. */
#define TPP_READING_OPS \
	(1 << TPP_OP_LOAD | 1 << TPP_OP_PUSH | 1 << TPP_OP_CEXEC)
#define TPP_WRITING_OPS                                             \
	(1 << TPP_OP_STORE | 1 << TPP_OP_POP | 1 << TPP_OP_CSTORE | \
	 1 << TPP_OP_ADD)
#define TPP_PATH_OPS (1 << TPP_OP_MAX | 1 << TPP_OP_MIN | 1 << TPP_OP_SUM)
#define TPP_COMPARING_OPS                                                \
	(1 << TPP_OP_GREATER | 1 << TPP_OP_LESS | 1 << TPP_OP_AT_LEAST | \
	 1 << TPP_OP_AT_MOST | 1 << TPP_OP_DIFFERS)
#define TPP_V1_OPS ((TPP_READING_OPS | TPP_WRITING_OPS) & ~(1 << TPP_OP_ADD))
#define TPP_V2_OPS                                           \
	((TPP_READING_OPS | TPP_WRITING_OPS | TPP_PATH_OPS | \
	  TPP_COMPARING_OPS) &                               \
	 ~(1 << TPP_OP_PUSH | 1 << TPP_OP_POP))

TPP_INLINE bool tpp_op_in(__u32 op, __u64 set)
{
	return set >> (op & 63) & 1;
}

/* Whether it has instructions of any version, going by the header alone. */
TPP_INLINE bool tpp_has_program(const struct tpp_hdr *hdr)
{
	return TPP_HDR_COUNT(hdr) || TPP_HDR_IS_V2(hdr);
}

/* The rest take a TPP whose length agrees with its header, at any alignment. */

static inline bool tpp_is_v2(const __u8 *program)
{
	struct tpp_hdr2 more;
	struct tpp_hdr hdr;

	tpp_copy(&hdr, program, sizeof(hdr));
	if (!TPP_HDR_IS_V2(&hdr) || hdr.mem_words < TPP_HDR2_WORDS(&hdr))
		return false;
	tpp_copy(&more, program + TPP_HDR_LEN, sizeof(more));
	return more.magic == tpp_hton16(TPP_HDR2_MAGIC);
}

static inline __u32 tpp_insn_count(const __u8 *program)
{
	return program[tpp_is_v2(program) ? offsetof(struct tpp_hdr, sp) : 0] &
	       0xf;
}

static inline __u32 tpp_insn_of(const __u8 *program, __u32 i)
{
	size_t off = TPP_HDR_LEN + (tpp_is_v2(program) ? TPP_HDR2_LEN : 0);
	__be32 insn;

	tpp_copy(&insn, program + off + (size_t)i * TPP_INSN_LEN, sizeof(insn));
	return tpp_ntoh32(insn);
}

/* Whether each of its instructions is in the set. */
static inline bool tpp_uses_only(const __u8 *program, __u64 ops)
{
	for (__u32 i = 0; i < tpp_insn_count(program); i++)
		if (!tpp_op_in(TPP_INSN_KIND(tpp_insn_of(program, i)), ops))
			return false;
	return true;
}

#endif /* TPP_CORE_VERSION_H */
