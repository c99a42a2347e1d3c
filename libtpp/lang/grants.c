// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Ranges of addresses, as an application's grants are written. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <tpp/memmap.h>

#include "base/private.h"

struct grant_list {
	struct tpp_grant grants[TPP_MAX_GRANTS];
	size_t count;
	bool full;
};

static void add(struct grant_list *list, unsigned int first, unsigned int last,
		unsigned int access)
{
	for (size_t i = 0; i < list->count; i++) {
		struct tpp_grant *grant = &list->grants[i];

		if (grant->first == first && grant->last == last) {
			grant->access |= access;
			return;
		}
	}
	if (list->count == TPP_MAX_GRANTS)
		list->full = true;
	else
		list->grants[list->count++] = (struct tpp_grant){
			.first = first, .last = last, .access = access
		};
}

static void add_standard(struct grant_list *list, unsigned int access)
{
	unsigned int next = TPP_REG_BASE + TPP_PORT_REGS;

	add(list, 0, TPP_REG_BASE - 1, access);
	for (unsigned int stage = 0; stage < TPP_STAGES; stage++) {
		unsigned int registers =
			TPP_ADDR_STAGE(stage, TPP_STAGE_REG_OFF);

		add(list, next, registers - 1, access);
		next = registers + TPP_STAGE_REGS;
	}
	add(list, next, UINT16_MAX, access);
}

static int parse_end(const char *text, size_t len, uint16_t *address,
		     struct tpp_error *err)
{
	char name[2 * TPP_MAP_NAME_LEN];

	for (; len && *text == ' '; len--)
		text++;
	while (len && text[len - 1] == ' ')
		len--;
	snprintf(name, sizeof(name), "%.*s", (int)len, text);
	return tpp_map_parse(name, address, err);
}

static int add_range(struct grant_list *list, const char *text,
		     unsigned int access, struct tpp_error *err)
{
	const char *dots = strstr(text, "..");
	const char *second = dots ? dots + 2 : text;
	uint16_t first, last;
	int ret;

	ret = parse_end(text, dots ? (size_t)(dots - text) : strlen(text),
			&first, err);
	if (!ret)
		ret = parse_end(second, strlen(second), &last, err);
	if (ret)
		return ret;
	if (first > last)
		return tpp_fail(
			err, -EINVAL,
			"the range '%.128s' runs backwards; swap its ends",
			text);
	add(list, first, last, access);
	return 0;
}

int tpp_grants_parse(const char *text, unsigned int access,
		     struct tpp_grant grants[TPP_MAX_GRANTS], size_t *count,
		     struct tpp_error *err)
{
	struct grant_list list = { .count = *count };
	int ret = 0;

	if (!access || access & ~TPP_ACCESS_RW || *count > TPP_MAX_GRANTS)
		return tpp_fail(
			err, -EINVAL,
			"give TPP_ACCESS_READ, TPP_ACCESS_WRITE or both, and at most %d grants",
			TPP_MAX_GRANTS);
	memcpy(list.grants, grants, *count * sizeof(*grants));
	if (!strcasecmp(text, "standard"))
		add_standard(&list, access);
	else
		ret = add_range(&list, text, access, err);
	if (ret)
		return ret;
	if (list.full)
		return tpp_fail(
			err, -E2BIG,
			"an application may have %d ranges, of which 'standard' takes %d; join some as FIRST..LAST",
			TPP_MAX_GRANTS, TPP_STAGES + 2);
	memcpy(grants, list.grants, list.count * sizeof(*grants));
	*count = list.count;
	return 0;
}

char *tpp_grant_format(const struct tpp_grant *grant,
		       char buf[TPP_RANGE_TEXT_LEN])
{
	tpp_map_name(grant->first, buf);
	if (grant->last != grant->first)
		tpp_map_name(grant->last, stpcpy(strchr(buf, '\0'), ".."));
	return buf;
}
