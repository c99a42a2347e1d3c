// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp del: remove a rule. */
#include "cli/cli.h"
#include "cli/session.h"

static int del(char **argv)
{
	struct tpp_error err;
	unsigned int id;

	if (parse_uint("ID", argv[0], 0, UINT32_MAX, &id))
		return EXIT_MISUSE;
	out_uint("id", id);
	out_json_only();
	return out_status(tpp_rule_del(session(), id, &err), &err);
}

COMMAND(del) = {
	.name = "del",
	.operands = "ID",
	.summary = "remove a rule",
	.help = "ID is what 'tpp add' printed, and 'tpp list' shows.",
	.run_with = del,
};
