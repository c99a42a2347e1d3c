// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp entries: what each PacketMetadata:MatchedEntryID stands for. */
#include "cli/cli.h"
#include "cli/session.h"

static unsigned int wanted; /* 0 finds every entry */
static bool found;

static int show_entry(const struct tpp_entry_info *entry, void *arg)
{
	(void)arg;
	if (wanted && entry->id != wanted)
		return 0;
	found = true;
	out_object(NULL);
	out_uint("id", entry->id);
	out_string("table",
		   entry->stage == TPP_STAGE_BRIDGE ? "bridge" : "route");
	out_string("entry", entry->text);
	out_close();
	return 0;
}

static int entries(char **argv)
{
	struct tpp_error err;
	int result;

	if (argv[0] && parse_uint("ID", argv[0], 1, UINT32_MAX, &wanted))
		return EXIT_MISUSE;
	out_list("entries", "No routes or bridge entries.");
	result = tpp_entry_list(session(), show_entry, NULL, &err);
	out_close();
	if (!result && wanted && !found) {
		out_discard();
		return cli_fail(
			"there is no entry %u here; ask on the switch that reported it",
			wanted);
	}
	return out_status(result, &err);
}

COMMAND(entries) = {
	.name = "entries",
	.operands = "[ID]",
	.summary = "show the route or bridge entry behind each MatchedEntryID",
	.help = "A program that reads PacketMetadata:MatchedEntryID gets a number for the route\n"
		"or bridge entry that forwarded its packet. Run this on that switch to see\n"
		"which entry the number stands for.",
	.run_with = entries,
};
