// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Parsers for the values of options and operands. */
#include <stdio.h>
#include <string.h>

#include <tpp/units.h>

#include "cli.h"

int opt_flag(const struct option_spec *spec, const char *text)
{
	(void)text;
	*(bool *)spec->target = true;
	return 0;
}

int opt_string(const struct option_spec *spec, const char *text)
{
	*(const char **)spec->target = text;
	return 0;
}

int parse_uint(const char *what, const char *text, unsigned int min,
	       unsigned int max, unsigned int *value)
{
	uint64_t number;

	if (tpp_number_parse(text, min, max, &number, NULL))
		return cli_misuse(
			"%s must be a whole number from %u to %u, not '%s'",
			what, min, max, text);
	*value = number;
	return 0;
}

int opt_uint(const struct option_spec *spec, const char *text)
{
	char what[64];

	snprintf(what, sizeof(what), "--%s", spec->name);
	return parse_uint(what, text, spec->min, spec->max, spec->target);
}

int opt_choice(const struct option_spec *spec, const char *text)
{
	char list[256] = "";

	for (int i = 0; spec->choices[i]; i++) {
		const char *joint = spec->choices[i + 1] ? ", " : " or ";
		size_t len = strlen(list);

		if (!strcasecmp(text, spec->choices[i])) {
			*(int *)spec->target = i;
			return 0;
		}
		snprintf(list + len, sizeof(list) - len, "%s%s", i ? joint : "",
			 spec->choices[i]);
	}
	return cli_misuse("--%s must be %s, not '%s'", spec->name, list, text);
}

int opt_on_off(const struct option_spec *spec, const char *text)
{
	bool on = !strcasecmp(text, "on");

	if (!on && strcasecmp(text, "off") != 0)
		return cli_misuse("--%s must be on or off, not '%s'",
				  spec->name, text);
	*(bool *)spec->target = on;
	return 0;
}

int opt_rate(const struct option_spec *spec, const char *text)
{
	struct tpp_error err;

	if (tpp_rate_parse(text, spec->target, &err))
		return cli_misuse("--%s: %s", spec->name, err.message);
	return 0;
}

int opt_size(const struct option_spec *spec, const char *text)
{
	struct tpp_error err;

	if (tpp_size_parse(text, spec->target, &err))
		return cli_misuse("--%s: %s", spec->name, err.message);
	return 0;
}

int opt_time(const struct option_spec *spec, const char *text)
{
	char min[TPP_TEXT_LEN], max[TPP_TEXT_LEN];
	struct tpp_error err;
	uint64_t ns;

	if (tpp_time_parse(text, NS_PER_S, &ns, &err))
		return cli_misuse("--%s: %s", spec->name, err.message);
	if (ns < spec->min || ns > spec->max)
		return cli_misuse("--%s must be from %s to %s, not '%s'",
				  spec->name, tpp_time_format(spec->min, min),
				  tpp_time_format(spec->max, max), text);
	*(uint64_t *)spec->target = ns;
	return 0;
}

int opt_factor(const struct option_spec *spec, const char *text)
{
	char *end;
	double value = strtod(text, &end);

	if (end != text && !strcmp(end, "%")) {
		value /= 100;
		end++;
	}
	if (*end || !(value >= 1e-6 && value <= (double)spec->max))
		return cli_misuse(
			"--%s must be a number above 0 and up to %u, not '%s'",
			spec->name, (unsigned int)spec->max, text);
	*(double *)spec->target = value;
	return 0;
}

int opt_each(const struct option_spec *spec, const char *text,
	     option_parser *parse)
{
	char *rest = strdupa(text), *item;
	int status = 0;

	while (!status && (item = strsep(&rest, ",")))
		status = parse(spec, item + strspn(item, " "));
	return status;
}
