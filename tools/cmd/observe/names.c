// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp names: what tppd knows of switches' and ports' names. */
#include "cli/cli.h"
#include "cli/session.h"

static int show_name(const struct tpp_name_info *name, void *arg)
{
	(void)arg;
	out_object(NULL);
	out_uint("switch", name->switch_id);
	out_nonzero("port", name->port);
	out_string("name", *name->name ? name->name : NULL);
	out_bool("own", name->flags & TPP_NAME_F_OWN);
	out_bool("duplicate", name->flags & TPP_NAME_F_CLASH);
	out_close();
	return 0;
}

static int list_names(void)
{
	struct tpp_error err;

	out_list("names",
		 "none yet; tppd reads the names that it sees in results");
	return out_end_list(tpp_name_list(session(), show_name, NULL, &err),
			    &err);
}

COMMAND(names) = {
	.name = "names",
	.summary = "list the names of switches and ports that tppd knows",
	.help = "The list has this node's own names, and the names that tppd has read from\n"
		"other switches. If two switches use the same ID, it is marked as a duplicate.",
	.run = list_names,
};
