// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Patterns, messages, sketches, retention and path changes. */
#include <regex.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#include "store/changes.h"
#include "history/sketcher.h"
#include "synth.h"

#define DAY (86400 * NS_PER_S)

static struct history history;
static struct tpp_error err;
static struct store *store;
static char folder[64], path[96];

/* 0 if it matches, and 99 if it does not and nobody is to blame. */
static uint32_t blame(const char *text, const char *links)
{
	struct pattern pattern;
	uint32_t blamed;

	assert_int_equal(pattern_parse(&pattern, text, &err), 0);
	history_read_links(&history, links);
	if (pattern_matches(&pattern, &history, &blamed))
		return 0;
	return blamed == HISTORY_UNKNOWN ? 99 : blamed;
}

static void patterns_blame_the_switch_that_strayed(void **state)
{
	(void)state;
	assert_int_equal(blame("s1, 3|4\t2", "1:2 4:1 2:1"), 0);
	assert_int_equal(blame("1 3|4 2", "1:2 5:1 2:1"), 1);
	assert_int_equal(blame("1 3 2", "1:2 3:1 5:1 2:1"), 3);
	assert_int_equal(blame("1 3:2 *", "1:2 3:1 2:1"), 3);
	assert_int_equal(blame("* 3 *", "1:2 4:1 2:1"), 99);
	assert_int_equal(blame("*", ""), 0);
}

static void patterns_agree_with_their_regex(void **state)
{
	static const char *const words[] = { "*",  ".",	  "1",
					     "11", "2:1", "1|2:11" };
	static const char *const hops[] = { "1:1",  "11:2", "2:1",
					    "2:11", "?:1",  "2:?" };
	unsigned int seed = 1, matches = 0;

	(void)state;
	for (int trial = 0; trial < 2000; trial++) {
		char text[64] = "", links[64] = "", source[512] = "";
		FILE *to = fmemopen(source, sizeof(source), "w");
		char *at = text;
		struct pattern pattern;
		regex_t regex;
		bool matched;

		for (int n = rand_r(&seed) % 4; n >= 0; n--)
			at += sprintf(at, "%s ", words[rand_r(&seed) % 6]);
		at = links;
		for (int n = rand_r(&seed) % 4; n > 0; n--)
			at += sprintf(at, "%s ", hops[rand_r(&seed) % 6]);
		assert_int_equal(pattern_parse(&pattern, text, &err), 0);
		pattern_print_regex(&pattern, to);
		fclose(to);
		assert_int_equal(regcomp(&regex, source, REG_EXTENDED), 0);
		matched = !regexec(&regex, links, 0, NULL, 0);
		regfree(&regex);
		assert_int_equal(!blame(text, links), matched);
		matches += matched;
	}
	assert_in_range(matches, 100, 1900);
}

static int read_item(const uint8_t *item, size_t len, struct history *to)
{
	struct reader in = { item + 1, len - 1, false };

	return stream_get_history(&in, to);
}

static void a_history_survives_the_stream_and_a_part_is_refused(void **state)
{
	uint8_t item[STREAM_MAX_ITEM], *end = item;
	struct history got;

	(void)state;
	synth_path(&history, "1:2 3:1");
	synth_flow(&history, 7);
	synth_drop(&history, "QDISC_DROP");
	stream_put_history(&end, &history);
	assert_int_equal(read_item(item, end - item, &got), 0);
	assert_memory_equal(&got, &history,
			    sizeof(got.record) + history.record.tpp_len);
	assert_memory_equal(&got.drop, &history.drop, sizeof(got.drop));
	assert_int_equal(got.hops[1].of[HOP_QUEUE], 6400);
	for (size_t len = 1; item + len < end; len++)
		assert_int_not_equal(read_item(item, len, &got), 0);
}

/* What the sketcher adds to an empty message. */
static size_t sent(struct sketcher *sketcher, struct sketch *first)
{
	struct exporter *exporter = sketcher->exporter;
	struct reader in = { exporter->message + 1, STREAM_MAX_ITEM, false };

	exporter->at = exporter->message;
	sketcher_send(sketcher);
	stream_get_sketch(&in, first);
	return exporter->at - exporter->message;
}

static void sketches_send_only_what_changed(void **state)
{
	static struct exporter exporter;
	struct sketcher sketcher;
	struct sketch got;

	(void)state;
	exporter_start(&exporter);
	sketcher_start(&sketcher, &exporter, DAY);
	synth_path(&history, "1:2");
	for (uint32_t flow = 0; flow < 500; flow++) {
		synth_flow(&history, flow);
		sketcher_add(&sketcher, &history);
	}
	assert_in_range(sent(&sketcher, &got), 256, 300);
	assert_in_range(sketch_estimate(got.bits[SKETCH_SOURCES]), 450, 550);
	sketcher_add(&sketcher, &history);
	assert_int_equal(sent(&sketcher, &got), 0);

	/* A lost message may have held any of it. */
	exporter.failures++;
	assert_in_range(sent(&sketcher, &got), 256, 300);

	history.record.time = DAY;
	sketcher_add(&sketcher, &history);
	assert_in_range(sent(&sketcher, &got), 30, 50);
	assert_int_equal(got.start, DAY);
	sketcher_stop(&sketcher);
}

static int open_store(void **state)
{
	static const struct retention retention = { DAY, 2 << 20 };

	(void)state;
	strcpy(folder, "/tmp/tpp-store-XXXXXX");
	snprintf(path, sizeof(path), "%s/db", mkdtemp(folder));
	return store_open(&store, path, &retention, &err);
}

static int remove_store(void **state)
{
	static const char *const files[] = { "db", "db-wal", "db-shm" };

	(void)state;
	store_close(store);
	for (size_t i = 0; i < 3; i++) {
		snprintf(path, sizeof(path), "%s/%s", folder, files[i]);
		unlink(path);
	}
	return rmdir(folder);
}

static void commit_at(uint64_t now)
{
	assert_int_equal(store->ops->commit(store, &err), 0);
	assert_int_equal(store->ops->expire(store, now, &err), 0);
}

struct span {
	uint64_t count, first, last;
};

static int extend(const struct history *found, void *arg)
{
	struct span *span = arg;

	if (!span->count++)
		span->first = found->record.time;
	span->last = found->record.time;
	return 0;
}

static struct span selected(struct query query)
{
	struct span span = { 0 };

	assert_int_equal(
		store->ops->histories(store, &query, extend, &span, &err), 0);
	return span;
}

static void the_oldest_go_for_size_and_age(void **state)
{
	struct span span;
	struct stat st;

	(void)state;
	synth_path(&history, "1:2 3:1 2:1");
	for (uint64_t i = 1; i <= 60000; i++) {
		history.record.time = i;
		synth_flow(&history, i % 10);
		assert_int_equal(store->ops->add_history(store, &history, &err),
				 0);
		if (i % 1000 == 0)
			commit_at(wall_clock());
	}
	span = selected((struct query){ 0 });
	assert_in_range(span.count, 10000, 25000);
	assert_int_equal(span.first + span.count - 1, 60000);
	assert_int_equal(stat(path, &st), 0);
	assert_in_range(st.st_size, 0, 5 << 19);

	/* These reach across several blocks. */
	span = selected((struct query){ .last = 5000, .until = 59001 });
	assert_true(span.count == 5000 && span.first == 54001 &&
		    span.last == 59000);

	commit_at(wall_clock() + DAY - 60 * NS_PER_S);
	assert_int_equal(selected((struct query){ .last = 1 }).count, 1);
	commit_at(wall_clock() + DAY + 60 * NS_PER_S);
	assert_int_equal(selected((struct query){ 0 }).count, 0);
}

static void add_at(uint64_t ms, const char *links, bool dropped)
{
	synth_path(&history, links);
	if (dropped)
		synth_drop(&history, "IP_INNOROUTES");
	history.record.time = ms * NS_PER_MS;
	assert_int_equal(store->ops->add_history(store, &history, &err), 0);
}

static void describe(const struct change *c, void *to)
{
	fprintf(to, "%s > %s at %u in %llu, %u detours, %u drops, %d;", c->from,
		c->to, c->at, (c->ended - c->began) / NS_PER_MS, c->detours,
		c->drops, c->settled);
}

static void assert_changes(const char *expected)
{
	const struct query everything = { 0 };
	char text[256] = "";
	FILE *to = fmemopen(text, sizeof(text), "w");

	commit_at(wall_clock());
	assert_int_equal(
		changes_find(store, &everything, NS_PER_S, describe, to, &err),
		0);
	fclose(to);
	assert_string_equal(text, expected);
}

static void a_change_lasts_until_the_path_settles(void **state)
{
	(void)state;
	add_at(100, "1:2 3:1", true);
	add_at(110, "1:2 3:1 2:1", false);
	add_at(120, "1:2 3:1", true);
	add_at(130, "1:2 3:2 5:1 2:1", false);
	add_at(150, "1:3 4:1 2:1", false);
	add_at(1200, "1:3 4:1 2:1", false);
	add_at(1210, "1:2 3:1 2:1", false);
	assert_changes(
		"1:2 3:1 2:1 > 1:3 4:1 2:1 at 3 in 40, 1 detours, 1 drops, 1;"
		"1:3 4:1 2:1 > 1:2 3:1 2:1 at 1 in 10, 0 detours, 0 drops, 0;");
}

static void a_window_is_no_change_of_path(void **state)
{
	static const char links[] = "1:2 2:2 3:2 4:2 5:2";

	(void)state;
	add_at(100, links, false);
	for (unsigned int limit = 3; limit <= 5; limit++) {
		synth_window(&history, links, limit);
		history.record.time = (100 + limit) * NS_PER_MS;
		assert_int_equal(store->ops->add_history(store, &history, &err),
				 0);
	}
	add_at(110, links, false);
	add_at(120, "1:3 5:2", false);
	assert_changes(
		"1:2 2:2 3:2 4:2 5:2 > 1:3 5:2 at 1 in 10, 0 detours, 0 drops, 0;");
}

static const char *dropped_path(unsigned int limit, struct tpp_drop drop)
{
	static char text[HISTORY_LIST_LEN];

	synth_window(&history, "1:2 2:2 3:2 4:2 5:2", limit);
	history.record.kind = TPP_RECORD_DROPPED;
	history.drop = drop;
	assert_int_equal(history_decode(&history), 0);
	assert_false(history.whole);
	history_links(&history, false, text);
	return text;
}

static void a_drop_has_its_place_behind_a_window(void **state)
{
	const struct tpp_drop queue = { 5, 1, 2, "QDISC_DROP" };
	const struct tpp_drop firewall = { 6, 1, 0, "NETFILTER_DROP" };
	const struct tpp_drop neighbour = { 6, 1, 2, "NEIGH_FAILED" };

	(void)state;
	assert_string_equal(dropped_path(5, queue), "? ? 3 4 5");
	assert_string_equal(dropped_path(3, queue), "1 2 3 ? 5");
	assert_string_equal(dropped_path(5, firewall), "? ? 3 4 5 6");
	assert_string_equal(dropped_path(4, firewall), "? 2 3 4 ? 6");
	assert_string_equal(dropped_path(3, neighbour), "1 2 3 ? ? 6");
}

#define STORED(test) \
	cmocka_unit_test_setup_teardown(test, open_store, remove_store)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(patterns_blame_the_switch_that_strayed),
		cmocka_unit_test(patterns_agree_with_their_regex),
		cmocka_unit_test(
			a_history_survives_the_stream_and_a_part_is_refused),
		cmocka_unit_test(sketches_send_only_what_changed),
		cmocka_unit_test(a_drop_has_its_place_behind_a_window),
		STORED(a_window_is_no_change_of_path),
		STORED(the_oldest_go_for_size_and_age),
		STORED(a_change_lasts_until_the_path_settles),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
