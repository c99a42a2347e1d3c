// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Statements: instructions, rows of packet memory and definitions. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "asm.h"

static void note_automatic(struct assembler *as, const char *at)
{
	if (!as->listing.automatic_at)
		as->listing.automatic_at = at;
}

/* Takes "[Packet:Hop[", or nothing. */
static bool accept_slot_start(struct assembler *as)
{
	const char *start = as->at;

	if (tpp_asm_accept(as, "[") && tpp_asm_keyword(as, "Packet") &&
	    tpp_asm_accept(as, ":") && tpp_asm_keyword(as, "Hop") &&
	    tpp_asm_accept(as, "["))
		return true;
	as->at = start;
	return false;
}

static int read_slot_index(struct assembler *as, struct slot *slot)
{
	const char *start = as->at;
	struct value index;
	int ret;

	if (tpp_asm_name(as, &slot->name) && tpp_asm_peek(as) == ']' &&
	    !tpp_asm_constant(as, slot->name, &index)) {
		slot->kind = SLOT_NAMED;
		note_automatic(as, slot->name.at);
		return 0;
	}
	as->at = start;
	ret = tpp_asm_bounded(as, "an offset in a hop", 0, MAX_SLOT, &index);
	slot->kind = SLOT_NUMBERED;
	slot->index = index.number;
	return ret;
}

static int read_slot(struct assembler *as, struct slot *slot)
{
	int ret;

	if (!accept_slot_start(as))
		return tpp_asm_unexpected(
			as, "a word of the packet, such as [Packet:Hop[0]]");
	ret = read_slot_index(as, slot);
	if (!ret)
		ret = tpp_asm_expect(as, "]");
	return ret ? ret : tpp_asm_expect(as, "]");
}

static int read_input(struct assembler *as, struct slot *slot)
{
	if (tpp_asm_peek(as) == '[' || tpp_asm_at_end(as))
		return read_slot(as, slot);
	slot->kind = SLOT_LITERAL;
	note_automatic(as, as->at);
	return tpp_asm_value(as, &slot->literal);
}

static int read_target(struct assembler *as, struct instruction *insn)
{
	const char *start;
	int ret;

	tpp_asm_peek(as);
	start = as->at;
	if (accept_slot_start(as))
		return asm_fail(
			as, start,
			"the switch address comes first, as in %s [Link:AppSpecific_0]%s",
			tpp_opcode_name(insn->op),
			op_uses_stack(insn->op) || op_aggregates(insn->op) ?
				"" :
				", [Packet:Hop[0]]");
	if (!tpp_asm_accept(as, "["))
		return tpp_asm_unexpected(
			as, "an address in brackets, such as [Switch:ID]");
	if (tpp_asm_peek(as) != '[')
		return tpp_asm_address(as, &insn->address);
	ret = read_slot(as, &insn->slots[OPERAND_POINTER]);
	/* The paper leaves this bracket out. */
	tpp_asm_accept(as, "]");
	return ret;
}

static int expect_operand(struct assembler *as, const struct instruction *insn)
{
	static const char *const forms[] = {
		[TPP_OP_LOAD] = "[Packet:Hop[0]], or PUSH [address]",
		[TPP_OP_STORE] = "value",
		[TPP_OP_CSTORE] = "old, new",
		[TPP_OP_CEXEC] = "[mask,] value, or CEXEC [address] > value",
		[TPP_OP_ADD] = "value",
	};
	const char *name = tpp_opcode_name(insn->op);

	if (tpp_asm_at_end(as))
		return asm_fail(as, as->at,
				"%s lacks an operand; write %s [address], %s",
				name, name, forms[insn->op]);
	return tpp_asm_expect(as, ",");
}

/* Takes the sign of a CEXEC, behind an optional comma. Returns its opcode, or 0. */
static unsigned int accept_sign(struct assembler *as)
{
	const char *start = as->at;

	tpp_asm_accept(as, ",");
	/* Downwards, so that >= is tried before >. */
	for (unsigned int op = TPP_OP_DIFFERS; tpp_opcode_sign(op); op--)
		if (tpp_asm_accept(as, tpp_opcode_sign(op)))
			return op;
	if (tpp_asm_accept(as, "==") || tpp_asm_accept(as, "="))
		return TPP_OP_CEXEC;
	as->at = start;
	return 0;
}

/* Where an ADD, MAX, MIN or SUM leaves its value, if the text says. */
static int read_result(struct assembler *as, struct instruction *insn)
{
	struct slot *slot = &insn->slots[OPERAND_A];

	if (tpp_asm_accept(as, ","))
		return read_slot(as, slot);
	slot->kind = SLOT_RESULT;
	note_automatic(as, insn->at);
	return 0;
}

static int read_operands(struct assembler *as, struct instruction *insn)
{
	struct slot *a = &insn->slots[OPERAND_A], *b = &insn->slots[OPERAND_B];
	int ret = read_target(as, insn);
	unsigned int sign;

	if (ret || op_uses_stack(insn->op))
		return ret;
	if (op_aggregates(insn->op))
		return read_result(as, insn);
	sign = insn->op == TPP_OP_CEXEC ? accept_sign(as) : 0;
	if (sign) {
		insn->op = sign;
		return read_input(as, sign == TPP_OP_CEXEC ? b : a);
	}
	ret = expect_operand(as, insn);
	if (!ret && insn->op == TPP_OP_ADD)
		return read_input(as, b) ?: read_result(as, insn);
	if (!ret)
		ret = insn->op == TPP_OP_LOAD ? read_slot(as, a) :
						read_input(as, a);
	if (ret || !op_is_condition(insn->op))
		return ret;
	if (insn->op == TPP_OP_CEXEC && tpp_asm_at_end(as)) {
		*b = *a;
		*a = (struct slot){ .kind = SLOT_NONE };
		return 0;
	}
	ret = expect_operand(as, insn);
	return ret ? ret : read_input(as, b);
}

static int unknown_instruction(struct assembler *as, struct name name)
{
	char word[MAX_NAME_LEN + 1];
	struct tpp_suggestion near = { .word = word };

	snprintf(word, sizeof(word), "%.*s", name.len, name.at);
	for (unsigned int op = TPP_OP_LOAD; tpp_opcode_name(op); op++)
		tpp_suggest(&near, tpp_opcode_name(op));
	tpp_suggest(&near, "PacketMemory:");
	if (near.best[0])
		return asm_fail(as, name.at,
				"unknown instruction '%s'; did you mean %s?",
				word, near.best);
	return asm_fail(
		as, name.at,
		"unknown instruction '%s'; use LOAD, STORE, PUSH, POP, CSTORE, CEXEC, ADD, MAX, MIN or SUM",
		word);
}

static int read_instruction(struct assembler *as, struct name name)
{
	struct listing *listing = &as->listing;

	for (unsigned int op = TPP_OP_LOAD; tpp_opcode_name(op); op++) {
		if (!tpp_name_is(name, tpp_opcode_name(op)))
			continue;
		if (listing->count ==
		    (as->reviewing ? MAX_LISTED : TPP_MAX_INSNS))
			return asm_fail(
				as, name.at,
				"a program has at most %d instructions; split it in two",
				TPP_MAX_INSNS);
		listing->insns[listing->count] =
			(struct instruction){ .at = name.at, .op = op };
		return read_operands(as, &listing->insns[listing->count++]);
	}
	return unknown_instruction(as, name);
}

static int read_cells(struct assembler *as, unsigned int hop)
{
	struct listing *listing = &as->listing;

	for (unsigned int index = 0;; index++) {
		struct cell *cell = &listing->cells[listing->cell_count];
		int ret;

		if (tpp_asm_accept(as, "...") || tpp_asm_at_end(as))
			return 0;
		if (listing->cell_count == 2 * TPP_MAX_WORDS)
			return asm_fail(
				as, as->at,
				"packet memory is full; give at most %d words",
				TPP_MAX_WORDS);
		*cell = (struct cell){ .hop = hop, .index = index };
		listing->cell_count++;
		ret = tpp_asm_value(as, &cell->value);
		if (!ret && !tpp_asm_at_end(as))
			ret = tpp_asm_expect(as, ",");
		if (ret)
			return ret;
	}
}

static bool is_row_label(struct name name)
{
	return name.len >= 3 && !strncasecmp(name.at, "Hop", 3) &&
	       (int)strspn(name.at + 3, "0123456789") == name.len - 3;
}

static int read_row(struct assembler *as, struct name label)
{
	struct listing *listing = &as->listing;
	unsigned long hop = EVERY_HOP;
	int ret;

	if (label.len > 3 || !tpp_asm_accept(as, "*")) {
		hop = label.len > 3 ? strtoul(label.at + 3, NULL, 10) : 0;
		if (!hop || hop > TPP_MAX_HOPS)
			return asm_fail(
				as, label.at,
				"no such row; rows go from Hop1 to Hop%d, and Hop* is every other",
				TPP_MAX_HOPS);
	}
	if (listing->has_row[hop])
		return asm_fail(as, label.at,
				"this row is given twice; remove one");
	listing->has_row[hop] = true;
	if (hop > listing->last_row)
		listing->last_row = hop;
	note_automatic(as, label.at);
	ret = tpp_asm_expect(as, ":");
	return ret ? ret : read_cells(as, hop);
}

static void skip_statement(struct assembler *as)
{
	as->at += strcspn(as->at, "\n;");
}

static int read_definition(struct assembler *as)
{
	struct name name;

	if (tpp_asm_name(as, &name) && tpp_asm_accept(as, "="))
		return tpp_asm_define(as, name);
	skip_statement(as);
	return 0;
}

static int read_statement(struct assembler *as)
{
	struct name name;

	/* The heading only helps the reader, and a row may share its line. */
	if (tpp_asm_keyword(as, "PacketMemory") && tpp_asm_expect(as, ":"))
		return -EINVAL;
	if (tpp_asm_accept(as, "...") || tpp_asm_at_end(as))
		return 0;
	if (tpp_asm_accept(as, "."))
		return tpp_asm_directive(as);
	if (!tpp_asm_name(as, &name))
		return tpp_asm_unexpected(
			as, "an instruction such as PUSH [Switch:ID]");
	if (tpp_asm_accept(as, "=")) {
		skip_statement(as);
		return 0;
	}
	return is_row_label(name) ? read_row(as, name) :
				    read_instruction(as, name);
}

static int each_statement(struct assembler *as, int (*read)(struct assembler *))
{
	for (as->at = as->text;; as->at++) {
		int ret = read(as);

		if (ret)
			return ret;
		if (!tpp_asm_at_end(as))
			return tpp_asm_unexpected(as, "a new line or ';'");
		if (!*as->at)
			return 0;
	}
}

/* Definitions are read first, so that they may stand anywhere. */
int tpp_asm_parse(struct assembler *as)
{
	int ret = each_statement(as, read_definition);

	return ret ? ret : each_statement(as, read_statement);
}
