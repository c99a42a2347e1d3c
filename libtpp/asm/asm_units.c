// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Turns each value that has a unit into the word that its address would hold. */
#include "asm.h"

/* The most that rounding may move a threshold. */
#define TOLERANCE 0.05

bool tpp_asm_is_value(const struct instruction *insn, enum operand operand)
{
	if (insn->slots[operand].kind == SLOT_NONE ||
	    operand == OPERAND_POINTER)
		return false;
	return operand == OPERAND_B ||
	       !(op_loads(insn->op) || insn->op == TPP_OP_CEXEC);
}

static int round_to_word(struct assembler *as, const struct instruction *insn,
			 const struct value *value, uint32_t *word)
{
	bool wide = as->listing.flags & TPP_F_WIDE;
	const char *or_wide = wide ? "" : "use --wide, or ";
	struct scale scale = tpp_address_scale(insn->address, wide);
	double words = (double)value->amount / scale.worth, off;
	bool exactly =
		(insn->op == TPP_OP_CEXEC || insn->op == TPP_OP_DIFFERS) &&
		scale.measure != MEASURE_SHARE;
	char name[TPP_MAP_NAME_LEN], text[TPP_TEXT_LEN];
	uint32_t most = word_mask(as->listing.flags);

	tpp_map_name(insn->address, name);
	if (words > most)
		return asm_fail(
			as, value->at,
			"this is more than a %d-bit word of %s holds; %sgive at most %s",
			wide ? 32 : 16, name, or_wide,
			tpp_quantity_format(scale.measure,
					    (uint64_t)(most * scale.worth),
					    text));
	*word = (uint32_t)(words + 0.5);
	off = *word > words ? *word - words : words - *word;
	if (off > (exactly ? 0 : words * TOLERANCE))
		return asm_fail(
			as, value->at,
			"a %d-bit word counts %s in steps of %s, too coarsely for this; %sgive a multiple of that",
			wide ? 32 : 16, name,
			tpp_quantity_format(scale.measure,
					    (uint64_t)scale.worth, text),
			or_wide);
	return 0;
}

static int convert(struct assembler *as, const struct instruction *insn,
		   enum operand operand, const struct value *value,
		   uint32_t *word)
{
	enum measure measure = tpp_address_scale(insn->address, false).measure;
	char name[TPP_MAP_NAME_LEN];

	if (!tpp_asm_is_value(insn, operand))
		return asm_fail(
			as, value->at,
			"a mask or an address takes no unit; write a plain number");
	if (insn->slots[OPERAND_POINTER].kind != SLOT_NONE)
		return asm_fail(
			as, value->at,
			"the address comes from the packet, so its unit is unknown; write a plain number");
	if (measure != value->measure)
		return asm_fail(as, value->at, "%s has no such unit; write %s",
				tpp_map_name(insn->address, name),
				tpp_measure_text(measure));
	return round_to_word(as, insn, value, word);
}

bool tpp_asm_reads_word(const struct instruction *insn, enum operand operand,
			unsigned int index)
{
	const struct slot *slot = &insn->slots[operand];

	return slot->kind != SLOT_NONE && slot->kind != SLOT_LITERAL &&
	       slot->index == index &&
	       !(operand == OPERAND_A && op_loads(insn->op));
}

/* A word of PacketMemory takes its unit from the instructions that read it. */
static int convert_cell(struct assembler *as, struct cell *cell)
{
	bool converted = false;

	for (unsigned int n = 0; n < as->listing.count * OPERANDS; n++) {
		const struct instruction *insn =
			&as->listing.insns[n / OPERANDS];
		uint32_t word;

		if (!tpp_asm_reads_word(insn, n % OPERANDS, cell->index))
			continue;
		if (convert(as, insn, n % OPERANDS, &cell->value, &word))
			return -EINVAL;
		if (converted && word != cell->value.number)
			return asm_fail(
				as, cell->value.at,
				"two addresses count this in different steps; give each a word of its own");
		cell->value.number = word;
		converted = true;
	}
	return 0;
}

int tpp_asm_convert(struct assembler *as)
{
	struct listing *listing = &as->listing;

	for (unsigned int n = 0; n < listing->count * OPERANDS; n++) {
		struct instruction *insn = &listing->insns[n / OPERANDS];
		struct value *value = &insn->slots[n % OPERANDS].literal;

		if (value->measure &&
		    convert(as, insn, n % OPERANDS, value, &value->number))
			return -EINVAL;
	}
	for (unsigned int i = 0; i < listing->cell_count; i++)
		if (listing->cells[i].value.measure &&
		    convert_cell(as, &listing->cells[i]))
			return -EINVAL;
	return 0;
}
