// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Messages and allocation for every command. */
#include <stdio.h>
#include <sys/param.h>

#include "cli.h"

static char prefix[64] = "tpp";
static const char *place;
static size_t place_line;

void cli_set_name(const char *name)
{
	snprintf(prefix, sizeof(prefix), "tpp %s", name);
}

void cli_set_place(const char *file, size_t line)
{
	place = file;
	place_line = line;
}

static void __attribute__((format(printf, 1, 0)))
say(const char *format, va_list args)
{
	fflush(stdout);
	fprintf(stderr, "%s: ", prefix);
	if (place)
		fprintf(stderr, "%s%s%.0zu: ", place, place_line ? ":" : "",
			place_line);
	vfprintf(stderr, format, args);
	fputc('\n', stderr);
}

void cli_warn(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
}

int cli_misuse(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
	if (!place)
		fprintf(stderr, "See '%s --help'.\n", prefix);
	return EXIT_MISUSE;
}

void *cli_check_alloc(void *memory)
{
	if (!memory)
		exit(cli_fail("out of memory"));
	return memory;
}

void *cli_alloc(size_t count, size_t size)
{
	return cli_check_alloc(calloc(MAX(count, 1), size));
}

void *cli_resize(void *old, size_t count, size_t size)
{
	return cli_check_alloc(reallocarray(old, MAX(count, 1), size));
}

char *cli_vformat(const char *format, va_list args)
{
	char *text;

	return cli_check_alloc(vasprintf(&text, format, args) < 0 ? NULL :
								    text);
}

char *cli_format(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = cli_vformat(format, args);
	va_end(args);
	return text;
}
