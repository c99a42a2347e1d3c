// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Charts with two axes and a legend. */
#include <math.h>
#include <string.h>

#include "cli/cli.h"
#include "plot.h"
#include "svg.h"

#define WIDTH 540
#define HEIGHT 300
#define LEFT 60
#define RIGHT (WIDTH - 120)
#define TOP 34
#define BOTTOM (HEIGHT - 44)
#define HEADING 36
#define LEGEND_ROWS 14
#define CDF_POINTS 400

/* Okabe and Ito's colours, which the colour-blind can tell apart. */
static const char *const colours[] = { "#0072b2", "#d55e00", "#009e73",
				       "#cc79a7", "#e69f00", "#56b4e9",
				       "#555555" };

struct series {
	char *name;
	struct point {
		double x, y, margin;
	} * points;
	size_t count;
};

struct chart {
	enum chart_kind kind;
	char *title, *x_label, *y_label;
	struct series *series;
	char **groups;
	size_t count, group_count;
	double x_max, y_max;
};

struct axis {
	double step;
	int ticks;
};

struct chart *chart_new(enum chart_kind kind, const char *title,
			const char *x_label, const char *y_label)
{
	struct chart *chart = cli_alloc(1, sizeof(*chart));

	chart->kind = kind;
	chart->title = cli_format("%s", title);
	chart->x_label = cli_format("%s", x_label);
	chart->y_label = cli_format("%s", y_label);
	return chart;
}

void chart_free(struct chart *chart)
{
	for (size_t i = 0; i < chart->count; i++) {
		free(chart->series[i].name);
		free(chart->series[i].points);
	}
	for (size_t i = 0; i < chart->group_count; i++)
		free(chart->groups[i]);
	free(chart->series);
	free(chart->groups);
	free(chart->title);
	free(chart->x_label);
	free(chart->y_label);
	free(chart);
}

void chart_series(struct chart *chart, const char *name)
{
	chart->series = cli_resize(chart->series, chart->count + 1,
				   sizeof(*chart->series));
	chart->series[chart->count++] =
		(struct series){ .name = cli_format("%s", name) };
}

void chart_point(struct chart *chart, double x, double y)
{
	struct series *series = &chart->series[chart->count - 1];

	if (!isfinite(x) || !isfinite(y) || x < 0 || y < 0)
		return;
	series->points = cli_resize(series->points, series->count + 1,
				    sizeof(*series->points));
	series->points[series->count++] = (struct point){ x, y, NAN };
	chart->x_max = fmax(chart->x_max, x);
	chart->y_max = fmax(chart->y_max, y);
}

void chart_bar(struct chart *chart, const char *group, double value)
{
	size_t i = 0;

	while (i < chart->group_count && strcmp(chart->groups[i], group))
		i++;
	if (i == chart->group_count) {
		chart->groups = cli_resize(chart->groups, ++chart->group_count,
					   sizeof(*chart->groups));
		chart->groups[i] = cli_format("%s", group);
	}
	chart_point(chart, (double)i, value);
}

void chart_bar_within(struct chart *chart, const char *group, double value,
		      double margin)
{
	struct series *series = &chart->series[chart->count - 1];
	size_t bar = series->count;

	chart_bar(chart, group, value);
	if (bar == series->count || !isfinite(margin))
		return;
	series->points[bar].margin = margin;
	chart->y_max = fmax(chart->y_max, value + margin);
}

void chart_cdf(struct chart *chart, const double *sorted, size_t count)
{
	size_t points = count < CDF_POINTS ? count : CDF_POINTS;

	if (count)
		chart_point(chart, sorted[0], 0);
	for (size_t i = 1; i <= points; i++) {
		size_t rank = i * count / points;

		chart_point(chart, sorted[rank - 1],
			    (double)rank / (double)count);
	}
}

/* At most six steps of 1, 2 or 5 times a power of ten. */
static struct axis fit_axis(double max)
{
	double least = (max > 1e-12 ? max : 1) / 6;
	double step = pow(10, floor(log10(least)));

	step *= least <= step	  ? 1 :
		least <= 2 * step ? 2 :
		least <= 5 * step ? 5 :
				    10;
	return (struct axis){ step, (int)ceil(6 * least / step - 1e-9) };
}

static double place_x(struct axis axis, double x)
{
	return LEFT + (RIGHT - LEFT) * x / (axis.step * axis.ticks);
}

static double place_y(struct axis axis, double y)
{
	return BOTTOM - (BOTTOM - TOP) * y / (axis.step * axis.ticks);
}

static void write_number(FILE *to, double x, double y, const char *attributes,
			 double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%g", value);
	svg_text(to, x, y, attributes, text);
}

static double group_width(const struct chart *chart)
{
	return (double)(RIGHT - LEFT) / (double)chart->group_count;
}

static void write_axes(const struct chart *chart, struct axis x, struct axis y,
		       FILE *to)
{
	for (int i = 0; i <= y.ticks; i++) {
		double at = place_y(y, i * y.step);

		fprintf(to, "<path d=\"M%d %.1fH%d\" stroke=\"%s\"/>\n", LEFT,
			at, RIGHT, i ? SVG_FAINT : SVG_INK);
		write_number(to, LEFT - 6, at + 4, SVG_END, i * y.step);
	}
	for (int i = 0; i <= x.ticks && chart->kind != CHART_BARS; i++)
		write_number(to, place_x(x, i * x.step), BOTTOM + 16,
			     SVG_MIDDLE, i * x.step);
	for (size_t i = 0; i < chart->group_count; i++)
		svg_text(to, LEFT + ((double)i + 0.5) * group_width(chart),
			 BOTTOM + 16, SVG_MIDDLE, chart->groups[i]);
	svg_text(to, LEFT, 20, SVG_TITLE, chart->title);
	svg_text(to, (LEFT + RIGHT) / 2.0, HEIGHT - 10, SVG_MIDDLE,
		 chart->x_label);
	svg_text(to, -(TOP + BOTTOM) / 2.0, 16,
		 SVG_MIDDLE " transform=\"rotate(-90)\"", chart->y_label);
}

static const char *colour_of(size_t series)
{
	return colours[series % ARRAY_SIZE(colours)];
}

static void write_stroke(size_t series, double width, FILE *to)
{
	fprintf(to,
		"\" fill=\"none\" stroke=\"%s\" stroke-width=\"%g\" stroke-linejoin=\"round\"%s/>\n",
		colour_of(series), width,
		series / ARRAY_SIZE(colours) % 2 ? " stroke-dasharray=\"4 2\"" :
						   "");
}

static void write_line(const struct chart *chart, size_t n, struct axis x,
		       struct axis y, FILE *to)
{
	const struct series *series = &chart->series[n];
	const char *onward =
		chart->kind == CHART_STEPS ? "H%.1fV%.1f" : "L%.1f %.1f";

	fputs("<path d=\"", to);
	for (size_t i = 0; i < series->count; i++)
		fprintf(to, i ? onward : "M%.1f %.1f",
			place_x(x, series->points[i].x),
			place_y(y, series->points[i].y));
	write_stroke(n, series->count > RIGHT - LEFT ? 1 : 1.6, to);
}

static void write_margin(const struct point *bar, double middle, struct axis y,
			 FILE *to)
{
	fprintf(to,
		"<path class=\"interval\" d=\"M%.1f %.1fh8m-4 0V%.1fm-4 0h8\" fill=\"none\" stroke=\"%s\"><title>%g to %g</title></path>\n",
		middle - 4, place_y(y, bar->y + bar->margin),
		place_y(y, fmax(bar->y - bar->margin, 0)), SVG_INK,
		bar->y - bar->margin, bar->y + bar->margin);
}

static void write_bars(const struct chart *chart, size_t n, struct axis y,
		       FILE *to)
{
	const struct series *series = &chart->series[n];
	double group = group_width(chart);
	double width = 0.8 * group / (double)chart->count;

	for (size_t i = 0; i < series->count; i++) {
		const struct point *bar = &series->points[i];
		double left = LEFT + (bar->x + 0.1) * group + (double)n * width;
		double top = place_y(y, bar->y);

		fprintf(to,
			"<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"><title>%g</title></rect>\n",
			left, top, 0.92 * width, BOTTOM - top, colour_of(n),
			bar->y);
		if (!isnan(bar->margin))
			write_margin(bar, left + 0.46 * width, y, to);
	}
}

static void write_legend(const struct chart *chart, FILE *to)
{
	for (size_t i = 0; i < chart->count && i <= LEGEND_ROWS; i++) {
		double y = TOP + 6 + 16 * (double)i;

		if (i == LEGEND_ROWS) {
			svg_text(to, RIGHT + 32, y + 4, "", "and more");
			break;
		}
		fprintf(to, "<path d=\"M%d %.0fh16", RIGHT + 12, y);
		write_stroke(i, 3, to);
		svg_text(to, RIGHT + 32, y + 4, "", chart->series[i].name);
	}
}

static void write_body(const struct chart *chart, FILE *to)
{
	struct axis x = fit_axis(chart->x_max), y = fit_axis(chart->y_max);

	write_axes(chart, x, y, to);
	for (size_t i = 0; i < chart->count; i++) {
		if (chart->kind == CHART_BARS)
			write_bars(chart, i, y, to);
		else
			write_line(chart, i, x, y, to);
	}
	write_legend(chart, to);
}

void chart_write(const struct chart *chart, FILE *to)
{
	svg_open(to, WIDTH, HEIGHT);
	write_body(chart, to);
	fputs("</svg>\n", to);
}

void charts_write(struct chart *const *charts, size_t count, const char *title,
		  FILE *to)
{
	size_t rows = (count + 1) / 2;

	svg_open(to, count > 1 ? 2 * WIDTH : WIDTH,
		 (double)(HEADING + rows * HEIGHT));
	svg_text(to, 12, 24, SVG_TITLE, title);
	for (size_t i = 0; i < count; i++) {
		fprintf(to, "<g transform=\"translate(%zu %zu)\">\n",
			i % 2 * WIDTH, HEADING + i / 2 * HEIGHT);
		write_body(charts[i], to);
		fputs("</g>\n", to);
	}
	fputs("</svg>\n", to);
}
