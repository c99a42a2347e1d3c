// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The queue aggregator, on numbers worked by hand and against exact counts. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "result/queues.h"
#include "option_result.h"

#define US 1000ULL
#define BINS 8

static struct tpp_queues *queues;
static struct tpp_burst bursts[4];
static size_t burst_count;

static void keep(const struct tpp_burst *burst, void *arg)
{
	(void)arg;
	assert_true(burst_count < 4);
	bursts[burst_count++] = *burst;
}

static int set_up(void **state)
{
	const struct tpp_queues_config config = {
		.max_queues = 2,
		.bins = BINS,
		.threshold = 8000,
		.gap = 1600 * US,
		.burst = keep,
	};

	(void)state;
	burst_count = 0;
	queues = tpp_queues_new(&config);
	return !queues;
}

static int tear_down(void **state)
{
	(void)state;
	tpp_queues_free(queues);
	return 0;
}

/* A packet of 1,000 bytes, of the flow with this source port, at switch 7. */
static void meet_at(uint32_t port, uint64_t us, uint16_t flow, uint32_t bytes)
{
	struct tpp_path path = {
		.time = us * US,
		.flow.sport = flow,
		.length = 1000,
		.count = 1,
		.hops[0] = { 7, port, bytes, 0, -1 },
	};

	tpp_queues_add(queues, &path);
}

static void meet(uint64_t us, uint16_t flow, uint32_t bytes)
{
	meet_at(1, us, flow, bytes);
}

static void a_burst_has_its_start_length_peak_and_flows(void **state)
{
	(void)state;
	meet(100, 9, 0);
	for (uint32_t i = 0; i < 10; i++)
		meet(1000 + 80 * i, i == 5 ? 2 : 1, 1000 * i);
	assert_int_equal(burst_count, 0);
	meet(2000, 9, 2000);
	assert_int_equal(burst_count, 1);
	assert_int_equal(bursts[0].switch_id, 7);
	assert_int_equal(bursts[0].port, 1);
	assert_int_equal(bursts[0].start, 1000 * US);
	assert_int_equal(bursts[0].end, 1720 * US);
	assert_int_equal(bursts[0].peak, 9000);
	assert_int_equal(bursts[0].flows.count, 2);
	assert_int_equal(bursts[0].flows.total, 10000);
	assert_int_equal(bursts[0].flows.shares[0].flow.sport, 1);
	assert_int_equal(bursts[0].flows.shares[0].bytes, 9000);
}

/* As with a GSO packet, whose segments all report an empty queue. */
static void the_flow_that_filled_it_is_blamed_not_its_victim(void **state)
{
	(void)state;
	for (int i = 0; i < 20; i++)
		meet(1000 + 80 * i, 1, 0);
	meet(2600, 2, 20000);
	tpp_queues_settle(queues, UINT64_MAX);
	assert_int_equal(bursts[0].flows.shares[0].flow.sport, 1);
	assert_int_equal(bursts[0].flows.shares[0].bytes, 20000);
	assert_int_equal(bursts[0].start, 1000 * US);
}

static void a_shallow_queue_is_no_burst(void **state)
{
	(void)state;
	meet(1, 1, 7999);
	tpp_queues_settle(queues, UINT64_MAX);
	assert_int_equal(burst_count, 0);
	assert_int_equal(queues->list[0]->stats.bursts, 0);
}

static void silence_ends_a_burst_and_a_dip_does_not(void **state)
{
	(void)state;
	meet(1000, 1, 8000);
	meet(1100, 1, 2001);
	meet(1200, 1, 9000);
	tpp_queues_settle(queues, 2800 * US);
	assert_int_equal(burst_count, 0);
	meet(2801, 1, 8500);
	tpp_queues_settle(queues, 4402 * US);
	assert_int_equal(burst_count, 2);
	assert_int_equal(bursts[0].peak, 9000);
	assert_int_equal(bursts[1].peak, 8500);
	assert_int_equal(queues->list[0]->stats.bursts, 2);
}

static void old_news_does_not_cut_a_burst(void **state)
{
	struct tpp_path delayed = {
		.time = 1100 * US,
		.count = 2,
		.hops = { { 7, 1, 0, 0, -1 }, { 8, 1, 5000, 1, -1 } },
	};

	(void)state;
	meet(1000, 1, 9000);
	tpp_queues_add(queues, &delayed);
	meet(1200, 1, 9000);
	meet(1300, 1, 0);
	assert_int_equal(burst_count, 1);
	assert_int_equal(bursts[0].end - bursts[0].start, 200 * US);
}

static void a_heavy_flow_stands_out_of_thousands(void **state)
{
	(void)state;
	for (int i = 0; i < 10000; i++)
		meet(1000, i % 5 == 4 ? 1 : 2 + i, 9000);
	tpp_queues_settle(queues, UINT64_MAX);
	assert_int_equal(bursts[0].flows.shares[0].flow.sport, 1);
	assert_int_equal(bursts[0].flows.shares[0].bytes, 2000 * 1000);
}

static void the_series_widens_and_keeps_every_peak(void **state)
{
	const struct tpp_depth *series;

	(void)state;
	meet(1000, 1, 100);
	meet(1070, 1, 500);
	meet(5, 1, 200);
	meet(3600000000, 1, 300);
	series = queues->list[0]->series;
	assert_int_equal(queues->shift, 39);
	assert_int_equal(series[0].samples, 3);
	assert_int_equal(series[0].sum, 800);
	assert_int_equal(series[0].peak, 500);
	assert_int_equal(series[6].peak, 300);
}

static void quantiles_are_at_most_an_eighth_high(void **state)
{
	uint64_t bytes = 0;

	for (; bytes <= UINT32_MAX; bytes += bytes / 16 + 1) {
		tear_down(state);
		set_up(state);
		meet(1, 1, bytes);
		meet(1, 1, UINT32_MAX);
		assert_in_range(tpp_queue_quantile(queues->list[0], 0.5), bytes,
				bytes + bytes / 8);
	}
	assert_int_equal(tpp_bucket_limit(TPP_QUEUE_BUCKETS - 1), 1ULL << 32);
}

static void a_full_table_counts_what_it_leaves_out(void **state)
{
	(void)state;
	for (uint32_t port = 1; port <= 100; port++)
		meet_at(port, 1, 1, 0);
	meet_at(2, 1, 1, 0);
	assert_int_equal(queues->count, 2);
	assert_int_equal(queues->untracked, 98);
	assert_int_equal(tpp_queues_find(queues, 7, 2)->stats.depth.samples, 2);
	assert_null(tpp_queues_find(queues, 7, 3));
}

static bool read_path(const char *text, struct tpp_path *path)
{
	struct {
		struct tpp_record record;
		uint8_t tpp[TPP_MAX_LEN];
	} result = { 0 };
	struct tpp_program program;

	assert_int_equal(tpp_assemble(text, strlen(text), NULL, &program, NULL),
			 0);
	memcpy(result.tpp, program.bytes, program.len);
	result.record.tpp_len = program.len;
	return tpp_path_read(path, &result.record);
}

static void any_program_that_names_the_queue_serves(void **state)
{
	struct tpp_path path;

	(void)state;
	assert_true(read_path(
		".words 3; .hop 1; .sp 3; PUSH [Link:QueueSize]; PUSH [Link:ID]; PUSH [Link:TX-Utilization]; .memory 469, 0x0302, 2048",
		&path));
	assert_int_equal(path.count, 1);
	assert_int_equal(path.hops[0].switch_id, 3);
	assert_int_equal(path.hops[0].port, 2);
	assert_int_equal(path.hops[0].bytes, 30016);
	assert_true(path.hops[0].load == 0.5);
	assert_false(read_path(
		".words 1; .hop 1; .sp 1; PUSH [Link:QueueSize]; .memory 469",
		&path));
}

/* Through five switches, of which it shows three. Only the third has a queue. */
static void meet_in_window(uint64_t us, uint16_t flow, unsigned int limit,
			   uint32_t bytes)
{
	union tpp_option_copy option = option_send(TPP_QUEUES_PROGRAM, limit);
	struct option_result got;
	struct tpp_path path;

	for (uint32_t id = 1; id <= 5; id++)
		option_pass(&option, (uint32_t[TPP_MAX_INSNS]){
					     id, 1, id == 3 ? bytes / 64 : 0 });
	option_receive(&option, &got);
	got.record.time = us * US;
	got.record.sport = flow;
	assert_true(tpp_path_read(&path, &got.record));
	assert_true(path.partial && path.switches == 5 && path.count == 3);
	assert_int_equal(path.hops[0].index, limit - 3);
	tpp_queues_add(queues, &path);
}

static void only_its_own_flow_ends_a_burst_seen_in_windows(void **state)
{
	(void)state;
	meet_in_window(100, 1, 5, 9600);
	/* For all that it shows, this one waited at switch 4 or 5. */
	meet_in_window(110, 2, 3, 0);
	meet_in_window(120, 1, 4, 12800);
	meet_in_window(130, 2, 5, 0);
	assert_int_equal(burst_count, 0);
	meet_in_window(140, 1, 3, 0);
	assert_int_equal(burst_count, 1);
	assert_int_equal(bursts[0].switch_id, 3);
	assert_int_equal(bursts[0].end - bursts[0].start, 20 * US);
	assert_int_equal(bursts[0].peak, 12800);
	assert_true(tpp_queues_find(queues, 3, 1)->stats.uncounted);
}

static void echoes_of_no_length_rank_flows_by_number(void **state)
{
	struct tpp_path path = { .count = 1, .hops[0] = { 7, 1, 9000, 0, -1 } };
	const struct tpp_tally *flows = &bursts[0].flows;

	(void)state;
	for (int i = 0; i < 4; i++) {
		path.time += US;
		path.flow.sport = i ? 2 : 1;
		tpp_queues_add(queues, &path);
	}
	tpp_queues_settle(queues, UINT64_MAX);
	assert_int_equal(burst_count, 1);
	assert_int_equal(flows->shares[0].flow.sport, 2);
	assert_int_equal(flows->shares[0].bytes, 3 * 68);
	assert_int_equal(flows->total, 4 * 68);
	assert_true(tpp_queues_find(queues, 7, 1)->stats.uncounted);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_burst_has_its_start_length_peak_and_flows),
		TEST(the_flow_that_filled_it_is_blamed_not_its_victim),
		TEST(a_shallow_queue_is_no_burst),
		TEST(silence_ends_a_burst_and_a_dip_does_not),
		TEST(old_news_does_not_cut_a_burst),
		TEST(only_its_own_flow_ends_a_burst_seen_in_windows),
		TEST(echoes_of_no_length_rank_flows_by_number),
		TEST(a_heavy_flow_stands_out_of_thousands),
		TEST(the_series_widens_and_keeps_every_peak),
		TEST(quantiles_are_at_most_an_eighth_high),
		TEST(a_full_table_counts_what_it_leaves_out),
		TEST(any_program_that_names_the_queue_serves),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
