// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads, checks and writes the settings that a table describes. */
#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <tpp/client.h>
#include <tpp/units.h>

#include "base/private.h"
#include "parameters.h"
#include "uapi/tpp_wire.h"

#define MAX_VLAN_ID 4094
#define DSCPS 64
#define NS_PER_US 1000
#define KBIT 1000

union value {
	struct tpp_port_list ports;
	uint32_t number;
	uint64_t dscps;
	uint16_t vlans[TPP_MAX_VLAN_TAGS];
};

size_t tpp_parameter_size(const struct tpp_parameter *p)
{
	if (p->form == TPP_FORM_PORTS)
		return sizeof(struct tpp_port_list);
	if (p->form == TPP_FORM_VLANS)
		return TPP_MAX_VLAN_TAGS * sizeof(uint16_t);
	return p->form == TPP_FORM_DSCPS ? sizeof(uint64_t) : sizeof(uint32_t);
}

static union value get(const struct tpp_parameter *p, const void *settings)
{
	union value value = { 0 };

	memcpy(&value, (const char *)settings + p->offset,
	       tpp_parameter_size(p));
	return value;
}

static void put(const struct tpp_parameter *p, void *settings,
		const union value *value)
{
	memcpy((char *)settings + p->offset, value, tpp_parameter_size(p));
}

void tpp_parameters_init(const struct tpp_parameter *table, void *settings)
{
	for (const struct tpp_parameter *p = table; p->name; p++) {
		union value value = { 0 };

		value.number = p->usual;
		put(p, settings, &value);
	}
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

static bool ports_valid(const struct tpp_port_list *ports)
{
	for (size_t i = ports->count; i < TPP_MAX_ROUTE; i++)
		if (ports->port[i])
			return false;
	return ports->count <= TPP_MAX_ROUTE && !ports->reserved;
}

static bool may_be_auto(const struct tpp_parameter *p)
{
	return p->form == TPP_FORM_SIZE_OR_AUTO ||
	       p->form == TPP_FORM_TIME_OR_AUTO;
}

static bool is_time(const struct tpp_parameter *p)
{
	return p->form == TPP_FORM_TIME || p->form == TPP_FORM_TIME_OR_AUTO;
}

static bool is_valid(const struct tpp_parameter *p, const union value *value)
{
	if (p->form == TPP_FORM_PORTS)
		return ports_valid(&value->ports);
	if (p->form == TPP_FORM_VLANS)
		return vlans_valid(value->vlans);
	return p->form == TPP_FORM_DSCPS ||
	       (value->number >= p->min && value->number <= p->max) ||
	       (may_be_auto(p) && !value->number) ||
	       (p->form == TPP_FORM_EXPONENT && value->number == TPP_ALPHA_INF);
}

static bool parse_list(const struct tpp_parameter *p, const char *text,
		       union value *value)
{
	bool vlans = p->form == TPP_FORM_VLANS,
	     ports = p->form == TPP_FORM_PORTS;
	size_t most = vlans ? TPP_MAX_VLAN_TAGS : ports ? TPP_MAX_ROUTE : DSCPS;
	long top = vlans ? MAX_VLAN_ID : ports ? UINT16_MAX : DSCPS - 1;

	if (!*text || !strcasecmp(text, "none"))
		return true;
	for (size_t i = 0; i < most; i++) {
		char *end;
		long item = strtol(text, &end, 10);

		if (end == text || item < vlans || item > top)
			return false;
		if (vlans)
			value->vlans[i] = item;
		else if (ports)
			value->ports.port[value->ports.count++] = item;
		else
			value->dscps |= 1ULL << item;
		end += strspn(end, " \t");
		if (*end != ',')
			return !*end;
		text = end + 1;
	}
	return false;
}

/* By hand, since strtod() goes by the caller's locale. It may be a percentage. */
static bool parse_fraction(const char *text, uint64_t *value)
{
	uint64_t worth = TPP_TUNING_ONE;
	bool point = false, digits = false;

	for (; *text && *value <= UINT32_MAX; text++) {
		if (*text == '.' && !point) {
			point = true;
			continue;
		}
		if (!strcmp(text, "%")) {
			*value /= 100;
			break;
		}
		if (*text < '0' || *text > '9')
			return false;
		digits = true;
		worth /= point ? 10 : 1;
		*value = *value * (point ? 1 : 10) + (*text - '0') * worth;
	}
	return digits && *value != TPP_ALPHA_INF;
}

/* Whatever the case, and with '-' for '_'. */
static bool same_name(const char *a, const char *b)
{
	for (; *a && *b; a++, b++)
		if (tolower(*a) != tolower(*b) &&
		    !(strchr("-_", *a) && strchr("-_", *b)))
			return false;
	return *a == *b;
}

static bool parse_word(const struct tpp_parameter *p, const char *text,
		       uint64_t *value)
{
	/* YAML's other words for the two. */
	if (!strcasecmp(text, "true") || !strcasecmp(text, "yes"))
		text = "on";
	if (!strcasecmp(text, "false") || !strcasecmp(text, "no"))
		text = "off";
	while (p->words[*value] && !same_name(p->words[*value], text))
		++*value;
	return p->words[*value];
}

static bool parse_number(const struct tpp_parameter *p, const char *text,
			 uint64_t *value)
{
	if (p->form == TPP_FORM_WORD)
		return parse_word(p, text, value);
	if (may_be_auto(p) && !strcasecmp(text, "auto"))
		return true;
	if (is_time(p)) {
		bool parsed = !tpp_time_parse(text, 0, value, NULL);

		*value /= NS_PER_US;
		return parsed && *value >= p->min;
	}
	if (p->form == TPP_FORM_COUNT)
		return !tpp_number_parse(text, p->min, p->max, value, NULL);
	if (p->form == TPP_FORM_RATE_OR_NONE) {
		bool parsed =
			!strcasecmp(text, "none") ||
			(!tpp_rate_parse(text, value, NULL) && *value >= KBIT);

		*value /= KBIT;
		return parsed;
	}
	if (p->form == TPP_FORM_SIZE || p->form == TPP_FORM_SIZE_OR_AUTO)
		return !tpp_size_parse(text, value, NULL) && *value >= p->min;
	if (p->form != TPP_FORM_EXPONENT ||
	    strcasecmp(text + (*text == '.'), "inf") != 0)
		return parse_fraction(text, value);
	*value = TPP_ALPHA_INF;
	return true;
}

static bool is_list(const struct tpp_parameter *p)
{
	return p->form == TPP_FORM_VLANS || p->form == TPP_FORM_DSCPS ||
	       p->form == TPP_FORM_PORTS;
}

static bool parse(const struct tpp_parameter *p, const char *text,
		  union value *value)
{
	uint64_t number = 0;

	if (is_list(p))
		return parse_list(p, text, value);
	if (!parse_number(p, text, &number))
		return false;
	value->number = number;
	return number <= UINT32_MAX;
}

int tpp_parameters_set(const struct tpp_parameter *table, void *settings,
		       const char *name, const char *text,
		       struct tpp_error *err)
{
	const struct tpp_parameter *p = table;
	union value value = { 0 };

	while (p->name && !same_name(p->name, name))
		p++;
	if (!p->name)
		return tpp_fail(err, -ENOENT, "there is no parameter '%.64s'",
				name);
	if (!parse(p, text, &value) || !is_valid(p, &value))
		return tpp_fail(err, -EINVAL, "%s must be %s, not '%.64s'",
				name, p->range, text);
	put(p, settings, &value);
	return 0;
}

int tpp_parameters_check(const struct tpp_parameter *table,
			 const void *settings, struct tpp_error *err)
{
	for (const struct tpp_parameter *p = table; p->name; p++) {
		union value value = get(p, settings);

		if (!is_valid(p, &value))
			return tpp_fail(err, -EINVAL, "%s must be %s", p->name,
					p->range);
	}
	return 0;
}

static void format_list(const struct tpp_parameter *p, const union value *value,
			char *text)
{
	char *at = text;

	sprintf(text, "none");
	for (unsigned int i = 0; i < DSCPS; i++) {
		const char *comma = at == text ? "" : ",";

		if (p->form == TPP_FORM_DSCPS && value->dscps >> i & 1)
			at += sprintf(at, "%s%u", comma, i);
		if (p->form == TPP_FORM_VLANS && i < TPP_MAX_VLAN_TAGS &&
		    value->vlans[i])
			at += sprintf(at, "%s%u", comma, value->vlans[i]);
		if (p->form == TPP_FORM_PORTS && i < value->ports.count)
			at += sprintf(at, "%s%u", comma, value->ports.port[i]);
	}
}

static void format_fraction(uint32_t value, char *text)
{
	int len = sprintf(text, "%u.%03u", value / TPP_TUNING_ONE,
			  value % TPP_TUNING_ONE);

	while (text[len - 1] == '0')
		len--;
	text[len - (text[len - 1] == '.')] = '\0';
}

char *tpp_parameter_format(const struct tpp_parameter *p, const void *settings,
			   char text[TPP_PARAMETER_TEXT_LEN])
{
	union value value = get(p, settings);

	if (!is_valid(p, &value))
		sprintf(text, "?");
	else if (is_list(p))
		format_list(p, &value, text);
	else if (p->form == TPP_FORM_WORD)
		sprintf(text, "%s", p->words[value.number]);
	else if (p->form == TPP_FORM_COUNT)
		sprintf(text, "%u", value.number);
	else if (p->form == TPP_FORM_RATE_OR_NONE && !value.number)
		sprintf(text, "none");
	else if (p->form == TPP_FORM_RATE_OR_NONE)
		tpp_rate_format((uint64_t)value.number * KBIT, text);
	else if (may_be_auto(p) && !value.number)
		sprintf(text, "auto");
	else if (is_time(p))
		tpp_time_format((uint64_t)value.number * NS_PER_US, text);
	else if (p->form == TPP_FORM_SIZE || p->form == TPP_FORM_SIZE_OR_AUTO)
		tpp_size_format(value.number, text);
	else if (value.number == TPP_ALPHA_INF)
		sprintf(text, "inf");
	else
		format_fraction(value.number, text);
	return text;
}
