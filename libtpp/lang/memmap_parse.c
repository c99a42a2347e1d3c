// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * From a name to its address. The numbers in the name are set into every name
 * of the map in turn. Near misses cost far more than the match, so only a second
 * walk, after a failure, looks for them.
 */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "base/private.h"
#include "blocks.h"

#define MAX_INDEX 99999

struct search {
	char name[TPP_MAP_NAME_LEN];
	unsigned int index[2];
	unsigned int reg;
	bool found;
	bool guessing;
	struct map_place place;
	struct tpp_suggestion whole;
	/* For a name with a wrong prefix, or none. */
	struct tpp_suggestion field;
	char field_owner[TPP_MAP_NAME_LEN];
};

/* Drops blanks and the paper's '$': "Queue $3$1:" is "Queue3.1:". */
static bool normalise(const char *text, char name[TPP_MAP_NAME_LEN])
{
	size_t len = 0;

	for (; *text; text++) {
		bool after_digit = len && isdigit((unsigned char)name[len - 1]);

		if (len == TPP_MAP_NAME_LEN - 1)
			return false;
		if (*text == '$' && after_digit)
			name[len++] = '.';
		else if (*text != '$' && !isblank((unsigned char)*text))
			name[len++] = *text;
	}
	name[len] = '\0';
	return true;
}

static unsigned int first_number(const char *from, const char *end)
{
	unsigned long number;

	from += strcspn(from, "0123456789");
	if (from >= end)
		return 0;
	number = strtoul(from, NULL, 10);
	return MIN(number, MAX_INDEX);
}

static void start_search(struct search *search)
{
	const char *colon = strchrnul(search->name, ':');
	const char *field = *colon ? colon + 1 : search->name;

	search->index[0] = first_number(search->name, colon);
	search->index[1] = first_number(strchrnul(search->name, '.'), colon);
	search->reg = first_number(field, strchr(field, '\0'));
	search->whole.word = search->name;
	search->field.word = field;
}

static void try_name(struct search *search, const struct map_place *place,
		     const char *name)
{
	struct tpp_suggestion before;

	if (!search->found && !strcasecmp(name, search->name)) {
		search->found = true;
		search->place = *place;
	}
	if (!search->guessing)
		return;
	before = search->field;
	tpp_suggest(&search->whole, name);
	tpp_suggest(&search->field, strchr(name, ':') + 1);
	if (strcmp(before.best, search->field.best) != 0)
		snprintf(search->field_owner, TPP_MAP_NAME_LEN, "%s", name);
}

static void try_place(struct search *search, const struct map_place *place)
{
	const struct map_field *field = place_field(place);
	char name[TPP_MAP_NAME_LEN], alias[TPP_MAP_NAME_LEN];

	if (!field->name)
		return;
	try_name(search, place, tpp_place_name(place, field->name, name));
	for (const char *next = field->aliases; *next;) {
		int len = strcspn(next, " ");

		snprintf(alias, sizeof(alias), "%.*s", len, next);
		next += len + !!next[len];
		if (!strchr(alias, ':'))
			try_name(search, place,
				 tpp_place_name(place, alias, name));
		else if (!place->block->index[0].label)
			try_name(search, place, alias);
	}
}

static void try_block(struct search *search, const struct map_block *block)
{
	struct map_place place = { .block = block };

	for (int i = 0; i < 2 && block->index[i].label; i++)
		place.index[i] = search->index[i];
	if (block->registers) {
		place.offset = search->reg;
		try_place(search, &place);
		return;
	}
	for (; place.offset < block->size; place.offset++)
		try_place(search, &place);
}

static void walk(struct search *search)
{
	for (const struct map_block *b = tpp_map_blocks;
	     b->prefix && !search->found; b++)
		try_block(search, b);
}

static int check_numbers(const struct search *search, struct tpp_error *err)
{
	const struct map_place *place = &search->place;
	const struct map_block *block = place->block;

	for (int i = 0; i < 2; i++) {
		const struct map_index *index = &block->index[i];

		if (place->index[i] < index->first ||
		    place->index[i] > index->last)
			return tpp_fail(
				err, -ERANGE,
				"there is no %s; in place of %u give a number from %u to %u",
				search->name, place->index[i], index->first,
				index->last);
	}
	if (place->offset >= block->size)
		return tpp_fail(
			err, -ERANGE,
			"there is no %s; these registers go from 0 to %u",
			search->name, block->size - 1);
	return 0;
}

static int unknown(const struct search *search, const char *text,
		   struct tpp_error *err)
{
	const char *best = search->whole.best[0] ? search->whole.best :
						   search->field_owner;

	if (best[0])
		return tpp_fail(
			err, -ENOENT,
			"unknown address '%.64s'; did you mean %s? 'tpp map' lists the names",
			text, best);
	return tpp_fail(err, -ENOENT,
			"unknown address '%.64s'; 'tpp map' lists the names",
			text);
}

int tpp_map_parse(const char *text, uint16_t *address, struct tpp_error *err)
{
	struct search search = { 0 };
	uint64_t number;
	int ret;

	if (isdigit((unsigned char)text[0])) {
		ret = tpp_number_parse(text, 0, UINT16_MAX, &number, err);
		if (!ret)
			*address = number;
		return ret;
	}
	if (!normalise(text, search.name))
		return unknown(&search, text, err);
	start_search(&search);
	walk(&search);
	if (!search.found) {
		search.guessing = true;
		walk(&search);
		return unknown(&search, text, err);
	}
	ret = check_numbers(&search, err);
	if (!ret)
		*address = place_address(&search.place);
	return ret;
}
