// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Congestion controls side by side: long flows, web search traffic, and incast. */

#include "lab/process.h"
#include "workload.h"

#define TOPOLOGY "leafspine:2,2,3"
#define HOSTS 6
#define GRACE (20 * NS_PER_S)
/* The threshold that DCTCP's authors give for links of up to 1 Gbit/s. */
#define USUAL_ECN (20 * 1500)

#define LONG_FLOWS 3
#define LONG_BIN (20 * NS_PER_MS)
#define LONG_STAGGER (200 * NS_PER_MS)
#define LONG_SETTLED NS_PER_S

#define INCAST_FLOWS 10
#define INCAST_BYTES 20000
#define INCAST_LOAD 0.4

enum {
	CUBIC,
	BBR,
	DCTCP,
	HPCC,
	POSEIDON,
	RCP
};

enum {
	ALL,
	LONG,
	WEBSEARCH,
	INCAST
};

static const char *const parts[] = { "all", "long", "websearch", "incast",
				     NULL };
static struct workload workload = { "websearch", 0.1, 0.5, 50000000, 0 };
static uint64_t ecn = USUAL_ECN;
static int part;

static const struct option_spec options[] = {
	OPT_CHOICE("part", "all|long|websearch|incast", &part, parts,
		   "which traffic to send (all)"),
	OPT_RATE("rate", "R", &workload.rate,
		 "of the switches' ports (50mbit)"),
	OPT_CUSTOM("ecn", "SIZE", opt_size, &ecn,
		   "the queue past which ports mark for dctcp (20 frames)"),
	OPT_STRING("sizes", "S", &workload.sizes,
		   "websearch (the default), datamining, one size or a file"),
	OPT_FACTOR("scale", "X", &workload.scale, 1000,
		   "multiplies the sizes, to suit slow links (0.1)"),
	OPT_FACTOR("load", "X", &workload.load, 1,
		   "the share of its link that each host is sent (0.5)"),
	OPT_END
};

static int prepare(void)
{
	int status = workload_check(&workload);
	uint64_t queue = lab_default_queue(workload.rate);

	if (!status && (!ecn || ecn >= queue))
		return cli_misuse(
			"--ecn is out of range: give more than 0, and less than the queue of %llu bytes",
			(unsigned long long)queue);
	return status;
}

static int check(const struct trial *trial)
{
	return trial->scheme == BBR ? trial_need_congestion(trial, "bbr") : 0;
}

/*
 * Hosts are not shaped. A real one serves its flows in turn, while a shaper's one
 * queue would hold short flows behind long ones where no switch can see it.
 */
static int build(struct trial *trial)
{
	const char *name = trial->scheme_name;

	trial->settings.rate = workload.rate;
	trial->settings.ecn = trial->scheme == DCTCP ? ecn : 0;
	/* As little as TBF allows, so that each link sends frame by frame. */
	trial->settings.bucket = 1;
	if (trial->scheme <= DCTCP)
		trial->settings.datapath = LAB_NONE;
	/* A GSO packet would hold a link this slow for 10 ms, and harm the baselines. */
	if (trial_lab_up(trial, TOPOLOGY) ||
	    trial_on_hosts(trial, ARGV("ip", "link", "set", "dev", "eth0",
				       "gso_max_segs", "2")))
		return EXIT_FAILURE;
	if (trial->scheme == RCP)
		return trial_on_hosts(trial, ARGV("tpp", "rate", "add",
						  "--filter", "-p tcp"));
	return trial->scheme > DCTCP &&
	       trial_on_hosts(trial, ARGV("tpp", "cc", "add", name));
}

/* Empties the trial's traffic, and returns what each of its flows starts from. */
static struct flow begin(struct trial *trial)
{
	traffic_free(&trial->traffic);
	trial->traffic =
		(struct traffic){ .random = trial->seed, .grace = GRACE };
	return (struct flow){ .congestion = trial->scheme <= DCTCP ?
						    trial->scheme_name :
						    NULL };
}

static void measure_long(const struct trial *trial, uint64_t end)
{
	const struct traffic *traffic = &trial->traffic;
	size_t first = LONG_SETTLED / LONG_BIN, last = end / LONG_BIN;
	double sum = 0, squares = 0, rtt_us = 0;

	for (size_t i = 0; i < LONG_FLOWS; i++) {
		const struct flow *flow = &traffic->flows[i];
		double bytes = 0;

		for (size_t bin = first; bin < last; bin++)
			bytes += (double)flow->timeline[bin];
		sum += bytes;
		squares += bytes * bytes;
		rtt_us += (double)flow->rtt_sum_us / (double)flow->rtt_count;
	}
	trial_metric(trial, "goodput_mbit",
		     8e3 * sum / (double)((last - first) * LONG_BIN));
	trial_metric(trial, "rtt_ms", rtt_us / LONG_FLOWS / 1e3);
	trial_metric(trial, "jain", sum * sum / (LONG_FLOWS * squares));
}

/* From the hosts of one leaf to a host of the other, starting one by one. */
static int run_long(struct trial *trial)
{
	const struct node *hosts = trial->lab->topology.nodes;
	struct flow flow = begin(trial);

	trial->traffic.bin = LONG_BIN;
	flow.dst = &hosts[HOSTS - 1];
	flow.stop = LONG_SETTLED + trial->duration / 4 + LONG_BIN;
	for (unsigned int i = 0; i < LONG_FLOWS; i++) {
		flow.src = &hosts[i];
		flow.start = i * LONG_STAGGER;
		if (traffic_add(&trial->traffic, &flow))
			return EXIT_FAILURE;
	}
	if (trial_run_traffic(trial))
		return EXIT_FAILURE;
	measure_long(trial, flow.stop);
	return 0;
}

static int run_websearch(struct trial *trial)
{
	uint64_t bound = (uint64_t)(SHORT_FLOW_BYTES * workload.scale);
	struct traffic_summary small, large;
	struct flow model = begin(trial);
	struct pairs pairs = { 0 };
	struct sizes sizes;
	int status =
		sizes_parse_scaled(&sizes, workload.sizes, workload.scale) ||
		pairs_parse(&pairs, &trial->lab->topology, "all") ||
		traffic_add_poisson(&trial->traffic, &pairs, &sizes,
				    (double)workload.rate * HOSTS *
					    workload.load,
				    trial->duration, &model) ||
		trial_run_traffic(trial);

	free(pairs.list);
	if (status)
		return EXIT_FAILURE;
	traffic_summarise(&trial->traffic, 0, bound, &small);
	traffic_summarise(&trial->traffic, bound + 1, UINT64_MAX, &large);
	trial_metric(trial, "short_fct_ms", small.fct_mean_ms);
	trial_metric(trial, "short_p99_ms", small.fct_p99_ms);
	trial_metric(trial, "large_fct_ms", large.fct_mean_ms);
	trial_metric(trial, "unfinished",
		     (double)(small.unfinished + large.unfinished));
	trial_plot_completions(trial, &trial->traffic);
	return 0;
}

/* Again and again, the other hosts answer the first all at once. */
static int run_incast(struct trial *trial)
{
	uint64_t period = (uint64_t)(8e9 * INCAST_FLOWS * INCAST_BYTES /
				     (double)workload.rate / INCAST_LOAD);
	const struct node *hosts = trial->lab->topology.nodes;
	struct flow flow = begin(trial);
	struct traffic_summary all;

	flow.dst = hosts;
	flow.bytes = INCAST_BYTES;
	flow.reuse = true;
	for (; flow.start < trial->duration / 4; flow.start += period) {
		for (unsigned int i = 0; i < INCAST_FLOWS; i++) {
			flow.src = &hosts[1 + i % (HOSTS - 1)];
			if (traffic_add(&trial->traffic, &flow))
				return EXIT_FAILURE;
		}
	}
	if (trial_run_traffic(trial))
		return EXIT_FAILURE;
	traffic_summarise(&trial->traffic, 0, UINT64_MAX, &all);
	trial_metric(trial, "incast_p99_ms", all.fct_p99_ms);
	trial_metric(trial, "incast_resent", (double)all.retransmits);
	return 0;
}

static int run(struct trial *trial)
{
	return build(trial) ||
	       ((part == ALL || part == LONG) && run_long(trial)) ||
	       ((part == ALL || part == WEBSEARCH) && run_websearch(trial)) ||
	       ((part == ALL || part == INCAST) && run_incast(trial));
}

EXPERIMENT(congestion) = {
	.name = "congestion",
	.summary =
		"congestion controls under long flows, web search and incast",
	.help = "On " TOPOLOGY
		", three long flows share one link. Then web search flows, at a\n"
		"tenth of their size, go between all hosts for the duration. Then ten answers of\n"
		"20 kB reach one host at once, again and again. The schemes are cubic, bbr, dctcp,\n"
		"hpcc, poseidon and rcp.",
	.options = options,
	.schemes = ARGV("cubic", "bbr", "dctcp", "hpcc", "poseidon", "rcp"),
	.duration = 8 * NS_PER_S,
	.prepare = prepare,
	.check = check,
	.run = run,
};
