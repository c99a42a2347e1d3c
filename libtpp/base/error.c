// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Error messages, suggestions for mistyped words, and sized option structs. */
#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "private.h"

#define MAX_OPTIONS_SIZE 8192
#define MIN_ABBREVIATION 3

void tpp_error_set(struct tpp_error *err, unsigned int line,
		   unsigned int column, const char *format, ...)
{
	struct tpp_error fresh = { .line = line, .column = column };
	va_list args;

	if (!err)
		return;
	va_start(args, format);
	vsnprintf(fresh.message, sizeof(fresh.message), format, args);
	va_end(args);

	/* Messages quote users' text, and end up on terminals and in logs. */
	for (char *c = fresh.message; *c; c++)
		if ((unsigned char)*c < ' ' || *c == 0x7f)
			*c = '?';
	*err = fresh;
}

static int same_letter(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, changes and swaps of neighbours, ignoring case. */
static unsigned int edit_distance(const char *a, size_t a_len, const char *b,
				  size_t b_len)
{
	unsigned int d[TPP_SUGGEST_LEN][TPP_SUGGEST_LEN];

	for (size_t i = 0; i <= a_len; i++) {
		for (size_t j = 0; j <= b_len; j++) {
			unsigned int best;

			if (!i || !j) {
				d[i][j] = i + j;
				continue;
			}
			best = d[i - 1][j - 1] +
			       !same_letter(a[i - 1], b[j - 1]);
			best = MIN(best, MIN(d[i - 1][j], d[i][j - 1]) + 1);
			if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
			    same_letter(a[i - 2], b[j - 1]))
				best = MIN(best, d[i - 2][j - 2] + 1);
			d[i][j] = best;
		}
	}
	return d[a_len][b_len];
}

static bool abbreviates(const char *word, const char *candidate)
{
	size_t len = strlen(word);

	return len >= MIN_ABBREVIATION && !strncmp(word, candidate, len);
}

void tpp_suggest(struct tpp_suggestion *suggestion, const char *candidate)
{
	size_t word_len = strlen(suggestion->word);
	size_t len = strlen(candidate);
	unsigned int distance;

	if (word_len >= TPP_SUGGEST_LEN || len >= TPP_SUGGEST_LEN)
		return;
	distance = edit_distance(suggestion->word, word_len, candidate, len);
	if (distance > MAX(word_len, len) / 3 &&
	    !abbreviates(suggestion->word, candidate))
		return;
	if (suggestion->best[0] && distance >= suggestion->distance)
		return;
	suggestion->distance = distance;
	memcpy(suggestion->best, candidate, len + 1);
}

int tpp_options_copy(void *copy, size_t size, const void *options,
		     struct tpp_error *err)
{
	const unsigned char *bytes = options;
	size_t given;

	memset(copy, 0, size);
	if (!options)
		return 0;
	memcpy(&given, options, sizeof(given));
	if (given < sizeof(given) || given > MAX_OPTIONS_SIZE)
		return tpp_fail(
			err, -EINVAL,
			"the options' size is %zu; set it to sizeof the struct",
			given);
	for (size_t i = size; i < given; i++)
		if (bytes[i])
			return tpp_fail(
				err, -E2BIG,
				"an option is newer than this libtpp; upgrade the library");
	memcpy(copy, options, MIN(size, given));
	return 0;
}
