// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reads one hop of a result, straight from the packet.
 *
 * How far a switch got is its "reach": the number of instructions it began,
 * plus one if the last of them let it finish. The packet gives a least and a
 * most reach, and only values below the least are reported.
 */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "plan.h"

/* One hop being read. */
struct reading {
	const struct plan *plan;
	unsigned int base; /* the word that is Hop[0] */
	int top; /* of the stack, as the hop began */
	unsigned int least, most;
};

/* The first instruction that leaves packet memory; `count` if none does. */
static unsigned int find_overflow(const struct reading *at)
{
	const struct view *view = &at->plan->view;
	unsigned int i;

	for (i = 0; i < view->count; i++) {
		unsigned int slots = insn_slots(view->insns[i]);
		int word = at->top + at->plan->depth[i];

		if (slots && at->base + slots > view->mem_words)
			break;
		if (op_uses_stack(TPP_INSN_KIND(view->insns[i])) &&
		    (word < 0 || word >= view->mem_words))
			break;
	}
	return i;
}

static uint32_t slot_now(const struct reading *at, unsigned int slot)
{
	return view_word(&at->plan->view, at->base + slot);
}

/* What instruction `i` found in Hop[slot], if that is what was sent. */
static bool slot_as_sent(const struct reading *at, unsigned int i,
			 unsigned int slot, uint32_t *word)
{
	struct view sent = at->plan->view;

	if (!at->plan->sent_memory || slot_filled(sent.insns, 0, i, slot))
		return false;
	sent.memory = at->plan->sent_memory;
	*word = view_word(&sent, at->base + slot);
	return true;
}

static bool is_absent(const struct view *view, uint32_t word)
{
	return view->flags & TPP_F_FAULT && word == word_mask(view->flags);
}

/* The reach of a switch that is known to have begun instruction `i`. */
static unsigned int reach_from(const struct view *view, unsigned int i)
{
	while (i < view->count &&
	       !op_is_condition(TPP_INSN_KIND(view->insns[i])))
		i++;
	return i + 1;
}

/* The most that a switch reached if it did not begin instruction `i`. */
static unsigned int reach_before(const struct view *view, unsigned int i)
{
	while (i && !op_is_condition(TPP_INSN_KIND(view->insns[i - 1])))
		i--;
	return i;
}

enum evidence {
	NO_EVIDENCE,
	WAS_RUN,
	WAS_NOT_RUN
};

static enum evidence evidence_of(const struct reading *at, unsigned int i)
{
	const struct view *view = &at->plan->view;
	uint32_t insn = view->insns[i], sent;
	uint32_t unwritten = TPP_UNWRITTEN & word_mask(view->flags);
	unsigned int slot = TPP_INSN_A(insn);
	bool fresh = loads_fresh_slot(view->insns, i);

	if (TPP_INSN_KIND(insn) == TPP_OP_PUSH && at->plan->compact)
		return WAS_RUN;
	if (!insn_fills_slot(insn, slot))
		return NO_EVIDENCE;
	if (fresh && slot_now(at, slot) == unwritten)
		return WAS_NOT_RUN;
	if (slot_as_sent(at, i, slot, &sent))
		return slot_now(at, slot) == sent ? NO_EVIDENCE : WAS_RUN;
	return fresh ? WAS_RUN : NO_EVIDENCE;
}

/* A CSTORE matched if it found what the sender expected. */
static void weigh_cstore(struct reading *at, unsigned int i)
{
	const struct view *view = &at->plan->view;
	unsigned int slot = TPP_INSN_A(view->insns[i]);
	uint32_t found = slot_now(at, slot), expected;

	if (slot_filled(view->insns, i + 1, view->count, slot))
		return;
	if (is_absent(view, found)) {
		at->most = at->least;
	} else if (slot_as_sent(at, i, slot, &expected)) {
		if (found == expected)
			at->least = reach_from(view, i + 1);
		else
			at->most = at->least;
	}
}

/* Narrows the reach, looking only at the instructions before `end`. */
static void weigh_conditions(struct reading *at, unsigned int end)
{
	const struct view *view = &at->plan->view;

	for (unsigned int i = at->least; i < end; i++)
		if (evidence_of(at, i) == WAS_RUN)
			at->least = reach_from(view, i);
	for (unsigned int i = at->least - 1; i < end && at->most > view->count;
	     i++) {
		if (i + 1 == at->least &&
		    TPP_INSN_KIND(view->insns[i]) == TPP_OP_CSTORE)
			weigh_cstore(at, i);
		else if (i >= at->least && evidence_of(at, i) == WAS_NOT_RUN)
			at->most = reach_before(view, i);
	}
}

/* The word that still holds what instruction `i` read, or -1. */
static int word_of(const struct reading *at, unsigned int i)
{
	const struct plan *plan = at->plan;
	const struct view *view = &plan->view;
	unsigned int slot = TPP_INSN_A(view->insns[i]);

	if (TPP_INSN_KIND(view->insns[i]) != TPP_OP_PUSH) {
		if (slot_filled(view->insns, i + 1, MIN(at->most, view->count),
				slot))
			return -1;
		/* All hops share the word, and only the last one's value is left. */
		if (!view->hop_words && plan->stack_step > 0)
			return -1;
		return (int)(at->base + slot);
	}
	if (plan->depth[i] < 0 || plan->depth[i] >= plan->stack_step)
		return -1;
	for (unsigned int j = i + 1; j < view->count; j++)
		if (op_uses_stack(TPP_INSN_KIND(view->insns[j])) &&
		    plan->depth[j] == plan->depth[i])
			return -1;
	return at->top + plan->depth[i];
}

static void resolve_indirect(const struct reading *at, struct tpp_value *value)
{
	const struct view *view = &at->plan->view;
	unsigned int slot = value->address, i = value->instruction;
	uint32_t address = slot_now(at, slot);

	value->unnamed = slot_filled(view->insns, i, view->count, slot) &&
			 !slot_as_sent(at, i, slot, &address);
	value->unnamed |= address > UINT16_MAX;
	if (!value->unnamed)
		value->address = address;
	value->unit = value->unnamed ? TPP_UNIT_NUMBER : tpp_map_unit(address);
}

static void add_value(const struct reading *at, unsigned int i, int word,
		      struct tpp_hop *hop)
{
	const struct view *view = &at->plan->view;
	struct tpp_value *value = &hop->values[hop->count];

	*value = (struct tpp_value){
		.word = view_word(view, word),
		.address = TPP_INSN_ADDR(view->insns[i]),
		.unit = at->plan->units[i],
		.instruction = i,
	};
	if (view->insns[i] & TPP_INSN_INDIRECT)
		resolve_indirect(at, value);
	value->absent = is_absent(view, value->word);
	if (!value->absent)
		value->value = tpp_unit_value(value->unit, value->word,
					      view->flags & TPP_F_WIDE);
	for (unsigned int j = 0; j < hop->count; j++)
		value->repeat += hop->values[j].address == value->address &&
				 hop->values[j].unnamed == value->unnamed;
	hop->count++;
}

static enum tpp_hop_state state_of(const struct reading *at, unsigned int end)
{
	unsigned int count = at->plan->view.count;

	if (end < count && at->least > end)
		return TPP_HOP_OVERFLOW;
	if (at->least > count)
		return TPP_HOP_RAN;
	return at->most <= count ? TPP_HOP_STOPPED : TPP_HOP_UNKNOWN;
}

/* Where position does not tell the hop, the program may have recorded it. */
static unsigned int index_of(const struct plan *plan, unsigned int n,
			     const struct tpp_hop *hop, unsigned int hops)
{
	const struct tpp_value *recorded;

	if (!plan->compact && (plan->view.hop_words || plan->stack_step > 0))
		return plan->first + n;
	recorded = tpp_hop_find(hop, TPP_META_BASE + TPP_META_HOP);
	if (recorded)
		return recorded->word;
	if (met_old_switch(&plan->view))
		return plan->view.ran - hops + n;
	return plan->compact ? n : plan->view.hop - hops + n;
}

/* The one hop of a MAX, MIN or SUM. */
static void read_aggregate(const struct reading *at, struct tpp_hop *hop)
{
	const struct view *view = &at->plan->view;

	hop->index = at->plan->aggregate == TPP_OP_SUM ? 0 : view->chosen - 1;
	hop->state = TPP_HOP_RAN;
	hop->count = 0;
	for (unsigned int i = 0; i < view->count; i++)
		if (op_fills_packet(TPP_INSN_KIND(view->insns[i])))
			add_value(at, i, (int)TPP_INSN_A(view->insns[i]), hop);
}

int tpp_result_hop(const struct tpp_result *result, unsigned int n,
		   struct tpp_hop *hop)
{
	const struct plan *plan = (const struct plan *)result->opaque;
	const struct view *view = &plan->view;
	struct reading at = {
		.plan = plan,
		.base = n * view->hop_words,
		.top = plan->stack_start + (int)n * plan->stack_step,
		.least = reach_from(view, 0),
		.most = view->count + 1,
	};
	unsigned int end;

	if (n >= result->hops)
		return -ENOENT;
	if (plan->aggregate) {
		read_aggregate(&at, hop);
		return 0;
	}
	end = find_overflow(&at);
	if (at.least <= view->count)
		weigh_conditions(&at, end);
	hop->state = state_of(&at, end);
	hop->count = 0;
	for (unsigned int i = 0; i < MIN(at.least, end); i++) {
		int word = op_fills_packet(TPP_INSN_KIND(view->insns[i])) ?
				   word_of(&at, i) :
				   -1;

		if (word >= 0)
			add_value(&at, i, word, hop);
	}
	hop->index = index_of(plan, n, hop, result->hops);
	return 0;
}

const struct tpp_value *tpp_hop_find(const struct tpp_hop *hop,
				     uint16_t address)
{
	for (unsigned int i = 0; i < hop->count; i++) {
		const struct tpp_value *value = &hop->values[i];

		if (value->address == address && !value->unnamed)
			return value->absent ? NULL : value;
	}
	return NULL;
}

char *tpp_value_name(const struct tpp_value *value, char buf[TPP_MAP_NAME_LEN])
{
	size_t len;

	if (value->unnamed)
		snprintf(buf, TPP_MAP_NAME_LEN, "Packet:Hop[%u]",
			 value->address);
	else
		tpp_map_name(value->address, buf);
	if (value->repeat) {
		len = strlen(buf);
		snprintf(buf + len, TPP_MAP_NAME_LEN - len, "#%u",
			 value->repeat + 1U);
	}
	return buf;
}
