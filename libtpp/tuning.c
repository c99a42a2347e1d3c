// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The parameters of rating and balancing: names, defaults, ranges and text. */
#include <arpa/inet.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <tpp/units.h>
#include <tpp_private.h>
#include <tpp_tuning.h>

#define MAX_VLAN_ID 4094
#define NS_PER_US 1000

static const char *const policies[] = { "conga", "letflow", NULL };
static const char *const metrics[] = { "max", "sum", NULL };

enum form {
	TIME, /* in microseconds */
	FRACTION, /* in 1/TPP_TUNING_ONE */
	EXPONENT, /* the same, or inf */
	WORD,
	VLANS,
};

struct parameter {
	const char *name;
	const char *range;
	const char *const *words;
	size_t offset;
	enum tpp_duty duty;
	enum form form;
	uint32_t usual, min, max;
};

/* clang-format off */
#define ROW(duty_, name_, member, form_, usual_, min_, max_, range_, words_) \
	{ name_, range_, words_, offsetof(struct tpp_tuning, member), \
	  TPP_DUTY_##duty_, form_, usual_, min_, max_ }

/* a and b are the values that RCP's authors found stable and quick. */
static const struct parameter parameters[] = {
	ROW(RATE, "alpha", alpha, EXPONENT, TPP_ALPHA_INF, 250, 64000, "inf, or from 0.25 to 64", NULL),
	ROW(RATE, "a", a, FRACTION, 400, 10, 1000, "from 0.01 to 1", NULL),
	ROW(RATE, "b", b, FRACTION, 226, 0, 1000, "from 0 to 1", NULL),
	ROW(RATE, "period", period_us, TIME, 10000, 1000, 250000, "from 1ms to 250ms", NULL),
	ROW(RATE, "load", load, FRACTION, 970, 100, 990, "from 0.1 to 0.99", NULL),
	ROW(BALANCE, "policy", policy, WORD, 0, 0, 1, "conga or letflow", policies),
	ROW(BALANCE, "metric", metric, WORD, 0, 0, 1, "max or sum", metrics),
	ROW(BALANCE, "gap", gap_us, TIME, 500, 10, 500000, "from 10us to 500ms", NULL),
	ROW(BALANCE, "period", period_us, TIME, 1000, 1000, 250000, "from 1ms to 250ms", NULL),
	ROW(BALANCE, "vlans", vlans, VLANS, 0, 0, 0, "up to 16 different IDs from 1 to 4094, with commas between", NULL),
};

#define for_each_parameter(p, of) \
	for (const struct parameter *p = parameters; \
	     p < parameters + sizeof(parameters) / sizeof(*p); p++) \
		if (p->duty == (of))
/* clang-format on */

const char *tpp_duty_name(uint8_t duty)
{
	static const char *const names[] = { "stamp", "rate", "balance" };

	return duty <= TPP_DUTY_BALANCE ? names[duty] : "unknown";
}

static uint32_t get(const struct tpp_tuning *tuning, const struct parameter *p)
{
	return *(const uint32_t *)((const char *)tuning + p->offset);
}

static void put(struct tpp_tuning *tuning, const struct parameter *p,
		uint32_t value)
{
	*(uint32_t *)((char *)tuning + p->offset) = value;
}

void tpp_tuning_init(struct tpp_tuning *tuning, uint8_t duty)
{
	memset(tuning, 0, sizeof(*tuning));
	for_each_parameter(p, duty)
		put(tuning, p, p->usual);
}

static bool vlans_valid(const uint16_t *vlans)
{
	for (size_t i = 0; i < TPP_MAX_VLAN_TAGS; i++) {
		if (vlans[i] > MAX_VLAN_ID)
			return false;
		for (size_t j = 0; vlans[i] && j < i; j++)
			if (!vlans[j] || vlans[j] == vlans[i])
				return false;
	}
	return true;
}

static bool is_valid(const struct tpp_tuning *tuning, const struct parameter *p)
{
	uint32_t value = get(tuning, p);

	if (p->form == VLANS)
		return vlans_valid(tuning->vlans);
	return (value >= p->min && value <= p->max) ||
	       (p->form == EXPONENT && value == TPP_ALPHA_INF);
}

static bool parse_vlans(const char *text, uint16_t *vlans)
{
	memset(vlans, 0, TPP_MAX_VLAN_TAGS * sizeof(*vlans));
	for (size_t i = 0; i < TPP_MAX_VLAN_TAGS; i++) {
		char *end;
		long id = strtol(text, &end, 10);

		if (id < 1 || id > MAX_VLAN_ID)
			return false;
		vlans[i] = id;
		end += strspn(end, " \t");
		if (*end != ',')
			return !*end;
		text = end + 1;
	}
	return false;
}

/* By hand, since strtod() goes by the caller's locale. */
static bool parse_fraction(const char *text, uint64_t *value)
{
	uint64_t worth = TPP_TUNING_ONE;
	bool point = false, digits = false;

	for (*value = 0; *text && *value <= UINT32_MAX; text++) {
		if (*text == '.' && !point) {
			point = true;
			continue;
		}
		if (*text < '0' || *text > '9')
			return false;
		digits = true;
		worth /= point ? 10 : 1;
		*value = *value * (point ? 1 : 10) + (*text - '0') * worth;
	}
	return digits && *value != TPP_ALPHA_INF;
}

static bool parse(struct tpp_tuning *tuning, const struct parameter *p,
		  const char *text)
{
	uint64_t value = 0;

	if (p->form == VLANS)
		return parse_vlans(text, tuning->vlans);
	if (p->form == WORD) {
		while (p->words[value] &&
		       strcasecmp(p->words[value], text) != 0)
			value++;
	} else if (p->form == TIME) {
		if (tpp_time_parse(text, 0, &value, NULL))
			return false;
		value /= NS_PER_US;
	} else if (p->form == EXPONENT &&
		   !strcasecmp(text + (*text == '.'), "inf")) {
		value = TPP_ALPHA_INF;
	} else if (!parse_fraction(text, &value)) {
		return false;
	}
	put(tuning, p, value);
	return value <= UINT32_MAX;
}

int tpp_tuning_set(struct tpp_tuning *tuning, uint8_t duty, const char *name,
		   const char *text, struct tpp_error *err)
{
	struct tpp_tuning changed = *tuning;

	for_each_parameter(p, duty) {
		if (strcasecmp(p->name, name) != 0)
			continue;
		if (!parse(&changed, p, text) || !is_valid(&changed, p))
			return tpp_fail(err, -EINVAL,
					"%s must be %s, not '%.64s'", p->name,
					p->range, text);
		*tuning = changed;
		return 0;
	}
	return tpp_fail(err, -ENOENT, "this duty has no parameter '%.64s'",
			name);
}

int tpp_tuning_check(const struct tpp_tuning *tuning, uint8_t duty,
		     struct tpp_error *err)
{
	struct tpp_tuning rest = *tuning, none = { 0 };

	for_each_parameter(p, duty) {
		if (!is_valid(tuning, p))
			return tpp_fail(err, -EINVAL, "%s must be %s", p->name,
					p->range);
		memset((char *)&rest + p->offset, 0,
		       p->form == VLANS ? sizeof(rest.vlans) :
					  sizeof(uint32_t));
	}
	if (memcmp(&rest, &none, sizeof(none)) != 0)
		return tpp_fail(
			err, -EINVAL,
			"the tuning sets another duty's parameter; start from tpp_tuning_init()");
	return 0;
}

static const struct parameter *parameter_at(uint8_t duty, unsigned int i)
{
	for_each_parameter(p, duty) {
		if (!i--)
			return p;
	}
	return NULL;
}

const char *tpp_tuning_name(uint8_t duty, unsigned int i)
{
	const struct parameter *p = parameter_at(duty, i);

	return p ? p->name : NULL;
}

static void format_fraction(uint32_t value, char *text)
{
	int len = sprintf(text, "%u.%03u", value / TPP_TUNING_ONE,
			  value % TPP_TUNING_ONE);

	while (text[len - 1] == '0')
		len--;
	text[len - (text[len - 1] == '.')] = '\0';
}

char *tpp_tuning_format(const struct tpp_tuning *tuning, uint8_t duty,
			unsigned int i, char text[TPP_TUNING_TEXT_LEN])
{
	const struct parameter *p = parameter_at(duty, i);
	char *at = text;

	*text = '\0';
	if (!p || !is_valid(tuning, p))
		return text;
	if (p->form == VLANS)
		for (size_t j = 0; j < TPP_MAX_VLAN_TAGS && tuning->vlans[j];
		     j++)
			at += sprintf(at, "%s%u", j ? "," : "",
				      tuning->vlans[j]);
	else if (p->form == WORD)
		sprintf(text, "%s", p->words[get(tuning, p)]);
	else if (p->form == TIME)
		tpp_time_format((uint64_t)get(tuning, p) * NS_PER_US, text);
	else if (get(tuning, p) == TPP_ALPHA_INF)
		sprintf(text, "inf");
	else
		format_fraction(get(tuning, p), text);
	return text;
}

void tpp_empty_program(struct tpp_hdr *program, uint16_t app)
{
	uint32_t sum = (TPP_WIRE_VERSION << 12) + app;

	*program = (struct tpp_hdr){
		.ver_count = TPP_WIRE_VERSION << 4,
		.check = htons(~(sum + (sum >> 16))),
		.app = htons(app),
	};
}
