// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp rate: flows under RCP*. */
#include "cli/cli.h"
#include "cli/names.h"
#include "view/actions.h"

static const char *app;

static const struct option_spec options[] = {
	OPT_INCLUDE(action_options),
	OPT_PARAMETER(
		"alpha", "inf|NUMBER",
		"the kind of fairness: inf for max-min, 1 for proportional (default inf)"),
	OPT_PARAMETER(
		"a", "X",
		"how strongly a link's rate follows its spare capacity (default 0.4)"),
	OPT_PARAMETER(
		"b", "X",
		"how strongly a queue lowers a link's rate (default 0.226)"),
	OPT_PARAMETER(
		"period", "T",
		"the least time between two updates of a path's rate (default 10ms)"),
	OPT_PARAMETER("load", "X",
		      "the share of each link to aim for (default 0.97)"),
	OPT_STRING(
		"app", "NAME", &app,
		"the application whose two registers hold the rates (default: rcp, or the only application that has two)"),
	OPT_END
};

static int add(void)
{
	return action_add(TPP_ACTION_RATE, app, NULL);
}

static int del(char **argv)
{
	return action_del(TPP_ACTION_RATE, argv[0]);
}

static int list(void)
{
	action_want_names();
	return action_show_rules(TPP_ACTION_RATE) ?:
		       action_show_flows(TPP_ACTION_RATE);
}

COMMAND(rate_add) = {
	.name = "rate add",
	.summary = "pace this host's flows at their path's fair rate (RCP*)",
	.help = "The host's port gets an fq or HTB qdisc in place of the kernel's default.",
	.options = options,
	.run = add,
};

COMMAND(rate_list) = {
	.name = "rate list",
	.summary = "show the rate rules, and each flow's rate and bottleneck",
	.options = names_options,
	.run = list,
};

COMMAND(rate_del) = {
	.name = "rate del",
	.operands = "ID",
	.summary = "remove a rate rule, and stop pacing its flows",
	.run_with = del,
};
