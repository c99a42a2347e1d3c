// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp health: name the links that are at fault. */
#include <math.h>

#include "cli/cli.h"
#include "cli/destination.h"
#include "view/health_run.h"

#define DEAD_FLOWS 2
#define MAX_DURATION (NS_PER_S * 86400)

static struct health_request request;
static bool with_links, follow;

static const struct option_spec options[] = {
	OPT_TIME(
		"duration", "T", &request.duration, NS_PER_S, MAX_DURATION,
		"probe for this long (default: until every link is judged, which takes 5s to 30s)"),
	OPT_FLAG("all", &request.all,
		 "probe every link in reach, and not only the paths to DEST"),
	OPT_FLAG("links", &with_links,
		 "also list each link's state, load and loss"),
	OPT_FLAG("follow", &follow,
		 "keep probing, and print the faults whenever they change"),
	OPT_RATE(
		"rate", "R", &request.rate,
		"the most bandwidth that the probes may use (default 800kbit)"),
	OPT_END
};

static void show_change(const struct health_findings *findings)
{
	out_rounded("time_s",
		    round((double)findings->age_ns / NS_PER_MS) / 1000);
	out_uint("probe_bytes", findings->probe_bytes);
	out_json_only();
	health_show_faults(findings);
	out_flush();
}

static int read_dests(char **argv, uint8_t (*dests)[16])
{
	int status = 0;

	for (; !status && *argv; argv++) {
		if (request.dest_count == HEALTH_MAX_PEERS)
			return cli_misuse("give %d destinations at most",
					  HEALTH_MAX_PEERS);
		status = destination_parse(*argv, dests[request.dest_count++]);
	}
	request.dests = dests;
	return status;
}

/* Silence must not pass for health. */
static int judge(const struct health_findings *findings)
{
	char text[TPP_TEXT_LEN];

	if (findings->fault_count)
		return EXIT_FAILURE;
	for (size_t i = 0; i < findings->peer_count; i++)
		if (!findings->peers[i].alive)
			return cli_fail(
				"%s does not answer, and no link was shown to be the cause; see `tpp trace`",
				tpp_ip_format(findings->peers[i].addr, text));
	for (size_t i = 0; i < findings->peer_count && !findings->queue_count;
	     i++)
		if (findings->peers[i].dead_flows >= DEAD_FLOWS)
			return cli_fail(
				"some flows to %s or back are dropped, though every link works; check the switches' routes and firewalls, and see `tpp trace`",
				tpp_ip_format(findings->peers[i].addr, text));
	if (!findings->link_count)
		return cli_fail(
			"no switch answered: check this host's link, that its switch runs TPP, and that this host is in its prefixes");
	return 0;
}

static int health(char **argv)
{
	static uint8_t dests[HEALTH_MAX_PEERS][16];
	struct health_findings findings;
	bool from_agent = false;
	int status = read_dests(argv, dests);

	if (!status && opt_given("rate") &&
	    (request.rate < HEALTH_MIN_RATE || request.rate > HEALTH_MAX_RATE))
		status = cli_misuse("--rate must be from 50kbit to 100mbit");
	request.changed = follow ? show_change : NULL;
	if (!status)
		status = health_gather(&request, &findings, &from_agent);
	if (status)
		return status;
	if (out_json || from_agent)
		out_string("source", from_agent ? "tppd" : "command");
	if (follow)
		show_change(&findings);
	else
		health_show(&findings, with_links);
	out_flush();
	status = judge(&findings);
	health_findings_free(&findings);
	return status;
}

COMMAND(health) = {
	.name = "health",
	.operands = "[DEST...]",
	.summary =
		"find faulty links, with the direction and kind of each fault",
	.help = "Health probes every path to each DEST, or with no DEST every link that this\n"
		"host can reach. It finds packet loss, blackholes, MTU mismatches, flapping\n"
		"links, loops and unused ECMP members, and exits with 1 if it finds any. A full\n"
		"queue is not a fault, and is listed separately.\n"
		"\n"
		"If tppd's configuration has a 'health' section, tppd probes all the time. 'tpp\n"
		"health' and 'tpp health --links' then print tppd's findings at once, and do\n"
		"not need root.",
	.options = options,
	.run_with = health,
};
