// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp disasm: from a TPP's bytes to text that assembles to them again. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/loader.h"

#define MAX_FILE_LEN 65536
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define SEPARATORS " \t\r\n:,"

static const char *expression;
static bool hex;

static const struct option_spec options[] = {
	{
		.name = "expression",
		.letter = 'e',
		.value = "HEX",
		.help = "the bytes themselves, in place of a file",
		.parse = opt_string,
		.target = &expression,
	},
	OPT_FLAG("hex", &hex, "always read the input as hex digits"),
	OPT_END
};

static unsigned int nibble(char digit)
{
	return digit <= '9' ? digit - '0' : tolower(digit) - 'a' + 10;
}

static int show(const void *tpp, size_t len)
{
	char text[TPP_DISASM_LEN];
	struct tpp_error err;

	if (tpp_disassemble(tpp, len, text, sizeof(text), &err))
		return cli_fail("%s", err.message);
	if (!out_json) {
		fputs(text, stdout);
		return 0;
	}
	out_uint("length", len);
	out_string("program", text);
	return 0;
}

static int show_hex(const char *text, size_t len)
{
	struct tpp_program program = { 0 };
	size_t i = strncmp(text, BYTE_ORDER_MARK, 3) ? 0 : 3;

	for (;; i += 2) {
		i += strspn(text + i, SEPARATORS);
		if (i >= len)
			return show(program.bytes, program.len);
		if (!strncasecmp(text + i, "0x", 2))
			continue;
		if (!isxdigit((unsigned char)text[i]) ||
		    !isxdigit((unsigned char)text[i + 1]))
			return cli_fail(
				"expected two hex digits at character %zu; give what 'tpp asm --hex' prints",
				i + 1);
		if (program.len == TPP_MAX_LEN)
			return cli_fail(
				"a TPP has at most %d bytes; leave out the rest",
				TPP_MAX_LEN);
		program.bytes[program.len++] =
			nibble(text[i]) << 4 | nibble(text[i + 1]);
	}
}

static bool is_hex_operand(const char *operand)
{
	return !operand[strspn(operand,
			       "0123456789abcdefABCDEFxX" SEPARATORS)] &&
	       access(operand, F_OK);
}

static int disassemble(char **argv)
{
	const char *operand = argv[0] ?: "-";
	char *data;
	size_t len;
	int status;

	if (argv[0] && expression)
		return cli_misuse("give the bytes once: '%s' or -e", operand);
	if (expression)
		return show_hex(expression, strlen(expression));
	if (is_hex_operand(operand))
		return show_hex(operand, strlen(operand));
	if (!argv[0] && isatty(STDIN_FILENO))
		return cli_misuse(
			"give a hex string, a file, or - for standard input");
	status = input_read(operand, MAX_FILE_LEN, &data, &len);
	if (status)
		return status;
	/* A TPP starts with a control character, so it cannot pass for text. */
	if (!hex && (unsigned char)data[0] >> 4 == TPP_WIRE_VERSION)
		status = show(data, len);
	else
		status = show_hex(data, len);
	free(data);
	return status;
}

COMMAND(disassemble) = {
	.name = "disasm",
	.operands = "[HEX|FILE|-]",
	.summary = "turn a TPP's bytes back into a program",
	.help = "A file, or standard input, may hold hex digits or raw bytes.",
	.options = options,
	.run_with = disassemble,
};
