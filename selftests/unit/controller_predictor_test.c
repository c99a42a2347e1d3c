// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The flow predictor: what it learns and how soon, and its saved form. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#include <tpp/units.h>

#include "base/private.h"
#include "common/bytes.h"
#include "plan/predictor/model.h"

#define CLASSES 10
#define CLASS_WIDTH 100000
#define TEN_CLASSES \
	"100kbit,200kbit,300kbit,400kbit,500kbit,600kbit,700kbit,800kbit,900kbit"
#define VERSION_AT 8

static char path[] = "/tmp/tpp-model-XXXXXX";
static struct predictor *predictor;
static struct rate_classes classes;
static struct tpp_error err;

static int start(void **state)
{
	(void)state;
	srandom(1);
	return rate_classes_parse(TEN_CLASSES, &classes, &err) ?:
		       predictor_new(&predictor, &classes, &err);
}

static int stop(void **state)
{
	(void)state;
	predictor_free(predictor);
	return 0;
}

enum cause {
	BY_PORT,
	BY_HIGH_PORT,
	BY_HOST,
	BY_IPV6_HOST,
	CAUSES
};

/* One of `kind`, which shows only in the field that `cause` names. */
static struct flow_record flow_of(enum cause cause, unsigned int kind,
				  unsigned int class)
{
	struct flow_record record = {
		.start = { .sport = 32768 + random() % 28000,
			   .dport = 5000,
			   .proto = 17 },
		.duration_ns = (class + 1) * NS_PER_S,
	};
	uint64_t rate = class * CLASS_WIDTH + 20000 + random() % 10000;
	const char *net = cause == BY_IPV6_HOST ? "fd00::" : "10.0.0.0";

	tpp_ip_parse(net, record.start.src, NULL);
	tpp_ip_parse(net, record.start.dst, NULL);
	record.start.src[15] = 100 + random() % 4;
	record.start.dst[15] = cause >= BY_HOST ? kind : random() % 4;
	if (cause < BY_HOST)
		record.start.dport = (cause == BY_PORT ? 5000 : 65000) + kind;
	record.bytes = rate / 8 * (class + 1);
	return record;
}

/* All of a batch start before any of it ends. */
static void teach(enum cause cause, unsigned int shift, int batches, int size)
{
	struct flow_record *records = calloc(size, sizeof(*records));

	assert_non_null(records);
	while (batches--) {
		for (int i = 0; i < size; i++) {
			unsigned int kind = random() % CLASSES;

			records[i] =
				flow_of(cause, kind, (kind + shift) % CLASSES);
			predictor_ask(predictor, &records[i].start);
		}
		for (int i = 0; i < size; i++)
			predictor_learn(predictor, &records[i]);
	}
	free(records);
}

static void assert_classes(enum cause cause, unsigned int shift, bool exact)
{
	for (unsigned int i = 0; i < 20 * CLASSES; i++) {
		unsigned int class = (i + shift) % CLASSES;
		const struct flow_record flow =
			flow_of(cause, i % CLASSES, class);
		const struct prediction got =
			predictor_ask(predictor, &flow.start);

		assert_int_equal(got.class, class);
		assert_int_equal(rate_class(&classes, (double)got.rate), class);
		if (!exact)
			continue;
		assert_in_range(got.rate, class * CLASS_WIDTH + 19000,
				class * CLASS_WIDTH + 31000);
		assert_true(got.confidence > 0.6 && got.confidence <= 1);
		assert_in_range(got.duration_ns, flow.duration_ns * 2 / 3,
				flow.duration_ns * 3 / 2);
	}
}

static void reads_bounds(void **state)
{
	static const char *const bad[] = {
		"",
		"50,",
		",50",
		"50,50",
		"8kbit,50",
		"0,5",
		"5 6",
		"5 kbit",
		"fast",
		"2000tbit",
		"1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16",
	};

	(void)state;
	assert_int_equal(rate_classes_parse(" 50 ,\t8KBit", &classes, &err), 0);
	for (size_t i = 0; i < sizeof(bad) / sizeof(*bad); i++)
		assert_true(rate_classes_parse(bad[i], &classes, &err) < 0);
	assert_int_equal(classes.count, 3);
	assert_int_equal(rate_class(&classes, 49.9), 0);
	assert_int_equal(rate_class(&classes, 50), 1);
	assert_int_equal(rate_class(&classes, 8000), 2);
	assert_int_equal(rate_class_middle(&classes, 0), 25);
	assert_int_equal(rate_class_middle(&classes, 1), 4025);
	assert_int_equal(rate_class_middle(&classes, 2), 11975);
}

static void starts_in_the_middle(void **state)
{
	const struct flow_record flow = flow_of(BY_PORT, 0, 0);
	const struct prediction got = predictor_ask(predictor, &flow.start);

	(void)state;
	assert_int_equal(got.class, 5);
	assert_int_equal(got.rate, 550000);
	assert_int_equal(got.duration_ns, NS_PER_S);
}

static void learns_from_200_flows(void **state)
{
	static const int sizes[] = { 1, 50, 200 };

	for (int cause = 0; cause < CAUSES; cause++)
		for (int i = 0; i < 3; i++) {
			teach(cause, 0, 200 / sizes[i], sizes[i]);
			assert_int_equal(predictor_records(predictor), 200);
			assert_classes(cause, 0, true);
			stop(state);
			assert_int_equal(start(state), 0);
		}
}

static void follows_a_change(void **state)
{
	(void)state;
	teach(BY_PORT, 0, 200, 10);
	teach(BY_PORT, 3, 100, 10);
	assert_classes(BY_PORT, 3, false);
}

/*
 * Each client opens two flows, the second in the class opposite the first. No
 * mean of the history can foresee that, so this is the network's doing.
 */
static void network_mends_the_estimate(void **state)
{
	unsigned int right = 0;

	(void)state;
	for (unsigned int client = 0; client < 3000; client++) {
		unsigned int class = random() % 2;

		for (int second = 0; second < 2; second++, class = !class) {
			struct flow_record flow = flow_of(BY_PORT, 0, class);
			struct prediction got;

			flow.start.src[13] = client >> 8;
			flow.start.src[14] = client;
			got = predictor_ask(predictor, &flow.start);
			right += second && client >= 2000 && got.class == class;
			predictor_learn(predictor, &flow);
		}
	}
	assert_in_range(right, 950, 1000);
}

static struct prediction again(struct predictor *from,
			       const struct flow_record *flow, uint64_t packets,
			       uint64_t rate)
{
	return predictor_ask_again(from, &flow->start,
				   &(struct flow_progress){ packets, rate });
}

/* Of one service's flows, most are slow and short, and a few fast and long. */
static void teach_mixture(void)
{
	for (int i = 0; i < 300; i++) {
		struct flow_record flow = flow_of(BY_PORT, 0, i % 10 ? 0 : 8);

		flow.packets = i % 10 ? 5 : 500;
		predictor_ask(predictor, &flow.start);
		predictor_learn(predictor, &flow);
	}
}

static void first_packets_change_the_answer(void **state)
{
	const struct flow_record flow = flow_of(BY_PORT, 0, 0);
	struct prediction got;

	(void)state;
	teach_mixture();
	assert_int_equal(predictor_ask(predictor, &flow.start).class, 0);
	assert_int_equal(again(predictor, &flow, 9, 0).class, 0);
	got = again(predictor, &flow, 10, 0);
	assert_int_equal(got.class, 8);
	assert_in_range(got.rate, 819000, 831000);
	assert_in_range(got.duration_ns, 8 * NS_PER_S, 10 * NS_PER_S);
}

static void running_flows_count_by_their_bytes(void **state)
{
	struct flow_record flow;

	(void)state;
	for (int i = 0; i < 100; i++) {
		flow = flow_of(BY_PORT, 0, i % 4 ? 1 : 8);
		flow.start.src[15] = flow.start.dst[15] = 1;
		flow.packets = 5000;
		predictor_learn(predictor, &flow);
	}
	flow.start.sport++;
	assert_int_equal(predictor_ask(predictor, &flow.start).class, 1);
	assert_int_equal(again(predictor, &flow, 1000, 0).class, 8);
}

static void a_measured_rate_stands_until_flows_belie_it(void **state)
{
	struct flow_record flow = flow_of(BY_PORT, 0, 0);

	(void)state;
	teach_mixture();
	assert_int_equal(again(predictor, &flow, 10, 234567).rate, 234567);
	/* These start in class 2, and then speed up. */
	for (int i = 0; i < 20; i++) {
		flow = flow_of(BY_PORT, 0, 6);
		flow.packets = 50;
		flow.early_rates[0] = 250000;
		predictor_learn(predictor, &flow);
	}
	assert_int_equal(again(predictor, &flow, 10, 234567).class, 6);
	assert_int_equal(again(predictor, &flow, 10, 345678).rate, 345678);
}

static void outlasts_a_full_history(void **state)
{
	(void)state;
	for (unsigned int i = 0; i < HISTORY_SLOTS / 3; i++) {
		struct flow_record stray = flow_of(BY_PORT, 0, 0);

		stray.start.dport = 10000 + i % 20000;
		memcpy(stray.start.src, &i, sizeof(i));
		memcpy(stray.start.dst, &i, sizeof(i));
		stray.bytes = i % 2 ? UINT64_MAX : 0;
		stray.packets = i % 5 ? 20000 : UINT64_MAX;
		stray.duration_ns = i % 3 ? i % 3 - 1 : UINT64_MAX;
		predictor_learn(predictor, &stray);
		if (i % 100 == 0)
			teach(BY_PORT, 0, 1, 2);
	}
	assert_classes(BY_PORT, 0, false);
	assert_int_equal(predictor_save(predictor, path, &err), 0);
	predictor_free(predictor);
	assert_int_equal(predictor_load(&predictor, path, &err), 0);
	assert_classes(BY_PORT, 0, false);
}

static void answers_alike_once_loaded(void **state)
{
	struct predictor *loaded;
	struct stat st;

	(void)state;
	teach(BY_HOST, 0, 10, 10);
	assert_int_equal(chmod(path, 0640), 0);
	assert_int_equal(predictor_save(predictor, path, &err), 0);
	assert_int_equal(stat(path, &st), 0);
	assert_int_equal(st.st_mode & ACCESSPERMS, 0640);
	assert_int_equal(predictor_load(&loaded, path, &err), 0);
	assert_int_equal(predictor_records(loaded), 100);
	assert_memory_equal(predictor_classes(loaded)->bounds, classes.bounds,
			    sizeof(classes.bounds));
	for (int i = 0; i < 100; i++) {
		const struct flow_record flow = flow_of(i % CAUSES, i % 13, 0);
		const struct prediction a =
			predictor_ask(predictor, &flow.start);
		const struct prediction b = predictor_ask(loaded, &flow.start);

		assert_true(a.class == b.class && a.confidence == b.confidence);
		assert_true(a.rate == b.rate && a.duration_ns == b.duration_ns);
	}
	predictor_free(loaded);
}

static size_t saved_bytes(const struct predictor *from, uint8_t *data,
			  size_t room)
{
	size_t len;
	FILE *file;

	assert_int_equal(predictor_save(from, path, &err), 0);
	file = fopen(path, "r");
	assert_non_null(file);
	len = fread(data, 1, room, file);
	fclose(file);
	assert_true(len < room);
	return len;
}

static void keeps_its_running_flows_once_loaded(void **state)
{
	static uint8_t first[1 << 19], second[1 << 19];
	const struct flow_record flow = flow_of(BY_PORT, 0, 0);
	struct predictor *loaded;
	size_t len;

	(void)state;
	teach_mixture();
	len = saved_bytes(predictor, first, sizeof(first));
	assert_int_equal(predictor_load(&loaded, path, &err), 0);
	assert_int_equal(again(loaded, &flow, 100, 0).class, 8);
	assert_int_equal(saved_bytes(loaded, second, sizeof(second)), len);
	assert_memory_equal(first, second, len);
	predictor_free(loaded);
}

/* Version 1 has no running flows, and lacks their clock after the weights. */
static void migrates_version_1(void **state)
{
	static uint8_t now[1 << 19], old[1 << 19];
	size_t clock_at = VERSION_AT + 8 + 8 * (CLASSES - 1) + 12 +
			  4 * predictor->network->total_connections;
	struct predictor *loaded;
	uint8_t *end;
	size_t len;

	(void)state;
	teach(BY_HOST, 0, 10, 10);
	len = saved_bytes(predictor, now, sizeof(now));
	memcpy(old, now, clock_at);
	memcpy(old + clock_at, now + clock_at + 4, len - clock_at - 4);
	old[VERSION_AT] = 1;
	end = old + len - 12;
	put_uint(&end, model_checksum(old, len - 12), 8);
	assert_int_equal(model_decode(&loaded, old, len - 4, path, &err), 0);
	assert_int_equal(predictor_version(loaded), 1);
	assert_int_equal(saved_bytes(loaded, old, sizeof(old)), len);
	assert_memory_equal(old, now, len);
	predictor_free(loaded);
}

static void leaves_the_callers_generator_alone(void **state)
{
	struct predictor *other;
	long expected;

	(void)state;
	srandom(7);
	expected = random();
	srandom(7);
	assert_int_equal(predictor_new(&other, &classes, &err), 0);
	predictor_free(other);
	assert_int_equal(random(), expected);
}

static void refuses_bad_files(void **state)
{
	static uint8_t data[1 << 16];
	struct predictor *loaded = NULL;
	size_t len;

	(void)state;
	teach(BY_HOST, 0, 1, 3);
	len = saved_bytes(predictor, data, sizeof(data));
	for (size_t at = 0; at < len; at += 1 + at / 50) {
		bool version = at >= VERSION_AT && at < VERSION_AT + 4;

		assert_int_equal(model_decode(&loaded, data, at, path, &err),
				 -EBADMSG);
		data[at] ^= 4;
		assert_int_equal(model_decode(&loaded, data, len, path, &err),
				 version ? -EPROTO : -EBADMSG);
		assert_non_null(strstr(err.message, path));
		data[at] ^= 4;
	}
	assert_int_equal(predictor_load(&loaded, "/nowhere/model", &err),
			 -ENOENT);
	assert_int_equal(predictor_save(predictor, "/nowhere/model", &err),
			 -ENOENT);
	assert_null(loaded);
}

#define CASE(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(reads_bounds),
		CASE(starts_in_the_middle),
		CASE(learns_from_200_flows),
		CASE(follows_a_change),
		CASE(network_mends_the_estimate),
		CASE(first_packets_change_the_answer),
		CASE(running_flows_count_by_their_bytes),
		CASE(a_measured_rate_stands_until_flows_belie_it),
		CASE(outlasts_a_full_history),
		CASE(answers_alike_once_loaded),
		CASE(keeps_its_running_flows_once_loaded),
		CASE(migrates_version_1),
		CASE(leaves_the_callers_generator_alone),
		CASE(refuses_bad_files),
	};
	int failed;

	close(mkstemp(path));
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	unlink(path);
	return failed;
}
