/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Path patterns. A pattern covers a whole path, a word for each switch:
 *
 *	3	switch 3		3|4:1	either
 *	3:2	left by its port 2	.	any one switch
 *	*	any number of switches, or none
 */
#ifndef COLLECTOR_PATTERN_H
#define COLLECTOR_PATTERN_H

#include <stdio.h>

#include "history.h"

#define PATTERN_MAX_WORDS 32
#define PATTERN_MAX_CHOICES 16
#define PATTERN_MAX_TEXT 4096
#define PATTERN_SEPARATORS " \t\r\n,"

struct pattern_word {
	bool repeats;
	unsigned int count; /* of choices; 0 for any switch */
	struct {
		uint32_t switch_id;
		uint32_t port; /* HISTORY_UNKNOWN for any */
	} choices[PATTERN_MAX_CHOICES];
};

struct pattern {
	unsigned int count;
	struct pattern_word words[PATTERN_MAX_WORDS];
};

int pattern_parse(struct pattern *pattern, const char *text,
		  struct tpp_error *err);
/* The same for a pattern that may lie anywhere in a path. */
int pattern_parse_within(struct pattern *pattern, const char *text,
			 struct tpp_error *err);

/*
 * If it does not match, and `blame` is not NULL, that gets the switch which
 * sent the packet off every path of the pattern, or HISTORY_UNKNOWN.
 */
bool pattern_matches(const struct pattern *pattern,
		     const struct history *history, uint32_t *blame);

/* An equal regular expression, for history_links() with a space behind it. */
void pattern_print_regex(const struct pattern *pattern, FILE *to);

#endif /* COLLECTOR_PATTERN_H */
