// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <string.h>

#include "exposition.h"

void metric_family(struct metrics_page *page, const char *name,
		   const char *type, const char *help)
{
	page->family = name;
	fprintf(page->to, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
		type);
}

/* A device's name may hold any byte, and one that is not UTF-8 fails a scrape. */
static void write_escaped(FILE *to, const char *text)
{
	for (; *text; text++) {
		unsigned char c = *text;

		if (c == '\\' || c == '"')
			fprintf(to, "\\%c", c);
		else if (c < ' ' || c > '~')
			fprintf(to, "%%%02X", c);
		else
			fputc(c, to);
	}
}

void metric_value(struct metrics_page *page, const char *suffix,
		  const char *const *labels, double value)
{
	fprintf(page->to, "%s%s", page->family, suffix);
	for (size_t i = 0; labels && labels[i]; i += 2) {
		fprintf(page->to, "%c%s=\"", i ? ',' : '{', labels[i]);
		write_escaped(page->to, labels[i + 1]);
		fputs(labels[i + 2] ? "\"" : "\"}", page->to);
	}
	fprintf(page->to, " %.16g\n", value);
}

void metric_single(struct metrics_page *page, const char *name,
		   const char *help, double value)
{
	const char *last = strrchr(name, '_');

	metric_family(page, name,
		      last && !strcmp(last, "_total") ? "counter" : "gauge",
		      help);
	metric_value(page, "", NULL, value);
}
