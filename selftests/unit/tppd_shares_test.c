// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A port's shares: what the registry may say of them, and how long they stay. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "apps/reserve/partition.h"

#define MARK TPP_RESERVED_MARK(0)
#define SLOT(input) "{\"input\": " #input ", \"ns\": 400, \"rate\": 1000000}"
#define SCHEDULE(slots) "{\"epoch_ns\": 1000, \"slots\": [" slots "]}"

static struct partition partition;
static struct tpp_error err;

/* With a mark the text is a reservation, and without one a schedule. */
static int add(const char *text, uint32_t mark, uint32_t input)
{
	json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);
	int ret;

	assert_non_null(value);
	ret = mark ? partition_add_shaper(&partition, value, mark, input,
					  &err) :
		     partition_add_schedule(&partition, value, &err);
	json_decref(value);
	return ret;
}

static int add_shaper(uint32_t mark, uint32_t input)
{
	return add("{\"rate\": 16000, \"peak\": 32000, \"burst\": 3000}", mark,
		   input);
}

static int clear(void **state)
{
	(void)state;
	memset(&partition, 0, sizeof(partition));
	return 0;
}

static void shares_are_sorted_and_promised_once(void **state)
{
	(void)state;
	assert_int_equal(add_shaper(MARK + 1, 7), 0);
	assert_int_equal(add(SCHEDULE(SLOT(7) "," SLOT(2)), 0, 0), 0);
	assert_int_equal(add_shaper(MARK, 0), 0);
	assert_int_equal(partition.count, 4);
	for (size_t i = 1; i < partition.count; i++)
		assert_true(partition.shares[i - 1].id <
			    partition.shares[i].id);
	assert_int_equal(partition_promised(&partition), 2016000);
}

static void a_share_lingers_unless_it_is_renewed(void **state)
{
	(void)state;
	add(SCHEDULE(SLOT(1) "," SLOT(2)), 0, 0);
	partition_expire(&partition, 5);
	assert_false(partition_is_wanted(&partition));
	add(SCHEDULE(SLOT(2)), 0, 0);
	assert_true(partition_is_wanted(&partition));
	assert_int_equal(partition_promised(&partition), 1000000);
	partition_expire(&partition, 4 + PARTITION_LINGER);
	assert_non_null(partition_find(&partition, 1));
	partition_expire(&partition, 5 + PARTITION_LINGER);
	assert_null(partition_find(&partition, 1));
	assert_non_null(partition_find(&partition, 2));
}

static void wanted_shares_push_out_lingering_ones(void **state)
{
	(void)state;
	for (uint32_t i = 0; i < PARTITION_MAX_SHARES; i++)
		partition.shares[partition.count++].id = 100 + i;
	partition_expire(&partition, 1);
	add(SCHEDULE(SLOT(1)), 0, 0);
	for (uint32_t i = 0; i < TPP_MAX_SHAPERS; i++)
		add_shaper(MARK + i, 0);
	assert_int_equal(partition.count, PARTITION_MAX_SHARES);
	assert_int_equal(partition_promised(&partition),
			 1000000 + TPP_MAX_SHAPERS * 16000);
}

static void damage_changes_nothing(void **state)
{
	static const char *const schedules[] = {
		"7",
		SCHEDULE(""),
		SCHEDULE(SLOT(1) "," SLOT(0)),
		SCHEDULE(SLOT(65280)),
		SCHEDULE(SLOT(4294967297)),
		SCHEDULE("{\"input\": 1, \"ns\": -1, \"rate\": 8000}"),
		SCHEDULE("{\"input\": 1, \"ns\": 1, \"rate\": 7999}"),
		"{\"epoch_ns\": 1000000001, \"slots\": [" SLOT(1) "]}",
	};
	static const char *const reservations[] = {
		"{}",
		"{\"rate\": 16000, \"peak\": 8000}",
		"{\"rate\": 16000, \"peak\": 16000, \"burst\": -1}",
	};

	(void)state;
	for (size_t i = 0; i < sizeof(schedules) / sizeof(*schedules); i++)
		assert_int_equal(add(schedules[i], 0, 0), -EINVAL);
	for (size_t i = 0; i < sizeof(reservations) / sizeof(*reservations);
	     i++)
		assert_int_equal(add(reservations[i], MARK, 0), -EINVAL);
	assert_non_null(strstr(err.message, "damaged"));
	assert_int_equal(partition.count + partition.epoch_ns, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(shares_are_sorted_and_promised_once,
				       clear),
		cmocka_unit_test_setup(a_share_lingers_unless_it_is_renewed,
				       clear),
		cmocka_unit_test_setup(wanted_shares_push_out_lingering_ones,
				       clear),
		cmocka_unit_test_setup(damage_changes_nothing, clear),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
