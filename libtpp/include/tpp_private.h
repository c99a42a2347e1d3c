/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Helpers that libtpp shares with this tree's programs, which link it
 * statically. They are neither installed nor exported.
 */
#ifndef TPP_PRIVATE_H
#define TPP_PRIVATE_H

#include <stddef.h>

#include <tpp/error.h>

/* Fills `err`, which may be NULL. Its old message may be an argument. */
void tpp_error_set(struct tpp_error *err, unsigned int line,
		   unsigned int column, const char *format, ...)
	__attribute__((format(printf, 4, 5)));

/* These yield `code`, a negative errno: return tpp_fail(err, -EINVAL, ...). */
#define tpp_fail_at(err, code, line, column, ...) \
	(tpp_error_set(err, line, column, __VA_ARGS__), (code))
#define tpp_fail(err, code, ...) tpp_fail_at(err, code, 0, 0, __VA_ARGS__)

#define TPP_SUGGEST_LEN 64

/*
 * Finds what a mistyped word was meant to be. Set `word` and zero the rest,
 * offer each candidate, then read `best`: it is "" if none came near.
 */
struct tpp_suggestion {
	const char *word;
	unsigned int distance;
	char best[TPP_SUGGEST_LEN];
};

void tpp_suggest(struct tpp_suggestion *suggestion, const char *candidate);

/*
 * Copies a caller's option struct, which starts with its own size_t size and
 * may be NULL, over the zeroed `size` bytes of `copy`. Refuses fields set
 * beyond those that this version knows.
 */
int tpp_options_copy(void *copy, size_t size, const void *options,
		     struct tpp_error *err);

#endif /* TPP_PRIVATE_H */
