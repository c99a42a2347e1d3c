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
	return session_status(request(session(), &prefix, &err), &err);
}

static int prefix_add(int argc, char **argv)
{
	(void)argc;
	return change(argv[0], tpp_prefix_add);
}

static int prefix_del(int argc, char **argv)
{
	(void)argc;
	return change(argv[0], tpp_prefix_del);
}

static int prefix_list(int argc, char **argv)
{
	(void)argc;
	(void)argv;
	return show_prefixes();
}

COMMAND(prefix_add) = {
	.name = "prefix add",
	.operands = "PREFIX",
	.summary = "stamp towards, and answer, the addresses in a prefix",
	.help = "PREFIX is such as 10.0.0.0/8 or fd00::/16.",
	.min_operands = 1,
	.max_operands = 1,
	.run = prefix_add,
};

COMMAND(prefix_del) = {
	.name = "prefix del",
	.operands = "PREFIX",
	.summary = "remove a prefix",
	.min_operands = 1,
	.max_operands = 1,
	.run = prefix_del,
};

COMMAND(prefix_list) = {
	.name = "prefix list",
	.summary = "show the prefixes",
	.flags = CMD_JSON,
	.run = prefix_list,
};
