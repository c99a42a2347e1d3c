// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp lab traffic: seeded flows between the hosts of a lab that is up. */
#include <event2/event.h>

#include "cli/cli.h"
#include "traffic/request.h"

static const char *name = "default";
static uint64_t grace, bin;
static unsigned int seed = 1, threads;
static bool list, dry_run;

static struct lab lab;
static struct traffic traffic;

static const struct option_spec options[] = {
	OPT_CUSTOM("name", "LAB", opt_lab_name, &name,
		   "the lab's name (default: 'default')"),
	OPT_INCLUDE(request_options),
	OPT_UINT(
		"seed", "N", &seed, 0, UINT32_MAX,
		"the random seed; the same seed gives the same flows (default 1)"),
	OPT_TIME("grace", "T", &grace, NS_PER_MS, TRAFFIC_MAX_TIME,
		 "how long the last flows get to finish (default 10s)"),
	OPT_UINT("threads", "N", &threads, 1, 8,
		 "the number of sending threads (default: one for each core)"),
	OPT_FLAG("list", &list, "also print every flow"),
	OPT_TIME(
		"bin", "T", &bin, NS_PER_MS, 60 * NS_PER_S,
		"with --list and --json, give the bytes that each flow received in every period T"),
	OPT_FLAG("dry-run", &dry_run, "print the flows, and send nothing"),
	OPT_END
};

static void show_timeline(const struct flow *flow)
{
	out_array("timeline");
	out_json_only();
	for (size_t i = 0; i < traffic.bins && i * bin <= traffic.elapsed; i++)
		out_uint(NULL, flow->timeline[i]);
	out_close();
}

static void show_flow(const struct flow *flow)
{
	out_object(NULL);
	out_string("src", flow->src->name);
	out_string("dst", flow->dst->name);
	if (*flow->src->label) {
		out_string("src_label", flow->src->label);
		out_string("dst_label", flow->dst->label);
	}
	out_uint("sport", flow->sport);
	out_rounded("start_ms", (double)flow->start / NS_PER_MS);
	out_uint("bytes", flow->bytes);
	if (!dry_run) {
		out_uint("sent", flow->sent);
		out_uint("received", flow->received);
		out_rounded("elapsed_ms", (double)flow->elapsed / NS_PER_MS);
		out_uint("retransmits", flow->retransmits);
		out_bool("finished", flow->finished);
	}
	if (flow->timeline)
		show_timeline(flow);
	out_close();
}

static void show_outcome(void)
{
	struct traffic_summary all, small, large;
	char *verdict = strain_verdict(&traffic.strain);

	traffic_summarise(&traffic, 0, UINT64_MAX, &all);
	traffic_summarise(&traffic, 1, SHORT_FLOW_BYTES, &small);
	traffic_summarise(&traffic, SHORT_FLOW_BYTES + 1, UINT64_MAX, &large);
	out_uint("unfinished", all.unfinished);
	out_uint("sent", all.sent);
	out_uint("received", all.received);
	out_uint("retransmits", all.retransmits);
	out_rounded("elapsed_ms", (double)traffic.elapsed / NS_PER_MS);
	out_rounded("fct_mean_ms", all.fct_mean_ms);
	out_rounded("fct_median_ms", all.fct_median_ms);
	out_rounded("fct_p99_ms", all.fct_p99_ms);
	out_rounded("short_fct_ms", small.fct_mean_ms);
	out_rounded("large_fct_ms", large.fct_mean_ms);
	out_rounded("lag_p99_ms", all.lag_p99_ms);
	out_bool("valid", !verdict);
	out_string("why", verdict);
	out_json_only();
	if (verdict)
		cli_warn("the figures are not valid: %s", verdict);
	free(verdict);
}

static void show(void)
{
	out_uint("flows", traffic.count);
	if (!dry_run)
		show_outcome();
	else if (request_asked.mean_bytes)
		out_rounded("mean_bytes", request_asked.mean_bytes);
	if (!list && !dry_run)
		return;
	out_array("list");
	for (size_t i = 0; i < traffic.count; i++)
		show_flow(&traffic.flows[i]);
	out_close();
}

static int send_traffic(char **argv)
{
	int status = request_options_end(argv[0]);

	if (status)
		return status;
	if (bin && !(list && out_json))
		return cli_misuse("--bin goes with --list and --json");
	if (state_load(&lab, name))
		return EXIT_FAILURE;
	traffic = (struct traffic){
		.random = seed, .grace = grace, .bin = bin, .threads = threads
	};
	status = request_plan(&request_asked, &lab, &traffic);
	if (!status && !dry_run) {
		struct event_base *base = traffic_loop_new();

		status =
			lab_require_root() ?: traffic_run(&traffic, &lab, base);
		event_base_free(base);
	}
	if (!status)
		show();
	traffic_free(&traffic);
	return status;
}

COMMAND(lab_traffic) = {
	.name = "lab traffic",
	.operands = "KIND",
	.summary = "send repeatable test traffic between a lab's hosts",
	.help = "KIND is one of:\n"
		"  poisson  TCP flows that arrive at random, of --sizes (websearch)\n"
		"  incast   a TCP flow of --sizes (64kb) on every pair at the same moment\n"
		"  bulk     TCP flows that send all they can\n"
		"  udp      datagrams at a constant rate on the wire, or in bursts",
	.options = options,
	.run_with = send_traffic,
};
