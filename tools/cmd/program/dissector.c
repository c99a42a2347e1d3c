// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp dissector: Wireshark's plug-in, with this version's memory map in it. */
#include <ctype.h>
#include <stdio.h>

#include <tpp/result.h>

#include "cli/cli.h"
#include "uapi/tpp_option.h"

extern const char dissector_lua[];
__asm__(".pushsection .rodata\n"
	"dissector_lua: .incbin \"tools/capture/dissector.lua\"\n"
	".byte 0\n"
	".popsection");

static void print_constants(void)
{
#define X_UNIT(symbol, ...) TPP_UNIT_##symbol,
	static const enum tpp_unit units[] = { TPP_UNITS(X_UNIT) };

	printf("local VERSION, HEADER, MAX_INSTRUCTIONS = %d, %d, %d\n",
	       TPP_WIRE_VERSION, TPP_HDR_LEN, TPP_MAX_INSNS);
	printf("local UDP_PORT, ETHERTYPE, NO_MASK = %#x, %#x, %d\n",
	       TPP_UDP_PORT, TPP_ETHERTYPE, TPP_CEXEC_NO_MASK);
	printf("local V2 = { version = %d, magic = %#x, len = %d, mark = %#x }\n",
	       TPP_WIRE_VERSION_2, TPP_HDR2_MAGIC, TPP_HDR2_LEN,
	       TPP_OPTION2_MARK);
	printf("local IPV6_OPTION = %#x\n", TPP_IPV6_OPTION);
	puts("local FLAGS = {");
	for (unsigned int bit = 1; tpp_flag_name(bit); bit <<= 1)
		printf("\t{ name = \"%s\", bit = %u },\n", tpp_flag_name(bit),
		       bit);
	puts("}\n-- The worth of 1 in a narrow word and in a wide one.\nlocal UNITS = {");
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		printf("\t[%u] = { %.17g, %.17g, \"%s\" },\n", units[i],
		       tpp_unit_value(units[i], 1, false),
		       tpp_unit_value(units[i], 1, true),
		       tpp_unit_name(units[i]));
	puts("}");
}

static void print_option(void)
{
	printf("local OPTION = { kind = %d, exid = %#x, len = %d, body = %zu }\n",
	       TPP_OPTION_KIND, TPP_OPTION_EXID, TPP_OPTION_LEN,
	       offsetof(struct tpp_option, body));
	puts("-- Each run's first code, its first address, and how many it has.\nlocal CODES = {");
#define X_CODES(first, base, many) \
	printf("\t{ %d, 0x%04x, %d },\n", first, base, many);
	TPP_OPTION_CODES(X_CODES)
	puts("}");
}

/* A numbered family has thousands of members, too many for a field each. */
static void print_filter(const char *name)
{
	for (const char *c = name; *c != ':'; c++)
		if (!isalpha((unsigned char)*c))
			return;
	fputs(", filter = \"", stdout);
	for (const char *c = name; *c; c++)
		putchar(*c == ':' ? '.' : *c == '-' ? '_' : tolower(*c));
	putchar('"');
}

static int print_dissector(void)
{
	char name[TPP_MAP_NAME_LEN];

	puts("-- Written by tpp " TPP_VERSION ".");
	print_constants();
	print_option();
	puts("local MAP = {");
	for (unsigned int address = 0; address <= UINT16_MAX; address++) {
		if (!tpp_map_access(address))
			continue;
		printf("\t[0x%04x] = { \"%s\", %u", address,
		       tpp_map_name(address, name), tpp_map_unit(address));
		print_filter(name);
		puts(" },");
	}
	printf("}\n\n%s", dissector_lua);
	return EXIT_SUCCESS;
}

COMMAND(dissector) = {
	.name = "dissector",
	.summary = "print a Wireshark plug-in that decodes TPPs",
	.help = "Save it as ~/.local/lib/wireshark/plugins/tpp.lua, or give its file to\n"
		"'tshark -X lua_script:FILE'.",
	.flags = CMD_NO_JSON,
	.run = print_dissector,
};
