/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Commands of the tpp program, and how they fail.
 *
 * A command registers itself, so adding one edits no other file:
 *
 *	static const char *name = "tpp";
 *
 *	static const struct option_spec options[] = {
 *		OPT_STRING("name", "LAB", &name, "which lab"),
 *		OPT_END
 *	};
 *
 *	COMMAND(lab_show) = {
 *		.name = "lab show",
 *		.summary = "list a lab's nodes and links",
 *		.options = options,
 *		.run = show,
 *	};
 *
 * A name of two words is a verb of the group that its first word names.
 * main() parses the options, answers --help and counts the operands before it
 * calls run(), and prints what run() gave to output.h afterwards.
 */
#ifndef TOOLS_CLI_H
#define TOOLS_CLI_H

#include <limits.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>

#include "base/private.h"
#include "options.h"
#include "output.h"

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))
#define EXIT_MISUSE 2

#define CMD_NO_JSON 0x1 /* takes no --json */
#define CMD_STOP_AT_OPERAND 0x2 /* any words after the first are operands */

struct command {
	const char *name;
	/*
	 * As the usage line shows them, or NULL. This also says how many there
	 * are: [WORD] may be left out, as may PROGRAM since -e can stand for it,
	 * and the last may be repeated if it is WORD...
	 */
	const char *operands;
	const char *summary; /* one line, in lower case */
	const char *help; /* more for --help, already wrapped, or NULL */
	const struct option_spec *options; /* or NULL */
	unsigned int flags;
	/* One of these, which return the exit status. */
	int (*run)(void);
	int (*run_with)(char **operands); /* that end with a NULL */
	/* Or the program, beside this one or on PATH, that has the command. */
	const char *program;
};

#define COMMAND(symbol)                                           \
	static const struct command command_##symbol;             \
	static const struct command *const command_entry_##symbol \
		__attribute__((used, section("tpp_commands"))) =  \
			&command_##symbol;                        \
	static const struct command command_##symbol

/* Each prints one message, without its final newline, to stderr. */
void cli_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));
#define cli_fail(...) (cli_warn(__VA_ARGS__), EXIT_FAILURE)
/* Also points at --help. Returns EXIT_MISUSE. */
int cli_misuse(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Sets the command that messages name. */
void cli_set_name(const char *name);
/* And the file and line, until `file` is NULL. The line may be 0, for none. */
void cli_set_place(const char *file, size_t line);

/* These end the program when memory runs out. cli_alloc() zeroes. */
void *cli_alloc(size_t count, size_t size);
void *cli_resize(void *old, size_t count, size_t size);
char *cli_format(const char *format, ...) __attribute__((format(printf, 1, 2)));
char *cli_vformat(const char *format, va_list args)
	__attribute__((format(printf, 1, 0)));
void *cli_check_alloc(void *memory);

#endif /* TOOLS_CLI_H */
