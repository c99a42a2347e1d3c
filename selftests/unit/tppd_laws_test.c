// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The control laws of RCP* and CONGA*, on numbers worked by hand. */
#include <errno.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "lang/tuning.h"
#include "apps/conga/conga_law.h"
#include "apps/rcp/rcp_law.h"

#define M 1e6
#define LINK (100 * M)
#define assert_near(got, want) assert_true(fabs((got) / (want)-1) < 1e-6)

static const struct rcp_law law = { 0.4, 0.226, 1, INFINITY };

static void equation_1(void **state)
{
	struct rcp_law cautious = law;

	(void)state;
	/* T/d is 1/2. A half-empty link: 1 + 0.5 * 0.4 * 0.5. */
	assert_near(rcp_equation(&law, 50 * M, LINK, 50 * M, 0, 0.01, 0.02),
		    55 * M);
	/* 1 - 0.5 * (0.4 * 20 + 0.226 * 1 / 0.02) / 100. */
	assert_near(rcp_equation(&law, 40 * M, LINK, 120 * M, M, 0.01, 0.02),
		    36.14 * M);
	assert_near(rcp_equation(&law, 8e3, 100e9, 100e9, 0, 0.01, 0.02), 8e3);
	assert_near(rcp_equation(&law, 40 * M, LINK, 90 * LINK, 0, 0.01, 0.02),
		    20 * M);
	cautious.load = 0.8;
	assert_near(rcp_equation(&cautious, 40 * M, LINK, LINK, 0, 0.01, 0.02),
		    38 * M);
}

static void equation_2(void **state)
{
	(void)state;
	assert_near(rcp_combine(INFINITY, (double[]){ 60, 30, 90 }, 3), 30);
	assert_near(rcp_combine(1, (double[]){ 60, 30 }, 2), 20);
	assert_near(rcp_combine(2, (double[]){ 15, 20 }, 2), 12);
	assert_near(rcp_combine(64, (double[]){ 1e11, 1e4 }, 2), 1e4);
}

static void senders_share_a_step_and_outlast_lost_updates(void **state)
{
	struct rcp_reading now = { 1, LINK, 50 * M, 0, 40 * M, 7, 0 };
	struct rcp_link link = { 0 };

	(void)state;
	rcp_update(&law, &link, &now, 0.02);
	assert_near(link.rate, 40 * M);
	/* Four updates in 10 ms, so ours is for 2.5: 1 + 0.125 * 0.2. */
	now.time += 0.01;
	now.version += 4;
	rcp_update(&law, &link, &now, 0.02);
	assert_near(link.rate, 41 * M);
	now.time += 0.01;
	rcp_update(&law, &link, &now, 0.02);
	assert_near(link.rate, 41 * M * 1.1);
}

/* The mean rate over the last 4.2 of 10 s, with TCP outside RCP* for the first few. */
static double simulate(unsigned int flows, double foreign_until)
{
	struct rcp_reading now = { .capacity = LINK };
	struct rcp_law usual = { 0.4, 0.226, 0.97, INFINITY };
	struct rcp_link link = { 0 };
	double sum = 0;

	for (int step = 0; step < 1000; step++) {
		bool full =
			now.time < foreign_until || flows * link.rate > LINK;

		now.time += 0.01;
		now.clock += 10000;
		now.version++;
		now.rate = link.rate;
		now.offered = full ? LINK : flows * link.rate;
		now.queue = full ? 2 * M : 0;
		rcp_update(&usual, &link, &now, 0.02);
		sum += step >= 580 ? link.rate : 0;
	}
	return sum / 420;
}

static void
foreign_traffic_neither_starves_flows_nor_leaves_them_stuck(void **state)
{
	(void)state;
	assert_in_range(simulate(1, 10), 8 * M, 10 * M);
	assert_near(simulate(1, 3), 97 * M);
	assert_near(simulate(97, 0), M);
	assert_near(simulate(97, 3), M);
}

static void conga_metrics_and_weights(void **state)
{
	const double loads[] = { 0.25, 0.75, 0.5 };
	uint8_t weights[3];

	(void)state;
	assert_near(conga_path_load(false, loads, 3), 0.75);
	assert_near(conga_path_load(true, loads, 3), 1.5);
	assert_near(conga_link_load(1, 32 * 1024), 1.5);
	assert_near(conga_link_load(1, 1e9), 17);
	assert_near(conga_smooth(0.5, 0.7, 10, 30), 0.55);
	assert_near(conga_smooth(0.1, 0.9, 10, 30), 0.9);
	/* (1.25 / 1.75) to the eighth; and a slow path gets the least. */
	conga_weigh(loads, (double[]){ LINK, LINK, LINK / 4 }, 3, weights);
	assert_memory_equal(weights, ((uint8_t[]){ 255, 17, 1 }), 3);
	/* It comes level once the other is full and has a queue of 128 kB. */
	conga_weigh((double[]){ 3, 0 }, (double[]){ LINK, LINK / 4 }, 2,
		    weights);
	assert_memory_equal(weights, ((uint8_t[]){ 255, 255 }), 2);
	conga_weigh((double[]){ 0, 64 }, (double[]){ 0, 0 }, 2, weights);
	assert_memory_equal(weights, ((uint8_t[]){ 255, 1 }), 2);
}

static void conga_gap_covers_any_move_and_a_frame(void **state)
{
	const struct conga_delay delays[] = { { -100, 9000 },
					      { 2000, 2500 },
					      { 3000, 4000 } };

	(void)state;
	/* From the first at its worst to the second at its best. */
	assert_near(conga_gap(delays, 3, 10 * M), 7000 + 1211.2);
	assert_near(conga_gap(delays + 1, 2, 100 * M), 2000 + 121.12);
	assert_near(conga_gap((struct conga_delay[2]){ 0 }, 2, 10 * M), 1211.2);
	assert_near(conga_gap(delays, 1, 0), 10);
}

static void parameters_survive_text_and_are_checked_by_name(void **state)
{
	char text[TPP_PARAMETER_TEXT_LEN];
	struct tpp_tuning tuning;
	struct tpp_error err;

	(void)state;
	tpp_tuning_init(&tuning, TPP_ACTION_RATE);
	assert_int_equal(
		tpp_tuning_set(&tuning, TPP_ACTION_RATE, "alpha", "1.50", &err),
		0);
	assert_int_equal(tuning.alpha, 1500);
	assert_string_equal(
		tpp_parameter_format(tpp_tuning_table(TPP_ACTION_RATE), &tuning,
				     text),
		"1.5");
	assert_int_equal(tpp_tuning_check(&tuning, TPP_ACTION_RATE, &err), 0);
	tuning.b = 1001;
	assert_int_equal(tpp_tuning_check(&tuning, TPP_ACTION_RATE, &err),
			 -EINVAL);
	assert_string_equal(err.message, "b must be from 0 to 1");
	tpp_tuning_init(&tuning, TPP_ACTION_RATE);
	tuning.gap_us = 500;
	assert_int_equal(tpp_tuning_check(&tuning, TPP_ACTION_RATE, &err),
			 -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(equation_1),
		cmocka_unit_test(equation_2),
		cmocka_unit_test(senders_share_a_step_and_outlast_lost_updates),
		cmocka_unit_test(
			foreign_traffic_neither_starves_flows_nor_leaves_them_stuck),
		cmocka_unit_test(conga_metrics_and_weights),
		cmocka_unit_test(conga_gap_covers_any_move_and_a_frame),
		cmocka_unit_test(
			parameters_survive_text_and_are_checked_by_name),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
