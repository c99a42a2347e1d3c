// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds numbers in the wrong unit, and conditions that cannot do what they say. */
#include <sys/param.h>

#include "review.h"

/*
 * In a wide word of kbit/s this is 100 Gbit/s, and far more often 100 Mbit/s in
 * the bit/s that results show.
 */
#define LIKELY_BITS 100000000

/* The words from `low` to `high`; none if `low` is above `high`. */
struct range {
	int64_t low, high;
};

static struct range range_of(const struct listing *listing, uint16_t address)
{
	static const struct {
		const char *ending;
		uint32_t low, high;
	} limits[] = {
		{ "Switch:ID", 1, UINT32_MAX },
		{ ":OutputPort", 1, UINT32_MAX },
		{ ":Capacity", 1, UINT32_MAX },
		{ ":Hop", 0, 255 },
		{ ":VLAN", 0, 4095 },
		{ ":IPProto", 0, 255 },
		{ ":DSCP", 0, 63 },
		{ ":ECN", 0, 3 },
		{ ":TTL", 0, 255 },
		{ ":SrcPort", 0, 65535 },
		{ ":DstPort", 0, 65535 },
		{ ":EtherType", 0, 65535 },
		{ ":Status", 0, 7 },
		{ ":Colour", 0, 2 },
		{ ":QueueGroup", 0, 3 },
		{ ":ShortColour", 0, 1 },
		{ ":LargeColour", 0, 1 },
	};
	struct range range = { 0, word_mask(listing->flags) };

	for (size_t i = 0; i < sizeof(limits) / sizeof(limits[0]); i++)
		if (tpp_address_is(address, limits[i].ending))
			return (struct range){
				limits[i].low, MIN(limits[i].high, range.high)
			};
	return range;
}

/* The literal that a test without a mask compares with; or NULL. */
static const struct value *tested(const struct instruction *insn)
{
	const struct slot *slot =
		&insn->slots[insn->op == TPP_OP_CEXEC ? OPERAND_B : OPERAND_A];

	if (!op_is_test(insn->op) || is_indirect(insn) ||
	    slot->kind != SLOT_LITERAL ||
	    (insn->op == TPP_OP_CEXEC &&
	     insn->slots[OPERAND_A].kind != SLOT_NONE))
		return NULL;
	return &slot->literal;
}

/* The part of `range` that passes the test. */
static struct range narrow(const struct listing *listing, struct range range,
			   const struct instruction *insn)
{
	int64_t word = tested(insn)->number & word_mask(listing->flags);
	unsigned int op = insn->op;

	if (op == TPP_OP_DIFFERS)
		return (struct range){ range.low + (word == range.low),
				       range.high - (word == range.high) };
	if (op != TPP_OP_LESS && op != TPP_OP_AT_MOST)
		range.low = MAX(range.low, word + (op == TPP_OP_GREATER));
	if (op != TPP_OP_GREATER && op != TPP_OP_AT_LEAST)
		range.high = MIN(range.high, word - (op == TPP_OP_LESS));
	return range;
}

static void review_test(struct review *review, unsigned int i)
{
	const struct listing *listing = &review->as->listing;
	const struct instruction *insn = &listing->insns[i];
	struct range all = range_of(listing, insn->address);
	struct range left = narrow(listing, all, insn);
	const char *at = tested(insn)->at;
	char name[TPP_MAP_NAME_LEN];

	tpp_map_name(insn->address, name);
	if (left.low > left.high) {
		review_note(
			review, true, at,
			"this never holds, since %s is from %lld to %lld; compare with a value in between",
			name, (long long)all.low, (long long)all.high);
		return;
	}
	if (insn->op != TPP_OP_DIFFERS && left.low == all.low &&
	    left.high == all.high)
		review_note(
			review, false, at,
			"this holds for every value of %s; check the sign and the value",
			name);
	/* A write may change any address, since it may change the output port. */
	while (i-- && !op_writes_switch(listing->insns[i].op)) {
		const struct instruction *earlier = &listing->insns[i];

		if (!tested(earlier) || earlier->address != insn->address)
			continue;
		left = narrow(listing, left, earlier);
		if (left.low <= left.high)
			continue;
		review_note(
			review, true, at,
			"no value of %s passes both this and instruction %u, and conditions must all hold; remove one, or use a mask",
			name, i + 1);
		return;
	}
}

static void review_mask(struct review *review, const struct instruction *insn)
{
	const struct slot *mask = &insn->slots[OPERAND_A];
	const struct slot *value = &insn->slots[OPERAND_B];

	if (mask->kind == SLOT_LITERAL && value->kind == SLOT_LITERAL &&
	    value->literal.number & ~mask->literal.number &
		    word_mask(review->as->listing.flags))
		review_note(
			review, true, value->literal.at,
			"this never holds, since the value has bits outside the mask 0x%x; the mask comes first",
			mask->literal.number);
}

/* A bare number counts the word's own steps, and results show another unit. */
static void review_scale(struct review *review, const struct instruction *insn,
			 const struct value *value)
{
	unsigned int flags = review->as->listing.flags;
	struct scale scale =
		tpp_address_scale(insn->address, flags & TPP_F_WIDE);
	char name[TPP_MAP_NAME_LEN], means[TPP_TEXT_LEN], meant[TPP_TEXT_LEN];
	enum tpp_unit unit = tpp_map_unit(insn->address);
	uint64_t amount = value->number;

	if (value->measure || value->is_raw || !value->number ||
	    tpp_unit_value(unit, 1, flags & TPP_F_WIDE) == 1 || !scale.measure)
		return;
	if (scale.measure == MEASURE_SHARE)
		amount *= WHOLE_SHARE / 100;
	review_note(
		review,
		value->largest > word_mask(flags) ||
			(scale.measure == MEASURE_RATE &&
			 value->number >= LIKELY_BITS),
		value->at,
		"with no unit, %u here means %s of %s; write that, or %s if you meant so",
		value->number,
		tpp_quantity_format(scale.measure,
				    (uint64_t)(value->number * scale.worth),
				    means),
		tpp_map_name(insn->address, name),
		tpp_quantity_format(scale.measure, amount, meant));
}

static void review_inputs(struct review *review, const struct instruction *insn)
{
	const struct listing *listing = &review->as->listing;

	for (enum operand operand = OPERAND_A; operand < OPERANDS; operand++) {
		const struct slot *slot = &insn->slots[operand];

		if (!tpp_asm_is_value(insn, operand))
			continue;
		if (slot->kind == SLOT_LITERAL)
			review_scale(review, insn, &slot->literal);
		for (unsigned int i = 0; i < listing->cell_count; i++)
			if (tpp_asm_reads_word(insn, operand,
					       listing->cells[i].index))
				review_scale(review, insn,
					     &listing->cells[i].value);
	}
}

static void review_address(struct review *review,
			   const struct instruction *insn)
{
	enum tpp_unit unit = tpp_map_unit(insn->address);
	char name[TPP_MAP_NAME_LEN];

	tpp_map_name(insn->address, name);
	if (!tpp_map_access(insn->address) && insn->address < TPP_VENDOR_BASE &&
	    !op_writes_switch(insn->op))
		review_note(
			review, false, insn->at,
			"%s is not in the memory map, so it reads as absent; 'tpp map' lists the addresses",
			name);
	if ((op_aggregates(insn->op) ||
	     (tpp_opcode_sign(insn->op) && insn->op != TPP_OP_DIFFERS)) &&
	    (unit == TPP_UNIT_COUNTER || unit == TPP_UNIT_MICROS))
		review_note(
			review, false, insn->at,
			"%s wraps, so a greater word need not be a greater value; use a rate or a backlog",
			name);
}

void tpp_review_values(struct review *review)
{
	const struct listing *listing = &review->as->listing;

	for (unsigned int i = 0; i < listing->count; i++) {
		const struct instruction *insn = &listing->insns[i];

		if (!is_indirect(insn)) {
			review_address(review, insn);
			review_inputs(review, insn);
		}
		if (tested(insn))
			review_test(review, i);
		else if (insn->op == TPP_OP_CEXEC)
			review_mask(review, insn);
		if (op_is_test(insn->op) && i + 1 == listing->count &&
		    !(listing->flags & TPP_F_REFLECT))
			review_note(
				review, false, insn->at,
				"no instruction follows this condition, so it has no effect; put it before those that it guards");
	}
}
