// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp override: forwarding entries that one probe writes along a path. */
#include <string.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/session.h"
#include "cli/show.h"
#include "cli/wait.h"

#define RENEWAL (100 * NS_PER_MS)
#define MAX_DURATION (NS_PER_S * 3600 * 24 * 365)

static uint16_t ports[TPP_MAX_OVERRIDE_PATH];
static size_t port_count;
static uint64_t lease = 3 * NS_PER_S, duration;
static const char *app;

static int add_port(const struct option_spec *spec, const char *text)
{
	unsigned int number;

	(void)spec;
	if (parse_uint("a port's number", text, 0, TPP_MAX_PORT_NUMBER,
		       &number))
		return EXIT_MISUSE;
	if (port_count == ARRAY_SIZE(ports))
		return cli_misuse("too many ports; the limit is %d",
				  TPP_MAX_OVERRIDE_PATH);
	ports[port_count++] = number;
	return 0;
}

static int opt_ports(const struct option_spec *spec, const char *text)
{
	return opt_each(spec, text, add_port);
}

static const struct option_spec path_options[] = {
	OPT_CUSTOM(
		"ports", "PORT,...", opt_ports, NULL,
		"the output port at each switch, as 'tpp trace' numbers them; 0 leaves a switch to its own routing"),
	OPT_STRING("app", "NAME", &app,
		   "an application that may write Override:Lease; required"),
	OPT_END
};

static const struct option_spec add_options[] = {
	OPT_INCLUDE(path_options),
	OPT_TIME(
		"lease", "T", &lease, NS_PER_MS,
		TPP_MAX_OVERRIDE_LEASE_MS *NS_PER_MS,
		"how long the path lasts unless it is added again (default 3s)"),
	OPT_TIME(
		"duration", "T", &duration, NS_PER_MS, MAX_DURATION,
		"keep running for this long, and renew the path every 100ms; remove it at the end, or as soon as it fails"),
	OPT_END
};

static void show_prefix(const uint8_t addr[16], uint8_t len)
{
	char text[TPP_TEXT_LEN];

	out_string("prefix", tpp_prefix_format(addr, len, text));
}

/* A switch cannot see a failure further on. The lost renewal shows it. */
static int keep_up(struct tpp_override_path *path)
{
	uint64_t end = tpp_now_ns() + duration,
		 period = MIN(RENEWAL, lease / 3);
	struct tpp_error err;

	out_flush();
	while (wait_until(-1, MIN(tpp_now_ns() + period, end)) ==
		       WAIT_DEADLINE &&
	       tpp_now_ns() < end)
		if (tpp_override_set(path, NULL, &err))
			return cli_fail(
				"the path has been removed, since a renewal failed: %s",
				err.message);
	path->lease_ms = 0;
	return out_status(tpp_override_set(path, NULL, &err), &err);
}

static int write_path(char *operand, uint32_t lease_ms)
{
	struct tpp_override_path path = { .size = sizeof(path),
					  .ports = ports,
					  .port_count = port_count,
					  .lease_ms = lease_ms };
	uint32_t switches[TPP_MAX_OVERRIDE_PATH];
	struct tpp_error err;
	uint8_t prefix[16];
	unsigned int id;
	int status;

	if (tpp_prefix_parse(operand, prefix, &path.len, &err) ||
	    tpp_ip_parse(strsep(&operand, "/"), path.dst, &err))
		return cli_misuse("%s", err.message);
	if (!port_count || !app)
		return cli_misuse("give --ports and --app");
	status = session_app_id(app, &id);
	if (status)
		return status;
	path.app = id;
	if (tpp_override_set(&path, switches, &err))
		return cli_fail("%s", err.message);
	show_prefix(prefix, path.len);
	out_time("lease", lease_ms * NS_PER_MS);
	out_array("hops");
	for (size_t i = 0; i < port_count; i++) {
		out_object(NULL);
		out_uint("switch", switches[i]);
		out_nonzero("port", ports[i]);
		out_close();
	}
	out_close();
	return duration ? keep_up(&path) : 0;
}

static int add(char **argv)
{
	return write_path(argv[0], lease / NS_PER_MS);
}

static int del(char **argv)
{
	return write_path(argv[0], 0);
}

static int show_override(const struct tpp_override_info *entry, void *arg)
{
	(void)arg;
	out_object(NULL);
	show_prefix(entry->addr, entry->len);
	show_device("dev", entry->ifindex);
	if (entry->vrf)
		show_device("vrf", entry->vrf);
	else
		out_null("vrf");
	out_uint("app", entry->app);
	out_time("lease", entry->lease_ms * NS_PER_MS);
	out_close();
	return 0;
}

static int list(void)
{
	struct tpp_error err;

	out_list("overrides",
		 "No overrides: this switch follows its own routing.");
	return out_end_list(
		tpp_override_list(session(), show_override, NULL, &err), &err);
}

COMMAND(override_add) = {
	.name = "override add",
	.operands = "ADDRESS[/LENGTH]",
	.summary = "reroute a prefix along a chosen path, for a limited time",
	.help = "One probe travels to ADDRESS by the given ports, and each switch on the way\n"
		"records its port for the prefix. Every packet to the prefix then takes that\n"
		"path, whether it is stamped or not, until the lease ends. ADDRESS must be a\n"
		"host that answers probes; for example, 10.0.2.7/24 reroutes 10.0.2.0/24.",
	.options = add_options,
	.run_with = add,
};

COMMAND(override_del) = {
	.name = "override del",
	.operands = "ADDRESS[/LENGTH]",
	.summary = "return a rerouted prefix to ordinary routing",
	.help = "Give the prefix, ports and application that it was added with.",
	.options = path_options,
	.run_with = del,
};

COMMAND(override_list) = {
	.name = "override list",
	.summary = "show the prefixes that probes have rerouted on this switch",
	.run = list,
};
