// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Lays out packet memory so that the receiver can tell which switch wrote what.
 *
 * A program of PUSH and POP alone moves the stack by the same amount at every
 * hop, and stays as written. Any other gets a row of words for each hop:
 *
 *	numbered offsets, named offsets | the hop's stack | literals
 *
 * and PUSH and POP become LOAD and STORE, as in section 3.5 of the paper. The
 * values of PacketMemory fill a row from its start, and lie under the stack.
 * With a MAX, MIN or SUM there is one row, which all hops share.
 */
#include <string.h>
#include <sys/param.h>

#include "asm.h"

static unsigned int slot_count(const struct listing *listing)
{
	return listing->count * OPERANDS;
}

static struct slot *slot_at(struct listing *listing, unsigned int n)
{
	return &listing->insns[n / OPERANDS].slots[n % OPERANDS];
}

static void insert(struct listing *listing, unsigned int where,
		   struct instruction insn)
{
	memmove(&listing->insns[where + 1], &listing->insns[where],
		(listing->count++ - where) * sizeof(insn));
	listing->insns[where] = insn;
}

/* Its first MAX, MIN or SUM; or NULL. */
static const struct instruction *find_aggregate(const struct listing *listing)
{
	for (unsigned int i = 0; i < listing->count; i++)
		if (op_aggregates(listing->insns[i].op))
			return &listing->insns[i];
	return NULL;
}

static unsigned int words_allowed(const struct listing *listing)
{
	return most_words(listing->version, listing->count, listing->flags);
}

/* Whether the program's own first read will show where it ran. */
static bool starts_with_witness(const struct listing *listing)
{
	const struct instruction *first = &listing->insns[0];

	return listing->count &&
	       (find_aggregate(listing) || first->op == TPP_OP_PUSH ||
		(first->op == TPP_OP_LOAD &&
		 first->slots[OPERAND_POINTER].kind == SLOT_NONE));
}

static int add_target(struct assembler *as)
{
	const uint32_t address = TPP_SWITCH_BASE + TPP_SWITCH_ID;
	struct instruction test = { .op = TPP_OP_CEXEC, .address = address };
	struct instruction witness = { .op = TPP_OP_LOAD, .address = address };
	struct listing *listing = &as->listing;
	uint32_t id = as->options.switch_id;

	if (listing->count == TPP_MAX_INSNS)
		return asm_fail(
			as, listing->insns[TPP_MAX_INSNS - 1].at,
			"choosing a switch takes one of the %d instructions; remove one",
			TPP_MAX_INSNS);
	if (!(listing->flags & TPP_F_WIDE) && id >= (uint16_t)TPP_UNWRITTEN)
		return asm_fail(
			as, NULL,
			"switch ID %u does not fit a 16-bit word; use --wide",
			id);
	test.slots[OPERAND_B].kind = SLOT_LITERAL;
	test.slots[OPERAND_B].literal.number = id;
	witness.slots[OPERAND_A].kind = SLOT_LITERAL;
	if (!starts_with_witness(listing) && listing->count + 1 < TPP_MAX_INSNS)
		insert(listing, 0, witness);
	insert(listing, 0, test);

	/* The sender does not know at which hop the switch is. */
	if (listing->last_row == 1 && !listing->has_row[EVERY_HOP]) {
		for (unsigned int i = 0; i < listing->cell_count; i++)
			listing->cells[i].hop = EVERY_HOP;
		listing->has_row[EVERY_HOP] = true;
		listing->has_row[1] = false;
	}
	return 0;
}

/* A hop takes `step` more words, and the last needs `peak` while it runs. */
static int size_memory(struct assembler *as, unsigned int step,
		       unsigned int peak)
{
	struct listing *listing = &as->listing;
	const struct value *given = &listing->settings[SET_HOPS];
	unsigned int words = words_allowed(listing);
	unsigned int most = step ? (words - peak) / step + 1 : TPP_MAX_HOPS;
	unsigned int hops = as->options.hops ? as->options.hops : given->number;
	const char *at = as->options.hops ? NULL : given->at;

	/* A switch beyond the last row must not write zeros. */
	if (!hops && !listing->has_row[EVERY_HOP])
		hops = listing->last_row;
	if (!hops)
		hops = MAX(MIN(TPP_DEFAULT_HOPS, most), listing->last_row);
	if (hops < listing->last_row)
		return asm_fail(
			as, at,
			"PacketMemory has a row for hop %u but there is room for %u; ask for more hops",
			listing->last_row, hops);
	if (hops > most)
		return asm_fail(
			as, at,
			"%u hops of %u words pass the %u words of packet memory; ask for at most %u hops",
			hops, step, words, most);
	listing->settings[SET_WORDS].number = (hops - 1) * step + peak;
	return 0;
}

static bool is_plain_stack(const struct listing *listing, unsigned int *step,
			   unsigned int *peak)
{
	*step = 0;
	*peak = 0;
	for (unsigned int i = 0; i < listing->count; i++) {
		const struct instruction *insn = &listing->insns[i];

		if (!op_uses_stack(insn->op) ||
		    insn->slots[OPERAND_POINTER].kind != SLOT_NONE ||
		    (insn->op == TPP_OP_POP && !*step))
			return false;
		*step += insn->op == TPP_OP_PUSH ? 1 : -1;
		*peak = MAX(*peak, *step);
	}
	return !listing->cell_count && listing->version == TPP_WIRE_VERSION;
}

/* Returns the number of words that the text itself lays claim to. */
static unsigned int place_names(struct listing *listing)
{
	unsigned int used = 0;

	for (unsigned int n = 0; n < slot_count(listing); n++)
		if (slot_at(listing, n)->kind == SLOT_NUMBERED)
			used = MAX(used, slot_at(listing, n)->index + 1);
	for (unsigned int n = 0; n < slot_count(listing); n++) {
		struct slot *slot = slot_at(listing, n);
		unsigned int first = 0;

		if (slot->kind != SLOT_NAMED)
			continue;
		while (slot_at(listing, first)->kind != SLOT_NAMED ||
		       !tpp_name_equal(slot_at(listing, first)->name,
				       slot->name))
			first++;
		slot->index =
			first < n ? slot_at(listing, first)->index : used++;
	}
	for (unsigned int i = 0; i < listing->cell_count; i++)
		used = MAX(used, listing->cells[i].index + 1);
	return used;
}

static int place_stack(struct assembler *as, unsigned int *used)
{
	unsigned int sp = *used;

	for (unsigned int i = 0; i < as->listing.count; i++) {
		struct instruction *insn = &as->listing.insns[i];
		struct slot *slot = &insn->slots[OPERAND_A];

		if (slot->kind == SLOT_RESULT) {
			slot->index = sp++;
			*used = MAX(*used, sp);
		}
		if (!op_uses_stack(insn->op))
			continue;
		if (insn->op == TPP_OP_POP && !sp)
			return asm_fail(
				as, insn->at,
				"there is nothing to POP; PUSH a value first, or give one under PacketMemory");
		slot->kind = SLOT_NUMBERED;
		slot->index = insn->op == TPP_OP_PUSH ? sp++ : --sp;
		insn->op = insn->op == TPP_OP_PUSH ? TPP_OP_LOAD : TPP_OP_STORE;
		*used = MAX(*used, sp);
	}
	return 0;
}

static int place_literals(struct assembler *as, unsigned int *used)
{
	struct listing *listing = &as->listing;

	for (unsigned int n = 0; n < slot_count(listing); n++) {
		struct slot *slot = slot_at(listing, n);

		if (slot->kind == SLOT_LITERAL)
			slot->index = (*used)++;
		if (slot->kind != SLOT_NONE && slot->index > MAX_SLOT)
			return asm_fail(
				as, listing->insns[n / OPERANDS].at,
				"a hop has no word left for this instruction; use at most %d words a hop",
				MAX_SLOT + 1);
	}
	if (*used > words_allowed(listing))
		return asm_fail(
			as, listing->cells[listing->cell_count - 1].value.at,
			"packet memory is full; give at most %u words",
			words_allowed(listing));
	return 0;
}

static void mark_unwritten(const struct listing *listing, struct value *row)
{
	uint32_t insns[TPP_MAX_INSNS];
	bool conditional = false;

	for (unsigned int i = 0; i < listing->count; i++) {
		struct value *word;

		insns[i] = tpp_asm_encode(&listing->insns[i]);
		conditional |= op_is_condition(listing->insns[i].op);
		if (!conditional || !loads_fresh_slot(insns, i))
			continue;
		word = &row[TPP_INSN_A(insns[i])];
		if (!word->number)
			word->number = TPP_UNWRITTEN;
	}
}

static void fill_row(struct listing *listing, unsigned int hop,
		     struct value *row)
{
	unsigned int source = listing->has_row[hop] ? hop : EVERY_HOP;

	for (unsigned int i = 0; i < listing->cell_count; i++)
		if (listing->cells[i].hop == source)
			row[listing->cells[i].index] = listing->cells[i].value;
	for (unsigned int n = 0; n < slot_count(listing); n++)
		if (slot_at(listing, n)->kind == SLOT_LITERAL)
			row[slot_at(listing, n)->index] =
				slot_at(listing, n)->literal;
	/* There the header shows whether any switch was chosen. */
	if (!find_aggregate(listing))
		mark_unwritten(listing, row);
}

/*
 * All hops share one row, so a word must be written only by the switch that is
 * chosen: tests come first, and then a MAX or MIN and its reads, or SUMs alone.
 */
static int check_aggregate(struct assembler *as,
			   const struct instruction *first)
{
	const struct listing *listing = &as->listing;
	const char *name = tpp_opcode_name(first->op);

	for (unsigned int i = 0; i < listing->count; i++) {
		const struct instruction *insn = &listing->insns[i];
		unsigned int op = insn->op;

		if (insn == first || (insn < first && op_is_test(op)))
			continue;
		if (op_writes_switch(op))
			return asm_fail(
				as, insn->at,
				"a program with %s cannot write, since no switch knows the rest of the path; write with a second program",
				name);
		if (op_is_test(op))
			return asm_fail(
				as, insn->at,
				"a condition cannot stand behind %s; put it first, to choose the switches that take part",
				name);
		if (first->op == TPP_OP_SUM && op != TPP_OP_SUM)
			return asm_fail(
				as, insn->at,
				"a SUM belongs to no one switch, so only other SUMs go with it; use a second program");
		if (insn < first)
			return asm_fail(
				as, first->at,
				"%s must come before the reads, which it keeps for one switch; move it up",
				name);
		if (first->op != TPP_OP_SUM && op_aggregates(op))
			return asm_fail(
				as, insn->at,
				"a result has one hop, which the %s has chosen; use PUSH to read there, or a second program",
				name);
	}
	if (listing->last_row && (listing->has_row[1] || listing->last_row > 1))
		return asm_fail(
			as, first->at,
			"with %s all hops share one row of PacketMemory; name it Hop*",
			name);
	return 0;
}

static int check_own_words(struct assembler *as)
{
	const struct listing *listing = &as->listing;
	uint32_t insns[TPP_MAX_INSNS];

	for (unsigned int i = 0; i < listing->count; i++)
		insns[i] = tpp_asm_encode(&listing->insns[i]);
	for (unsigned int i = 0; i < listing->count; i++)
		if (!op_is_test(listing->insns[i].op) &&
		    !fills_own_slot(insns, listing->count, i))
			return asm_fail(
				as, listing->insns[i].at,
				"this word has a second use, and the next switch needs it as it is; take another");
	return 0;
}

static int share_row(struct assembler *as, unsigned int width)
{
	struct listing *listing = &as->listing;

	listing->settings[SET_WORDS].number = listing->memory_count = width;
	fill_row(listing, EVERY_HOP, listing->memory);
	return check_own_words(as);
}

int tpp_asm_place(struct assembler *as, unsigned int *used)
{
	*used = place_names(&as->listing);
	return place_stack(as, used) ?: tpp_asm_convert(as);
}

static int lay_out_rows(struct assembler *as)
{
	struct listing *listing = &as->listing;
	unsigned int width;
	int ret = tpp_asm_place(as, &width);

	if (!ret)
		ret = place_literals(as, &width);
	if (!ret && find_aggregate(listing))
		return share_row(as, width);
	if (!ret)
		ret = size_memory(as, width, width);
	if (ret)
		return ret;
	listing->settings[SET_HOP_WORDS].number = width;
	for (unsigned int hop = 1;
	     listing->memory_count < listing->settings[SET_WORDS].number;
	     hop++) {
		fill_row(listing, hop, &listing->memory[listing->memory_count]);
		listing->memory_count += width;
	}
	return 0;
}

int tpp_asm_lay_out(struct assembler *as)
{
	int ret = as->options.switch_id ? add_target(as) : 0;
	const struct instruction *aggregate = find_aggregate(&as->listing);
	unsigned int step, peak;

	if (!ret && aggregate)
		ret = check_aggregate(as, aggregate);
	if (ret)
		return ret;
	if (is_plain_stack(&as->listing, &step, &peak))
		return size_memory(as, step, peak);
	return lay_out_rows(as);
}
