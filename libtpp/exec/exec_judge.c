// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Tells from a reply whether each switch made its writes. */
#include "exec_write.h"

#define SWITCH_ID (TPP_SWITCH_BASE + TPP_SWITCH_ID)
#define HOP_NUMBER (TPP_META_BASE + TPP_META_HOP)

enum answer {
	NO,
	MAYBE,
	YES
};

static bool has_condition(const struct view *view, unsigned int from,
			  unsigned int end)
{
	for (unsigned int i = from; i < end; i++)
		if (op_is_condition(TPP_INSN_KIND(view->insns[i])))
			return true;
	return false;
}

/* Whether the conditions before the write test only where the packet is. */
static bool survey_still_holds(const struct write_plan *plan,
			       const struct tpp_result *result)
{
	for (unsigned int i = 0; i < plan->first; i++) {
		uint32_t insn = plan->view.insns[i];

		if (op_is_condition(TPP_INSN_KIND(insn)) &&
		    (insn & TPP_INSN_INDIRECT ||
		     (TPP_INSN_ADDR(insn) != SWITCH_ID &&
		      TPP_INSN_ADDR(insn) != HOP_NUMBER)))
			return false;
	}
	return plan->surveyed == result->switches;
}

static enum answer reached_write(const struct write_plan *plan,
				 const struct view *sent,
				 const struct tpp_result *result,
				 const struct tpp_hop *hop)
{
	unsigned int proven =
		hop->count ? hop->values[hop->count - 1].instruction : 0;

	if (hop->state == TPP_HOP_RAN ||
	    !has_condition(sent, proven, plan->first))
		return YES;
	if (survey_still_holds(plan, result))
		return plan->reached[hop->index] ? YES : NO;
	/* An ADD that ran would have left a value. */
	if (hop->state == TPP_HOP_STOPPED &&
	    TPP_INSN_KIND(sent->insns[plan->first]) == TPP_OP_ADD)
		return NO;
	/* A CSTORE that stops a program leaves a value, so it was a CEXEC. */
	if (hop->state == TPP_HOP_STOPPED &&
	    !has_condition(sent, plan->first + 1, sent->count))
		return NO;
	return MAYBE;
}

bool tpp_write_denied(const struct write_plan *plan,
		      const struct tpp_result *result)
{
	struct tpp_hop hop;

	if (!(result->flags & TPP_F_FAULT) || plan->faults_anyway)
		return false;
	for (unsigned int h = 0; !tpp_result_hop(result, h, &hop); h++)
		for (unsigned int i = 0; i < hop.count; i++)
			if (hop.values[i].absent &&
			    hop.values[i].instruction != plan->first)
				return false;
	return true;
}

/* For a switch that began the first write and, if it is a CSTORE, passed it. */
static enum tpp_exec_write judge_rest(const struct write_plan *plan,
				      const struct view *sent,
				      const struct tpp_result *result,
				      const struct tpp_hop *hop)
{
	unsigned int last = plan->first;
	bool silent = false;

	for (unsigned int i = plan->first; i < sent->count; i++) {
		unsigned int op = TPP_INSN_KIND(sent->insns[i]);

		last = op_writes_switch(op) ? i : last;
		silent |= op_writes_switch(op) && !op_fills_packet(op);
	}
	for (unsigned int i = 0; i < hop->count; i++)
		if (hop->values[i].absent &&
		    TPP_INSN_KIND(sent->insns[hop->values[i].instruction]) ==
			    TPP_OP_ADD)
			return plan->writes == 1 ? TPP_WRITE_FAILED :
						   TPP_WRITE_UNKNOWN;
	/* A refused STORE shows only in a flag that the whole path shares. */
	if (silent && result->flags & TPP_F_FAULT)
		return TPP_WRITE_UNKNOWN;
	if (hop->state == TPP_HOP_RAN ||
	    !has_condition(sent, plan->first + 1, last + 1))
		return TPP_WRITE_DONE;
	if (hop->state == TPP_HOP_STOPPED &&
	    !has_condition(sent, last + 1, sent->count))
		return TPP_WRITE_FAILED;
	return TPP_WRITE_UNKNOWN;
}

static enum tpp_exec_write judge_cstore(const struct write_plan *plan,
					const struct view *sent,
					const struct write_reply *reply,
					const struct tpp_hop *hop)
{
	uint32_t insn = sent->insns[plan->first], found;
	unsigned int row = hop->index * sent->hop_words, a = TPP_INSN_A(insn);
	struct view back;

	if (!sent->hop_words || row + insn_slots(insn) > sent->mem_words ||
	    slot_filled(sent->insns, 0, plan->first, a) ||
	    slot_filled(sent->insns, plan->first + 1, sent->count, a))
		return hop->state == TPP_HOP_RAN ?
			       judge_rest(plan, sent, reply->result, hop) :
			       TPP_WRITE_UNKNOWN;
	tpp_view_read(&back, reply->result->tpp, reply->result->len, NULL);
	found = view_word(&back, row + a);
	if (back.flags & TPP_F_FAULT && found == word_mask(back.flags))
		return reply->only_copy ? TPP_WRITE_FAILED : TPP_WRITE_UNKNOWN;
	if (found == view_word(sent, row + a))
		return judge_rest(plan, sent, reply->result, hop);
	/*
	 * A lone STORE has had its effect if its value is there. A CSTORE has
	 * not: a rival may have won the race to write that same value.
	 */
	if (insn != plan->view.insns[plan->first] && plan->writes == 1 &&
	    found == view_word(sent, row + TPP_INSN_B(insn)))
		return TPP_WRITE_DONE;
	return reply->only_copy ? TPP_WRITE_FAILED : TPP_WRITE_UNKNOWN;
}

enum tpp_exec_write tpp_write_judge(const struct write_plan *plan,
				    const struct write_reply *reply,
				    const struct tpp_hop *hop)
{
	enum answer reached;
	struct view sent;

	tpp_view_read(&sent, reply->sent->bytes, reply->sent->len, NULL);
	if (hop->state == TPP_HOP_OVERFLOW)
		return TPP_WRITE_UNKNOWN;
	reached = reached_write(plan, &sent, reply->result, hop);
	/* A lost copy may have passed a condition that has changed since. */
	if (reached == NO && !reply->only_copy && plan->reached[hop->index] &&
	    !survey_still_holds(plan, reply->result))
		return TPP_WRITE_UNKNOWN;
	if (reached != YES)
		return reached == NO ? TPP_WRITE_NONE : TPP_WRITE_UNKNOWN;
	if (TPP_INSN_KIND(sent.insns[plan->first]) == TPP_OP_CSTORE)
		return judge_cstore(plan, &sent, reply, hop);
	return judge_rest(plan, &sent, reply->result, hop);
}
