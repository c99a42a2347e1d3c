// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp prefix: the addresses that this box stamps towards and answers. */
#include "cli/cli.h"
#include "cli/session.h"
#include "cli/show.h"

static int change(const char *text,
		  int (*request)(struct tpp_client *client,
				 const struct tpp_prefix_info *prefix,
				 struct tpp_error *err))
{
	struct tpp_prefix_info prefix = { .size = sizeof(prefix) };
	struct tpp_error err;

	if (tpp_prefix_parse(text, prefix.addr, &prefix.len, &err))
		return cli_misuse("%s", err.message);
	return out_status(request(session(), &prefix, &err), &err);
}

static int prefix_add(char **argv)
{
	return change(argv[0], tpp_prefix_add);
}

static int prefix_del(char **argv)
{
	return change(argv[0], tpp_prefix_del);
}

COMMAND(prefix_add) = {
	.name = "prefix add",
	.operands = "PREFIX",
	.summary = "allow stamping towards a network, and answer its probes",
	.help = "A node stamps packets only towards its prefixes, and answers probes only from\n"
		"them. Write PREFIX like 10.0.0.0/8 or fd00::/16.",
	.flags = CMD_NO_JSON,
	.run_with = prefix_add,
};

COMMAND(prefix_del) = {
	.name = "prefix del",
	.operands = "PREFIX",
	.summary = "remove a prefix",
	.flags = CMD_NO_JSON,
	.run_with = prefix_del,
};

COMMAND(prefix_list) = {
	.name = "prefix list",
	.summary = "show the prefixes",
	.run = show_prefixes,
};
