// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Parses path patterns, and matches them with one bit for each word. */
#include <errno.h>
#include <string.h>

#include <tpp/units.h>

#include "pattern.h"

static int parse_choice(struct pattern_word *word, char *text,
			struct tpp_error *err)
{
	uint64_t id, port = HISTORY_UNKNOWN;
	const char *name = strsep(&text, ":");

	if (word->count == PATTERN_MAX_CHOICES)
		return tpp_fail(err, -E2BIG, "a word takes at most %d choices",
				PATTERN_MAX_CHOICES);
	/* The lab calls switch 3 "s3". */
	if (tpp_number_parse(name + (*name == 's' || *name == 'S'), 1,
			     HISTORY_UNKNOWN - 1, &id, NULL))
		return tpp_fail(
			err, -EINVAL,
			"'%.32s' is no switch ID; write 3, 3:2 for its port 2, 3|4 for either, '.' for any switch or '*' for several",
			name);
	if (text && tpp_number_parse(text, 1, TPP_MAX_PORT_NUMBER, &port, NULL))
		return tpp_fail(err, -EINVAL,
				"'%.32s' is no port number; use 1 to %d", text,
				TPP_MAX_PORT_NUMBER);
	word->choices[word->count].switch_id = id;
	word->choices[word->count++].port = port;
	return 0;
}

static int add_word(struct pattern *pattern, char *text, struct tpp_error *err)
{
	struct pattern_word *word = &pattern->words[pattern->count];
	int ret = 0;

	if (pattern->count == PATTERN_MAX_WORDS)
		return tpp_fail(err, -E2BIG, "a pattern takes at most %d words",
				PATTERN_MAX_WORDS);
	pattern->count++;
	*word = (struct pattern_word){ .repeats = !strcmp(text, "*") };
	if (word->repeats || !strcmp(text, "."))
		return 0;
	while (text && !ret)
		ret = parse_choice(word, strsep(&text, "|"), err);
	return ret;
}

static int parse(struct pattern *pattern, const char *text, const char *around,
		 struct tpp_error *err)
{
	char copy[PATTERN_MAX_TEXT + sizeof("*  *")], *rest;
	int ret = 0;

	if (strlen(text) > PATTERN_MAX_TEXT)
		return tpp_fail(err, -E2BIG,
				"a pattern takes at most %d characters",
				PATTERN_MAX_TEXT);
	if (!text[strspn(text, PATTERN_SEPARATORS)])
		return tpp_fail(err, -EINVAL, "it is empty; name a switch");
	snprintf(copy, sizeof(copy), "%s %s %s", around, text, around);
	pattern->count = 0;
	for (char *word = strtok_r(copy, PATTERN_SEPARATORS, &rest);
	     word && !ret; word = strtok_r(NULL, PATTERN_SEPARATORS, &rest))
		ret = add_word(pattern, word, err);
	return ret;
}

int pattern_parse(struct pattern *pattern, const char *text,
		  struct tpp_error *err)
{
	return parse(pattern, text, "", err);
}

int pattern_parse_within(struct pattern *pattern, const char *text,
			 struct tpp_error *err)
{
	return parse(pattern, text, "*", err);
}

static bool word_matches(const struct pattern_word *word,
			 const struct history_hop *hop, bool ports)
{
	for (unsigned int i = 0; i < word->count; i++)
		if (word->choices[i].switch_id == hop->of[HOP_SWITCH] &&
		    (!ports || word->choices[i].port == HISTORY_UNKNOWN ||
		     word->choices[i].port == hop->of[HOP_OUT_PORT]))
			return true;
	return !word->count;
}

/* In a set of states, bit i says that word i may come next. */
static uint64_t skip_stars(const struct pattern *pattern, uint64_t states)
{
	for (unsigned int i = 0; i < pattern->count; i++)
		if (states >> i & 1 && pattern->words[i].repeats)
			states |= 2ULL << i;
	return states;
}

static uint64_t step(const struct pattern *pattern, uint64_t states,
		     const struct history_hop *hop, bool ports)
{
	uint64_t next = 0;

	for (unsigned int i = 0; i < pattern->count; i++)
		if (states >> i & 1 &&
		    word_matches(&pattern->words[i], hop, ports))
			next |= (pattern->words[i].repeats ? 1ULL : 2ULL) << i;
	return skip_stars(pattern, next);
}

bool pattern_matches(const struct pattern *pattern,
		     const struct history *history, uint32_t *blame)
{
	uint64_t states = skip_stars(pattern, 1);
	uint32_t unwanted;

	blame = blame ?: &unwanted;
	*blame = HISTORY_UNKNOWN;
	for (unsigned int i = 0; i < history->hop_count; i++) {
		const struct history_hop *hop = &history->hops[i];
		uint64_t next = step(pattern, states, hop, true);

		/* The right switch chose a wrong port, or a wrong one got it. */
		if (!next && step(pattern, states, hop, false))
			*blame = hop->of[HOP_SWITCH];
		else if (!next && i)
			*blame = hop[-1].of[HOP_SWITCH];
		if (!next)
			return false;
		states = next;
	}
	return states >> pattern->count & 1;
}

void pattern_print_regex(const struct pattern *pattern, FILE *to)
{
	fputc('^', to);
	for (unsigned int i = 0; i < pattern->count; i++) {
		const struct pattern_word *word = &pattern->words[i];

		fputs(word->count ? "(" : "([^ ]+ ", to);
		for (unsigned int j = 0; j < word->count; j++) {
			fprintf(to, "%s%u:", j ? "|" : "",
				word->choices[j].switch_id);
			if (word->choices[j].port == HISTORY_UNKNOWN)
				fputs("[^ ]+ ", to);
			else
				fprintf(to, "%u ", word->choices[j].port);
		}
		fputs(word->repeats ? ")*" : ")", to);
	}
	fputc('$', to);
}
