// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps such options until the command knows what to apply them to. */
#include "cli.h"
#include "parameters.h"

/* An option may be given once, so a command's own always fit. */
static struct {
	const char *name, *text;
} given[TPP_MAX_PARAMETERS];
static size_t given_count;

int opt_parameter(const struct option_spec *spec, const char *text)
{
	given[given_count].name = spec->name;
	given[given_count++].text = text;
	return 0;
}

size_t parameters_given(void)
{
	return given_count;
}

int parameters_apply(const struct tpp_parameter *table, void *settings)
{
	struct tpp_error err;

	for (size_t i = 0; i < given_count; i++)
		if (tpp_parameters_set(table, settings, given[i].name,
				       given[i].text, &err))
			return cli_misuse("--%s", err.message);
	return 0;
}

void parameters_show(const struct tpp_parameter *table, const void *settings)
{
	char text[TPP_PARAMETER_TEXT_LEN];

	for (const struct tpp_parameter *p = table; p->name; p++)
		out_string(p->name, tpp_parameter_format(p, settings, text));
}
