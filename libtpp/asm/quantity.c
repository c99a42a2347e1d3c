// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What quantity.h says. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/private.h"
#include "quantity.h"

#define NS_PER_US 1000
#define PER_CENT (WHOLE_SHARE / 100)

bool tpp_is_quantity(const char *text)
{
	return isdigit((unsigned char)*text) &&
	       strncasecmp(text, "0x", 2) != 0 &&
	       text[strspn(text, "0123456789.")];
}

static int parse_share(const char *text, uint64_t *amount)
{
	size_t len = strspn(text, "0123456789.");
	char number[TPP_TEXT_LEN];

	if (strcmp(text + len, "%") != 0 || len >= sizeof(number))
		return -EINVAL;
	snprintf(number, sizeof(number), "%.*s", (int)len, text);
	/* This is the parser that scales a bare decimal exactly. */
	return tpp_time_parse(number, PER_CENT, amount, NULL);
}

int tpp_quantity_parse(const char *text, enum measure *measure,
		       uint64_t *amount, struct tpp_error *err)
{
	int ret = -EINVAL;

	/* Rates come first, since tc takes mbit for a size too. */
	for (*measure = MEASURE_RATE; tpp_is_quantity(text); ++*measure) {
		if (*measure == MEASURE_RATE)
			ret = tpp_rate_parse(text, amount, NULL);
		else if (*measure == MEASURE_SIZE)
			ret = tpp_size_parse(text, amount, NULL);
		else if (*measure == MEASURE_TIME)
			ret = tpp_time_parse(text, 0, amount, NULL);
		else
			ret = parse_share(text, amount);
		if (ret != -EINVAL || *measure == MEASURE_SHARE)
			break;
	}
	if (!ret && *amount <= INT64_MAX)
		return 0;
	if (ret != -EINVAL)
		return tpp_fail(err, -ERANGE,
				"'%.64s' is out of range; write %s", text,
				tpp_measure_text(*measure));
	return tpp_fail(
		err, -EINVAL,
		"'%.64s' is neither a whole number nor a quantity; write one like 1500, 100mbit, 30kb, 500us or 80%%",
		text);
}

char *tpp_quantity_format(enum measure measure, uint64_t amount,
			  char buf[TPP_TEXT_LEN])
{
	if (measure == MEASURE_RATE)
		return tpp_rate_format(amount, buf);
	if (measure == MEASURE_SIZE)
		return tpp_size_format(amount, buf);
	if (measure == MEASURE_TIME)
		return tpp_time_format(amount, buf);
	if (measure == MEASURE_SHARE)
		snprintf(buf, TPP_TEXT_LEN, "%.4g%%",
			 (double)amount * 100 / WHOLE_SHARE);
	else
		snprintf(buf, TPP_TEXT_LEN, "%llu", (unsigned long long)amount);
	return buf;
}

const char *tpp_measure_text(enum measure measure)
{
	static const char *const texts[] = {
		[MEASURE_NONE] = "a plain number",
		[MEASURE_RATE] = "a rate, such as 100mbit",
		[MEASURE_SIZE] = "a size, such as 30kb",
		[MEASURE_TIME] = "a time, such as 500us",
		[MEASURE_SHARE] = "a share of capacity, such as 80%",
	};

	return texts[measure];
}

bool tpp_address_is(uint16_t address, const char *ending)
{
	char name[TPP_MAP_NAME_LEN];
	size_t len = strlen(tpp_map_name(address, name));

	return len >= strlen(ending) &&
	       !strcmp(name + len - strlen(ending), ending);
}

struct scale tpp_address_scale(uint16_t address, bool wide)
{
	/* The memory map gives these no unit, since results do not scale them. */
	static const struct {
		const char *ending;
		struct scale scale;
	} plain[] = {
		{ ":MTU", { MEASURE_SIZE, 1 } },
		{ ":PacketLength", { MEASURE_SIZE, 1 } },
		{ "-Bytes", { MEASURE_SIZE, 1 } },
		{ "Switch:Uptime", { MEASURE_TIME, NS_PER_S } },
		{ "Override:Lease", { MEASURE_TIME, NS_PER_MS } },
	};
	enum tpp_unit unit = tpp_map_unit(address);
	double worth = tpp_unit_value(unit, 1, wide);

	if (unit == TPP_UNIT_BITRATE)
		return (struct scale){ MEASURE_RATE, worth };
	if (unit == TPP_UNIT_BACKLOG)
		return (struct scale){ MEASURE_SIZE, worth };
	if (unit == TPP_UNIT_MICROS || unit == TPP_UNIT_DELAY)
		return (struct scale){ MEASURE_TIME, worth * NS_PER_US };
	if (unit == TPP_UNIT_LOAD)
		return (struct scale){ MEASURE_SHARE, worth * WHOLE_SHARE };
	for (size_t i = 0; i < sizeof(plain) / sizeof(plain[0]); i++)
		if (tpp_address_is(address, plain[i].ending))
			return plain[i].scale;
	return (struct scale){ MEASURE_NONE, worth };
}
