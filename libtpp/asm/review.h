/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Mistakes of meaning, in a listing whose words have their places. None is the
 * assembler's error, so that whatever an earlier release took still loads.
 */
#ifndef TPP_REVIEW_H
#define TPP_REVIEW_H

#include "asm.h"

struct review {
	struct assembler *as;
	tpp_finding_fn *found;
	void *arg;
	int mistakes;
};

void tpp_review_report(struct review *review, bool mistake);

#define review_note(review, mistake, at, ...)           \
	((void)asm_fail((review)->as, at, __VA_ARGS__), \
	 tpp_review_report(review, mistake))

/* review_words.c: how the packet's words are filled and used. */
void tpp_review_words(struct review *review);
/* review_values.c: addresses, and the values that they are compared with. */
void tpp_review_values(struct review *review);

#endif /* TPP_REVIEW_H */
