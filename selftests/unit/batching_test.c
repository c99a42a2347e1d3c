// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* When results are handed on at once, and when in batches. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/base/batching.h"

#define POLL (4 * TPP_NS_PER_MS)

static struct tpp_batching batching;
static __u64 now = TPP_NS_PER_S;

/* Reads as tppd does for a second. Returns how often it woke. */
static unsigned int wakes(__u64 a_second)
{
	__u64 gap = TPP_NS_PER_S / a_second, until = now + TPP_NS_PER_S;
	unsigned int count = 0;

	for (; now < until; count++) {
		__u64 results =
			tpp_results_are_few(&batching, now) ? 1 : POLL / gap;

		now += results ? results * gap : POLL;
		tpp_batching_count(&batching, results, now);
	}
	return count;
}

static void few_results_each_wake_the_reader(void **state)
{
	(void)state;
	assert_int_equal(wakes(10), 10);
	assert_int_equal(wakes(TPP_FEW_A_SECOND), TPP_FEW_A_SECOND);
	tpp_batching_count(&batching, 45, now);
	assert_true(tpp_results_are_few(&batching, now));
}

static void many_are_batched_until_they_are_few_again(void **state)
{
	(void)state;
	assert_in_range(wakes(10000), 250, 400);
	assert_in_range(wakes(1000000), 250, 251);
	assert_in_range(wakes(1000), 985, 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(few_results_each_wake_the_reader),
		cmocka_unit_test(many_are_batched_until_they_are_few_again),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
