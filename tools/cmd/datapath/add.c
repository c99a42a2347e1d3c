// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp add: the paper's add_tpp. */
#include <netinet/in.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/loader.h"
#include "cli/session.h"
#include "lang/carriers.h"

/* The longest path of a fat tree, which a program should usually cover. */
#define USUAL_HOPS 5U

static const char *filter;
static unsigned int sample = 1;
static unsigned int priority;
static uint64_t interval;
static bool echo, share;
static uint8_t carrier = TPP_CARRIER_AUTO;

static int opt_carrier(const struct option_spec *spec, const char *text)
{
	struct tpp_error err;

	if (tpp_carrier_parse(text, spec->target, &err))
		return cli_misuse("--%s: %s", spec->name, err.message);
	return 0;
}

static const struct option_spec options[] = {
	OPT_STRING(
		"filter", "F", &filter,
		"the packets to stamp, in iptables syntax, such as '-p tcp -d 10.0.0.0/8 --dport 80:90' (default: all)"),
	OPT_UINT("sample", "N", &sample, 1, TPP_MAX_SAMPLE,
		 "stamp one packet in N (default 1)"),
	OPT_TIME(
		"interval", "T", &interval, TPP_MIN_INTERVAL_MS *NS_PER_MS,
		TPP_MAX_INTERVAL_MS *NS_PER_MS,
		"also stamp at least one packet to each destination in every period T, however few --sample picks"),
	OPT_UINT(
		"priority", "P", &priority, 0, TPP_MAX_PRIORITY,
		"if several rules match a packet, the highest priority is tried first (default 0)"),
	OPT_FLAG(
		"share", &share,
		"split the matching packets with other --share rules of the same priority; rules without --share are tried first"),
	OPT_FLAG("echo", &echo, "have the receiver send each result back here"),
	OPT_CUSTOM(
		"carrier", "auto|tcp|ipv6|udp|ethernet", opt_carrier, &carrier,
		"how the program travels: in a TCP option, an IPv6 option, a UDP wrapper, or an Ethernet header that crosses only bridges (default auto: the first of tcp, ipv6 and udp that can hold the whole result)"),
	OPT_INCLUDE(program_options),
	OPT_END
};

static int stamps(const struct tpp_port_info *port, void *arg)
{
	(void)arg;
	return port->role == TPP_ROLE_HOST || port->role == TPP_ROLE_EDGE;
}

static bool may_match_tcp(const struct tpp_match *match)
{
	return !(match->tests & TPP_MATCH_PROTO) ||
	       (match->proto == IPPROTO_TCP) !=
		       !!(match->negate & TPP_MATCH_PROTO);
}

static void explain_fit(const struct tpp_option_fit *fit, bool fits_ipv6)
{
	const char *first =
		fits_ipv6 ? "; over IPv6 it tries the IPv6 option first" : "";
	unsigned int needed =
		opt_given("hops") ? fit->wanted : MIN(fit->wanted, USUAL_HOPS);

	if (fit->refusal)
		cli_warn("this program takes the UDP wrapper, since %s%s",
			 fit->refusal, first);
	else if (fit->hops < needed)
		cli_warn(
			"the program is too long for the TCP option to hold more than %u hop%s; a longer path %s%s",
			fit->hops, fit->hops == 1 ? "" : "s",
			carrier == TPP_CARRIER_TCP ?
				"gives partial results" :
				"takes the UDP wrapper if the receiver answers probes, and otherwise gives partial results",
			first);
}

/* Returns the hops that the rule's TCP option holds; 0 if it uses none. */
static unsigned int review_option(const struct tpp_rule_info *rule)
{
	struct tpp_option_fit fit = tpp_option_fit(rule->program);

	if (carrier != TPP_CARRIER_TCP && carrier != TPP_CARRIER_AUTO)
		return 0;
	if (!may_match_tcp(&rule->match)) {
		if (carrier == TPP_CARRIER_TCP)
			cli_warn(
				"the rule stamps nothing, since its filter matches no TCP; leave out --carrier");
		return 0;
	}
	if (tpp_client_lacks_option(session()))
		fit = (struct tpp_option_fit){
			.refusal =
				"the running tppd or module is too old for the TCP option"
		};
	explain_fit(&fit, carrier == TPP_CARRIER_AUTO &&
				  !tpp_client_lacks_option(session()) &&
				  !tpp_carrier_refusal(TPP_CARRIER_IPV6,
						       rule->program));
	return fit.hops;
}

static int add(char **argv)
{
	struct program_source source;
	struct tpp_program program;
	struct tpp_rule_info rule = {
		.size = sizeof(rule),
		.program = program.bytes,
		.sample = sample,
		.priority = priority,
		.carrier = carrier,
		.flags = share ? TPP_RULE_F_SHARE : 0,
		.interval_ms = interval / NS_PER_MS,
	};
	struct tpp_error err;
	const char *refusal;
	uint32_t id;
	int status = program_read(argv[0], &source);

	if (status)
		return status;
	if (echo)
		source.options.flags |= TPP_F_ECHO;
	if (program_assemble(&source, &program))
		return EXIT_FAILURE;
	if (tpp_filter_parse(filter, &rule.match, &err))
		return text_error("--filter", filter, &err);
	rule.program_len = program.len;
	refusal = tpp_carrier_refusal(carrier, program.bytes);
	if (refusal)
		return cli_fail(
			"%s; change the program, or leave out --carrier",
			refusal);
	if (tpp_rule_add(session(), &rule, &id, &err))
		return cli_fail("%s", err.message);
	if (!tpp_port_list(session(), stamps, NULL, NULL))
		cli_warn(
			"the rule stamps nothing until a port has the role host or edge; see 'tpp port list'");
	session_warn_conflicts(id);
	out_uint("id", id);
	out_uint("option_hops", review_option(&rule));
	out_json_only();
	return EXIT_SUCCESS;
}

COMMAND(add) = {
	.name = "add",
	.operands = "PROGRAM",
	.summary =
		"add a rule that puts a program on the packets that this host sends",
	.help = PROGRAM_HELP
	"\n"
	"The results appear in 'tpp watch' on the receiving host. For example, this\n"
	"records each switch's queue for one TCP packet in 10:\n"
	"\n"
	"  tpp add --filter '-p tcp' --sample 10 \\\n"
	"      -e 'PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]'\n"
	"\n"
	"'tpp map' lists what a program can read, and 'tpp del' removes the rule.",
	.options = options,
	.run_with = add,
};
