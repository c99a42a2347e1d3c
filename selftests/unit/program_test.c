// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The assembler, disassembler and checker. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include <tpp/tpp.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static struct tpp_program program;
static struct tpp_error err;

static int assemble(const char *text, uint32_t hops)
{
	static const struct tpp_constant given[] = { { "V_1", 4 },
						     { "Vendor", 9 } };
	const struct tpp_asm_options options = { .size = sizeof(options),
						 .constants = given,
						 .constant_count = COUNT(given),
						 .hops = hops };

	return tpp_assemble(text, strlen(text), &options, &program, &err);
}

static void assert_round_trip(void)
{
	char text[TPP_DISASM_LEN];
	struct tpp_program again;

	assert_int_equal(tpp_disassemble(program.bytes, program.len, text,
					 sizeof(text), &err),
			 0);
	assert_int_equal(tpp_assemble(text, strlen(text), NULL, &again, &err),
			 0);
	assert_int_equal(again.len, program.len);
	assert_memory_equal(again.bytes, program.bytes, program.len);
}

static void paper_programs_have_their_sizes(void **state)
{
	static const struct {
		const char *text;
		uint32_t hops;
		size_t len;
	} cases[] = {
		{ "PUSH [Queue:QueueOccupancy]", 0, 32 },
		{ "PUSH [Switch:SwitchID]; PUSH [Link:QueueSize]; PUSH [Link:RX-Utilization]\nPUSH [Link:AppSpecific_0] # version\nPUSH [Link:AppSpecific_1]",
		  5, 82 },
		{ "PUSH [Switch:ID]; PUSH [PacketMetadata:MatchedEntryID]; PUSH [PacketMetadata:InputPort]",
		  10, 84 },
		{ "PUSH [Link:ID]; PUSH [Link:TX-Utilization]; PUSH [Link:TX-Bytes]",
		  5, 54 },
		{ "PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]", 5, 40 },
		{ "PUSH [PacketMetadata:OutputPort]; PUSH [PacketMetadata:InputPort]; PUSH [Stage1:Reg1]; POP [Stage3:Reg3]",
		  2, 38 },
		{ "LOAD [Stage1:Reg1], [Packet:Hop[2]]; STORE [Stage3:Reg3], [Packet:hop[2]]",
		  2, 32 },
		{ "CSTORE [Stage0:Reg0], [Packet:hop[Pre]], [Packet:hop[Post]]",
		  1, 20 },
		{ "CEXEC [Switch:VendorID], [Packet:Hop[0]]\nLOAD [[Packet:Hop[1]], [Packet:Hop[1]]\nPacketMemory:\nHop1: $Vendor, 0xff00 (* lost *)\nHop2: 7, 0xfe00",
		  0, 28 },
		{ "\xef\xbb\xbfpush\t[switch:id]\r\n\r\n", 1, 18 },
		{ ".route 2, 3", 0, 18 },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_int_equal(assemble(cases[i].text, cases[i].hops), 0);
		assert_int_equal(program.len, cases[i].len);
		assert_int_equal(
			tpp_program_check(program.bytes, program.len, &err), 0);
		assert_round_trip();
	}
}

static void rate_update_gives_known_bytes(void **state)
{
	(void)state;
	assert_int_equal(
		assemble(
			"CSTORE [Link:AppSpecific_0], \\\n [Packet:Hop[0]], [Packet:Hop[1]]\nSTORE [Link:AppSpecific_1], [Packet:Hop[2]]\nPacketMemory:\nHop1: V_1, V_1+1, R, (* one *)\nHop2: 1, 2, 3, ...\nR = 9",
			0),
		0);
	assert_int_equal(program.len, 32);
	assert_memory_equal(
		program.bytes,
		"\x12\0\6\3\0\0\x35\x62\0\0\0\0\x50\1\x21\0\x20\x80\x21\1\0\4\0\5\0\x09\0\1\0\2\0\3",
		32);
}

static void errors_name_place_and_mend(void **state)
{
	static const struct {
		const char *text;
		unsigned int line, column;
		const char *says;
	} cases[] = {
		{ "\nPUSH [Queue:QueueOcupancy]", 2, 7,
		  "mean Queue:QueueOccupancy?" },
		{ "PSUH [Switch:ID]", 1, 1, "mean PUSH?" },
		{ "PUSH [Switch:ID", 1, 16, "add ']'" },
		{ "PUSH [0]; STORE [Switch:ID], 1", 1, 11, "read-only" },
		{ "STORE [0x2100], 70000", 1, 17, "--wide" },
		{ "STORE [0x2100], \\\n V_2", 2, 2, "-D V_2=" },
		{ "PUSH [0];PUSH [0];PUSH [0];PUSH [0];PUSH [0];PUSH [0]", 1,
		  46, "at most 5" },
		{ ".hops 200; PUSH [0]; PUSH [1]", 1, 7, "at most 127 hops" },
		{ "POP [0x2100]", 1, 1, "nothing to POP" },
		{ "PUSH [0] (* open", 1, 10, "never ends" },
		{ "# nothing", 1, 1, "no instructions" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_true(assemble(cases[i].text, 0) < 0);
		if (!strstr(err.message, cases[i].says))
			fail_msg("%s: %s", cases[i].text, err.message);
		assert_int_equal(err.line, cases[i].line);
		assert_int_equal(err.column, cases[i].column);
	}
}

static void checker_names_the_missing_grant(void **state)
{
	struct tpp_grant grants[TPP_MAX_GRANTS];
	size_t count = 0;

	(void)state;
	assert_int_equal(
		assemble(
			"PUSH [Switch:ID]; STORE [[Packet:Hop[0]]], 1; Hop1: [Stage1:Reg1]",
			0),
		0);
	assert_int_equal(tpp_program_check_grants(program.bytes, program.len,
						  NULL, 0, &err),
			 -EACCES);
	assert_int_equal(tpp_grants_parse("standard", TPP_ACCESS_RW, grants,
					  &count, &err),
			 0);
	assert_int_equal(tpp_program_check_grants(program.bytes, program.len,
						  grants, count, &err),
			 -EACCES);
	assert_non_null(strstr(err.message, "instruction 2, STORE"));
	assert_non_null(strstr(err.message, "write grant on Stage1:Reg1"));
	assert_int_equal(tpp_grants_parse("Stage1:Reg0..Stage1:Reg1",
					  TPP_ACCESS_WRITE, grants, &count,
					  &err),
			 0);
	assert_int_equal(tpp_program_check_grants(program.bytes, program.len,
						  grants, count, &err),
			 0);
	assert_int_equal(assemble(".words 1; LOAD [0], [Packet:Hop[1]]", 0), 0);
	assert_int_equal(tpp_program_check(program.bytes, program.len, &err),
			 -ERANGE);
	program.bytes[TPP_HDR_LEN + 3] ^= 1;
	assert_int_equal(tpp_program_check(program.bytes, program.len, &err),
			 -EBADMSG);
}

static void make_random_program(unsigned short seed[3])
{
	uint8_t *bytes = program.bytes;
	size_t count = nrand48(seed) % (TPP_MAX_INSNS + 1);
	uint8_t mask = nrand48(seed) % 2 ? 0xff : 0x03;

	for (size_t i = 0; i < TPP_MAX_LEN; i++)
		bytes[i] = nrand48(seed) & (i == 2 ? mask | 0x0f : mask);
	bytes[0] = TPP_WIRE_VERSION << 4 | count;
	for (size_t i = 0; i < count; i++)
		bytes[TPP_HDR_LEN + 4 * i] =
			(bytes[TPP_HDR_LEN + 4 * i] & mask & 0x8c) |
			(1 + nrand48(seed) % 6) << 4;
	program.len = TPP_HDR_LEN + 4 * count +
		      (size_t)bytes[2] * (bytes[1] & TPP_F_WIDE ? 4 : 2);
	if (bytes[1] & TPP_F_ROUTE) {
		bytes[program.len] = 0;
		bytes[program.len + 1] %= TPP_MAX_ROUTE + 1;
		program.len += 2 + 2 * bytes[program.len + 1];
	}
	tpp_program_seal(&program);
}

/* Mostly of sound instructions, with any header around them. */
static void make_random_version_2(unsigned short seed[3])
{
	uint8_t *bytes = program.bytes;
	size_t count = 1 + nrand48(seed) % TPP_MAX_INSNS;

	do
		make_random_program(seed);
	while (bytes[0] & 0xf);
	bytes[1] &= ~TPP_F_SURVEY;
	bytes[3] *= nrand48(seed) % 2;
	bytes[5] = TPP_WIRE_VERSION_2 << 4 | count;
	if ((size_t)bytes[2] >= 2 + 2 * count) {
		bytes[TPP_HDR_LEN] = 'v';
		bytes[TPP_HDR_LEN + 1] = '2';
		for (size_t i = 1; i <= count; i++) {
			uint8_t *insn = bytes + TPP_HDR_LEN + 4 * i;
			unsigned int op = 1 + nrand48(seed) % TPP_OP_DIFFERS;

			insn[0] = (insn[0] & 0x80) |
				  (op < TPP_OP_MAX ? op << 4 : 0);
			if (op >= TPP_OP_MAX)
				insn[1] = (insn[1] & 0xc0) | op;
		}
	}
	tpp_program_seal(&program);
}

static void random_programs_round_trip_and_decode(void **state)
{
	unsigned short seed[3] = { 1, 2, 3 };
	struct tpp_result result;
	struct tpp_hop hop;

	(void)state;
	for (int i = 0; i < 5000; i++) {
		void *tight;

		if (i % 3)
			make_random_program(seed);
		else
			make_random_version_2(seed);
		assert_round_trip();
		/* An exact allocation lets a sanitizer see a read past the end. */
		tight = malloc(program.len);
		assert_non_null(tight);
		memcpy(tight, program.bytes, program.len);
		if (!tpp_result_decode(&result, tight, program.len,
				       i % 2 ? &program : NULL, NULL))
			for (unsigned int n = 0;
			     !tpp_result_hop(&result, n, &hop); n++)
				assert_true(hop.count <= TPP_MAX_INSNS);
		assert_int_equal(tpp_result_decode(&result, tight,
						   program.len - 1, NULL, NULL),
				 -EBADMSG);
		free(tight);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(paper_programs_have_their_sizes),
		cmocka_unit_test(rate_update_gives_known_bytes),
		cmocka_unit_test(errors_name_place_and_mend),
		cmocka_unit_test(checker_names_the_missing_grant),
		cmocka_unit_test(random_programs_round_trip_and_decode),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
