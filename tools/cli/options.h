/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Options, parsed and documented from one table.
 *
 * They may stand before or after operands, as `--name VALUE` or
 * `--name=VALUE`. The word after an option that takes a value is that value,
 * whatever it begins with. `--` ends the options, and `-` is an operand. Names
 * are never abbreviated, so a new option cannot break a script. An option
 * given twice is misuse unless it is `repeatable`. A target keeps its initial
 * value when its option is absent.
 */
#ifndef TOOLS_OPTIONS_H
#define TOOLS_OPTIONS_H

#include <stdbool.h>
#include <stdint.h>

struct option_spec;
/* Returns 0, or the result of cli_misuse(). */
typedef int option_parser(const struct option_spec *spec, const char *text);

struct option_spec {
	const char *name; /* without the dashes */
	char letter; /* the short form, or 0 */
	const char *value; /* its placeholder in the help; NULL for a flag */
	const char *help;
	option_parser *parse;
	void *target;
	uint64_t min, max;
	const char *const *choices; /* ends with NULL */
	bool repeatable;
	const struct option_spec *include; /* a shared table, in its place */
};

option_parser opt_flag, opt_string, opt_uint, opt_choice, opt_on_off, opt_rate,
	opt_size, opt_time, opt_factor;
/* Parses each item of a list that has commas between. */
int opt_each(const struct option_spec *spec, const char *text,
	     option_parser *parse);

/* Fails to compile unless `pointer` points at a `type`. */
#define OPT_TARGET(type, pointer) _Generic(pointer, type * : (pointer))

/* clang-format off */
#define OPT_FLAG(name_, target_, help_) \
	{ .name = (name_), .help = (help_), .parse = opt_flag, \
	  .target = OPT_TARGET(bool, target_) }
#define OPT_STRING(name_, value_, target_, help_) \
	{ .name = (name_), .value = (value_), .help = (help_), \
	  .parse = opt_string, .target = OPT_TARGET(const char *, target_) }
#define OPT_UINT(name_, value_, target_, min_, max_, help_) \
	{ .name = (name_), .value = (value_), .help = (help_), \
	  .parse = opt_uint, .target = OPT_TARGET(unsigned int, target_), \
	  .min = (min_), .max = (max_) }
/* Stores the index of the choice. */
#define OPT_CHOICE(name_, value_, target_, choices_, help_) \
	{ .name = (name_), .value = (value_), .help = (help_), \
	  .parse = opt_choice, .target = OPT_TARGET(int, target_), \
	  .choices = (choices_) }
#define OPT_ON_OFF(name_, target_, help_) \
	{ .name = (name_), .value = "on|off", .help = (help_), \
	  .parse = opt_on_off, .target = OPT_TARGET(bool, target_) }
/* Stores bits a second. */
#define OPT_RATE(name_, value_, target_, help_) \
	{ .name = (name_), .value = (value_), .help = (help_), \
	  .parse = opt_rate, .target = OPT_TARGET(uint64_t, target_) }
/* Stores nanoseconds, as `min_` and `max_` are. A bare number is seconds. */
#define OPT_TIME(name_, value_, target_, min_, max_, help_) \
	{ .name = (name_), .value = (value_), .help = (help_), \
	  .parse = opt_time, .target = OPT_TARGET(uint64_t, target_), \
	  .min = (min_), .max = (max_) }
/* Stores a number above 0, which may have a fraction. */
#define OPT_FACTOR(name_, value_, target_, max_, help_) \
	{ .name = (name_), .value = (value_), .help = (help_), \
	  .parse = opt_factor, .target = OPT_TARGET(double, target_), \
	  .max = (max_) }
#define OPT_CUSTOM(name_, value_, parse_, target_, help_) \
	{ .name = (name_), .value = (value_), .help = (help_), \
	  .parse = (parse_), .target = (target_) }
#define OPT_INCLUDE(table) { .include = (table) }
#define OPT_END { .name = NULL }
/* clang-format on */

/*
 * Reads a decimal or 0x number, for operands too. `what` names it in the
 * message. Returns 0 or EXIT_MISUSE.
 */
int parse_uint(const char *what, const char *text, unsigned int min,
	       unsigned int max, unsigned int *value);

/* Whether the running command was given the option of this name. */
bool opt_given(const char *name);

/*
 * For options that are the keys of a file, in place of those of the command.
 * A flag's value is true or false. Returns 0 or EXIT_MISUSE.
 */
void options_begin(const struct option_spec *table);
int options_set(const char *name, const char *value);

struct command;

/*
 * For main(). Applies the options in argv, and leaves the operands and a NULL.
 * Returns 0, EXIT_MISUSE, or OPTIONS_HELP once it has printed the help.
 */
#define OPTIONS_HELP (-1)
int options_parse(const struct command *command, char **argv);

#endif /* TOOLS_OPTIONS_H */
