// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Charts put values where their axes say: 0 at y = 256, the top at y = 34. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "plot/plot.h"

static char svg[16384];

static void draw(struct chart *chart)
{
	FILE *to = fmemopen(svg, sizeof(svg), "w");

	assert_non_null(to);
	chart_write(chart, to);
	assert_int_equal(fclose(to), 0);
	chart_free(chart);
}

static void bars_stand_in_their_groups(void **state)
{
	struct chart *chart = chart_new(CHART_BARS, "<&>", "", "");

	(void)state;
	chart_series(chart, "one");
	chart_bar(chart, "short", 6);
	chart_bar(chart, "large", NAN);
	chart_series(chart, "two");
	chart_bar(chart, "large", 3);
	draw(chart);
	assert_non_null(strstr(
		svg, "x=\"78.0\" y=\"34.0\" width=\"66.2\" height=\"222.0\""));
	assert_non_null(strstr(
		svg,
		"x=\"330.0\" y=\"145.0\" width=\"66.2\" height=\"111.0\""));
	assert_non_null(strstr(svg, ">&#60;&#38;&#62;<"));
	assert_null(strstr(svg, "nan"));
}

static void a_cdf_rises_at_each_value(void **state)
{
	struct chart *chart = chart_new(CHART_STEPS, "", "", "");

	(void)state;
	chart_series(chart, "");
	chart_cdf(chart, (const double[]){ 3, 6 }, 2);
	draw(chart);
	assert_non_null(strstr(svg, "M240.0 256.0H240.0V145.0H420.0V34.0"));
}

static void a_chart_of_zeros_has_axes(void **state)
{
	struct chart *chart = chart_new(CHART_LINES, "", "", "");

	(void)state;
	chart_series(chart, "");
	chart_point(chart, 0, 0);
	draw(chart);
	assert_non_null(strstr(svg, "M60.0 256.0"));
	assert_null(strstr(svg, "nan"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bars_stand_in_their_groups),
		cmocka_unit_test(a_cdf_rises_at_each_value),
		cmocka_unit_test(a_chart_of_zeros_has_axes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
