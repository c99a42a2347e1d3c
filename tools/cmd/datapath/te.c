// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp te: traffic engineering in this switch. */
#include <string.h>

#include "cli/cli.h"
#include "cli/parameters.h"
#include "cli/session.h"

static const char *uplinks;

static const struct option_spec options[] = {
	OPT_PARAMETER(
		"policy", "NAME",
		"how to choose an uplink: ecmp, letflow, least-loaded, p4te, hula or shortest-queue (default ecmp)"),
	OPT_PARAMETER(
		"facks", "on|off|queue",
		"slow TCP senders with fake ACKs (FACKs): on goes by a port's load, and queue by its queue (default off)"),
	OPT_PARAMETER(
		"monitor", "on|off",
		"report queue and load events even without p4te or FACKs (default off)"),
	OPT_STRING("uplinks", "DEV,...", &uplinks,
		   "on a bridge, the ports to choose among (default none)"),
	OPT_PARAMETER("gap", "T",
		      "the pause that ends a flowlet (default 500us)"),
	OPT_PARAMETER(
		"interval", "T",
		"the time between hula's probes, and the unit of time in which least-loaded measures loads (default 1ms)"),
	OPT_PARAMETER(
		"booking", "on|off",
		"least-loaded counts a flow from the moment it is placed; off is the Baatdaat paper's rule (default on)"),
	OPT_PARAMETER("delta", "SIZE",
		      "the step in which queue depth is judged (default auto)"),
	OPT_PARAMETER("burst", "SIZE",
		      "the burst that a load meter tolerates (default auto)"),
	OPT_PARAMETER("committed", "X",
		      "the load above which a port is yellow (default 0.75)"),
	OPT_PARAMETER("peak", "X",
		      "the load above which a port is red (default 0.95)"),
	OPT_PARAMETER(
		"short-share", "X",
		"the share of an input port that short flows may use without being slowed (default 0.9)"),
	OPT_PARAMETER("large-share", "X",
		      "the same share for large flows (default 0.1)"),
	OPT_PARAMETER(
		"large-after", "SIZE",
		"a flow whose DSCP is in neither list is large once it has sent this much (default 100kb)"),
	OPT_PARAMETER("short-dscp", "N,...",
		      "the DSCPs that mark short flows (default none)"),
	OPT_PARAMETER("large-dscp", "N,...",
		      "the DSCPs that mark large flows (default none)"),
	OPT_PARAMETER(
		"window", "SIZE",
		"how much a flow must send between two FACKs from this switch (default 32kb)"),
	OPT_END
};

static int read_uplinks(struct tpp_te_info *info)
{
	const char *name = strcmp(uplinks, "none") ? uplinks : "";

	memset(info->uplinks, 0, sizeof(info->uplinks));
	for (info->uplink_count = 0; *name; name += strspn(name, ", ")) {
		size_t len = strcspn(name, ", ");

		if (info->uplink_count == TPP_MAX_UPLINKS || !len ||
		    len >= sizeof(info->uplinks[0]))
			return cli_misuse(
				"--uplinks must be none, or up to %d devices' names with commas between",
				TPP_MAX_UPLINKS);
		memcpy(info->uplinks[info->uplink_count++], name, len);
		name += len;
	}
	return 0;
}

static int apply(struct tpp_te_info *info)
{
	return parameters_apply(tpp_te_table, &info->te) ?:
		       uplinks				 ? read_uplinks(info) :
							   0;
}

static int set(void)
{
	struct tpp_te_info info = { .size = sizeof(info) };
	struct tpp_error err;

	if (!parameters_given() && !uplinks)
		return cli_misuse(
			"nothing to set; give an option such as --policy p4te");
	/* Once before asking, so that misuse is told even with no datapath. */
	if (apply(&info))
		return EXIT_MISUSE;
	if (tpp_te_get(session(), &info, &err))
		return cli_fail("%s", err.message);
	apply(&info);
	if ((info.te.policy || uplinks) && !tpp_client_has_agent(session()))
		return cli_fail(
			"the module alone knows no next hops; start tppd");
	return out_status(tpp_te_set(session(), &info, &err), &err);
}

static int show(void)
{
	struct tpp_te_info info = { .size = sizeof(info) };
	struct tpp_error err;

	if (tpp_te_get(session(), &info, &err))
		return cli_fail("%s", err.message);
	parameters_show(tpp_te_table, &info.te);
	out_list("uplinks", "uplinks: none but those of multipath routes");
	for (size_t i = 0; i < info.uplink_count; i++)
		out_format(NULL, "%.15s", info.uplinks[i]);
	out_close();
	return EXIT_SUCCESS;
}

COMMAND(te_set) = {
	.name = "te set",
	.summary = "choose uplinks by load, and control senders' rates (P4TE)",
	.help = "Settings that are not given stay as they are.",
	.options = options,
	.flags = CMD_NO_JSON,
	.run = set,
};

COMMAND(te_show) = {
	.name = "te show",
	.summary = "show this switch's uplink policy and FACK settings",
	.run = show,
};
