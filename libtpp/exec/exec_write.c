// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Makes the survey and the guarded copy of a program that writes. */
#include <string.h>

#include "exec_write.h"

#define OUTPUT_PORT (TPP_META_BASE + TPP_META_OUT_PORT)
#define MAX_OPERAND 63

/* An override may be written twice, and must not wait a round trip for a survey. */
static bool changes_switch(uint32_t insn)
{
	unsigned int address = TPP_INSN_ADDR(insn);

	return op_writes_switch(TPP_INSN_KIND(insn)) &&
	       (insn & TPP_INSN_INDIRECT ||
		(address != OUTPUT_PORT && !TPP_IN_OVERRIDE_BLOCK(address)));
}

void tpp_write_plan(struct write_plan *plan, const struct tpp_program *program)
{
	*plan = (struct write_plan){ .program = program };
	tpp_view_read(&plan->view, program->bytes, program->len, NULL);
	for (unsigned int i = plan->view.count; i--;) {
		if (changes_switch(plan->view.insns[i])) {
			plan->first = i;
			plan->writes++;
		}
	}
}

bool tpp_write_needed(const struct tpp_program *program)
{
	struct write_plan plan;

	tpp_write_plan(&plan, program);
	return plan.writes;
}

static unsigned int row_count(const struct view *view)
{
	return view->mem_words / view->hop_words;
}

/* Whether each hop has a row of its own, and every row can take a word more. */
static bool can_widen(const struct view *view)
{
	for (unsigned int i = 0; i < view->count; i++)
		if (op_uses_stack(TPP_INSN_KIND(view->insns[i])) ||
		    insn_slots(view->insns[i]) > view->hop_words)
			return false;
	return view->hop_words && view->hop_words <= MAX_OPERAND &&
	       !view->hop && view->mem_words % view->hop_words == 0 &&
	       view->mem_words + row_count(view) <=
		       most_words(view->version, view->count, view->flags);
}

/*
 * Copies the program's first `count` instructions, with `insn` for its first
 * write, and ends row h with extra[h].
 */
static void widen(const struct write_plan *plan, unsigned int count,
		  uint32_t insn, const uint32_t *extra,
		  struct tpp_program *copy)
{
	const struct view *view = &plan->view;
	size_t word_len = view->flags & TPP_F_WIDE ? 4 : 2;
	size_t row_len = view->hop_words * word_len;
	const uint8_t *in = view->memory;
	struct view head = *view;
	uint8_t *out;

	/* It keeps its version, so that a survey finds a switch that lacks that. */
	head.count = count;
	head.mem_words += row_count(view);
	head.hop_words++;
	head.insns[plan->first] = insn;
	out = tpp_view_write_head(&head, 0, copy->bytes);
	for (unsigned int h = 0; h < row_count(view); h++, in += row_len) {
		out = mempcpy(out, in, row_len);
		out = word_len == 4 ? put32(out, extra[h]) :
				      put16(out, extra[h]);
	}
	out = mempcpy(out, in, plan->program->bytes + view->len - in);
	copy->len = out - copy->bytes;
	tpp_program_seal(copy);
}

bool tpp_write_survey(const struct write_plan *plan, struct tpp_program *survey)
{
	uint32_t write = plan->view.insns[plan->first];
	uint32_t unwritten[TPP_MAX_HOPS];

	if (!can_widen(&plan->view))
		return false;
	for (unsigned int h = 0; h < TPP_MAX_HOPS; h++)
		unwritten[h] = TPP_UNWRITTEN;
	widen(plan, plan->first + 1,
	      TPP_INSN(TPP_OP_LOAD, plan->view.hop_words, 0,
		       TPP_INSN_ADDR(write)) |
		      (write & TPP_INSN_INDIRECT),
	      unwritten, survey);
	return true;
}

void tpp_write_learn(struct write_plan *plan, const struct tpp_result *survey)
{
	struct tpp_hop hop;

	plan->surveyed = survey->switches;
	/* A register that holds TPP_UNWRITTEN shows no value, yet guards well. */
	for (unsigned int h = 0; h < TPP_MAX_HOPS; h++)
		plan->found[h] = TPP_UNWRITTEN & word_mask(plan->view.flags);
	for (unsigned int h = 0; !tpp_result_hop(survey, h, &hop); h++) {
		const struct tpp_value *last =
			&hop.values[hop.count ? hop.count - 1 : 0];

		if (!hop.count || last->instruction != plan->first)
			continue;
		plan->reached[h] = true;
		plan->found[h] = last->word;
		plan->unreadable |= last->absent;
	}
	plan->faults_anyway = survey->flags & TPP_F_FAULT && !plan->unreadable;
}

/* Whether the first write, once made, stays made for the rest of the program. */
static bool first_write_lasts(const struct write_plan *plan)
{
	const uint32_t *insns = plan->view.insns;

	for (unsigned int i = plan->first; i < plan->view.count; i++)
		if (changes_switch(insns[i]) &&
		    (insns[i] & TPP_INSN_INDIRECT ||
		     (i > plan->first &&
		      TPP_INSN_ADDR(insns[i]) ==
			      TPP_INSN_ADDR(insns[plan->first]))))
			return false;
	return true;
}

/* A guard that writes back what it expects lets a copy through to the rest. */
static bool guard_shuts(const struct write_plan *plan)
{
	const struct view *view = &plan->view;
	uint32_t write = view->insns[plan->first];
	bool conditional = TPP_INSN_KIND(write) == TPP_OP_CSTORE;

	for (unsigned int h = 0; h < row_count(view); h++) {
		unsigned int row = h * view->hop_words;
		uint32_t other =
			conditional ? view_word(view, row + TPP_INSN_B(write)) :
				      plan->found[h];

		if (plan->reached[h] &&
		    view_word(view, row + TPP_INSN_A(write)) == other)
			return false;
	}
	return true;
}

static bool can_guard(const struct write_plan *plan, bool targeted)
{
	const uint32_t *insns = plan->view.insns;
	uint32_t write = insns[plan->first];
	bool conditional = TPP_INSN_KIND(write) == TPP_OP_CSTORE;

	if (!plan->surveyed || plan->unreadable || !first_write_lasts(plan))
		return false;
	/* Others may add meanwhile, so no value shows whether this one has. */
	if (TPP_INSN_KIND(write) == TPP_OP_ADD)
		return false;
	/* A copy that one switch stops would go on to write at the next. */
	if (plan->view.flags & TPP_F_REFLECT && !targeted)
		return false;
	/* Operands that the program reads on its way differ from copy to copy. */
	if (slot_filled(insns, 0, plan->first, TPP_INSN_A(write)) ||
	    (conditional &&
	     slot_filled(insns, 0, plan->first, TPP_INSN_B(write))))
		return false;
	return plan->writes == 1 || guard_shuts(plan);
}

bool tpp_write_guard(const struct write_plan *plan, bool targeted,
		     struct tpp_program *guarded)
{
	uint32_t write = plan->view.insns[plan->first];

	if (!can_guard(plan, targeted))
		return false;
	if (TPP_INSN_KIND(write) == TPP_OP_CSTORE)
		*guarded = *plan->program;
	else
		widen(plan, plan->view.count,
		      TPP_INSN(TPP_OP_CSTORE, plan->view.hop_words,
			       TPP_INSN_A(write), TPP_INSN_ADDR(write)),
		      plan->found, guarded);
	return true;
}
