// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Programs, as text and as bytes, and the other words that users type. */
#include <tpp/tpp.h>

#include "history/pattern.h"
#include "plan/predictor/predictor.h"
#include "fuzz.h"

static const char *const sources[] = {
	"PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy] # depth\n",
	"V = 7\n.app 1\nCSTORE [Link:AppSpecific_0], [Packet:Hop[0]], [Packet:Hop[New]]\n"
	"PacketMemory:\nHop1: V, $V+1\nHop*: 3, [Link:MTU], ...\n",
	".flags wide, echo\n.route 1, 2\n.hops 3\nCEXEC [Switch:ID], 0xff, 2 (* only *)\n"
	"LOAD [Queue3.1:QueueOccupancy], \\\n [Packet:Hop[0]]\n",
	".app 2; POP [Link:AppSpecific_1]; LOAD [[Packet:Hop[0]]], [Packet:Hop[1]]",
	".words 4\n.hop_words 2\n.hop 1\n.sp 1\n.inner 0x800\n.memory 1, 2\n.insn 0x30000000\n",
	"CEXEC [Link:Capacity] >= 10mbit; MAX [Queue:Delay]; PUSH [Link:ID]",
	"Most = 30kb; CEXEC [Link:QueueSize] < Most + 1kb; ADD [Stage0:Reg0], 1\n"
	"CEXEC [Link:TX-Utilization] != [Packet:Hop[0]]; Hop*: 80%",
	".flags wide; SUM [Queue:Delay]; SUM [[Packet:Hop[0]]]; Hop*: 3",
	NULL
};

/* What is disassembled assembles to the same bytes. */
static void check_round_trip(const struct tpp_program *program)
{
	static char text[TPP_DISASM_LEN];
	struct tpp_program again;

	if (!accepted(tpp_disassemble(program->bytes, program->len, text,
				      sizeof(text), &fuzz_err)))
		return;
	if (tpp_assemble(text, strlen(text), NULL, &again, &fuzz_err) ||
	    again.len != program->len ||
	    memcmp(again.bytes, program->bytes, again.len)) {
		printf("%s%s\n", text, fuzz_err.message);
		fflush(stdout);
		abort();
	}
}

static bool run_source(const uint8_t *data, size_t len)
{
	struct tpp_program program;

	assert(tpp_program_review((const char *)data, len, NULL, NULL, NULL) >=
	       0);
	if (!accepted(tpp_assemble((const char *)data, len, NULL, &program,
				   &fuzz_err)))
		return false;
	check_round_trip(&program);
	return true;
}

FUZZ_TARGET(assembler, run_source, .texts = sources)

static void decode(const struct tpp_program *program)
{
	char name[TPP_MAP_NAME_LEN];
	struct tpp_result result;
	struct tpp_hop hop;

	if (!accepted(tpp_result_decode(&result, program->bytes, program->len,
					NULL, &fuzz_err)))
		return;
	for (unsigned int n = 0; !tpp_result_hop(&result, n, &hop); n++)
		for (unsigned int i = 0; i < hop.count; i++)
			tpp_value_name(&hop.values[i], name);
}

static bool run_program(const uint8_t *data, size_t len)
{
	struct tpp_program program = { .len = len };

	accepted(tpp_program_check(data, len, &fuzz_err));
	if (len < sizeof(struct tpp_hdr) || len > TPP_MAX_LEN)
		return false;
	memcpy(program.bytes, data, len);
	tpp_program_seal(&program);
	if (!accepted(tpp_program_measure(program.bytes, len, &program.len,
					  &fuzz_err)))
		return false;
	accepted(tpp_program_check_grants(program.bytes, program.len, NULL, 0,
					  &fuzz_err));
	check_round_trip(&program);
	decode(&program);
	return true;
}

static void seed_programs(void)
{
	struct tpp_program program;

	for (const char *const *text = sources; *text; text++) {
		assert(!tpp_assemble(*text, strlen(*text), NULL, &program,
				     NULL));
		fuzz_seed(program.bytes, program.len);
	}
}

FUZZ_TARGET(program, run_program, .seed = seed_programs)

static bool run_filter(const uint8_t *data, size_t len)
{
	char text[TPP_FILTER_TEXT_LEN], again[TPP_FILTER_TEXT_LEN];
	struct tpp_match match;

	if (!accepted(
		    tpp_filter_parse(fuzz_text(data, len), &match, &fuzz_err)))
		return false;
	assert(!tpp_filter_parse(tpp_filter_format(&match, text), &match,
				 NULL));
	assert(!strcmp(tpp_filter_format(&match, again), text));
	return true;
}

FUZZ_TARGET(filter, run_filter,
	    TEXTS("-p tcp -s 10.0.0.0/255.0.0.0 -d 10.1.2.3 --dport 80:90",
		  "-p udp -d fd00::/64 --sport :53 -o lo",
		  "-m mark --mark 0x7/0xff -m dscp --dscp-class af11"))

static bool run_words(const uint8_t *data, size_t len)
{
	const char *text = fuzz_text(data, len);
	struct tpp_error *err = &fuzz_err;
	struct rate_classes classes;
	uint8_t ip[16], prefix_len;
	struct pattern pattern;
	char buf[TPP_TEXT_LEN];
	uint64_t value;
	int taken =
		accepted(tpp_number_parse(text, 0, UINT64_MAX, &value, err)) +
		accepted(rate_classes_parse(text, &classes, err));

	if (accepted(tpp_rate_parse(text, &value, err)))
		taken += *tpp_rate_format(value, buf);
	if (accepted(tpp_size_parse(text, &value, err)))
		taken += *tpp_size_format(value, buf);
	if (accepted(tpp_time_parse(text, 1000, &value, err)))
		taken += *tpp_time_format(value, buf);
	if (accepted(tpp_prefix_parse(text, ip, &prefix_len, err)))
		taken += *tpp_prefix_format(ip, prefix_len, buf);
	if (accepted(pattern_parse_within(&pattern, text, err))) {
		pattern_print_regex(&pattern, fuzz_sink());
		taken++;
	}
	return taken;
}

FUZZ_TARGET(words, run_words,
	    TEXTS("0x10", "1.5gbit", "64kb", "250us", "50,8kbit", "fd00::1/64",
		  "10.0.0.0/255.255.0.0", "1 * 3:2|4 . 5"))
