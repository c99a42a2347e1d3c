/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The PROGRAM of a command: a file, `-`, or the text after -e.
 *
 * Put OPT_INCLUDE(program_options) in the command's table and allow one more
 * operand. `path` below is that operand, or NULL if there was none. Functions
 * return 0, or an exit status once they have printed the reason.
 */
#ifndef TOOLS_LOADER_H
#define TOOLS_LOADER_H

#include <tpp/tpp.h>

#include "options.h"

/* -e, --hops, --wide, --app and -D. */
extern const struct option_spec program_options[];

#define PROGRAM_HELP \
	"PROGRAM is a file, - for standard input, or -e 'PUSH [Switch:ID]; ...'."

/* What it points at lasts until the program ends. */
struct program_source {
	const char *name; /* for messages */
	const char *text; /* ends with a NUL, which `len` does not count */
	size_t len;
	struct tpp_asm_options options;
};

/* Reads the text, looks --app up if it is a name, and refuses mistakes of meaning. */
int program_read(const char *path, struct program_source *source);
/* The same, with these TPP_F_* beside those of the options. */
int program_read_with(const char *path, unsigned int flags,
		      struct program_source *source);
int program_assemble(const struct program_source *source,
		     struct tpp_program *program);

/* Reads a file, or standard input for "-". The caller frees `*data`. */
int input_read(const char *path, size_t limit, char **data, size_t *len);

/*
 * Prints an error about `text`, with the line at fault and a mark under the
 * column if it has a position. Returns EXIT_FAILURE.
 */
int text_error(const char *name, const char *text, const struct tpp_error *err);

#endif /* TOOLS_LOADER_H */
