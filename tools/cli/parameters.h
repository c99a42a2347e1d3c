/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Options that are rows of one of libtpp's tables of parameters. */
#ifndef TOOLS_PARAMETERS_H
#define TOOLS_PARAMETERS_H

#include "lang/parameters.h"
#include "options.h"

int opt_parameter(const struct option_spec *spec, const char *text);
#define OPT_PARAMETER(name_, value_, help_) \
	OPT_CUSTOM(name_, value_, opt_parameter, NULL, help_)

size_t parameters_given(void);
/* Sets those that were given. Returns 0 or EXIT_MISUSE. */
int parameters_apply(const struct tpp_parameter *table, void *settings);
/* Each as a string, under its name. */
void parameters_show(const struct tpp_parameter *table, const void *settings);

#endif /* TOOLS_PARAMETERS_H */
