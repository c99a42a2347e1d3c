/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Plots as SVG, with no script and no outside file, so that they can stand
 * alone or inside a page. Every text is copied, and escaped on the way out.
 *
 *	struct chart *chart = chart_new(CHART_LINES, "Rate", "s", "Mbit/s");
 *
 *	chart_series(chart, "h1");
 *	chart_point(chart, 0.1, 48.2);
 *	chart_write(chart, file);
 *	chart_free(chart);
 *
 * Axes start at 0. Values that are negative or not finite are left out.
 */
#ifndef PLOT_PLOT_H
#define PLOT_PLOT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

enum chart_kind {
	CHART_LINES,
	CHART_STEPS, /* each value holds until the next, as in a CDF */
	CHART_BARS,
};

struct chart;

struct chart *chart_new(enum chart_kind kind, const char *title,
			const char *x_label, const char *y_label);
void chart_free(struct chart *chart);

/* Starts a series, which the calls below add to. */
void chart_series(struct chart *chart, const char *name);
void chart_point(struct chart *chart, double x, double y);
/* For CHART_BARS. Groups stand in the order in which they were first named. */
void chart_bar(struct chart *chart, const char *group, double value);
/* The same, with an error bar of `margin` to each side unless that is NAN. */
void chart_bar_within(struct chart *chart, const char *group, double value,
		      double margin);
/* The CDF of values that ascend. */
void chart_cdf(struct chart *chart, const double *sorted, size_t count);

void chart_write(const struct chart *chart, FILE *to);
/* One SVG document, with the charts in two columns. */
void charts_write(struct chart *const *charts, size_t count, const char *title,
		  FILE *to);

/* A network in tiers, hosts lowest, with each direction of a link coloured. */
struct graph;

#define GRAPH_MAX_NODES 512

struct graph *graph_new(void);
void graph_free(struct graph *graph);
/* Finds or adds the node. Returns its number, or -1 if the graph is full. */
int graph_node(struct graph *graph, const char *name, bool is_host);
/* `load` is a fraction of capacity, or NAN. `note` is shown on hovering. */
void graph_link(struct graph *graph, int from, int to, double load,
		const char *note);
bool graph_has_link(const struct graph *graph, int from, int to);
/* Marks that direction as faulty, with a word or two beside it. */
void graph_fault(struct graph *graph, int from, int to, const char *mark,
		 const char *note);
void graph_write(struct graph *graph, FILE *to);

/* Writes text so that it stays text in an SVG or HTML element or attribute. */
void markup_escape(FILE *to, const char *text);

#endif /* PLOT_PLOT_H */
