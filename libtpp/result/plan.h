/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the decoder works out once for a result, and uses for each hop. */
#ifndef TPP_PLAN_H
#define TPP_PLAN_H

#include <tpp/result.h>

#include "lang/view.h"

/* Lives in the `opaque` words of a struct tpp_result. */
struct __attribute__((may_alias)) plan {
	struct view view;
	const uint8_t *sent_memory; /* NULL without the program as sent */
	uint8_t units[TPP_MAX_INSNS];
	/* The word of each PUSH or POP, from the stack's top as the hop began. */
	int8_t depth[TPP_MAX_INSNS];
	int stack_step; /* words that a hop leaves on the stack */
	int stack_start;
	unsigned int
		first; /* switches before those that a partial result holds */
	/* PUSHes stand behind a condition, so only switches that ran show. */
	bool compact;
	uint8_t aggregate; /* the opcode of its MAX, MIN or SUMs; or 0 */
};

_Static_assert(sizeof(struct plan) <= sizeof(((struct tpp_result *)0)->opaque),
	       "the plan outgrew struct tpp_result");

static inline bool met_old_switch(const struct view *view)
{
	return view->version == TPP_WIRE_VERSION_2 && view->ran < view->hop;
}

#endif /* TPP_PLAN_H */
