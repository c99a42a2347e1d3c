// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp map: the names that a program may use. */
#include <string.h>

#include <tpp/memmap.h>

#include "cli/cli.h"

static void show_aliases(const char *aliases)
{
	out_array("aliases");
	out_json_only();
	while (*aliases) {
		int len = (int)strcspn(aliases, " ");

		out_format(NULL, "%.*s", len, aliases);
		aliases += len + !!aliases[len];
	}
	out_close();
}

static void show_entry(const struct tpp_map_entry *entry)
{
	out_object(NULL);
	out_uint("address", entry->address);
	out_as("0x%04x", entry->address);
	out_string("name", entry->name);
	show_aliases(entry->aliases);
	out_string("access", entry->access & TPP_ACCESS_WRITE ? "rw" : "ro");
	out_string("unit", tpp_unit_name(entry->unit));
	out_string("description", entry->description);
	out_close();
}

static int list(char **argv)
{
	const char *word = argv[0] ?: "";
	struct tpp_map_entry entry;
	bool found = false;

	out_array("map");
	for (unsigned int i = 0; !tpp_map_entry(i, &entry); i++) {
		if (!strcasestr(entry.name, word) &&
		    !strcasestr(entry.aliases, word))
			continue;
		show_entry(&entry);
		found = true;
	}
	out_close();
	if (found)
		return 0;
	out_discard();
	return cli_fail("no name contains '%s'; 'tpp map' lists them all",
			word);
}

COMMAND(map) = {
	.name = "map",
	.operands = "[WORD]",
	.summary =
		"list the values that a program can read or write on a switch",
	.help = "With WORD, only the names that contain WORD are listed. For a numbered series,\n"
		"such as the registers, the address shown is that of the first.",
	.run_with = list,
};
