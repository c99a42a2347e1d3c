// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "csv.h"

#define BUFFER_BYTES (128 << 10)
#define ZEEK_HEADER "#fields\t"

static void read_byte_order(struct csv *csv)
{
	unsigned char mark[3];
	int len = gzread(csv->file, mark, sizeof(mark)), used = 0;

	if (len == 3 && !memcmp(mark, "\xef\xbb\xbf", 3))
		used = 3;
	if (len >= 2 && !memcmp(mark, "\xff\xfe", 2))
		csv->encoding = CSV_UTF16_LE;
	if (len >= 2 && !memcmp(mark, "\xfe\xff", 2))
		csv->encoding = CSV_UTF16_BE;
	if (csv->encoding != CSV_BYTES)
		used = 2;
	while (len > used)
		gzungetc(mark[--len], csv->file);
}

int csv_open(struct csv *csv, const char *path, struct tpp_error *err)
{
	*csv = (struct csv){ .file = strcmp(path, "-") ?
					     gzopen(path, "rbe") :
					     gzdopen(dup(STDIN_FILENO), "rb") };
	if (!csv->file)
		return tpp_fail(err, -EIO, "%s", strerror(errno));
	gzbuffer(csv->file, BUFFER_BYTES);
	read_byte_order(csv);
	return 0;
}

void csv_close(struct csv *csv)
{
	gzclose(csv->file);
}

/* The cells that we use are ASCII, so wider characters need not survive. */
static int next_character(struct csv *csv)
{
	int first = gzgetc(csv->file), second;

	if (csv->encoding == CSV_BYTES || first < 0)
		return first;
	second = gzgetc(csv->file);
	if (csv->encoding == CSV_UTF16_LE)
		return second ? '?' : first;
	return first ? '?' : second;
}

static int check_end(const struct csv *csv, struct tpp_error *err)
{
	int code;

	gzerror(csv->file, &code);
	if (code == Z_ERRNO)
		return tpp_fail(err, -EIO, "%s", strerror(errno));
	if (code != Z_OK)
		return csv_fail(csv, err,
				"the compressed data is damaged or cut short");
	return 0;
}

/* Returns 1 if there was a line. */
static int read_line(struct csv *csv, struct tpp_error *err)
{
	int c = next_character(csv);
	size_t len = 0;

	if (c == '\n' && csv->after_return)
		c = next_character(csv);
	if (c < 0)
		return check_end(csv, err);
	if (++csv->line > CSV_MAX_LINES)
		return csv_fail(csv, err, "a file may have at most %d lines",
				CSV_MAX_LINES);
	for (; c >= 0 && c != '\r' && c != '\n'; c = next_character(csv)) {
		if (!c)
			return csv_fail(
				csv, err,
				"this is not text; 'nfdump -r FILE -o csv' turns a capture of flows into CSV");
		if (len == CSV_MAX_LINE)
			return csv_fail(csv, err,
					"a line may have at most %d characters",
					CSV_MAX_LINE);
		csv->text[len++] = (char)c;
	}
	csv->text[len] = '\0';
	csv->after_return = c == '\r';
	return (c < 0 ? check_end(csv, err) : 0) ?: 1;
}

static bool is_padding(const struct csv *csv, char c)
{
	return c == ' ' || (c == '\t' && csv->separator != '\t');
}

/* Returns the start of the next cell, or NULL after the last. */
static char *cut_cell(struct csv *csv, char *at, bool *quoted)
{
	char *cell = at, *end = at, *next;

	for (; *at && (*quoted || *at != csv->separator); at++) {
		if (*at == '"')
			*quoted = !*quoted;
		else if (end > cell || !is_padding(csv, *at))
			*end++ = *at;
	}
	next = *at ? at + 1 : NULL;
	while (end > cell && is_padding(csv, end[-1]))
		end--;
	*end = '\0';
	csv->cells[csv->count++] = cell;
	return next;
}

static int split(struct csv *csv, struct tpp_error *err)
{
	bool quoted = false, empty = true;

	if (!csv->fixed)
		csv->separator = csv->text[strcspn(csv->text, ",;|")] ?:
					 strchr(csv->text, '\t')      ? '\t' :
									' ';
	for (char *at = csv->text; at;) {
		if (csv->separator == ' ')
			at += strspn(at, " ");
		if (csv->count == CSV_MAX_CELLS && !csv->fixed &&
		    csv->separator == ' ')
			break;
		if (csv->count == CSV_MAX_CELLS)
			return csv_fail(csv, err,
					"a line may have at most %d cells",
					CSV_MAX_CELLS);
		at = cut_cell(csv, at, &quoted);
		empty &= !*csv->cells[csv->count - 1];
	}
	/* Until the separator is fixed, the line may be a title. */
	if (quoted && csv->fixed)
		return csv_fail(csv, err, "a quote is not closed on its line");
	if (empty)
		csv->count = 0;
	return 0;
}

int csv_next(struct csv *csv, struct tpp_error *err)
{
	int ret;

	csv->count = 0;
	do {
		ret = read_line(csv, err);
		if (ret <= 0)
			return ret;
		if (!strncmp(csv->text, ZEEK_HEADER, strlen(ZEEK_HEADER)))
			memmove(csv->text, csv->text + strlen(ZEEK_HEADER),
				strlen(csv->text) - strlen(ZEEK_HEADER) + 1);
		ret = csv->text[0] == '#' ? 0 : split(csv, err);
	} while (!ret && !csv->count);
	return ret;
}
