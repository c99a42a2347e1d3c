// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What the schemes measured with each seed, as a table, JSON and a plot. */
#include <math.h>
#include <string.h>

#include "experiment.h"
#include "interval.h"

/* One scheme with one seed. */
static struct run {
	const char *scheme;
	unsigned int seed;
	char *doubt; /* why it is not valid, or NULL */
	struct cell {
		const char *metric; /* one of `metrics` */
		double value;
	} * cells;
	size_t count;
} * runs;
static size_t run_count;

/* In the order in which they first came. */
static struct names {
	char **list;
	size_t count;
} schemes, metrics, titles;

static struct chart **charts; /* by title */
static struct chart *unseen;

static size_t enter(struct names *names, const char *name)
{
	for (size_t i = 0; i < names->count; i++)
		if (!strcmp(names->list[i], name))
			return i;
	names->list =
		cli_resize(names->list, names->count + 1, sizeof(*names->list));
	names->list[names->count] = cli_format("%s", name);
	return names->count++;
}

void outcome_begin(const struct trial *trial)
{
	size_t scheme = enter(&schemes, trial->scheme_name);

	runs = cli_resize(runs, run_count + 1, sizeof(*runs));
	runs[run_count++] = (struct run){ .scheme = schemes.list[scheme],
					  .seed = trial->seed };
}

void trial_metric(const struct trial *trial, const char *name, double value)
{
	struct run *run = &runs[run_count - 1];
	size_t metric;

	(void)trial;
	if (!isfinite(value))
		return;
	metric = enter(&metrics, name);
	run->cells =
		cli_resize(run->cells, run->count + 1, sizeof(*run->cells));
	run->cells[run->count++] = (struct cell){ metrics.list[metric], value };
}

void trial_doubt(const struct trial *trial, const char *why)
{
	struct run *run = &runs[run_count - 1];
	char *earlier = run->doubt;

	cli_warn("%s, seed %u: the figures are not valid: %s",
		 trial->scheme_name, trial->seed, why);
	run->doubt =
		cli_format("%s%s%s", earlier ?: "", earlier ? "; " : "", why);
	free(earlier);
}

static struct chart *chart_named(enum chart_kind kind, const char *title,
				 const char *x_label, const char *y_label)
{
	size_t known = titles.count, i = enter(&titles, title);

	if (i == known) {
		charts = cli_resize(charts, titles.count, sizeof(*charts));
		charts[i] = chart_new(kind, title, x_label, y_label);
	}
	return charts[i];
}

static bool has_seeds(void)
{
	return run_count > schemes.count;
}

/* Every seed's curves in one chart could not be read. */
struct chart *experiment_chart(enum chart_kind kind, const char *title,
			       const char *x_label, const char *y_label)
{
	if (!has_seeds())
		return chart_named(kind, title, x_label, y_label);
	if (!unseen)
		unseen = chart_new(kind, "", "", "");
	return unseen;
}

/* Over the seeds that gave the metric a value. */
static struct interval summarise(const char *scheme, const char *metric)
{
	double values[EXPERIMENT_MAX_SEEDS];
	size_t count = 0;

	for (const struct run *run = runs; run < runs + run_count; run++) {
		for (size_t i = 0; run->scheme == scheme && i < run->count;
		     i++) {
			if (run->cells[i].metric == metric) {
				values[count++] = run->cells[i].value;
				break;
			}
		}
	}
	return interval_of(values, count);
}

static void show_by_scheme(const char *key, bool margins)
{
	out_object(key);
	for (size_t s = 0; s < schemes.count; s++) {
		out_object(schemes.list[s]);
		for (size_t m = 0; m < metrics.count; m++) {
			struct interval all =
				summarise(schemes.list[s], metrics.list[m]);
			double value = margins ? all.margin : all.mean;

			if (!isnan(value))
				out_double(metrics.list[m], value);
		}
		out_close();
	}
	out_close();
}

static void show_runs(void)
{
	out_array("runs");
	for (const struct run *run = runs; run < runs + run_count; run++) {
		out_object(NULL);
		out_string("scheme", run->scheme);
		out_uint("seed", run->seed);
		out_bool("valid", !run->doubt);
		out_string("why", run->doubt);
		out_object("results");
		for (size_t i = 0; i < run->count; i++)
			out_double(run->cells[i].metric, run->cells[i].value);
		out_close();
		out_close();
	}
	out_close();
}

/* The margin has two digits, and the mean no more decimals than that. */
static void show_cell(const char *scheme, struct interval cell)
{
	int decimals;

	out_rounded(scheme, cell.mean);
	if (!(cell.margin > 0))
		return;
	decimals = (int)fmin(fmax(1 - floor(log10(cell.margin)), 0), 6);
	out_as("%.*f +/- %.*f", decimals, cell.mean, decimals, cell.margin);
}

static void show_table(void)
{
	out_array("results");
	for (size_t m = 0; m < metrics.count; m++) {
		out_object(NULL);
		out_string("metric", metrics.list[m]);
		for (size_t s = 0; s < schemes.count; s++)
			show_cell(schemes.list[s],
				  summarise(schemes.list[s], metrics.list[m]));
		out_close();
	}
	out_close();
}

static bool is_valid(void)
{
	for (size_t i = 0; i < run_count; i++)
		if (runs[i].doubt)
			return false;
	return true;
}

void outcome_show(void)
{
	out_bool("valid", is_valid());
	if (!out_json) {
		show_table();
		return;
	}
	show_by_scheme("results", false);
	show_by_scheme("ci95", true);
	show_runs();
}

static void draw_bars(const char *metric)
{
	struct chart *chart = chart_named(
		CHART_BARS,
		label_format("%s%s", metric,
			     has_seeds() ? ": mean and 95% interval" : "")
			.text,
		"", "");

	for (size_t s = 0; s < schemes.count; s++) {
		struct interval bar = summarise(schemes.list[s], metric);

		chart_series(chart, schemes.list[s]);
		chart_bar_within(chart, "", bar.mean, bar.margin);
	}
}

void outcome_plot(const char *title, FILE *to)
{
	bool has_bars = has_seeds() || !titles.count;
	char *heading = cli_format(
		"%s%s%s", title,
		has_seeds() && titles.count ? " (curves: the first)" : "",
		is_valid() ? "" : ": NOT VALID");

	for (size_t m = 0; has_bars && m < metrics.count; m++)
		draw_bars(metrics.list[m]);
	charts_write(charts, titles.count, heading, to);
	free(heading);
}
