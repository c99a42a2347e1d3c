// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Numbers, rates, sizes and times, in the units of tc(8). */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/units.h>

#include "private.h"

#define KILO 1000ULL
#define MEGA (KILO * KILO)
#define GIGA (MEGA * KILO)
#define TERA (GIGA * KILO)
#define MAX_DECIMALS 12

/* Tables end with a NULL name. Those that are printed come first, rising. */
struct suffix {
	const char *name;
	uint64_t worth;
};

struct quantity {
	const char *noun;
	const char *examples;
	const struct suffix *suffixes;
	unsigned int printed;
};

/* clang-format off */
static const struct suffix rate_suffixes[] = {
	{ "bit", 1 }, { "kbit", KILO }, { "mbit", MEGA }, { "gbit", GIGA },
	{ "tbit", TERA },
	{ "kibit", 1ULL << 10 }, { "mibit", 1ULL << 20 },
	{ "gibit", 1ULL << 30 }, { "tibit", 1ULL << 40 },
	{ "bps", 8 }, { "kbps", 8 * KILO }, { "mbps", 8 * MEGA },
	{ "gbps", 8 * GIGA }, { "tbps", 8 * TERA },
	{ "kibps", 8ULL << 10 }, { "mibps", 8ULL << 20 },
	{ "gibps", 8ULL << 30 }, { "tibps", 8ULL << 40 },
	{ NULL, 0 },
};

static const struct suffix size_suffixes[] = {
	{ "b", 1 }, { "kb", 1 << 10 }, { "mb", 1 << 20 }, { "gb", 1 << 30 },
	{ "k", 1 << 10 }, { "m", 1 << 20 }, { "g", 1 << 30 },
	{ "kbit", 1 << 7 }, { "mbit", 1 << 17 }, { "gbit", 1 << 27 },
	{ NULL, 0 },
};

static const struct suffix time_suffixes[] = {
	{ "ns", 1 }, { "us", KILO }, { "ms", MEGA }, { "s", GIGA },
	{ "nsec", 1 }, { "usec", KILO }, { "msec", MEGA }, { "sec", GIGA },
	{ "nsecs", 1 }, { "usecs", KILO }, { "msecs", MEGA }, { "secs", GIGA },
	{ "min", 60 * GIGA }, { "h", 3600 * GIGA }, { "d", 86400 * GIGA },
	{ NULL, 0 },
};
/* clang-format on */

static const struct quantity rates = { "rate", "500kbit, 100mbit or 2.5gbit",
				       rate_suffixes, 5 };
static const struct quantity sizes = { "size", "1500b, 64kb or 2mb",
				       size_suffixes, 4 };
static const struct quantity times = { "time", "500us, 10ms, 1.5s, 3min or 1h",
				       time_suffixes, 4 };

int tpp_number_parse(const char *text, uint64_t min, uint64_t max,
		     uint64_t *value, struct tpp_error *err)
{
	unsigned long long number;
	char *end;

	errno = 0;
	number = strtoull(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);
	if (!isdigit((unsigned char)text[0]) || *end)
		return tpp_fail(
			err, -EINVAL,
			"'%.64s' is not a whole number; give one from %" PRIu64
			" to %" PRIu64,
			text, min, max);
	if (errno || number < min || number > max)
		return tpp_fail(
			err, -ERANGE,
			"%.64s is out of range; give a number from %" PRIu64
			" to %" PRIu64,
			text, min, max);
	*value = number;
	return 0;
}

/* digits / divisor. strtod() would round, and follow the locale. */
struct decimal {
	unsigned __int128 digits;
	uint64_t divisor;
};

/* Returns what follows the number, or NULL if there is none. */
static const char *read_decimal(const char *text, struct decimal *number)
{
	const unsigned __int128 huge = (unsigned __int128)UINT64_MAX * TERA * 2;
	unsigned int decimals = 0;
	bool point = false, any = false;

	*number = (struct decimal){ .divisor = 1 };
	for (;; text++) {
		if (*text == '.' && !point) {
			point = true;
			continue;
		}
		if (!isdigit((unsigned char)*text))
			return any ? text : NULL;
		any = true;
		if (number->digits > huge ||
		    (point && ++decimals > MAX_DECIMALS))
			continue;
		number->digits = number->digits * 10 + (*text - '0');
		if (point)
			number->divisor *= 10;
	}
}

static uint64_t suffix_worth(const struct quantity *kind, const char *name)
{
	for (const struct suffix *s = kind->suffixes; s->name; s++)
		if (!strcasecmp(name, s->name))
			return s->worth;
	return 0;
}

static int parse(const struct quantity *kind, const char *text, uint64_t bare,
		 uint64_t *value, struct tpp_error *err)
{
	struct decimal number;
	const char *unit = read_decimal(text, &number);
	unsigned __int128 total;
	uint64_t worth = 0;

	if (unit)
		worth = *unit ? suffix_worth(kind, unit + strspn(unit, " ")) :
				bare;
	if (!worth)
		return tpp_fail(
			err, -EINVAL,
			"'%.64s' is not a %s; write a number and a unit, like %s",
			text, kind->noun, kind->examples);
	if (__builtin_mul_overflow(number.digits, worth, &total) ||
	    total / number.divisor > UINT64_MAX)
		return tpp_fail(
			err, -ERANGE,
			"the %s '%.64s' is too large; write one like %s",
			kind->noun, text, kind->examples);
	/* Zero often means "no limit", which a tiny value must not become. */
	if (total && total < number.divisor)
		return tpp_fail(err, -ERANGE,
				"the %s '%.64s' is too small; the least is 1%s",
				kind->noun, text, kind->suffixes[0].name);
	*value = total / number.divisor;
	return 0;
}

static char *format(const struct quantity *kind, uint64_t value, char *buf)
{
	const struct suffix *unit = &kind->suffixes[kind->printed - 1];
	unsigned __int128 millis;
	int len;

	while (unit > kind->suffixes && value < unit->worth)
		unit--;
	millis = ((unsigned __int128)value * KILO + unit->worth / 2) /
		 unit->worth;
	len = snprintf(buf, TPP_TEXT_LEN, "%" PRIu64 ".%03u",
		       (uint64_t)(millis / KILO),
		       (unsigned int)(millis % KILO));
	while (buf[len - 1] == '0')
		len--;
	if (buf[len - 1] == '.')
		len--;
	snprintf(buf + len, TPP_TEXT_LEN - len, "%s", unit->name);
	return buf;
}

int tpp_rate_parse(const char *text, uint64_t *bits_per_second,
		   struct tpp_error *err)
{
	return parse(&rates, text, 1, bits_per_second, err);
}

char *tpp_rate_format(uint64_t bits_per_second, char buf[TPP_TEXT_LEN])
{
	return format(&rates, bits_per_second, buf);
}

int tpp_size_parse(const char *text, uint64_t *bytes, struct tpp_error *err)
{
	return parse(&sizes, text, 1, bytes, err);
}

char *tpp_size_format(uint64_t bytes, char buf[TPP_TEXT_LEN])
{
	return format(&sizes, bytes, buf);
}

int tpp_time_parse(const char *text, uint64_t bare_ns, uint64_t *ns,
		   struct tpp_error *err)
{
	return parse(&times, text, bare_ns, ns, err);
}

char *tpp_time_format(uint64_t ns, char buf[TPP_TEXT_LEN])
{
	return format(&times, ns, buf);
}
