// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp asm: from a program's text to its bytes. */
#include <stdio.h>

#include "cli/cli.h"
#include "cli/loader.h"
#include "step/step.h"

static bool hex, binary, step;
static const char *switches;
static unsigned int switch_id;

static const struct option_spec options[] = {
	OPT_INCLUDE(program_options),
	OPT_UINT("switch", "ID", &switch_id, 1, UINT32_MAX,
		 "run only on this switch"),
	OPT_FLAG("hex", &hex, "print only the bytes, as one hex string"),
	OPT_FLAG("binary", &binary, "write the bytes themselves"),
	OPT_FLAG(
		"step", &step,
		"run it on simulated switches, and show what each instruction does"),
	OPT_STRING(
		"switches", "FILE", &switches,
		"like --step, with the switches that this YAML file describes instead of the three built-in ones"),
	OPT_END
};

static int show(const struct tpp_program *program)
{
	char digits[2 * TPP_MAX_LEN + 1] = "", text[TPP_DISASM_LEN];
	struct tpp_error err;

	for (size_t i = 0; i < program->len; i++)
		sprintf(digits + 2 * i, "%02x", program->bytes[i]);
	if (hex && !out_json) {
		puts(digits);
		return 0;
	}
	if (tpp_disassemble(program->bytes, program->len, text, sizeof(text),
			    &err))
		return cli_fail("%s", err.message);
	if (!out_json) {
		printf("%s# %zu bytes: %s\n", text, program->len, digits);
		return 0;
	}
	out_uint("length", program->len);
	out_string("hex", digits);
	out_string("program", text);
	return 0;
}

static int assemble(char **argv)
{
	struct program_source source;
	struct tpp_program program;
	int status;

	if (binary && (hex || out_json))
		return cli_misuse(
			"--binary goes with neither --hex nor --json");
	if ((step || switches) && (hex || binary))
		return cli_misuse(
			"--step and --switches go with neither --hex nor --binary");
	status = program_read(argv[0], &source);
	source.options.switch_id = switch_id;
	if (!status)
		status = program_assemble(&source, &program);
	if (status)
		return status;
	if (step || switches)
		return step_show(&program, switches);
	if (!binary)
		return show(&program);
	fwrite(program.bytes, 1, program.len, stdout);
	return 0;
}

COMMAND(assemble) = {
	.name = "asm",
	.operands = "PROGRAM",
	.summary = "check a program, and show its bytes or step through it",
	.help = PROGRAM_HELP
	"\nStepping needs neither root nor tppd. A file of switches reads like this:\n"
	"\n"
	"  defaults: {Link:Capacity: 100mbit}\n"
	"  switches: [{Queue:QueueOccupancy: 30kb}, {Switch:ID: 7, writes: false}]",
	.options = options,
	.run_with = assemble,
};
