// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp add: the paper's add_tpp. */
#include "cli.h"
#include "loader.h"
#include "session.h"
#include "show.h"

static const char *filter;
static unsigned int sample = 1;
static unsigned int priority;
static uint64_t interval;
static bool echo;
static int carrier = TPP_CARRIER_UDP;

static const struct option_spec options[] = {
	OPT_STRING(
		"filter", "F", &filter,
		"which packets, in iptables' words: '-p tcp -d 10.0.0.0/8 --dport 80:90' (default: all)"),
	OPT_UINT("sample", "N", &sample, 1, TPP_MAX_SAMPLE,
		 "stamp one packet in N (default 1)"),
	OPT_TIME(
		"interval", "T", &interval, TPP_MIN_INTERVAL_MS *NS_PER_MS,
		TPP_MAX_INTERVAL_MS *NS_PER_MS,
		"whatever the sample, stamp each destination once in this time"),
	OPT_UINT("priority", "P", &priority, 0, TPP_MAX_PRIORITY,
		 "of the rules that match, higher ones draw first (default 0)"),
	OPT_FLAG("echo", &echo, "have the receiver send each result back here"),
	OPT_CHOICE(
		"carrier", "udp|ethernet", &carrier, carrier_names,
		"how the program travels (default udp); ethernet is smaller but crosses only bridges"),
	OPT_INCLUDE(program_options),
	OPT_END
};

static int load(const char *path, struct tpp_program *program)
{
	struct program_source source;
	int status = program_read(path, &source);

	if (status)
		return status;
	if (echo)
		source.options.flags |= TPP_F_ECHO;
	return program_assemble(&source, program);
}

static int stamps(const struct tpp_port_info *port, void *arg)
{
	(void)arg;
	return port->role == TPP_ROLE_HOST || port->role == TPP_ROLE_EDGE;
}

static int add(int argc, char **argv)
{
	struct tpp_program program;
	struct tpp_rule_info rule = {
		.size = sizeof(rule),
		.program = program.bytes,
		.sample = sample,
		.priority = priority,
		.carrier = carrier,
		.interval_ms = interval / NS_PER_MS,
	};
	struct tpp_error err;
	uint32_t id;
	int status = load(argc ? argv[0] : NULL, &program);

	if (status)
		return status;
	if (tpp_filter_parse(filter, &rule.match, &err))
		return text_error("--filter", filter, &err);
	rule.program_len = program.len;
	if (tpp_rule_add(session(), &rule, &id, &err))
		return cli_fail("%s", err.message);
	if (!tpp_port_list(session(), stamps, NULL, NULL))
		cli_warn(
			"the rule stamps nothing until a port has the role host or edge; see 'tpp port list'");
	out_uint("id", id);
	return EXIT_SUCCESS;
}

COMMAND(add) = {
	.name = "add",
	.operands = "PROGRAM",
	.summary = "put a program on the packets that this host sends",
	.help = PROGRAM_HELP
	"\nThe results appear in 'tpp watch' on the receiving host.",
	.options = options,
	.max_operands = 1,
	.flags = CMD_JSON,
	.run = add,
};
