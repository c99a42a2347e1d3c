// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Decodes a result as far as its plan; result_hop.c reads the hops. */
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "base/private.h"
#include "plan.h"

const char *tpp_record_kind_name(uint8_t kind)
{
	static const char *const names[] = {
		[TPP_RECORD_RECEIVED] = "received",
		[TPP_RECORD_ECHO] = "echo",
		[TPP_RECORD_SLOW_DOWN] = "slow_down",
		[TPP_RECORD_SPEED_UP] = "speed_up",
		[TPP_RECORD_DROPPED] = "dropped",
		[TPP_RECORD_FLOW] = "flow",
		[TPP_RECORD_ANSWER] = "answer",
		[TPP_RECORD_QUEUE_UP] = "queue_up",
		[TPP_RECORD_QUEUE_DOWN] = "queue_down",
		[TPP_RECORD_LOAD_UP] = "load_up",
		[TPP_RECORD_LOAD_DOWN] = "load_down",
	};

	return kind <= TPP_RECORD_LOAD_DOWN ? names[kind] : "unknown";
}

const char *tpp_flag_name(unsigned int flag)
{
	static const char *const names[UINT8_MAX + 1] = {
		[TPP_F_WIDE] = "wide",	       [TPP_F_DONE] = "done",
		[TPP_F_ECHO] = "echo",	       [TPP_F_REFLECT] = "reflect",
		[TPP_F_OVERFLOW] = "overflow", [TPP_F_FAULT] = "fault",
		[TPP_F_ROUTE] = "route",       [TPP_F_PARTIAL] = "partial",
	};

	return flag <= UINT8_MAX ? names[flag] : NULL;
}

/* Follows the stack through one hop. False if hops may move it unequally. */
static bool plan_stack(struct plan *plan)
{
	const struct view *view = &plan->view;
	bool conditional = false, moved = false, split = false;

	for (unsigned int i = 0; i < view->count; i++) {
		unsigned int op = TPP_INSN_KIND(view->insns[i]);

		if (op_is_condition(op)) {
			conditional = true;
			split = moved;
		}
		if (!op_uses_stack(op))
			continue;
		if (split)
			return false;
		moved = true;
		plan->compact = conditional;
		plan->depth[i] =
			(int8_t)(op == TPP_OP_PUSH ? plan->stack_step++ :
						     --plan->stack_step);
	}
	return true;
}

/* Where the stack began, which only the sender knows for certain. */
static int guess_stack_start(const struct plan *plan)
{
	const struct view *view = &plan->view;
	int start = view->sp - view->hop * plan->stack_step;
	unsigned int shared = 0;

	if (!plan->compact && !(view->flags & TPP_F_OVERFLOW) && start >= 0)
		return start;
	for (unsigned int i = 0; i < view->count && !view->hop_words; i++)
		shared = MAX(shared, insn_slots(view->insns[i]));
	return (int)shared;
}

/*
 * Whether it has the very shape of a partial result of the TCP option. The bit
 * alone proves nothing: release 0.1 ignores it, and surveys share it.
 */
static bool is_partial(const struct view *view)
{
	unsigned int shown;

	if (!(view->flags & TPP_F_PARTIAL) ||
	    view->flags & (TPP_F_REFLECT | TPP_F_OVERFLOW | TPP_F_ROUTE) ||
	    view->app || !view->count || view->hop_words != view->count ||
	    !view->sp || view->sp % view->count ||
	    view->mem_words != view->sp + 1)
		return false;
	for (unsigned int i = 0; i < view->count; i++)
		if (view->insns[i] !=
		    TPP_INSN(TPP_OP_PUSH, 0, 0, TPP_INSN_ADDR(view->insns[i])))
			return false;
	shown = view->sp / view->count;
	return shown < view->hop &&
	       view_word(view, view->sp) <= view->hop - shown;
}

/* False if it has a MAX, MIN or SUM, and not in the shape that the assembler gives. */
static bool plan_aggregate(struct plan *plan)
{
	const struct view *view = &plan->view;
	bool sound = !view->hop_words;

	for (unsigned int i = 0; i < view->count; i++) {
		unsigned int op = TPP_INSN_KIND(view->insns[i]);

		sound &= insn_slots(view->insns[i]) <= view->mem_words;
		if (!plan->aggregate && op_is_test(op))
			continue;
		sound &= fills_own_slot(view->insns, view->count, i);
		if (!plan->aggregate && op_aggregates(op))
			plan->aggregate = op;
		else if (plan->aggregate == TPP_OP_SUM)
			sound &= op == TPP_OP_SUM;
		else
			sound &= plan->aggregate && op == TPP_OP_LOAD;
	}
	return sound || !plan->aggregate;
}

static unsigned int count_hops(const struct plan *plan)
{
	const struct view *view = &plan->view;
	int pushed = MAX(view->sp - plan->stack_start, 0);
	unsigned int room = view->hop;
	bool fills_slots = false;

	/* That of a part of the path would pass for that of the whole. */
	if (plan->aggregate)
		return view->chosen && view->chosen <= view->hop &&
		       !met_old_switch(view);
	for (unsigned int i = 0; i < view->count; i++)
		fills_slots |= insn_fills_slot(view->insns[i],
					       TPP_INSN_A(view->insns[i]));
	if (plan->stack_step > 0)
		room = howmany(pushed, plan->stack_step);
	else if (view->hop_words)
		room = howmany(view->mem_words, view->hop_words);
	else if (fills_slots)
		room = 1;
	return MIN(room, met_old_switch(view) ? view->ran : view->hop);
}

static int read_sent(struct plan *plan, const struct tpp_program *sent,
		     struct tpp_error *err)
{
	const struct view *view = &plan->view;
	struct view before;

	if (tpp_view_read(&before, sent->bytes, MIN(sent->len, TPP_MAX_LEN),
			  NULL) ||
	    memcmp(before.insns, view->insns, sizeof(view->insns)) != 0 ||
	    before.mem_words != view->mem_words ||
	    before.hop_words != view->hop_words ||
	    (before.flags ^ view->flags) & TPP_F_WIDE)
		return tpp_fail(
			err, -EINVAL,
			"this is the result of another program than the one given as sent");
	plan->sent_memory = before.memory;
	plan->stack_start = before.sp - before.hop * plan->stack_step;
	return 0;
}

static int make_plan(struct tpp_result *result, struct plan *plan,
		     const void *tpp, const struct tpp_program *sent,
		     struct tpp_error *err)
{
	const struct view *view = &plan->view;

	if (!plan_stack(plan))
		return tpp_fail(
			err, -EOPNOTSUPP,
			"the TPP pushes on both sides of a condition, which hides which switch wrote what; use LOAD");
	if (!plan_aggregate(plan))
		return tpp_fail(
			err, -EOPNOTSUPP,
			"the TPP mixes a MAX, MIN or SUM with other instructions in a way that hides which switch wrote what");
	plan->stack_start = guess_stack_start(plan);
	if (sent && read_sent(plan, sent, err))
		return -EINVAL;
	if (is_partial(view)) {
		plan->stack_start = 0;
		plan->first = view_word(view, view->sp);
	} else {
		plan->view.flags &= ~TPP_F_PARTIAL;
	}
	for (unsigned int i = 0; i < view->count; i++)
		plan->units[i] = tpp_map_unit(TPP_INSN_ADDR(view->insns[i]));
	*result = (struct tpp_result){
		.tpp = tpp,
		.len = view->len,
		.switches = view->hop,
		.hops = count_hops(plan),
		.app = view->app,
		.flags = view->flags,
	};
	if (met_old_switch(view))
		result->flags |= TPP_F_FAULT | TPP_F_PARTIAL;
	memcpy(result->opaque, plan, sizeof(*plan));
	return 0;
}

int tpp_result_decode(struct tpp_result *result, const void *tpp, size_t len,
		      const struct tpp_program *sent, struct tpp_error *err)
{
	struct plan plan = { 0 };
	int ret = tpp_view_read(&plan.view, tpp, len, err);

	if (!ret)
		ret = tpp_view_verify(&plan.view, tpp, err);
	return ret ? ret : make_plan(result, &plan, tpp, sent, err);
}

/* The datapath has verified the checksum. */
int tpp_result_from_record(struct tpp_result *result,
			   const struct tpp_record *record,
			   struct tpp_error *err)
{
	struct plan plan = { 0 };
	int ret = tpp_view_read(&plan.view, record + 1, record->tpp_len, err);

	if (!ret)
		ret = make_plan(result, &plan, record + 1, NULL, err);
	if (!ret)
		result->record = record;
	return ret;
}

unsigned int tpp_result_aggregate(const struct tpp_result *result)
{
	return ((const struct plan *)result->opaque)->aggregate;
}

const char *tpp_aggregate_name(unsigned int opcode)
{
	static const char *const names[] = {
		[TPP_OP_MAX] = "max", [TPP_OP_MIN] = "min", [TPP_OP_SUM] = "sum"
	};

	return opcode <= TPP_OP_SUM ? names[opcode] : NULL;
}

int tpp_result_old_switch(const struct tpp_result *result)
{
	const struct view *view = &((const struct plan *)result->opaque)->view;

	return met_old_switch(view) ? view->ran : -1;
}

int tpp_record_drop(const struct tpp_record *record, struct tpp_drop *drop)
{
	const char *end = (const char *)(record + 1) + record->tpp_len;

	if (record->kind != TPP_RECORD_DROPPED ||
	    record->tpp_len < TPP_HDR_LEN + sizeof(*drop))
		return -ENOENT;
	memcpy(drop, end - sizeof(*drop), sizeof(*drop));
	drop->reason[sizeof(drop->reason) - 1] = '\0';
	return 0;
}
