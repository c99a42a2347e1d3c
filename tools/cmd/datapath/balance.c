// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp balance: flows under CONGA*. */
#include <math.h>

#include "cli/cli.h"
#include "cli/names.h"
#include "cli/session.h"
#include "cli/show.h"
#include "view/actions.h"

static bool with_flows;

static const struct option_spec add_options[] = {
	OPT_INCLUDE(action_options),
	OPT_PARAMETER(
		"policy", "conga|letflow|plb",
		"conga chooses paths by their load, letflow gives each flowlet a random path, and plb gives one to a TCP flow that keeps getting ECN marks (default conga)"),
	OPT_PARAMETER(
		"metric", "max|sum",
		"how the loads of a path's links are combined (default max)"),
	OPT_PARAMETER(
		"gap", "auto|T",
		"the pause after which a flow may change paths (default auto: under conga, the measured difference between the paths' delays; under letflow, 500us)"),
	OPT_PARAMETER(
		"period", "T",
		"the least time between two probes of a path (default 1ms)"),
	OPT_PARAMETER(
		"vlans", "ID,...",
		"on a bridged fabric, the VLANs to choose among (default: choose paths by UDP source port)"),
	OPT_END
};

static const struct option_spec list_options[] = {
	OPT_FLAG("flows", &with_flows, "also show each flow and its path"),
	OPT_INCLUDE(names_options), OPT_END
};

static int add(void)
{
	return action_add(TPP_ACTION_BALANCE, NULL, NULL);
}

static int del(char **argv)
{
	return action_del(TPP_ACTION_BALANCE, argv[0]);
}

static const char *state_name(uint8_t state)
{
	if (state == TPP_PATH_UP)
		return "up";
	return state == TPP_PATH_SILENT ? "silent" : "down";
}

static int show_path(const struct tpp_path_info *path, void *arg)
{
	(void)arg;
	if (!path->balance_rule)
		return 0;
	out_object(NULL);
	out_uint("rule", path->balance_rule);
	show_ip("src", path->src);
	show_ip("dst", path->dst);
	out_uint("path", path->number);
	out_uint("tag", path->tag);
	out_string("state", state_name(path->state));
	out_rounded("load", (double)path->load / TPP_LOAD_ONE);
	out_rounded("share", (double)path->share / TPP_LOAD_ONE);
	out_rounded("rtt_ms", (double)path->rtt / NS_PER_MS);
	out_rounded("gap_ms", path->gap ? (double)path->gap / NS_PER_MS : NAN);
	out_uint("probe_bytes", path->probe_bytes);
	out_json_only();
	out_array("links");
	for (size_t i = 0; i < path->link_count; i++)
		action_show_link(NULL, path->links[i]);
	out_close();
	out_array("link_names");
	out_json_only();
	for (size_t i = 0; i < path->link_count; i++)
		action_show_link_name(NULL, path->links[i]);
	out_close();
	out_close();
	return 0;
}

static int list(void)
{
	int status = action_show_rules(TPP_ACTION_BALANCE);
	struct tpp_error err;

	if (status)
		return status;
	action_want_names();
	out_list(
		"paths",
		"No paths: a destination is probed when a flow to it first matches a rule.");
	status = out_end_list(tpp_path_list(session(), show_path, NULL, &err),
			      &err);
	return status || !with_flows ? status :
				       action_show_flows(TPP_ACTION_BALANCE);
}

COMMAND(balance_add) = {
	.name = "balance add",
	.summary =
		"spread this host's flows over their paths (CONGA*, LetFlow or PLB)",
	.options = add_options,
	.run = add,
};

COMMAND(balance_list) = {
	.name = "balance list",
	.summary =
		"show the balancing rules, and the paths to each destination",
	.options = list_options,
	.run = list,
};

COMMAND(balance_del) = {
	.name = "balance del",
	.operands = "ID",
	.summary = "remove a balancing rule, and return its flows to ECMP",
	.run_with = del,
};
