// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp lab traffic: seeded flows between the hosts of a lab that is up. */
#include <string.h>
#include <strings.h>

#include <event2/event.h>

#include "cli/cli.h"
#include "traffic/traffic.h"

#define DEFAULT_LOAD 0.3
#define MAX_LOAD 10
#define MAX_REPEATS 10000

static const char *name = "default", *pairs_text = "all", *sizes_text;
static const char *congestion;
static uint64_t duration = 5 * NS_PER_S, grace, rate, bin;
static uint64_t interval = 100 * NS_PER_MS;
static unsigned int seed = 1, count = 1, dscp, port, burst, payload, threads;
static double load = DEFAULT_LOAD, scale = 1;
static bool ipv6, reuse, list, dry_run;

static struct lab lab;
static struct sizes sizes;
static struct traffic traffic;
static struct pairs pairs;

static const struct option_spec options[] = {
	OPT_CUSTOM("name", "LAB", opt_lab_name, &name, "which lab (default)"),
	OPT_STRING("pairs", "P", &pairs_text,
		   "all, stride:N, or such as h1:h3,h2:h3 (all)"),
	OPT_TIME("duration", "T", &duration, NS_PER_MS, TRAFFIC_MAX_TIME,
		 "how long flows arrive or last (5s)"),
	OPT_STRING("sizes", "S", &sizes_text,
		   "websearch, datamining, one size, or a file with a CDF"),
	OPT_FACTOR("scale", "X", &scale, 1000, "multiply the sizes (1)"),
	OPT_FACTOR("load", "X", &load, MAX_LOAD,
		   "what each sender offers, in link rates (0.3)"),
	OPT_RATE("rate", "R", &rate, "the same as a rate"),
	OPT_UINT("count", "N", &count, 1, MAX_REPEATS,
		 "bulk, udp: flows on each pair; incast: rounds (1)"),
	OPT_TIME("interval", "T", &interval, 1000, 60 * NS_PER_S,
		 "incast: between rounds (100ms)"),
	OPT_UINT("burst", "N", &burst, 1, MAX_REPEATS,
		 "udp: datagrams sent back to back (1)"),
	OPT_UINT("payload", "BYTES", &payload, 1, TRAFFIC_MAX_PAYLOAD,
		 "udp: of each datagram (1200)"),
	OPT_STRING("congestion", "NAME", &congestion,
		   "TCP's congestion control (cubic)"),
	OPT_FLAG("reuse", &reuse,
		 "send later flows on the connections of earlier ones"),
	OPT_UINT("dscp", "N", &dscp, 0, 63, "of the senders' packets (0)"),
	OPT_UINT("port", "N", &port, 1, UINT16_MAX, "destination port (5300)"),
	OPT_FLAG("ipv6", &ipv6, "use IPv6"),
	OPT_UINT("seed", "N", &seed, 0, UINT32_MAX, "fixes the flows (1)"),
	OPT_TIME("grace", "T", &grace, NS_PER_MS, TRAFFIC_MAX_TIME,
		 "how long the last flows get to finish (10s)"),
	OPT_UINT("threads", "N", &threads, 1, 8,
		 "that send (one for each core)"),
	OPT_FLAG("list", &list, "also print every flow"),
	OPT_TIME("bin", "T", &bin, NS_PER_MS, 60 * NS_PER_S,
		 "with --list and --json: what each flow received in every T"),
	OPT_FLAG("dry-run", &dry_run, "print the flows, and send nothing"),
	OPT_END
};

/* What all the senders offer together, in bit/s. */
static int offered(double *total)
{
	if (opt_given("rate") && (opt_given("load") || !rate))
		return cli_misuse("give either --load, or a --rate above 0");
	if (!rate && !lab.settings.rate)
		return cli_misuse("this lab's links have no rate: give --rate");
	*total = (rate ? (double)rate : load * (double)lab.settings.rate) *
		 pairs.senders;
	return 0;
}

/* Each round is a flow on every pair. Towards one host, that is an incast. */
static int add_rounds(struct flow *model, uint64_t step)
{
	int status = 0;

	for (unsigned int round = 0; round < count; round++) {
		for (size_t i = 0; i < pairs.count && !status; i++) {
			model->src = pairs.list[i].src;
			model->dst = pairs.list[i].dst;
			status = traffic_add(&traffic, model);
		}
		model->start += step;
	}
	return status;
}

static int plan_poisson(struct flow *model)
{
	double total = 0;
	const char *text = sizes_text ?: "websearch";
	int status = offered(&total) ?: sizes_parse_scaled(&sizes, text, scale);

	if (status)
		return status;
	return traffic_add_poisson(&traffic, &pairs, &sizes, total, duration,
				   model);
}

static int read_one_size(struct flow *model)
{
	int status = sizes_parse_scaled(&sizes, sizes_text ?: "64kb", scale);

	if (status)
		return status;
	if (sizes.count > 1)
		return cli_misuse("only poisson takes a distribution of sizes");
	model->bytes = sizes_quantile(&sizes, 1);
	return 0;
}

static int plan_incast(struct flow *model)
{
	return read_one_size(model) ?: add_rounds(model, interval);
}

static int plan_bulk(struct flow *model)
{
	model->stop = duration;
	return add_rounds(model, 0);
}

static int plan_udp(struct flow *model)
{
	double total = 0;
	int status = offered(&total);

	if (status)
		return status;
	model->udp_rate = (uint64_t)(total / (double)pairs.count / count) ?: 1;
	if (sizes_text)
		status = read_one_size(model);
	return status ?: plan_bulk(model);
}

static const struct kind {
	const char *name;
	int (*plan)(struct flow *model);
	const char *refuses[10];
} kinds[] = {
	{ "poisson",
	  plan_poisson,
	  { "count", "interval", "burst", "payload" } },
	{ "incast",
	  plan_incast,
	  { "duration", "load", "rate", "burst", "payload" } },
	{ "bulk",
	  plan_bulk,
	  { "sizes", "scale", "reuse", "load", "rate", "interval", "burst",
	    "payload" } },
	{ "udp", plan_udp, { "interval", "congestion", "reuse" } },
};

static const struct kind *find_kind(const char *word)
{
	for (const struct kind *k = kinds; k < kinds + ARRAY_SIZE(kinds); k++) {
		if (strcasecmp(k->name, word))
			continue;
		for (const char *const *option = k->refuses; *option; option++)
			if (opt_given(*option)) {
				cli_misuse("%s traffic takes no --%s", k->name,
					   *option);
				return NULL;
			}
		return k;
	}
	cli_misuse("KIND must be poisson, incast, bulk or udp, not '%s'", word);
	return NULL;
}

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
	else if (sizes.count)
		out_rounded("mean_bytes", sizes_mean(&sizes));
	if (!list && !dry_run)
		return;
	out_array("list");
	for (size_t i = 0; i < traffic.count; i++)
		show_flow(&traffic.flows[i]);
	out_close();
}

static int send_traffic(char **argv)
{
	struct flow model = { .dport = port,
			      .dscp = dscp,
			      .ipv6 = ipv6,
			      .reuse = reuse,
			      .congestion = congestion,
			      .payload = payload,
			      .burst = burst };
	const struct kind *kind = find_kind(argv[0]);
	int status;

	if (!kind)
		return EXIT_MISUSE;
	if (bin && !(list && out_json))
		return cli_misuse("--bin goes with --list and --json");
	if (state_load(&lab, name))
		return EXIT_FAILURE;
	traffic = (struct traffic){
		.random = seed, .grace = grace, .bin = bin, .threads = threads
	};
	status = pairs_parse(&pairs, &lab.topology, pairs_text);
	if (!status)
		status = kind->plan(&model);
	if (!status && !dry_run) {
		struct event_base *base = traffic_loop_new();

		status =
			lab_require_root() ?: traffic_run(&traffic, &lab, base);
		event_base_free(base);
	}
	if (!status)
		show();
	traffic_free(&traffic);
	free(pairs.list);
	return status;
}

COMMAND(lab_traffic) = {
	.name = "lab traffic",
	.operands = "KIND",
	.summary = "send seeded flows between a lab's hosts, and time them",
	.help = "KIND is one of:\n"
		"  poisson  TCP flows that arrive at random, of --sizes (websearch)\n"
		"  incast   a TCP flow of --sizes (64kb) on every pair at the same moment\n"
		"  bulk     TCP flows that send all they can\n"
		"  udp      datagrams at a constant rate on the wire, or in bursts",
	.options = options,
	.run_with = send_traffic,
};
