/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A well-formed TPP taken apart, for the checker, disassembler and decoder. */
#ifndef TPP_VIEW_H
#define TPP_VIEW_H

#include <tpp/memmap.h>
#include <tpp/program.h>

#include "core/base/version.h"

#define INSN_TEXT_LEN 128

/* Of version 2, `count` and the memory are its own, and `sp` is 0. */
struct view {
	const uint8_t *memory;
	uint32_t insns[TPP_MAX_INSNS];
	uint16_t len;
	uint16_t app;
	uint8_t count;
	uint8_t flags;
	uint8_t mem_words;
	uint8_t hop_words;
	uint8_t hop;
	uint8_t sp;
	uint8_t version;
	uint8_t ran, chosen; /* as in struct tpp_hdr2 */
};

/* Checks all but the checksum. More bytes may follow the TPP. */
int tpp_view_read(struct view *view, const void *tpp, size_t len,
		  struct tpp_error *err);
/* Checks the checksum too, and that nothing follows. */
int tpp_view_read_whole(struct view *view, const void *tpp, size_t len,
			struct tpp_error *err);
int tpp_view_verify(const struct view *view, const void *tpp,
		    struct tpp_error *err);

/* Refuses a write to a read-only address, and says by which instruction. */
int tpp_view_check_writes(const struct view *view, unsigned int *culprit,
			  struct tpp_error *err);

/*
 * Writes the header and instructions of `view`, with this inner type and no
 * checksum. Returns where its memory begins.
 */
uint8_t *tpp_view_write_head(const struct view *view, uint16_t inner,
			     uint8_t *out);

/* NULL if there is no such opcode. A comparison's is CEXEC. */
const char *tpp_opcode_name(unsigned int opcode);
/* The sign of a comparison, such as ">="; NULL for any other opcode. */
const char *tpp_opcode_sign(unsigned int opcode);
char *tpp_insn_format(uint32_t insn, char buf[INSN_TEXT_LEN]);

static inline uint16_t get16(const uint8_t *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static inline uint32_t get32(const uint8_t *bytes)
{
	return (uint32_t)get16(bytes) << 16 | get16(bytes + 2);
}

static inline uint8_t *put16(uint8_t *bytes, uint16_t value)
{
	bytes[0] = value >> 8;
	bytes[1] = value;
	return bytes + 2;
}

static inline uint8_t *put32(uint8_t *bytes, uint32_t value)
{
	return put16(put16(bytes, value >> 16), value);
}

static inline uint32_t word_mask(unsigned int flags)
{
	return flags & TPP_F_WIDE ? UINT32_MAX : UINT16_MAX;
}

/* `index` must be below mem_words. */
static inline uint32_t view_word(const struct view *view, size_t index)
{
	return view->flags & TPP_F_WIDE ? get32(view->memory + index * 4) :
					  get16(view->memory + index * 2);
}

static inline bool op_uses_stack(unsigned int op)
{
	return op == TPP_OP_PUSH || op == TPP_OP_POP;
}

/* The most words of memory that a TPP can have for itself. */
static inline unsigned int most_words(unsigned int version, unsigned int count,
				      unsigned int flags)
{
	const struct tpp_hdr hdr = { .flags = flags, .sp = count };

	return TPP_MAX_WORDS -
	       (version == TPP_WIRE_VERSION_2 ? TPP_HDR2_WORDS(&hdr) : 0);
}

/* CEXEC, with any sign. */
static inline bool op_is_test(unsigned int op)
{
	return op == TPP_OP_CEXEC || tpp_op_in(op, TPP_COMPARING_OPS);
}

static inline bool op_is_condition(unsigned int op)
{
	return op == TPP_OP_CSTORE || op_is_test(op);
}

/* MAX, MIN and SUM. */
static inline bool op_aggregates(unsigned int op)
{
	return tpp_op_in(op, TPP_PATH_OPS);
}

static inline bool op_uses_b(unsigned int op)
{
	return op == TPP_OP_CSTORE || op == TPP_OP_CEXEC || op == TPP_OP_ADD;
}

/* Whether it fills Hop[a] without looking at it. */
static inline bool op_loads(unsigned int op)
{
	return op == TPP_OP_LOAD || op == TPP_OP_ADD;
}

static inline bool op_fills_packet(unsigned int op)
{
	return op_loads(op) || op == TPP_OP_PUSH || op == TPP_OP_CSTORE ||
	       op_aggregates(op);
}

static inline bool op_writes_switch(unsigned int op)
{
	return tpp_op_in(op, TPP_WRITING_OPS);
}

static inline bool insn_uses_a(uint32_t insn)
{
	if (TPP_INSN_KIND(insn) == TPP_OP_CEXEC)
		return TPP_INSN_A(insn) != TPP_CEXEC_NO_MASK;
	return !op_uses_stack(TPP_INSN_KIND(insn));
}

/* Whether the instruction takes Hop[slot] as an input. */
static inline bool insn_reads_slot(uint32_t insn, unsigned int slot)
{
	unsigned int op = TPP_INSN_KIND(insn);

	return (insn & TPP_INSN_INDIRECT && TPP_INSN_ADDR(insn) == slot) ||
	       (!op_loads(op) && insn_uses_a(insn) &&
		TPP_INSN_A(insn) == slot) ||
	       (op_uses_b(op) && TPP_INSN_B(insn) == slot);
}

static inline bool insn_fills_slot(uint32_t insn, unsigned int slot)
{
	return op_fills_packet(TPP_INSN_KIND(insn)) && insn_uses_a(insn) &&
	       TPP_INSN_A(insn) == slot;
}

/* Whether one of the instructions from `first` up to `end` fills Hop[slot]. */
static inline bool slot_filled(const uint32_t *insns, unsigned int first,
			       unsigned int end, unsigned int slot)
{
	for (unsigned int i = first; i < end; i++)
		if (insn_fills_slot(insns[i], slot))
			return true;
	return false;
}

/*
 * Whether instruction `i` loads into a word that nothing up to it has used.
 * Behind a condition, that word starts as TPP_UNWRITTEN.
 */
static inline bool loads_fresh_slot(const uint32_t *insns, unsigned int i)
{
	unsigned int slot = TPP_INSN_A(insns[i]);

	if (!op_loads(TPP_INSN_KIND(insns[i])) ||
	    slot_filled(insns, 0, i, slot))
		return false;
	for (unsigned int j = 0; j <= i; j++)
		if (insn_reads_slot(insns[j], slot))
			return false;
	return true;
}

/* Whether the word that instruction `i` fills is no other's, nor an address. */
static inline bool fills_own_slot(const uint32_t *insns, unsigned int count,
				  unsigned int i)
{
	unsigned int slot = TPP_INSN_A(insns[i]);

	for (unsigned int j = 0; j < count; j++)
		if (j != i && (insn_reads_slot(insns[j], slot) ||
			       insn_fills_slot(insns[j], slot)))
			return false;
	return !(insns[i] & TPP_INSN_INDIRECT) ||
	       TPP_INSN_ADDR(insns[i]) != slot;
}

/* One more than the highest i of any Hop[i] that the instruction names. */
static inline unsigned int insn_slots(uint32_t insn)
{
	unsigned int slots = insn_uses_a(insn) ? TPP_INSN_A(insn) + 1 : 0;

	if (op_uses_b(TPP_INSN_KIND(insn)) && TPP_INSN_B(insn) >= slots)
		slots = TPP_INSN_B(insn) + 1;
	if (insn & TPP_INSN_INDIRECT && TPP_INSN_ADDR(insn) >= slots)
		slots = TPP_INSN_ADDR(insn) + 1;
	return slots;
}

#endif /* TPP_VIEW_H */
