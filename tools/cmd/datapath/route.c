// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp route: flows that carry their path. */
#include <string.h>

#include "cli/cli.h"
#include "cli/names.h"
#include "cli/session.h"
#include "view/actions.h"

static const char *app;

static const struct option_spec options[] = {
	OPT_INCLUDE(action_options),
	OPT_PARAMETER(
		"ports", "PORT,...",
		"the output port at each switch; 0 leaves a switch its own choice"),
	OPT_PARAMETER(
		"policy", "fixed|baatdaat|baatdaat-paper|pfr",
		"fixed follows --ports; baatdaat and baatdaat-paper take the controller's detours; pfr takes its path for each flow (default fixed)"),
	OPT_STRING(
		"app", "NAME", &app,
		"whose grant to use (default: the only application that may write PacketMetadata:OutputPort)"),
	OPT_PARAMETER(
		"gap", "T",
		"the pause at which a flow may change its route (default 500us)"),
	OPT_PARAMETER(
		"period", "T",
		"how often the controller measures the links (default 100ms)"),
	OPT_PARAMETER(
		"strategy", "S",
		"pfr: how to choose a path: predicted, snapshot, random, round-robin, hash or shortest (default predicted)"),
	OPT_PARAMETER(
		"paths", "N",
		"pfr: choose among this many of the shortest paths (default 16)"),
	OPT_PARAMETER(
		"stretch", "N",
		"pfr: allow paths with this many more hops than the shortest (default 0)"),
	OPT_PARAMETER(
		"expect", "R",
		"pfr: assume that each flow has this rate, instead of predicting it"),
	OPT_PARAMETER("aside", "N",
		      "pfr: keep this many paths for large flows (default 0)"),
	OPT_PARAMETER(
		"large", "R",
		"pfr: the rate from which a flow is large (default: a tenth of its path)"),
	OPT_PARAMETER(
		"wait", "T",
		"pfr: hold a flow's first packet for at most this long (default 10ms)"),
	OPT_PARAMETER(
		"rebalance", "on|off",
		"pfr: move running flows when that evens the load (default on)"),
	OPT_PARAMETER(
		"fill", "X",
		"pfr: fill one path after another to this load, such as 0.9 (default 0: take the least loaded path)"),
	OPT_END
};

/* The applications that may route, and the last of them. */
static unsigned int routers;
static char router[TPP_NAME_LEN];

static int note_router(const struct tpp_app_info *info, void *arg)
{
	const uint16_t address = TPP_META_BASE + TPP_META_OUT_PORT;

	(void)arg;
	for (size_t i = 0; i < info->grant_count; i++) {
		const struct tpp_grant *grant = &info->grants[i];

		if (grant->access & TPP_ACCESS_WRITE &&
		    grant->first <= address && address <= grant->last) {
			memcpy(router, info->name, sizeof(router));
			routers++;
			break;
		}
	}
	return 0;
}

static int choose_app(const char **name)
{
	struct tpp_error err;
	int ret = tpp_app_list(session(), note_router, NULL, &err);

	if (ret)
		return out_status(ret, &err);
	if (!routers)
		return cli_fail(
			"no application has a write grant on PacketMetadata:OutputPort, which a route needs; see 'tpp app set'");
	if (routers > 1)
		return cli_fail(
			"%u applications may route; name one with --app",
			routers);
	*name = router;
	return 0;
}

static int add(void)
{
	return action_add(TPP_ACTION_ROUTE, app, choose_app);
}

static int del(char **argv)
{
	return action_del(TPP_ACTION_ROUTE, argv[0]);
}

static int list(void)
{
	return action_show_rules(TPP_ACTION_ROUTE) ?:
		       action_show_flows(TPP_ACTION_ROUTE);
}

COMMAND(route_add) = {
	.name = "route add",
	.summary =
		"send the flows that start here by a given path, or the controller's",
	.help = "It applies at host and edge ports. Every policy but fixed needs a cluster.",
	.options = options,
	.run = add,
};

COMMAND(route_list) = {
	.name = "route list",
	.summary = "show the route rules, and each flow's route",
	.options = names_options,
	.run = list,
};

COMMAND(route_del) = {
	.name = "route del",
	.operands = "ID",
	.summary =
		"remove a route rule, and return its flows to ordinary routing",
	.run_with = del,
};
