/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Helpers that libtpp shares with this tree's programs, which link it
 * statically. They are neither installed nor exported.
 */
#ifndef TPP_PRIVATE_H
#define TPP_PRIVATE_H

#include <stddef.h>
#include <stdint.h>

#include <tpp/error.h>
#include <tpp/units.h>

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

/* For sorting: -1, 0 or 1, as in the kernel. */
#define cmp_int(a, b) (((a) > (b)) - ((a) < (b)))

#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL

/* CLOCK_MONOTONIC. */
uint64_t tpp_now_ns(void);

/* The flags that say a result lacks something, which it shows when printed. */
#define RESULT_FLAGS (TPP_F_OVERFLOW | TPP_F_FAULT | TPP_F_PARTIAL)

/* A record's `kind`, as results print it. */
const char *tpp_record_kind_name(uint8_t kind);
/* NULL unless it is one of the few that every system knows. */
const char *tpp_protocol_name(uint8_t proto);
/* That name, or else its number. */
const char *tpp_protocol_text(uint8_t proto, char buf[TPP_TEXT_LEN]);

#endif /* TPP_PRIVATE_H */
