// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What the schemes measured, as a table, JSON and a plot. */
#include <math.h>
#include <string.h>

#include "experiment.h"

/* A scheme's cells stand together, since schemes run one after another. */
static struct cell {
	const char *scheme;
	char *metric;
	double value;
} * cells;
static size_t cell_count;

static struct chart **charts;
static char **titles;
static size_t chart_count;

void trial_metric(const struct trial *trial, const char *name, double value)
{
	if (!isfinite(value))
		return;
	cells = cli_resize(cells, cell_count + 1, sizeof(*cells));
	cells[cell_count++] = (struct cell){ trial->scheme_name,
					     cli_format("%s", name), value };
}

struct chart *experiment_chart(enum chart_kind kind, const char *title,
			       const char *x_label, const char *y_label)
{
	for (size_t i = 0; i < chart_count; i++)
		if (!strcmp(titles[i], title))
			return charts[i];
	charts = cli_resize(charts, chart_count + 1, sizeof(*charts));
	titles = cli_resize(titles, chart_count + 1, sizeof(*titles));
	titles[chart_count] = cli_format("%s", title);
	charts[chart_count] = chart_new(kind, title, x_label, y_label);
	return charts[chart_count++];
}

static bool starts_scheme(size_t i)
{
	return !i || cells[i].scheme != cells[i - 1].scheme;
}

/* The first cell of the metric in this scheme, or in any if that is NULL. */
static const struct cell *find(const char *scheme, const char *metric)
{
	for (size_t i = 0; i < cell_count; i++)
		if ((!scheme || cells[i].scheme == scheme) &&
		    !strcmp(cells[i].metric, metric))
			return &cells[i];
	return NULL;
}

static void show_json(void)
{
	out_object("results");
	for (size_t i = 0; i < cell_count; i++) {
		if (starts_scheme(i))
			out_object(cells[i].scheme);
		out_double(cells[i].metric, cells[i].value);
		if (i + 1 == cell_count || starts_scheme(i + 1))
			out_close();
	}
	out_close();
}

static void show_row(const char *metric)
{
	out_object(NULL);
	out_string("metric", metric);
	for (size_t i = 0; i < cell_count; i++) {
		const struct cell *cell = find(cells[i].scheme, metric);

		if (starts_scheme(i))
			out_rounded(cells[i].scheme, cell ? cell->value : NAN);
	}
	out_close();
}

void outcome_show(void)
{
	if (out_json) {
		show_json();
		return;
	}
	out_array("results");
	for (size_t i = 0; i < cell_count; i++)
		if (find(NULL, cells[i].metric) == &cells[i])
			show_row(cells[i].metric);
	out_close();
}

void outcome_plot(const char *title, FILE *to)
{
	bool has_own = chart_count;

	for (size_t i = 0; i < cell_count && !has_own; i++) {
		struct chart *chart =
			experiment_chart(CHART_BARS, cells[i].metric, "", "");

		chart_series(chart, cells[i].scheme);
		chart_bar(chart, "", cells[i].value);
	}
	charts_write(charts, chart_count, title, to);
}
