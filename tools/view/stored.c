// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The options that name a store and a span of time. */
#include <ctype.h>
#include <time.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "stored.h"

static const char *place;
static uint64_t since, until;

/* Of a second, if there is one. Returns what follows it. */
static const char *read_fraction(const char *text, uint64_t *ns)
{
	uint64_t worth = NS_PER_S;

	*ns = 0;
	if (*text != '.')
		return text;
	for (text++; isdigit((unsigned char)*text); text++) {
		worth /= 10;
		*ns += worth * (*text - '0');
	}
	return text;
}

static bool parse_date(const char *text, uint64_t *ns)
{
	static const char *const forms[] = { "%FT%T", "%F %T", "%FT%R", "%F %R",
					     "%F",    "%T",    "%R" };
	time_t now = time(NULL), seconds;
	const char *rest = NULL;
	struct tm date, zone;
	int day;

	for (size_t i = 0; i < ARRAY_SIZE(forms) && !rest; i++) {
		localtime_r(&now, &date);
		date.tm_hour = date.tm_min = date.tm_sec = 0;
		date.tm_isdst = -1;
		rest = strptime(text, forms[i], &date);
	}
	if (!rest)
		return false;
	rest = read_fraction(rest, ns);
	day = date.tm_mday;
	if (*rest) {
		rest = strptime(rest, "%z", &zone);
		if (!rest || *rest)
			return false;
		seconds = timegm(&date) - zone.tm_gmtoff;
	} else {
		seconds = mktime(&date);
	}
	*ns += seconds * NS_PER_S;
	/* Either call would turn 30 February into March. */
	return seconds > 0 && seconds < (time_t)(INT64_MAX / NS_PER_S) &&
	       date.tm_mday == day;
}

static bool parse_epoch(const char *text, uint64_t *ns)
{
	char *end;
	uint64_t seconds = strtoull(text, &end, 10);
	bool whole = !*read_fraction(end, ns);

	*ns += seconds * NS_PER_S;
	return whole && seconds && seconds < INT64_MAX / NS_PER_S;
}

static int opt_moment(const struct option_spec *spec, const char *text)
{
	uint64_t *moment = spec->target, now = wall_clock(), ago;

	if (!tpp_time_parse(text, 0, &ago, NULL)) {
		*moment = ago < now ? now - ago : 1;
		return 0;
	}
	if (*text == '@' ? parse_epoch(text + 1, moment) :
			   parse_date(text, moment))
		return 0;
	return cli_misuse(
		"--%s takes a time ago (90s, 5min), a time of day (14:30), a date (2025-03-01T14:30:00Z) or @SECONDS since 1970, not '%s'",
		spec->name, text);
}

const struct option_spec stored_options[] = {
	OPT_STRING(
		"store", "PLACE", &place,
		"tpp-collector's SQLite file or ClickHouse URL (default: $TPP_STORE, else " STORE_DEFAULT_PATH
		")"),
	OPT_CUSTOM(
		"since", "T", opt_moment, &since,
		"from this time: 5min (ago), 14:30, 2025-03-01T14:30:00Z or @SECONDS"),
	OPT_CUSTOM("until", "T", opt_moment, &until, "up to this time"), OPT_END
};

int stored_open(struct store **store, struct query *query)
{
	struct tpp_error err;

	if (until && until <= since)
		return cli_misuse("--until must be later than --since");
	query->since = since;
	query->until = until;
	if (store_open(store, place ?: store_default(), NULL, &err))
		return cli_fail("%s", err.message);
	return 0;
}
