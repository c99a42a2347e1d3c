// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The static checker: what can be known of a TPP before it is sent. */
#include <errno.h>

#include "base/private.h"
#include "core/base/access.h"
#include "view.h"

/* With no grants, the application is the built-in one. */
struct policy {
	const struct tpp_grant *grants;
	size_t count;
};

/* Says why the instruction may not use the address. */
typedef int judge_fn(const struct policy *policy, unsigned int op,
		     uint16_t address, struct tpp_error *err);

static int judge_writable(const struct policy *policy, unsigned int op,
			  uint16_t address, struct tpp_error *err)
{
	unsigned int access = tpp_map_access(address);
	char name[TPP_MAP_NAME_LEN];

	(void)policy;
	if (op == TPP_OP_ADD && access & TPP_ACCESS_WRITE &&
	    tpp_port_reg(address) < 0 && tpp_stage_reg(address) < 0)
		return tpp_fail(
			err, -EACCES,
			"%s is no register; ADD to one such as Link:AppSpecific_0, or use STORE",
			tpp_map_name(address, name));
	if (!op_writes_switch(op) || access & TPP_ACCESS_WRITE ||
	    address >= TPP_VENDOR_BASE)
		return 0;
	return tpp_fail(
		err, -EACCES,
		"%s is %s; write to a register such as Link:AppSpecific_0",
		tpp_map_name(address, name),
		access ? "read-only" : "not in the memory map");
}

static int judge_granted(const struct policy *policy, unsigned int op,
			 uint16_t address, struct tpp_error *err)
{
	unsigned int missing = op_writes_switch(op) ? TPP_ACCESS_WRITE : 0;
	char name[TPP_MAP_NAME_LEN];
	const char *verb;

	if (!policy->grants && !missing)
		return 0;
	if (!policy->grants)
		return tpp_fail(
			err, -EACCES,
			"the built-in application may not write; use an application with a write grant on %s",
			tpp_map_name(address, name));
	if (op != TPP_OP_STORE && op != TPP_OP_POP)
		missing |= TPP_ACCESS_READ;
	for (size_t i = 0; i < policy->count; i++) {
		struct tpp_grant grant = policy->grants[i];

		if (TPP_IN_OVERRIDE_BLOCK(address) &&
		    !TPP_IN_OVERRIDE_BLOCK(grant.first))
			grant.access &= TPP_ACCESS_READ;
		if (address >= grant.first && address <= grant.last)
			missing &= ~grant.access;
	}
	if (!missing)
		return 0;
	verb = missing & TPP_ACCESS_WRITE ? "write" : "read";
	return tpp_fail(
		err, -EACCES,
		"the application has no %s grant on %s; add it to the application's '%s' list",
		verb, tpp_map_name(address, name), verb);
}

/* Whether the address of indirect instruction `i` is the one that was sent. */
static bool address_is_preloaded(const struct view *view, unsigned int i)
{
	/* Where all hops share their words, a later LOAD comes earlier too. */
	unsigned int end = view->hop_words ? i : view->count;

	for (unsigned int j = 0; j < view->count; j++)
		if (TPP_INSN_KIND(view->insns[j]) == TPP_OP_PUSH)
			return false;
	return !slot_filled(view->insns, 0, end, TPP_INSN_ADDR(view->insns[i]));
}

static int judge_insn(const struct view *view, unsigned int i, judge_fn *judge,
		      const struct policy *policy, struct tpp_error *err)
{
	unsigned int op = TPP_INSN_KIND(view->insns[i]);
	unsigned int field = TPP_INSN_ADDR(view->insns[i]);
	unsigned int step = view->hop_words ? view->hop_words : TPP_MAX_WORDS;

	if (!(view->insns[i] & TPP_INSN_INDIRECT))
		return judge(policy, op, field, err);
	if (!address_is_preloaded(view, i))
		return 0;
	for (unsigned int word = view->hop * view->hop_words + field;
	     word < view->mem_words; word += step) {
		uint32_t address = view_word(view, word);
		int ret = address > UINT16_MAX ?
				  0 :
				  judge(policy, op, address, err);

		if (ret)
			return ret;
	}
	return 0;
}

static int judge_all(const struct view *view, judge_fn *judge,
		     const struct policy *policy, unsigned int *culprit,
		     struct tpp_error *err)
{
	for (unsigned int i = 0; i < view->count; i++) {
		int ret = judge_insn(view, i, judge, policy, err);

		if (ret) {
			*culprit = i;
			return ret;
		}
	}
	return 0;
}

int tpp_view_check_writes(const struct view *view, unsigned int *culprit,
			  struct tpp_error *err)
{
	return judge_all(view, judge_writable, NULL, culprit, err);
}

static int check_bounds(const struct view *view, unsigned int *culprit,
			struct tpp_error *err)
{
	unsigned int base = view->hop * view->hop_words;
	unsigned int sp = view->sp;

	for (unsigned int i = 0; i < view->count; i++) {
		unsigned int op = TPP_INSN_KIND(view->insns[i]);
		unsigned int slots = insn_slots(view->insns[i]);
		unsigned int need = slots ? base + slots : 0;

		*culprit = i;
		if (op == TPP_OP_POP && !sp)
			return tpp_fail(
				err, -ERANGE,
				"the stack is empty; PUSH a value first");
		sp += op == TPP_OP_PUSH;
		if (op_uses_stack(op) && sp > need)
			need = sp;
		sp -= op == TPP_OP_POP;
		if (need > view->mem_words)
			return tpp_fail(
				err, -ERANGE,
				"it needs %u words of packet memory and there are %u; make room for more hops",
				need, view->mem_words);
	}
	return 0;
}

static int check(const void *tpp, size_t len, const struct policy *policy,
		 struct tpp_error *err)
{
	char text[INSN_TEXT_LEN];
	unsigned int culprit = 0;
	struct view view;
	int ret = tpp_view_read_whole(&view, tpp, len, err);

	if (ret)
		return ret;
	ret = check_bounds(&view, &culprit, err);
	if (!ret)
		ret = tpp_view_check_writes(&view, &culprit, err);
	if (!ret && policy)
		ret = judge_all(&view, judge_granted, policy, &culprit, err);
	if (ret && err)
		tpp_error_set(err, 0, 0, "instruction %u, %s: %s", culprit + 1,
			      tpp_insn_format(view.insns[culprit], text),
			      err->message);
	return ret;
}

int tpp_program_check(const void *tpp, size_t len, struct tpp_error *err)
{
	return check(tpp, len, NULL, err);
}

int tpp_program_check_grants(const void *tpp, size_t len,
			     const struct tpp_grant *grants, size_t count,
			     struct tpp_error *err)
{
	const struct policy policy = { grants, count };

	return check(tpp, len, &policy, err);
}
