/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The assembler's stages: asm_text.c cleans the text and scans it, asm_value.c
 * reads values and constants, asm_parse.c turns statements into a struct
 * listing, asm_layout.c gives every operand its word, asm_units.c scales values
 * that have a unit, and assemble.c emits.
 *
 * A position is a pointer into the cleaned text, or NULL for none.
 */
#ifndef TPP_ASM_H
#define TPP_ASM_H

#include <errno.h>

#include "base/private.h"
#include "lang/view.h"
#include "quantity.h"

#define MAX_NAME_LEN 63
#define MAX_SLOT 63
#define EVERY_HOP 0
/* The executor splits a text that has more than fit a TPP. */
#define MAX_LISTED 64

struct name {
	const char *at;
	int len;
};

struct value {
	const char *at;
	uint32_t number; /* modulo 2^32 */
	uint32_t largest; /* of its terms: they must fit a word, sums wrap */
	/* With a unit, `number` is 0 until the address gives the scale. */
	enum measure measure;
	int64_t amount;
	bool is_raw; /* written in hexadecimal, and so meant as a word */
};

struct constant {
	struct name name;
	struct value value;
	bool used;
};

enum slot_kind {
	SLOT_NONE,
	SLOT_NUMBERED, /* Hop[2] */
	SLOT_NAMED, /* Hop[Pre], where Pre is no constant */
	SLOT_LITERAL, /* a value, which gets a word of its own at every hop */
	SLOT_RESULT, /* left out of an ADD, MAX, MIN or SUM; placed as a PUSH is */
};

struct slot {
	enum slot_kind kind;
	unsigned int index;
	struct name name;
	struct value literal;
};

enum operand {
	OPERAND_POINTER,
	OPERAND_A,
	OPERAND_B,
	OPERANDS
};

struct instruction {
	const char *at;
	unsigned int op; /* 0 for .insn */
	uint32_t address; /* or the whole of an .insn */
	struct slot slots[OPERANDS];
};

/* A value in a row of PacketMemory. */
struct cell {
	unsigned int hop; /* from 1, or EVERY_HOP */
	unsigned int index;
	struct value value;
};

/* Directives that take one number. */
enum setting {
	SET_HOPS,
	SET_APP,
	SET_VERSION,
	SET_WORDS,
	/* The rest need .words. */
	SET_HOP_WORDS,
	SET_HOP,
	SET_SP,
	SET_RAN,
	SET_CHOSEN,
	SET_INNER,
	SET_CHECKSUM,
	SETTINGS
};

struct listing {
	struct instruction insns[MAX_LISTED];
	unsigned int count;
	struct cell cells[2 * TPP_MAX_WORDS];
	unsigned int cell_count;
	bool has_row[TPP_MAX_HOPS + 1];
	unsigned int last_row;
	struct value settings[SETTINGS];
	struct value memory[TPP_MAX_WORDS];
	unsigned int memory_count;
	uint16_t route[TPP_MAX_ROUTE];
	unsigned int route_len;
	unsigned int flags;
	unsigned int version; /* on the wire */
	/* The first thing that needs .words, and the first that it forbids. */
	const char *exact_at;
	const char *automatic_at;
};

struct assembler {
	struct tpp_asm_options options;
	struct tpp_error *err;
	char *text;
	const char *at;
	struct constant constants[TPP_MAX_CONSTANTS];
	unsigned int constant_count;
	bool given_used[TPP_MAX_CONSTANTS]; /* by options.constants */
	bool reviewing; /* so the listing may have MAX_LISTED instructions */
	struct listing listing;
};

static inline bool is_indirect(const struct instruction *insn)
{
	return insn->slots[OPERAND_POINTER].kind != SLOT_NONE;
}

#define asm_fail(as, at, ...)                                                 \
	(tpp_error_set((as)->err, 0, 0, __VA_ARGS__), tpp_asm_locate(as, at), \
	 -EINVAL)

/* Sets `text`, which the caller frees even on failure. */
int tpp_asm_load(struct assembler *as, const char *text, size_t len);
/* Gives the error that has just been set a line and column. */
void tpp_asm_locate(const struct assembler *as, const char *at);

/* These skip blanks first, and move on only past what they accept. */
char tpp_asm_peek(struct assembler *as);
bool tpp_asm_accept(struct assembler *as, const char *literal);
bool tpp_asm_keyword(struct assembler *as, const char *keyword);
bool tpp_asm_name(struct assembler *as, struct name *name);
bool tpp_asm_at_end(struct assembler *as);
int tpp_asm_expect(struct assembler *as, const char *literal);
int tpp_asm_unexpected(struct assembler *as, const char *wanted);

bool tpp_name_equal(struct name a, struct name b);
bool tpp_name_is(struct name name, const char *text);

bool tpp_asm_constant(struct assembler *as, struct name name,
		      struct value *value);
int tpp_asm_define(struct assembler *as, struct name name);
int tpp_asm_value(struct assembler *as, struct value *value);
/* The same for a value that may have no unit. */
int tpp_asm_number(struct assembler *as, struct value *value);
int tpp_asm_bounded(struct assembler *as, const char *what, uint32_t min,
		    uint32_t max, struct value *value);
/* Reads what follows the '[' of a switch address, with its ']'. */
int tpp_asm_address(struct assembler *as, uint32_t *address);

int tpp_asm_directive(struct assembler *as);
int tpp_asm_parse(struct assembler *as);
/* Gives a word to each operand but the literals, and says how many that takes. */
int tpp_asm_place(struct assembler *as, unsigned int *used);
/* For a listing whose words have their places. */
int tpp_asm_convert(struct assembler *as);
/* Whether the operand is compared with, or written to, the address. */
bool tpp_asm_is_value(const struct instruction *insn, enum operand operand);
/* Whether the operand is Hop[index] as an input, and no literal. */
bool tpp_asm_reads_word(const struct instruction *insn, enum operand operand,
			unsigned int index);
/* Leaves the listing as if it had been written with .words and .memory. */
int tpp_asm_lay_out(struct assembler *as);
uint32_t tpp_asm_encode(const struct instruction *insn);

#endif /* TPP_ASM_H */
