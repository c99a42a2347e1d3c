// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds words that are misnamed, read with no value, or filled for nothing. */
#include <stdio.h>
#include <string.h>

#include "review.h"

static bool fills(const struct instruction *insn, unsigned int index)
{
	return op_fills_packet(insn->op) &&
	       insn->slots[OPERAND_A].kind != SLOT_LITERAL &&
	       insn->slots[OPERAND_A].index == index;
}

static bool reads(const struct instruction *insn, unsigned int index)
{
	for (enum operand operand = 0; operand < OPERANDS; operand++)
		if (tpp_asm_reads_word(insn, operand, index))
			return true;
	return false;
}

static const struct cell *cell_at(const struct listing *listing,
				  unsigned int index)
{
	for (unsigned int i = 0; i < listing->cell_count; i++)
		if (listing->cells[i].index == index)
			return &listing->cells[i];
	return NULL;
}

/* The last instruction before number `end` that fills the word; or NULL. */
static const struct instruction *filler(const struct listing *listing,
					unsigned int end, unsigned int index)
{
	while (end--)
		if (fills(&listing->insns[end], index))
			return &listing->insns[end];
	return NULL;
}

/* Whether operand `n` of the listing is an input that nothing gives a value. */
static bool is_unset(const struct listing *listing, unsigned int n)
{
	const struct instruction *insn = &listing->insns[n / OPERANDS];
	unsigned int index = insn->slots[n % OPERANDS].index;

	return tpp_asm_reads_word(insn, n % OPERANDS, index) &&
	       !(op_aggregates(insn->op) && n % OPERANDS == OPERAND_A) &&
	       !filler(listing, n / OPERANDS, index) &&
	       !cell_at(listing, index);
}

static bool has_unset(const struct listing *listing)
{
	for (unsigned int n = 0; n < listing->count * OPERANDS; n++)
		if (is_unset(listing, n))
			return true;
	return false;
}

static void offer(struct tpp_suggestion *near, struct name name)
{
	char text[MAX_NAME_LEN + 1];

	snprintf(text, sizeof(text), "%.*s", name.len, name.at);
	if (strcasecmp(text, near->word) != 0)
		tpp_suggest(near, text);
}

static void offer_constants(const struct assembler *as,
			    struct tpp_suggestion *near, bool unused_only)
{
	for (unsigned int i = 0; i < as->constant_count; i++)
		if (!unused_only || !as->constants[i].used)
			offer(near, as->constants[i].name);
	for (size_t i = 0; i < as->options.constant_count; i++)
		if (!unused_only || !as->given_used[i])
			tpp_suggest(near, as->options.constants[i].name);
}

static void offer_words(const struct listing *listing,
			struct tpp_suggestion *near)
{
	for (unsigned int n = 0; n < listing->count * OPERANDS; n++) {
		const struct slot *slot =
			&listing->insns[n / OPERANDS].slots[n % OPERANDS];

		if (slot->kind == SLOT_NAMED)
			offer(near, slot->name);
	}
}

/* The paper prints a CSTORE whose two words have names and no values. */
static bool is_papers_cstore(const struct listing *listing, unsigned int n)
{
	const struct instruction *insn = &listing->insns[n / OPERANDS];

	n -= n % OPERANDS;
	return insn->op == TPP_OP_CSTORE &&
	       insn->slots[OPERAND_A].kind == SLOT_NAMED &&
	       insn->slots[OPERAND_B].kind == SLOT_NAMED &&
	       is_unset(listing, n + OPERAND_A) &&
	       is_unset(listing, n + OPERAND_B);
}

static void review_name(struct review *review, unsigned int n)
{
	const struct listing *listing = &review->as->listing;
	struct name name =
		listing->insns[n / OPERANDS].slots[n % OPERANDS].name;
	char word[MAX_NAME_LEN + 1];
	struct tpp_suggestion near = { .word = word },
			      unused = { .word = word };
	bool unset = is_unset(listing, n);

	snprintf(word, sizeof(word), "%.*s", name.len, name.at);
	offer_constants(review->as, &unused, true);
	offer_constants(review->as, &near, false);
	if (unset)
		offer_words(listing, &near);
	if (unset && near.best[0])
		review_note(
			review, true, name.at,
			"Hop[%s] is read, but nothing gives it a value; did you mean %s?",
			word, near.best);
	else if (unset)
		review_note(
			review, !is_papers_cstore(listing, n), name.at,
			"Hop[%s] is read, but nothing gives it a value, so it is 0; LOAD it first, give it under PacketMemory, or write the value here",
			word);
	else if (near.best[0])
		review_note(
			review, unused.best[0] || has_unset(listing), name.at,
			"%s is no constant, so it names a word of its own; did you mean %s? If not, choose a name less like that",
			word, unused.best[0] ? unused.best : near.best);
}

static void review_operand(struct review *review, unsigned int n)
{
	const struct listing *listing = &review->as->listing;
	const struct instruction *insn = &listing->insns[n / OPERANDS], *from;
	const struct slot *slot = &insn->slots[n % OPERANDS];
	bool wide = listing->flags & TPP_F_WIDE;
	char name[2][TPP_MAP_NAME_LEN];
	struct scale have, want;

	if (slot->kind == SLOT_NAMED)
		review_name(review, n);
	else if (is_unset(listing, n))
		review_note(
			review, false, insn->at,
			"Hop[%u] is read, but nothing gives it a value, so it is 0; LOAD it first, or give it under PacketMemory",
			slot->index);
	from = filler(listing, n / OPERANDS, slot->index);
	if (!from || slot->kind == SLOT_LITERAL || !op_is_test(insn->op) ||
	    !tpp_asm_is_value(insn, n % OPERANDS) || is_indirect(from) ||
	    is_indirect(insn))
		return;
	have = tpp_address_scale(from->address, wide);
	want = tpp_address_scale(insn->address, wide);
	if (have.measure && want.measure &&
	    (have.measure != want.measure || have.worth != want.worth))
		review_note(
			review, false, insn->at,
			"this compares %s with %s, whose words count different things; compare like with like%s",
			tpp_map_name(insn->address, name[0]),
			tpp_map_name(from->address, name[1]),
			have.measure == want.measure && !wide ?
				", or use --wide" :
				"");
}

/* The first instruction from number `i` on that uses the word; or NULL. */
static const struct instruction *next_use(const struct listing *listing,
					  unsigned int i, unsigned int index)
{
	for (; i < listing->count; i++) {
		const struct instruction *insn = &listing->insns[i];

		/* Behind a condition the word may stay as it is. */
		if (reads(insn, index) || fills(insn, index) ||
		    op_is_condition(insn->op))
			return insn;
	}
	return NULL;
}

static void review_load(struct review *review, unsigned int i)
{
	const struct listing *listing = &review->as->listing;
	unsigned int index = listing->insns[i].slots[OPERAND_A].index;
	const struct instruction *next = next_use(listing, i + 1, index);

	if (next && fills(next, index) && !reads(next, index))
		review_note(
			review, false, next->at,
			"this overwrites what instruction %u has loaded, which is lost; load into another word",
			i + 1);
}

static void review_cell(struct review *review, const struct cell *cell)
{
	const struct listing *listing = &review->as->listing;

	if (cell != cell_at(listing, cell->index) ||
	    !(cell->value.number || cell->value.measure))
		return;
	for (unsigned int i = 0; i < listing->count; i++)
		if (reads(&listing->insns[i], cell->index))
			return;
	review_note(
		review, false, cell->value.at,
		"no instruction reads this value, which is Hop[%u]; remove it, or correct an offset",
		cell->index);
}

void tpp_review_words(struct review *review)
{
	const struct assembler *as = review->as;
	const struct listing *listing = &as->listing;

	for (unsigned int n = 0; n < listing->count * OPERANDS; n++)
		review_operand(review, n);
	for (unsigned int i = 0; i < listing->count; i++)
		if (listing->insns[i].op == TPP_OP_LOAD)
			review_load(review, i);
	for (unsigned int i = 0; i < listing->cell_count; i++)
		review_cell(review, &listing->cells[i]);
	for (size_t i = 0; i < as->options.constant_count; i++)
		if (!as->given_used[i])
			review_note(
				review, false, NULL,
				"the program does not use the constant %.64s; check its spelling",
				as->options.constants[i].name);
}
