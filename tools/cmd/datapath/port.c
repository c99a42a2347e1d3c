// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp port: give interfaces their roles. */
#include <net/if.h>

#include "cli/cli.h"
#include "cli/session.h"
#include "cli/show.h"

static int role;
static unsigned int number;
static uint64_t capacity;

static const struct option_spec set_options[] = {
	OPT_CHOICE("role", "ROLE", &role, role_names,
		   "host, fabric, edge or untrusted; needed for a new port"),
	OPT_UINT("number", "N", &number, 1, TPP_MAX_PORT_NUMBER,
		 "the port's number (default: the lowest free)"),
	OPT_RATE(
		"capacity", "RATE", &capacity,
		"the port's speed, such as 10gbit; its load is reported as a share of this"),
	OPT_END
};

static int find_device(const char *name, uint32_t *ifindex)
{
	*ifindex = if_nametoindex(name);
	if (!*ifindex)
		return cli_fail(
			"there is no interface '%s'; 'ip link' shows those there are",
			name);
	return 0;
}

static int copy_settings(const struct tpp_port_info *old, void *arg)
{
	struct tpp_port_info *port = arg;

	if (old->ifindex == port->ifindex) {
		port->role = old->role;
		port->capacity = old->capacity;
	}
	return 0;
}

static int port_set(char **argv)
{
	struct tpp_port_info port = { .size = sizeof(port), .number = number };
	struct tpp_error err;

	if (find_device(argv[0], &port.ifindex))
		return EXIT_FAILURE;
	if (tpp_port_list(session(), copy_settings, &port, &err))
		return cli_fail("%s", err.message);
	if (opt_given("role"))
		port.role = TPP_ROLE_HOST + role;
	if (opt_given("capacity"))
		port.capacity = capacity;
	if (port.role == TPP_ROLE_NONE)
		return cli_misuse(
			"%s has no role yet; add --role host, fabric, edge or untrusted",
			argv[0]);
	return out_status(tpp_port_set(session(), &port, &err), &err);
}

static int port_del(char **argv)
{
	struct tpp_error err;
	uint32_t ifindex;

	if (find_device(argv[0], &ifindex))
		return EXIT_FAILURE;
	return out_status(tpp_port_del(session(), ifindex, &err), &err);
}

COMMAND(port_set) = {
	.name = "port set",
	.operands = "DEV",
	.summary = "give an interface a role",
	.help = "TPP acts only on interfaces that have a role, which it calls ports:\n"
		"\n"
		"  host       a host's link to the network; stamps and strips packets\n"
		"  fabric     a switch's link to switches or trusted hosts; runs programs\n"
		"  edge       a link to a guest, for which this node stamps and strips\n"
		"  untrusted  a link that TPPs must not cross in either direction\n"
		"\n"
		"Settings that you leave out stay as they are.",
	.options = set_options,
	.flags = CMD_NO_JSON,
	.run_with = port_set,
};

COMMAND(port_del) = {
	.name = "port del",
	.operands = "DEV",
	.summary = "remove an interface's role, so that TPP leaves it alone",
	.flags = CMD_NO_JSON,
	.run_with = port_del,
};

COMMAND(port_list) = {
	.name = "port list",
	.summary = "show the interfaces that have a role",
	.run = show_ports,
};
