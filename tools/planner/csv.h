/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Reads a table a line at a time: plain or gzipped, in UTF-8 or UTF-16, with
 * any line ends. Cells are parted by commas, semicolons, tabs, bars or else
 * spaces, and may be quoted.
 * Functions return 0 or a negative errno.
 */
#ifndef PLANNER_CSV_H
#define PLANNER_CSV_H

#include <stdbool.h>

#include <zlib.h>

#include "base/private.h"

#define CSV_MAX_LINE 8192
#define CSV_MAX_CELLS 256
#define CSV_MAX_LINES 10000000

struct csv {
	gzFile file;
	enum {
		CSV_BYTES,
		CSV_UTF16_LE,
		CSV_UTF16_BE
	} encoding;
	bool after_return;
	char separator; /* each line's first, until the caller fixes one */
	bool fixed;
	unsigned int line;
	unsigned int count; /* of cells; 0 at the end of the file */
	char *cells[CSV_MAX_CELLS]; /* without quotes or outer spaces */
	char text[CSV_MAX_LINE + 1];
};

/* "-" is standard input. */
int csv_open(struct csv *csv, const char *path, struct tpp_error *err);
/*
 * Passes over comments, which begin with #, and lines of empty cells.
 * Zeek's #fields is a line like any other, without that word.
 */
int csv_next(struct csv *csv, struct tpp_error *err);
void csv_close(struct csv *csv);

#define csv_fail(csv, err, ...) \
	tpp_fail_at(err, -EINVAL, (csv)->line, 0, __VA_ARGS__)

#endif /* PLANNER_CSV_H */
