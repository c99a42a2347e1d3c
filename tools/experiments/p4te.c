// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Section 7 of the P4TE paper: a leaf-spine fabric whose uplinks have half the
 * speed of its hosts' links, under a steady workload and under an incast.
 */
#include <math.h>
#include <sys/param.h>
#include <time.h>

#include "lab/process.h"
#include "workload.h"

#define TOPOLOGY "leafspine:4,4,4"
#define LEAVES 4
#define SPINES 4
#define GRACE (60 * NS_PER_S)

/* At 10 Mbit/s this is a 1 Gbit/s fabric with 20 us links, a hundred times slower. */
#define LINK_DELAY (2 * NS_PER_MS)
#define FRAME_BYTES 1514ULL
/* The queue holds this much of a host's link. */
#define QUEUE_MS 25
#define LEAST_QUEUE (10 * FRAME_BYTES)

#define PAPERS_GAP (40 * NS_PER_MS)
/* HULA does better with this than with the paper's: fewer flowlets move as a herd. */
#define HULA_GAP (100 * NS_PER_MS)
/* HULA wants two probes in the time over which loads are averaged. */
#define HULA_PERIOD (50 * NS_PER_MS)

#define INCAST_RATE 40000000
#define INCAST_SENDERS 12
#define INCAST_SHORT 24
#define INCAST_LARGE 8
#define INCAST_BYTES (512 * 1024ULL)
#define SHORT_DSCP 10
#define LARGE_DSCP 8

enum {
	ECMP,
	LETFLOW,
	CONGA,
	P4TE_PATHS,
	P4TE,
	DCTCP,
	HULA,
	HULA_DCTCP,
	SHORTEST_QUEUE,
	P4TE_QUEUE
};

#define SCHEMES                                                         \
	ARGV("ecmp", "letflow", "conga", "p4te_paths", "p4te", "dctcp", \
	     "hula", "hula_dctcp", "shortest_queue", "p4te_queue")

static const struct scheme {
	const char *policy, *facks; /* of the switches; NULL for none */
	bool dctcp;
} schemes[] = {
	[LETFLOW] = { "letflow", "off", false },
	[P4TE_PATHS] = { "p4te", "off", false },
	[P4TE] = { "p4te", "on", false },
	[DCTCP] = { NULL, NULL, true },
	[HULA] = { "hula", "off", false },
	[HULA_DCTCP] = { "hula", "off", true },
	[SHORTEST_QUEUE] = { "shortest-queue", "off", false },
	[P4TE_QUEUE] = { "shortest-queue", "queue", false },
};

static struct workload workload = { "websearch", 0.05, 0.8, 10000000, 0 };
/* Each is 0 until it is given, or settled. */
static uint64_t queue, ecn, delta, window;
static bool untagged;

static const struct option_spec fabric_options[] = {
	OPT_CUSTOM(
		"queue", "SIZE", opt_size, &queue,
		"the queue of every switch port (default 25ms of a host's link)"),
	OPT_CUSTOM(
		"ecn", "SIZE", opt_size, &ecn,
		"the queue depth above which ports mark packets for DCTCP (default a fifth of the queue)"),
	OPT_CUSTOM("delta", "SIZE", opt_size, &delta,
		   "as in `tpp te set` (default a fifth of the queue)"),
	OPT_CUSTOM("window", "SIZE", opt_size, &window,
		   "as in `tpp te set` (default four frames)"),
	OPT_TIME(
		"gap", "T", &workload.gap, NS_PER_MS / 100, 500 * NS_PER_MS,
		"the pause that ends a flowlet (default 40ms, 100ms for hula, and conga's own)"),
	OPT_FLAG(
		"untagged", &untagged,
		"give flows no DSCP, so that switches tell their class from the bytes sent"),
	OPT_END
};

static const struct option_spec options[] = {
	OPT_STRING(
		"sizes", "S", &workload.sizes,
		"the flow sizes: websearch, datamining, one size or a file (default websearch)"),
	OPT_FACTOR(
		"scale", "X", &workload.scale, 1000,
		"multiply the sizes by this, to suit slow links (default 0.05)"),
	OPT_FACTOR(
		"load", "X", &workload.load, 1,
		"the share of the uplinks' capacity to offer, with headers and ACKs (default 0.8)"),
	OPT_RATE(
		"rate", "R", &workload.rate,
		"the rate of the hosts' links; uplinks have half (default 10mbit)"),
	OPT_INCLUDE(fabric_options),
	OPT_END
};

static int settle(uint64_t rate)
{
	workload.rate = rate;
	if (!opt_given("queue"))
		queue = MAX(rate / 8 * QUEUE_MS / 1000, LEAST_QUEUE);
	if (!opt_given("ecn"))
		ecn = queue / 5;
	if (!opt_given("delta"))
		delta = queue / 5;
	if (!opt_given("window"))
		window = 4 * FRAME_BYTES;
	if (queue < 4 * FRAME_BYTES || queue > LAB_MAX_QUEUE)
		return cli_misuse("--queue must be from 6kb to 1gb");
	if (!ecn || ecn >= queue || delta < 64 || delta >= queue)
		return cli_misuse(
			"--ecn must be at least 1b and --delta at least 64b, and both less than the queue of %llu bytes",
			(unsigned long long)queue);
	if (window < 1024 || window > LAB_MAX_QUEUE)
		return cli_misuse("--window must be from 1kb to 1gb");
	return 0;
}

static int prepare_workload(void)
{
	return workload_check(&workload) ?: settle(workload.rate);
}

static int prepare_incast(void)
{
	return settle(INCAST_RATE);
}

static bool is_spine(const struct node *node)
{
	return !node->is_host && node->number > LEAVES;
}

static int shape(struct trial *trial)
{
	const struct lab *lab = trial->lab;

	for_each_node(node, &lab->topology)
		for_each_port(port, node)
			if ((is_spine(node) || is_spine(port->peer->node)) &&
			    port_shape(lab, port, workload.rate / 2, queue))
				return EXIT_FAILURE;
	/* A whole GSO packet would be several of these queues. */
	return trial_shape_hosts(trial, workload.rate) ||
	       trial_on_hosts(trial, ARGV("ip", "link", "set", "dev", "eth0",
					  "gso_max_segs", "2"));
}

static struct label number(uint64_t value, const char *unit)
{
	return label_format("%llu%s", (unsigned long long)value, unit);
}

/* Spines have one port towards each host, and so need no policy. */
static int engineer(const struct trial *trial, uint64_t bound)
{
	const struct scheme *scheme = &schemes[trial->scheme];
	bool hula = trial->scheme == HULA || trial->scheme == HULA_DCTCP;
	uint64_t gap = workload.gap ?: hula ? HULA_GAP : PAPERS_GAP;

	for_each_node(node, &trial->lab->topology)
		if (!node->is_host &&
		    process_run(
			    trial->lab, node,
			    ARGV("tpp", "te", "set", "--policy",
				 is_spine(node) ? "ecmp" : scheme->policy,
				 "--facks", scheme->facks, "--gap",
				 number(gap, "ns").text, "--interval",
				 number(HULA_PERIOD, "ns").text, "--delta",
				 number(delta, "b").text, "--window",
				 number(window, "b").text, "--large-after",
				 number(MIN(bound + 1, LAB_MAX_QUEUE), "b")
					 .text,
				 "--short-dscp", number(SHORT_DSCP, "").text,
				 "--large-dscp", number(LARGE_DSCP, "").text)))
			return EXIT_FAILURE;
	/* The first flows must find HULA's paths probed. */
	if (hula)
		nanosleep(&(struct timespec){ .tv_nsec = 4 * HULA_PERIOD },
			  NULL);
	return 0;
}

static int balance(struct trial *trial)
{
	return trial_on_hosts(trial,
			      ARGV("tpp", "balance", "add", "--policy", "conga",
				   workload.gap ? "--gap" : NULL,
				   number(workload.gap, "ns").text));
}

/* Only CONGA* has anything of ours on the hosts. */
static int build(struct trial *trial)
{
	const struct scheme *scheme = &schemes[trial->scheme];
	struct lab_settings *settings = &trial->settings;

	settings->rate = workload.rate;
	settings->queue = queue;
	settings->is_queue_given = true;
	settings->ecn = scheme->dctcp ? ecn : 0;
	/* As little as TBF allows, so that no queue hides in a shaper's bucket. */
	settings->bucket = 1;
	settings->delay = LINK_DELAY;
	/* The hosts' links get none, which halves the delay line's work. */
	settings->is_host_delay_given = true;
	settings->edge = scheme->policy;
	if (!scheme->policy && trial->scheme != CONGA)
		settings->datapath = LAB_NONE;
	trial->traffic.grace = GRACE;
	return trial_lab_up(trial, TOPOLOGY) || shape(trial);
}

/* Starts the scheme, and sends the flows that have been added. */
static int send_flows(struct trial *trial, uint64_t bound)
{
	const struct scheme *scheme = &schemes[trial->scheme];

	for (size_t i = 0; i < trial->traffic.count; i++) {
		struct flow *flow = &trial->traffic.flows[i];

		flow->congestion = scheme->dctcp ? "dctcp" : NULL;
		if (!untagged)
			flow->dscp =
				flow->bytes > bound ? LARGE_DSCP : SHORT_DSCP;
	}
	if ((trial->scheme == CONGA && balance(trial)) ||
	    (scheme->policy && engineer(trial, bound)) ||
	    trial_run_traffic(trial))
		return EXIT_FAILURE;
	workload_measure(trial, bound);
	return 0;
}

/* The standard deviation of the packets that a leaf's uplinks sent; adds their bytes. */
static int read_uplinks(const struct trial *trial, const struct node *leaf,
			double *deviation, double *bytes)
{
	double sum = 0, squares = 0;

	for_each_port(port, leaf) {
		struct port_counts counts;

		if (!is_spine(port->peer->node))
			continue;
		if (port_read_counts(trial->lab, port, &counts))
			return EXIT_FAILURE;
		*bytes += (double)counts.bytes;
		sum += counts.packets;
		squares += (double)counts.packets * counts.packets;
	}
	*deviation = sqrt(fmax(SPINES * squares - sum * sum, 0)) / SPINES;
	return 0;
}

/* The true load, and the paper's figure 11. `room` is what the uplinks could carry. */
static int measure_uplinks(const struct trial *trial, double room)
{
	struct chart *chart = experiment_chart(
		CHART_BARS,
		"Standard deviation of the load over a leaf's uplinks", "leaf",
		"packets");
	double bytes = 0, sum = 0, least = INFINITY, most = 0, deviation;

	chart_series(chart, trial->scheme_name);
	for_each_node(leaf, &trial->lab->topology) {
		if (leaf->is_host || is_spine(leaf))
			continue;
		if (read_uplinks(trial, leaf, &deviation, &bytes))
			return EXIT_FAILURE;
		chart_bar(chart, leaf->name, deviation);
		sum += deviation;
		least = fmin(least, deviation);
		most = fmax(most, deviation);
	}
	trial_metric(trial, "offered_load", workload_wire_bytes(trial) / room);
	trial_metric(trial, "wire_load", bytes / room);
	trial_metric(trial, "uplink_stddev", sum / LEAVES);
	trial_metric(trial, "uplink_stddev_min", least);
	trial_metric(trial, "uplink_stddev_max", most);
	return 0;
}

static int run_workload(struct trial *trial)
{
	double capacity = LEAVES * SPINES * (double)workload.rate / 2;
	struct traffic_summary tiny;
	uint64_t bound;

	if (build(trial) ||
	    workload_draw_flows(&workload, trial, capacity, &bound) ||
	    send_flows(trial, bound))
		return EXIT_FAILURE;
	traffic_summarise(&trial->traffic, 0,
			  (uint64_t)(SHORT_FLOW_BYTES * workload.scale), &tiny);
	trial_metric(trial, "tiny_fct_ms", tiny.fct_mean_ms);
	return measure_uplinks(trial, capacity / 8 * (double)trial->duration /
					      NS_PER_S);
}

/* To h1, from the hosts of the other leaves in turn. */
static int run_incast(struct trial *trial)
{
	if (build(trial))
		return EXIT_FAILURE;
	for (unsigned int i = 0; i < INCAST_SHORT + INCAST_LARGE; i++) {
		const struct topology *topology = &trial->lab->topology;
		struct flow flow = {
			.src = &topology->nodes[topology->host_count - 1 -
						i % INCAST_SENDERS],
			.dst = &topology->nodes[0],
			.bytes = INCAST_BYTES << (i >= INCAST_SHORT),
		};

		if (traffic_add(&trial->traffic, &flow))
			return EXIT_FAILURE;
	}
	return send_flows(trial, INCAST_BYTES);
}

#define SCHEMES_HELP                                                                       \
	"The baselines are ecmp, dctcp (ECMP with DCTCP), hula, hula_dctcp, letflow and\n" \
	"conga. p4te is the paper's algorithm, and p4te_paths the same without FACKs.\n"   \
	"p4te_queue is `--policy shortest-queue --facks queue`, and shortest_queue the\n"  \
	"same without FACKs."

EXPERIMENT(p4te) = {
	.name = "p4te",
	.summary = "completion times on an oversubscribed fabric, by scheme",
	.help = "Web search flows cross " TOPOLOGY
		", whose uplinks have half the rate of the\n"
		"hosts' links and a delay of 2ms. The largest tenth of the flows count as large.\n" SCHEMES_HELP,
	.options = options,
	.schemes = SCHEMES,
	.duration = 10 * NS_PER_S,
	.prepare = prepare_workload,
	.run = run_workload,
};

EXPERIMENT(incast) = {
	.name = "incast",
	.summary = "32 flows at once towards one host, by scheme",
	.help = "On the fabric of p4te at 40mbit, twelve hosts send h1 24 short flows of 512kb and\n"
		"8 large flows of 1mb. A run lasts until they have finished.\n" SCHEMES_HELP,
	.options = fabric_options,
	.schemes = SCHEMES,
	.duration = NS_PER_S,
	.prepare = prepare_incast,
	.run = run_incast,
};
