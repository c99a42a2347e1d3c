// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The executor, against the mock fabric of exec_fabric.h. */
#include <errno.h>
#include <poll.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

#include <cmocka.h>

#include <tpp/tpp.h>

#include "exec_fabric.h"

#define R0 "[Link:AppSpecific_0]"
#define R1 "[Link:AppSpecific_1]"
#define FIVE_READS \
	"PUSH [Switch:ID]; PUSH [0x1000]; PUSH [0x1001]; PUSH [0x1002]; PUSH [0x1005]\n"
/* A write's first probe is its survey. */
#define FIRST_WRITE PROBE(1)

static bool isolated;
static struct tpp_exec *exec;
static struct tpp_asm_options assembly;
static struct tpp_exec_opts opts;
static struct tpp_error err;

static int set_up(void **state)
{
	(void)state;
	exec = NULL;
	assembly =
		(struct tpp_asm_options){ .size = sizeof(assembly), .app = 1 };
	opts = (struct tpp_exec_opts){
		.size = sizeof(opts),
		.assembly = &assembly,
		.attempts = 4,
		.wait_ms = 5,
	};
	return isolated ? mock_open() : 0;
}

static int tear_down(void **state)
{
	(void)state;
	tpp_exec_close(exec);
	return isolated ? close(fabric.fd) : 0;
}

static int open_text(const char *text)
{
	if (!isolated) {
		print_message("cannot make a network namespace\n");
		skip();
	}
	tpp_exec_close(exec);
	exec = NULL;
	opts.text = text;
	opts.text_len = strlen(text);
	return tpp_exec_open(&exec, &opts, &err);
}

static int add(const char *dst, uint32_t switch_id)
{
	struct tpp_exec_target target = {
		.size = sizeof(target),
		.switch_id = switch_id,
	};

	assert_int_equal(tpp_ip_parse(dst, target.dst, NULL), 0);
	return tpp_exec_add(exec, &target, &err);
}

/* The mock answers before the executor next looks, so no timing can matter. */
static const struct tpp_exec_result *finish(void)
{
	struct pollfd probes = { .fd = fabric.fd, .events = POLLIN };
	struct pollfd work = { .fd = tpp_exec_fd(exec), .events = POLLIN };
	int pending;

	do {
		while (poll(&probes, 1, 0) > 0)
			mock_serve();
		assert_int_equal(poll(&work, 1, 30000), 1);
		pending = tpp_exec_dispatch(exec, &err);
	} while (pending > 0);
	assert_int_equal(pending, 0);
	assert_int_equal(poll(&work, 1, 0), 0);
	return tpp_exec_result(exec, 0);
}

static const struct tpp_exec_result *run_on(const char *text,
					    uint32_t switch_id)
{
	if (open_text(text) || add("127.0.0.1", switch_id))
		fail_msg("%s", err.message);
	return finish();
}

static const struct tpp_exec_result *run(const char *text)
{
	return run_on(text, 0);
}

static uint32_t word(const struct tpp_exec_result *result, size_t n, size_t i)
{
	const struct tpp_exec_hop *hop = tpp_exec_hop(result, n);

	assert_non_null(hop);
	assert_true(i < hop->count);
	return hop->values[i].word;
}

static void assert_written(unsigned int times, uint32_t value)
{
	for (unsigned int hop = 0; hop < fabric.switches; hop++) {
		assert_int_equal(fabric.writes[hop], times);
		assert_int_equal(fabric.registers[hop][0], value);
	}
}

static void assert_says(const struct tpp_error *error, const char *words)
{
	if (!strstr(error->message, words))
		fail_msg("'%s' is not in: %s", words, error->message);
}

#define CASE(name) static void name(void **state __attribute__((unused)))

CASE(reads_every_hop_over_both_families)
{
	assert_int_equal(open_text("PUSH [Switch:ID]"), 0);
	assert_int_equal(add("127.0.0.1", 0) | add("::1", 0), 0);
	finish();
	for (size_t i = 0; i < 2; i++) {
		const struct tpp_exec_result *result = tpp_exec_result(exec, i);

		assert_int_equal(result->status, TPP_EXEC_ANSWERED);
		assert_int_equal(result->hops, 3);
		assert_int_equal(word(result, 2, 0), 3);
		assert_memory_equal(result->src, result->dst, 16);
	}
	assert_null(tpp_exec_result(exec, 2));
}

CASE(lost_probes_are_retried_on_one_port)
{
	fabric.drop_request = PROBE(0);
	fabric.drop_reply = PROBE(1);
	assert_int_equal(run("PUSH [Switch:ID]")->status, TPP_EXEC_ANSWERED);
	assert_int_equal(fabric.probes, 3);
	assert_int_equal(fabric.port_changes, 0);
}

CASE(blocking_run_gives_up_and_says_why)
{
	const struct tpp_exec_result *result;

	assert_int_equal(open_text("PUSH [Switch:ID]"), 0);
	close(fabric.fd);
	fabric.fd = socket(AF_INET, SOCK_DGRAM, 0);
	assert_int_equal(add("127.0.0.2", 0) | add("10.9.9.9", 0), 0);
	assert_int_equal(tpp_exec_run(exec, &err), 0);
	result = tpp_exec_result(exec, 0);
	assert_int_equal(result->status, TPP_EXEC_NO_ANSWER);
	assert_int_equal(result->probes, 4);
	assert_says(&result->reason, "nothing there answers probes");
	assert_int_equal(tpp_exec_result(exec, 1)->status, TPP_EXEC_ERROR);
}

CASE(forged_replies_are_ignored)
{
	fabric.forges = true;
	assert_int_equal(run("PUSH [Switch:ID]")->hops, 3);
	fabric.drop_reply = EVERY_PROBE;
	assert_int_equal(run("PUSH [Switch:ID]")->status, TPP_EXEC_NO_ANSWER);
}

CASE(long_program_is_split_on_one_path)
{
	const struct tpp_exec_result *result;

	fabric.drop_reply = PROBE(0);
	result = run(FIVE_READS "PUSH \\\n [0x1006] (* ; PUSH *)\n" FIVE_READS);
	assert_int_equal(fabric.probes, 4);
	assert_int_equal(fabric.port_changes, 0);
	assert_int_equal(tpp_exec_hop(result, 1)->count, 11);
	assert_int_equal(word(result, 1, 4), mock_value(1, 0x1005));
	assert_int_equal(word(result, 1, 5), mock_value(1, 0x1006));
	assert_int_equal(word(result, 1, 6), 2);
	assert_int_equal(tpp_exec_hop(result, 1)->values[6].repeat, 1);
}

CASE(parts_keep_their_conditions_and_inputs)
{
	const struct tpp_exec_result *result;

	fabric.registers[1][0] = 2;
	result = run("LOAD " R0 ", [Packet:Hop[X]]\n"
		     "CEXEC [Switch:ID], [Packet:Hop[X]]\n" FIVE_READS);
	assert_int_equal(tpp_exec_hop(result, 0)->count, 1);
	assert_int_equal(tpp_exec_hop(result, 0)->state, TPP_HOP_STOPPED);
	assert_int_equal(tpp_exec_hop(result, 1)->count, 6);
	assert_int_equal(word(result, 1, 5), mock_value(1, 0x1005));
}

CASE(deep_path_is_read_whole)
{
	const struct tpp_exec_result *result;

	fabric.switches = 200;
	result = run(FIVE_READS);
	assert_int_equal(result->hops, 200);
	assert_false(result->flags & TPP_F_OVERFLOW);
	assert_int_equal(word(result, 199, 0), 200);
	assert_int_equal(word(result, 199, 4), mock_value(199, 0x1005));
	assert_int_equal(fabric.port_changes, 0);
}

CASE(given_hops_are_a_limit)
{
	const struct tpp_exec_result *result;

	assembly.hops = 2;
	result = run("PUSH [Switch:ID]");
	assert_int_equal(result->hops, 2);
	assert_int_equal(result->switches, 3);
	assert_true(result->flags & TPP_F_OVERFLOW);
}

CASE(errors_keep_their_place_and_send_nothing)
{
	assert_int_equal(open_text(FIVE_READS "PUSH \\\n [Swich:ID]"), -EINVAL);
	assert_int_equal(err.line, 3);
	assert_int_equal(open_text(FIVE_READS "POP " R0), 0);
	assert_int_not_equal(add("::1", 0), 0);
	assert_says(&err, "writes cannot be split");
	assembly.app = 0;
	assert_int_equal(open_text("STORE " R0 ", 1"), 0);
	assert_int_equal(add("::1", 0), -EACCES);
	assert_int_equal(tpp_exec_run(exec, &err), 0);
	assert_null(tpp_exec_result(exec, 0));
	mock_serve();
	assert_int_equal(fabric.probes, 0);
}

CASE(gathering_names_the_missing_switch)
{
	assert_int_equal(open_text(FIVE_READS), 0);
	assert_int_equal(add("::1", 3) | add("::1", 9), 0);
	assert_int_equal(finish()->hops, 1);
	assert_int_equal(tpp_exec_hop(tpp_exec_result(exec, 0), 0)->index, 2);
	assert_int_equal(word(tpp_exec_result(exec, 0), 0, 4),
			 mock_value(2, 0x1005));
	assert_int_equal(tpp_exec_result(exec, 1)->status, TPP_EXEC_OFF_PATH);
	assert_says(&tpp_exec_result(exec, 1)->reason, "switch 9");
}

CASE(more_targets_than_run_at_once)
{
	opts.wait_ms = 1000;
	assert_int_equal(open_text("PUSH [Switch:ID]"), 0);
	for (int i = 0; i < 200; i++)
		assert_int_equal(add("127.0.0.1", 1 + i % 3), 0);
	finish();
	for (int i = 0; i < 200; i++)
		assert_int_equal(word(tpp_exec_result(exec, i), 0, 0),
				 1 + i % 3);
}

CASE(switch_on_another_path_is_found)
{
	opts.wait_ms = 1000;
	fabric.has_detour = true;
	assert_int_equal(run_on("STORE " R0 ", 4", MOCK_DETOUR_ID)->write,
			 TPP_WRITE_DONE);
	assert_int_equal(fabric.port_changes, 7);
	assert_int_equal(fabric.writes[0] + fabric.writes[2], 0);
	assert_int_equal(fabric.writes[1], 1);
}

CASE(reflection_stops_at_the_switch)
{
	assembly.flags = TPP_F_REFLECT;
	assert_int_equal(run("PUSH [Switch:ID]")->switches, 1);
	assert_int_equal(run_on("PUSH [Switch:ID]", 2)->switches, 2);
}

CASE(store_is_applied_once_whatever_is_lost)
{
	fabric.drop_request = FIRST_WRITE;
	fabric.drop_reply = PROBE(2);
	assert_int_equal(run("STORE " R0 ", 7")->write, TPP_WRITE_DONE);
	assert_int_equal(fabric.probes, 4);
	assert_written(1, 7);
}

static void rival_writes(unsigned int probe)
{
	for (unsigned int hop = 0; probe == 2 && hop < fabric.switches; hop++)
		fabric.registers[hop][0] = 9;
}

CASE(retried_store_spares_a_later_write)
{
	fabric.drop_reply = FIRST_WRITE;
	fabric.before_probe = rival_writes;
	assert_int_equal(run("STORE " R0 ", 7")->write, TPP_WRITE_UNKNOWN);
	assert_written(1, 9);
}

CASE(cstore_is_done_failed_or_unknown)
{
	const struct tpp_exec_result *result;

	fabric.drop_request = FIRST_WRITE;
	assert_int_equal(run("CSTORE " R0 ", 0, 1")->write, TPP_WRITE_DONE);
	result = run("CSTORE " R0 ", 0, 1");
	assert_int_equal(result->write, TPP_WRITE_FAILED);
	assert_int_equal(word(result, 0, 0), 1);
	assert_written(1, 1);
	fabric.drop_reply = FIRST_WRITE << fabric.probes;
	assert_int_equal(run("CSTORE " R0 ", 1, 2")->write, TPP_WRITE_UNKNOWN);
	assert_written(2, 2);
}

CASE(each_hop_has_its_own_outcome)
{
	const struct tpp_exec_result *result;

	fabric.registers[1][0] = 5;
	result = run("CSTORE " R0 ", 0, 1; STORE " R1 ", 8");
	assert_int_equal(result->write, TPP_WRITE_FAILED);
	assert_int_equal(tpp_exec_hop(result, 0)->write, TPP_WRITE_DONE);
	assert_int_equal(tpp_exec_hop(result, 1)->write, TPP_WRITE_FAILED);
	assert_int_equal(fabric.registers[1][1], 0);
	assert_int_equal(fabric.registers[2][1], 8);
}

CASE(conditional_write_is_judged_by_the_survey)
{
	const struct tpp_exec_result *result =
		run("CEXEC [Switch:ID], 2; CSTORE " R0 ", 0, 1");

	assert_int_equal(result->write, TPP_WRITE_DONE);
	assert_int_equal(result->hops, 1);
	assert_int_equal(run("CEXEC [Switch:ID], 8; STORE " R0 ", 1")->write,
			 TPP_WRITE_FAILED);
}

CASE(unguardable_writes_are_sent_once)
{
	static const char *const programs[] = {
		"PUSH [Switch:ID]; POP " R0,
		"CSTORE " R1 ", 0, 0; STORE " R0 ", 3",
		"STORE " R1 ", 0; STORE " R0 ", 3",
		"CSTORE " R1 ", 0, 1; STORE " R1 ", 0",
		"LOAD " R1 ", [Packet:Hop[0]]; STORE " R0 ", [Packet:Hop[0]]",
		".flags reflect; CSTORE " R1 ", 0, 1",
	};

	for (size_t i = 0; i < sizeof(programs) / sizeof(*programs); i++) {
		/* The first has no rows, and so no survey. */
		unsigned int surveys = i > 0;

		fabric.probes = 0;
		fabric.drop_reply = EVERY_PROBE << surveys;
		assert_int_equal(run(programs[i])->write, TPP_WRITE_UNKNOWN);
		assert_int_equal(fabric.probes, surveys + 1);
	}
}

CASE(nothing_is_written_on_a_dead_path)
{
	fabric.drop_reply = EVERY_PROBE;
	assert_int_equal(run("STORE " R0 ", 7")->write, TPP_WRITE_FAILED);
	assert_written(0, 0);
}

CASE(write_reaches_the_end_of_a_deep_path)
{
	fabric.switches = 20;
	assert_int_equal(run("STORE " R0 ", 7")->write, TPP_WRITE_DONE);
	assert_written(1, 7);
}

CASE(refused_write_fails)
{
	fabric.refuses_writes = true;
	assert_int_equal(run("STORE " R0 ", 7")->write, TPP_WRITE_FAILED);
	assert_says(&run("CSTORE " R0 ", 0, 7")->reason, "refused");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(reads_every_hop_over_both_families),
		TEST(lost_probes_are_retried_on_one_port),
		TEST(blocking_run_gives_up_and_says_why),
		TEST(forged_replies_are_ignored),
		TEST(long_program_is_split_on_one_path),
		TEST(parts_keep_their_conditions_and_inputs),
		TEST(deep_path_is_read_whole),
		TEST(given_hops_are_a_limit),
		TEST(errors_keep_their_place_and_send_nothing),
		TEST(gathering_names_the_missing_switch),
		TEST(more_targets_than_run_at_once),
		TEST(switch_on_another_path_is_found),
		TEST(reflection_stops_at_the_switch),
		TEST(store_is_applied_once_whatever_is_lost),
		TEST(retried_store_spares_a_later_write),
		TEST(cstore_is_done_failed_or_unknown),
		TEST(each_hop_has_its_own_outcome),
		TEST(conditional_write_is_judged_by_the_survey),
		TEST(unguardable_writes_are_sent_once),
		TEST(nothing_is_written_on_a_dead_path),
		TEST(write_reaches_the_end_of_a_deep_path),
		TEST(refused_write_fails),
	};

	isolated = mock_isolate();
	return cmocka_run_group_tests(tests, NULL, NULL);
}
