// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sets of prefixes, and which addresses are private. */
#include <string.h>

#include <tpp/units.h>

#include "box.h"
#include "cli/cli.h"

#define SITE_LEN 48
#define IPV4(a, b, len)                                 \
	{                                               \
		{ [10] = 0xff, 0xff, a, b }, 96 + (len) \
	}

/* RFC 1918, RFC 6598, RFC 2544 and RFC 4193. */
static const struct prefix private_blocks[] = {
	IPV4(10, 0, 8),	   IPV4(172, 16, 12), IPV4(192, 168, 16),
	IPV4(100, 64, 10), IPV4(198, 18, 15), { { 0xfc }, 7 },
};

static struct prefix shorten(const struct prefix *prefix, uint8_t len)
{
	struct prefix result = { .len = len };

	memcpy(result.addr, prefix->addr, len / 8);
	if (len % 8)
		result.addr[len / 8] =
			prefix->addr[len / 8] & 0xff00 >> len % 8;
	return result;
}

bool prefix_within(const struct prefix *inner, const struct prefix *outer)
{
	struct prefix a = shorten(inner, outer->len);
	struct prefix b = shorten(outer, outer->len);

	return inner->len >= outer->len && !memcmp(&a, &b, sizeof(a));
}

const struct prefix *prefix_private_block(const struct prefix *prefix)
{
	for (size_t i = 0; i < ARRAY_SIZE(private_blocks); i++)
		if (prefix_within(prefix, &private_blocks[i]))
			return &private_blocks[i];
	return NULL;
}

struct prefix box_block(const struct prefix *prefix)
{
	const struct prefix *block = prefix_private_block(prefix);

	if (block)
		return *block;
	if (tpp_ip_family(prefix->addr) == 6 && prefix->len > SITE_LEN)
		return shorten(prefix, SITE_LEN);
	return shorten(prefix, prefix->len);
}

void prefixes_add(struct prefixes *set, const struct prefix *prefix)
{
	size_t kept = 0;

	for (size_t i = 0; i < set->count; i++)
		if (prefix_within(prefix, &set->list[i]))
			return;
	for (size_t i = 0; i < set->count; i++)
		if (!prefix_within(&set->list[i], prefix))
			set->list[kept++] = set->list[i];
	set->count = kept;
	if (set->count < BOX_MAX_PREFIXES)
		set->list[set->count++] = *prefix;
	else
		set->overflowed = true;
}

void prefixes_add_private(struct prefixes *set)
{
	for (size_t i = 0; i < ARRAY_SIZE(private_blocks); i++)
		prefixes_add(set, &private_blocks[i]);
}

void prefixes_merge(struct prefixes *set, const struct prefixes *more)
{
	for (size_t i = 0; i < more->count; i++)
		prefixes_add(set, &more->list[i]);
	set->overflowed |= more->overflowed;
}
