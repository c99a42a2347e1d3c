// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The result decoder, on TPPs written as a switch would leave them. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include <tpp/tpp.h>

#include "option_result.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static struct tpp_program executed;
static struct tpp_result result;
static struct tpp_hop hop;

static void decode(const char *text, const struct tpp_program *sent)
{
	assert_int_equal(
		tpp_assemble(text, strlen(text), NULL, &executed, NULL), 0);
	assert_int_equal(tpp_result_decode(&result, executed.bytes,
					   executed.len, sent, NULL),
			 0);
}

static void assert_hop(unsigned int n, enum tpp_hop_state expected,
		       unsigned int count)
{
	assert_int_equal(tpp_result_hop(&result, n, &hop), 0);
	assert_int_equal(hop.state, expected);
	assert_int_equal(hop.count, count);
}

static void assert_value(unsigned int i, const char *expected, double value)
{
	char name[TPP_MAP_NAME_LEN];

	assert_string_equal(tpp_value_name(&hop.values[i], name), expected);
	assert_true(hop.values[i].value == value);
}

static void values_have_names_and_natural_units(void **state)
{
	(void)state;
	decode(".words 8; .hop 1; .sp 4; PUSH [Link:QueueSize]; PUSH [Link:ID]; PUSH [Link:TX-Utilization]; PUSH [Link:ID]; .memory 469, 0x0302, 2048, 1",
	       NULL);
	assert_int_equal(result.hops, 1);
	assert_hop(0, TPP_HOP_RAN, 4);
	assert_value(0, "Queue:QueueOccupancy", 30016);
	assert_value(1, "Link:ID", 0x30002);
	assert_value(2, "Link:TX-Utilization", 0.5);
	assert_value(3, "Link:ID#2", 1);
}

static void fault_and_overflow(void **state)
{
	(void)state;
	decode(".words 3; .hop 4; .sp 3; .flags fault, overflow; PUSH [0]; PUSH [0xff00]; .memory 1, -1, 2",
	       NULL);
	assert_int_equal(result.switches, 4);
	assert_int_equal(result.hops, 2);
	assert_hop(0, TPP_HOP_RAN, 2);
	assert_true(hop.values[1].absent);
	assert_hop(1, TPP_HOP_OVERFLOW, 1);
	decode(".words 1; .hop 1; .sp 1; PUSH [Link:MTU]; .memory -1", NULL);
	assert_hop(0, TPP_HOP_RAN, 1);
	assert_false(hop.values[0].absent);
}

static void
targeted_cstore_shows_where_it_ran_and_whether_it_matched(void **state)
{
	const struct tpp_asm_options options = { .size = sizeof(options),
						 .hops = 3,
						 .switch_id = 2 };
	const char *text = "CSTORE [Stage0:Reg0], 5, 6";
	const char *after =
		".words 12; .hop_words 4; .hop 3; CEXEC [0], [Packet:Hop[0]]; LOAD [0], [Packet:Hop[1]]; CSTORE [Stage0:Reg0], [Packet:Hop[2]], [Packet:Hop[3]]; .memory 2, 0xfffe, 5, 6, 2, 2, 5, 6, 2, 2, 8, 6";
	struct tpp_program sent;

	(void)state;
	assert_int_equal(
		tpp_assemble(text, strlen(text), &options, &sent, NULL), 0);
	assert_memory_equal(sent.bytes + 24, "\0\2\xff\xfe\0\5\0\6", 8);
	decode(after, &sent);
	assert_hop(0, TPP_HOP_STOPPED, 0);
	assert_hop(1, TPP_HOP_RAN, 2);
	assert_hop(2, TPP_HOP_STOPPED, 2);
	assert_value(1, "Stage0:Reg0", 8);
	decode(after, NULL);
	assert_hop(0, TPP_HOP_STOPPED, 0);
	assert_hop(1, TPP_HOP_UNKNOWN, 2);
}

static void indirect_reads_take_the_name_of_their_address(void **state)
{
	(void)state;
	decode(".words 2; .hop_words 2; .hop 1; LOAD [[Packet:Hop[0]]], [Packet:Hop[1]]; .memory 0xb000, 2",
	       NULL);
	assert_hop(0, TPP_HOP_RAN, 1);
	assert_value(0, "Queue:QueueOccupancy", 128);
	decode(".words 1; .hop_words 1; .hop 1; LOAD [[Packet:Hop[0]]], [Packet:Hop[0]]; .memory 2",
	       NULL);
	assert_hop(0, TPP_HOP_RAN, 1);
	assert_value(0, "Packet:Hop[0]", 2);
}

/* Switch n of the path has the ID n + 1, and every other value 100 + n. */
static void assert_window(const char *text, unsigned int room,
			  unsigned int switches, unsigned int limit)
{
	union tpp_option_copy option = option_send(text, limit);
	unsigned int end = switches < limit ? switches : limit;
	unsigned int first = end > room ? end - room : 0;
	struct option_result got;

	for (uint32_t n = 0; n < switches; n++)
		option_pass(&option, (uint32_t[]){ n + 1, 100 + n, 100 + n,
						   100 + n, 100 + n });
	option_receive(&option, &got);
	assert_int_equal(tpp_result_decode(&result, got.tpp, got.record.tpp_len,
					   NULL, NULL),
			 0);
	assert_int_equal(result.switches, switches);
	assert_int_equal(result.hops, end - first);
	assert_int_equal(result.flags & ~TPP_F_WIDE,
			 result.hops == switches ? 0 :
			 limit < room		 ? TPP_F_OVERFLOW :
						   TPP_F_PARTIAL);
	for (unsigned int n = 0; n < result.hops; n++) {
		assert_hop(n, TPP_HOP_RAN, tpp_option_measure(&option).count);
		assert_int_equal(hop.index, first + n);
		for (unsigned int i = 0; i < hop.count; i++)
			assert_int_equal(hop.values[i].word,
					 hop.index + (i ? 100 : 1));
	}
}

static void every_window_has_its_true_indexes(void **state)
{
	static const struct {
		const char *text;
		unsigned int room;
	} programs[] = {
		{ "PUSH [Switch:ID]", 10 },
		{ "PUSH [Switch:ID]; PUSH [Link:MTU]", 5 },
		{ ".flags wide; PUSH [Switch:ID]; PUSH [Link:MTU]", 2 },
		{ "PUSH [0]; PUSH [1]; PUSH [2]; PUSH [3]; PUSH [4]", 1 },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(programs); i++)
		for (unsigned int passed = 0; passed <= TPP_OPTION_MAX_HOPS;
		     passed++)
			for (unsigned int limit = 1;
			     limit <= TPP_OPTION_MAX_HOPS; limit++)
				assert_window(programs[i].text,
					      programs[i].room, passed, limit);
}

#define WINDOW(shape, before) \
	".flags partial; .hop_words 1; " shape "; .memory 7, 8, " before

static void the_partial_bit_needs_its_exact_shape(void **state)
{
	static const char *const others[] = {
		WINDOW(".words 3; .hop 5; .sp 2; PUSH [0]", "4"),
		WINDOW(".words 3; .hop 2; .sp 2; PUSH [0]", "0"),
		WINDOW(".words 4; .hop 5; .sp 2; PUSH [0]", "3"),
		WINDOW(".words 3; .hop 5; .sp 2; .app 1; PUSH [0]", "3"),
		WINDOW(".words 3; .hop 5; .sp 2; .flags overflow; PUSH [0]",
		       "3"),
		WINDOW(".words 3; .hop 5; .sp 2; PUSH [0]; PUSH [1]", "3"),
		WINDOW(".words 3; .hop 5; .sp 2; LOAD [0], [Packet:Hop[0]]",
		       "3"),
	};
	/* A survey that two of three switches have counted themselves in. */
	struct tpp_program survey = {
		.len = TPP_HDR_LEN,
		.bytes = { TPP_WIRE_VERSION << 4, TPP_F_SURVEY, 0, 0, 3, 2 },
	};

	(void)state;
	decode(WINDOW(".words 3; .hop 5; .sp 2; PUSH [0]", "3"), NULL);
	assert_string_equal(tpp_flag_name(result.flags), "partial");
	assert_hop(0, TPP_HOP_RAN, 1);
	assert_int_equal(hop.index, 3);
	for (size_t i = 0; i < COUNT(others); i++) {
		decode(others[i], NULL);
		assert_false(result.flags & TPP_F_PARTIAL);
		assert_int_equal(tpp_result_hop(&result, 0, &hop), 0);
		assert_int_equal(hop.index, 0);
	}
	tpp_program_seal(&survey);
	assert_int_equal(tpp_result_decode(&result, survey.bytes, survey.len,
					   NULL, NULL),
			 0);
	assert_int_equal(result.flags, 0);
	assert_int_equal(result.switches, 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_have_names_and_natural_units),
		cmocka_unit_test(every_window_has_its_true_indexes),
		cmocka_unit_test(the_partial_bit_needs_its_exact_shape),
		cmocka_unit_test(fault_and_overflow),
		cmocka_unit_test(
			targeted_cstore_shows_where_it_ran_and_whether_it_matched),
		cmocka_unit_test(indirect_reads_take_the_name_of_their_address),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
