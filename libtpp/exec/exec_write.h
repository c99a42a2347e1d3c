/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * How a program that writes is sent safely, and what became of its writes.
 *
 * A survey goes first: the program up to its first write, with a LOAD in that
 * write's place. It shows that the path works, how deep it is, which switches
 * get as far as the write, and the value there. Then the program is sent as it
 * is. Only a guarded copy is ever sent after that: one whose first write is a
 * CSTORE that the original has made false, if it got through. A STORE becomes
 * one by expecting the surveyed value. What cannot be guarded is sent once.
 */
#ifndef TPP_EXEC_WRITE_H
#define TPP_EXEC_WRITE_H

#include <tpp/exec.h>

#include "lang/view.h"

struct write_plan {
	struct view view; /* of the program */
	const struct tpp_program *program;
	unsigned int first; /* the first instruction that writes */
	unsigned int writes;
	/* What the survey found. */
	unsigned int surveyed; /* switches; 0 without a survey */
	bool reached[TPP_MAX_HOPS];
	uint32_t found[TPP_MAX_HOPS];
	bool unreadable; /* at some switch, the written address is absent */
	bool faults_anyway; /* the instructions before the write cause FAULT */
};

/* A reply to the program or to its guarded copy. */
struct write_reply {
	const struct tpp_result *result;
	const struct tpp_program *sent;
	bool only_copy; /* no other copy can have written unnoticed */
};

/* Whether the TPP changes a switch. Choosing its own output port does not. */
bool tpp_write_needed(const struct tpp_program *program);

/* `program` must outlive the plan. */
void tpp_write_plan(struct write_plan *plan, const struct tpp_program *program);

/* These two return false if the program's layout allows no such TPP. */
bool tpp_write_survey(const struct write_plan *plan,
		      struct tpp_program *survey);
bool tpp_write_guard(const struct write_plan *plan, bool targeted,
		     struct tpp_program *guarded);

void tpp_write_learn(struct write_plan *plan, const struct tpp_result *survey);

/* TPP_WRITE_NONE if a CEXEC kept that switch from the write. */
enum tpp_exec_write tpp_write_judge(const struct write_plan *plan,
				    const struct write_reply *reply,
				    const struct tpp_hop *hop);

/* Whether the reply's FAULT can only mean that some switch refused a write. */
bool tpp_write_denied(const struct write_plan *plan,
		      const struct tpp_result *result);

#endif /* TPP_EXEC_WRITE_H */
