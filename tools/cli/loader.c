// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads and assembles the PROGRAM operand. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "asm/quantity.h"
#include "base/private.h"
#include "cli.h"
#include "loader.h"
#include "session.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define MAX_QUOTED_LINE 200

static const char *expression;
static const char *app;
static unsigned int hops;
static bool wide;
static struct tpp_constant constants[TPP_MAX_CONSTANTS];
static const char *quantities[TPP_MAX_CONSTANTS];
static size_t constant_count;

static int opt_define(const struct option_spec *spec, const char *text)
{
	const char *equals = strchr(text, '=');
	struct tpp_error err;
	enum measure measure = MEASURE_NONE;
	uint64_t value;

	if (!equals || equals == text)
		return cli_misuse("--%s takes NAME=NUMBER, not '%s'",
				  spec->name, text);
	if (tpp_is_quantity(equals + 1) ?
		    tpp_quantity_parse(equals + 1, &measure, &value, &err) :
		    tpp_number_parse(equals + 1, 0, UINT32_MAX, &value, &err))
		return cli_misuse("--%s %s: %s", spec->name, text, err.message);
	if (constant_count == ARRAY_SIZE(constants))
		return cli_misuse("too many constants; the limit is %d",
				  TPP_MAX_CONSTANTS);
	quantities[constant_count] = measure ? equals + 1 : NULL;
	constants[constant_count++] = (struct tpp_constant){
		.name = cli_format("%.*s", (int)(equals - text), text),
		.value = value,
	};
	return 0;
}

const struct option_spec program_options[] = {
	{
		.name = "expression",
		.letter = 'e',
		.value = "TEXT",
		.help = "the program itself, in place of a file",
		.parse = opt_string,
		.target = &expression,
	},
	OPT_UINT("hops", "N", &hops, 1, TPP_MAX_HOPS,
		 "leave room in the packet for the values of N switches"),
	OPT_FLAG(
		"wide", &wide,
		"record values in 32 bits instead of 16, which is more precise and takes twice the room"),
	OPT_STRING(
		"app", "NAME", &app,
		"use the access rights of this application, given by name or ID"),
	{
		.name = "define",
		.letter = 'D',
		.value = "NAME=N",
		.help = "give a named constant its value, such as 7 or 30kb; may be repeated",
		.parse = opt_define,
		.repeatable = true,
	},
	OPT_END
};

int input_read(const char *path, size_t limit, char **data, size_t *len)
{
	bool is_stdin = !strcmp(path, "-");
	FILE *file = is_stdin ? stdin : fopen(path, "re");
	char *buffer;
	int status = 0;

	if (!file && errno == ENOENT && strchr(path, '['))
		return cli_fail(
			"there is no file '%s'; put -e before a program's text",
			path);
	if (!file)
		return cli_fail("cannot open %s: %s", path, strerror(errno));
	buffer = cli_alloc(limit + 1, 1);
	*len = fread(buffer, 1, limit + 1, file);
	if (ferror(file))
		status = cli_fail("cannot read %s: %s", path, strerror(errno));
	else if (*len > limit)
		status = cli_fail("%s is too long; the limit is %zu bytes",
				  is_stdin ? "the input" : path, limit);
	if (!is_stdin)
		fclose(file);
	if (status)
		free(buffer);
	else
		*data = buffer;
	return status;
}

static const char *find_line(const char *text, unsigned int line)
{
	if (!strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)))
		text += strlen(BYTE_ORDER_MARK);
	while (--line && *text) {
		text += strcspn(text, "\r\n");
		if (*text)
			text += strncmp(text, "\r\n", 2) ? 1 : 2;
	}
	return text;
}

static void quote_line(const char *line, unsigned int column)
{
	size_t len = strcspn(line, "\r\n");

	if (!len || len > MAX_QUOTED_LINE || !column)
		return;
	fputs("    ", stderr);
	for (size_t i = 0; i < len; i++)
		fputc(iscntrl((unsigned char)line[i]) ? ' ' : line[i], stderr);
	fprintf(stderr, "\n    %*s\n", (int)column, "^");
}

int text_error(const char *name, const char *text, const struct tpp_error *err)
{
	if (!text || !err->line)
		return cli_fail("%s", err->message);
	cli_warn("%s:%u:%u: %s", name, err->line, err->column, err->message);
	quote_line(find_line(text, err->line), err->column);
	return EXIT_FAILURE;
}

static int read_text(const char *path, struct program_source *source)
{
	static char *contents;
	int status;

	if (path && expression)
		return cli_misuse("give the program once: '%s' or -e", path);
	if (expression) {
		source->name = "-e";
		source->text = expression;
		source->len = strlen(expression);
		return 0;
	}
	if (!path)
		return cli_misuse("the program is missing. " PROGRAM_HELP);
	status = input_read(path, TPP_MAX_SOURCE_LEN, &contents, &source->len);
	source->name = strcmp(path, "-") ? path : "<stdin>";
	source->text = contents;
	return status;
}

static void show_finding(const struct tpp_error *finding, bool mistake,
			 void *arg)
{
	const struct program_source *source = arg;
	struct tpp_error shown = *finding;

	if (!mistake)
		tpp_error_set(&shown, finding->line, finding->column,
			      "warning: %s", finding->message);
	text_error(source->name, source->text, &shown);
}

int program_read_with(const char *path, unsigned int flags,
		      struct program_source *source)
{
	unsigned int app_id = TPP_APP_BUILTIN;
	int status = read_text(path, source);

	if (!status && app)
		status = session_app_id(app, &app_id);
	source->options = (struct tpp_asm_options){
		.size = sizeof(source->options),
		.constants = constants,
		.constant_count = constant_count,
		.hops = hops,
		.flags = flags | (wide ? TPP_F_WIDE : 0),
		.app = app_id,
		.quantities = quantities,
	};
	if (status)
		return status;
	return tpp_program_review(source->text, source->len, &source->options,
				  show_finding, source) > 0 ?
		       EXIT_FAILURE :
		       0;
}

int program_read(const char *path, struct program_source *source)
{
	return program_read_with(path, 0, source);
}

int program_assemble(const struct program_source *source,
		     struct tpp_program *program)
{
	struct tpp_error err;

	if (tpp_assemble(source->text, source->len, &source->options, program,
			 &err))
		return text_error(source->name, source->text, &err);
	return 0;
}
