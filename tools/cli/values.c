// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Names and units of reported values. */
#include <math.h>
#include <stdio.h>

#include "cli.h"
#include "values.h"

#define NAME_BUCKETS 251
#define DECIMALS 1e6

struct name {
	struct name *next;
	uint32_t key;
	char text[TPP_MAP_NAME_LEN];
};

char *value_text(enum tpp_unit unit, double value, char buf[TPP_TEXT_LEN])
{
	if (unit == TPP_UNIT_BITRATE)
		return tpp_rate_format((uint64_t)value, buf);
	if (unit == TPP_UNIT_LOAD)
		snprintf(buf, TPP_TEXT_LEN, "%.1f%%", value * 100);
	else
		snprintf(buf, TPP_TEXT_LEN, "%.0f", value);
	return buf;
}

void show_measure(const char *key, enum tpp_unit unit, double value)
{
	char text[TPP_TEXT_LEN];

	out_double(key, round(value * DECIMALS) / DECIMALS);
	out_as("%s", value_text(unit, value, text));
}

const char *value_key(const struct tpp_value *value)
{
	static struct name *buckets[NAME_BUCKETS];
	uint32_t key = (uint32_t)value->unnamed << 24 | value->repeat << 16 |
		       value->address;
	struct name **bucket = &buckets[key % NAME_BUCKETS], *name;

	for (name = *bucket; name; name = name->next)
		if (name->key == key)
			return name->text;
	name = cli_alloc(1, sizeof(*name));
	name->key = key;
	name->next = *bucket;
	*bucket = name;
	return tpp_value_name(value, name->text);
}

bool hop_is_silent(enum tpp_hop_state state, unsigned int values)
{
	return !values && state != TPP_HOP_RAN;
}
