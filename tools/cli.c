// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Messages, allocation and spelling suggestions for every command. */
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "cli.h"

#define NEAR_MISS_MAX_LEN 48

static char prefix[64] = "tpp";

void cli_set_name(const char *name)
{
	snprintf(prefix, sizeof(prefix), "tpp%s%s", name ? " " : "",
		 name ? name : "");
}

static void __attribute__((format(printf, 1, 0)))
say(const char *format, va_list args)
{
	fflush(stdout);
	fprintf(stderr, "%s: ", prefix);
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

int cli_fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
	return EXIT_FAILURE;
}

int cli_misuse(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say(format, args);
	va_end(args);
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

char *cli_format(const char *format, ...)
{
	va_list args;
	char *text;
	int len;

	va_start(args, format);
	len = vasprintf(&text, format, args);
	va_end(args);
	return cli_check_alloc(len < 0 ? NULL : text);
}

static bool alike(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Swapping two neighbours counts as one edit: it is the commonest slip. */
static size_t edit_distance(const char *a, size_t n, const char *b, size_t m)
{
	size_t d[NEAR_MISS_MAX_LEN + 1][NEAR_MISS_MAX_LEN + 1] = { 0 };

	for (size_t i = 0; i <= NEAR_MISS_MAX_LEN; i++)
		d[i][0] = d[0][i] = i;
	for (size_t i = 1; i <= n; i++) {
		for (size_t j = 1; j <= m; j++) {
			size_t best = MIN(d[i - 1][j], d[i][j - 1]) + 1;

			best = MIN(best, d[i - 1][j - 1] +
						 !alike(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) &&
			    alike(a[i - 2], b[j - 1]))
				best = MIN(best, d[i - 2][j - 2] + 1);
			d[i][j] = best;
		}
	}
	return d[n][m];
}

void near_miss_try(struct near_miss *miss, const char *candidate)
{
	size_t n = strlen(miss->word), m = strlen(candidate), distance;
	bool abbreviates = n >= 2 && !strncmp(miss->word, candidate, n);

	if (n > NEAR_MISS_MAX_LEN || m > NEAR_MISS_MAX_LEN)
		return;
	distance = edit_distance(miss->word, n, candidate, m);
	if (distance > (m > 4 ? 2 : 1) && !abbreviates)
		return;
	if (!miss->best || distance < miss->distance) {
		miss->best = candidate;
		miss->distance = distance;
	}
}
