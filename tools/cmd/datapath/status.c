// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp status: the datapath, its settings and its ports. */
#include "cli/cli.h"
#include "cli/session.h"
#include "cli/show.h"
#include "names/names.h"

static int status(void)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	char name[TPP_SWITCH_NAME_LEN];
	struct tpp_error err;

	if (tpp_switch_get(session(), &info, &err))
		return cli_fail("%s", err.message);

	out_string("datapath", datapath_name(info.datapath));
	out_bool("agent", tpp_client_has_agent(session()));
	tpp_name_clean(name, sizeof(name), info.name, sizeof(info.name));
	out_string("name", *name ? name : NULL);
	out_nonzero("switch_id", info.id);
	out_uint("rules", info.rules);
	out_bool("writes", info.flags & TPP_SWITCH_F_WRITES);
	out_bool("multipath", info.flags & TPP_SWITCH_F_MULTIPATH);
	out_bool("proof", !(info.flags & TPP_SWITCH_F_NO_PROOF));
	out_bool("strict_proof", info.flags & TPP_SWITCH_F_STRICT_PROOF);
	out_bool("entry_stats", info.flags & TPP_SWITCH_F_ENTRY_STATS);
	out_bool("draining", info.flags & TPP_SWITCH_F_DRAINING);
	out_uint("tcp_room", info.tcp_room);
	out_uint("reply_rate", info.reply_rate);
	out_uint("drop_rate", info.drop_rate);
	return show_prefixes() ? EXIT_FAILURE : show_ports();
}

COMMAND(status) = {
	.name = "status",
	.summary = "show the datapath, its settings and its ports",
	.run = status,
};
