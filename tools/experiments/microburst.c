// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Figure 1 of the TPP paper: the queues of a six-host dumbbell, as every packet
 * met them, beside what polling each port's qdisc shows of the same flows.
 */
#include <sys/param.h>

#include "experiment.h"
#include "lab/process.h"
#include "queues/view.h"

#define MESSAGE_BYTES 10000
/* The lab's usual millisecond would let a whole message through unqueued. */
#define BUCKET_BYTES 3200

enum {
	SCHEME_TPP,
	SCHEME_POLLING
};

static const char program[] = TPP_QUEUES_PROGRAM;
static double load = 0.3;
static uint64_t poll_interval = NS_PER_S;

static const struct option_spec options[] = {
	OPT_FACTOR("load", "X", &load, 1,
		   "the fraction of its link that each host offers (0.3)"),
	OPT_TIME("poll", "T", &poll_interval, 10 * NS_PER_MS, 60 * NS_PER_S,
		 "how often the baseline reads the queues (1s)"),
	OPT_INCLUDE(burst_options), OPT_END
};

static int take(const struct tpp_record *record, void *queues)
{
	struct tpp_path path;

	if (tpp_path_read(&path, record))
		tpp_queues_add(queues, &path);
	return 0;
}

/* A reading goes to the aggregator as a packet of no length would. */
static int poll_ports(struct trial *trial, void *queues)
{
	struct tpp_path path = { .time = tpp_now_ns(), .count = 1 };
	struct port_counts counts;

	for_each_node(node, &trial->lab->topology) {
		if (node->is_host)
			continue;
		for_each_port(port, node) {
			if (port_read_counts(trial->lab, port, &counts))
				return EXIT_FAILURE;
			path.hops[0] = (struct tpp_path_hop){
				.switch_id = node->number,
				.port = port->number,
				.bytes = counts.backlog,
				.load = -1,
			};
			tpp_queues_add(queues, &path);
		}
	}
	return 0;
}

static int build(struct trial *trial)
{
	struct sizes sizes;
	struct pairs pairs;
	int status;

	trial->settings.bucket = BUCKET_BYTES;
	if (trial->scheme == SCHEME_POLLING)
		trial->settings.datapath = LAB_NONE;
	if (trial_lab_up(trial, "dumbbell:3") ||
	    trial_shape_hosts(trial, trial->settings.rate))
		return EXIT_FAILURE;

	sizes_fixed(&sizes, MESSAGE_BYTES);
	status = pairs_parse(&pairs, &trial->lab->topology, "all");
	if (!status)
		status = traffic_add_poisson(
			&trial->traffic, &pairs, &sizes,
			(double)trial->settings.rate * pairs.senders * load,
			trial->duration, &(struct flow){ .reuse = true });
	free(pairs.list);
	return status;
}

static int observe(struct trial *trial, struct tpp_queues *queues)
{
	if (trial->scheme == SCHEME_POLLING) {
		trial_every(trial, MIN(poll_interval, trial->duration / 2),
			    poll_ports, queues);
		return trial_run_traffic(trial);
	}
	/* As in the paper, each packet reports its whole path. */
	if (trial_on_hosts(trial, ARGV("tpp", "add", "--carrier", "udp",
				       "--hops", "5", "-e", program)) ||
	    trial_watch(trial, take, queues))
		return EXIT_FAILURE;
	return trial_run_traffic(trial);
}

static void measure(const struct trial *trial, const struct tpp_queues *queues)
{
	uint64_t samples = 0, empty = 0, bursts = 0, peak = 0;
	struct traffic_summary flows;

	for (unsigned int i = 0; i < queues->count; i++) {
		const struct tpp_queue *queue = queues->list[i];

		samples += queue->stats.depth.samples;
		empty += queue->buckets[0];
		bursts += queue->stats.bursts;
		peak = MAX(peak, queue->peak);
	}
	traffic_summarise(&trial->traffic, 0, UINT64_MAX, &flows);
	trial_metric(trial, "queues", queues->count);
	trial_metric(trial, "samples", (double)samples);
	trial_metric(trial, "empty_share", (double)empty / (double)samples);
	trial_metric(trial, "bursts", (double)bursts);
	trial_metric(trial, "peak_bytes", (double)peak);
	trial_metric(trial, "messages", (double)flows.flows);
	trial_metric(trial, "unfinished", (double)flows.unfinished);
	trial_metric(trial, "fct_median_ms", flows.fct_median_ms);
	trial_metric(trial, "fct_p99_ms", flows.fct_p99_ms);
	if (trial->live)
		trial_metric(trial, "lost", (double)live_lost(trial->live));
}

static void draw(const struct trial *trial, const struct tpp_queues *queues)
{
	const char *scheme = trial->scheme_name;
	struct chart *series = experiment_chart(
		CHART_LINES, label_format("Queues over time: %s", scheme).text,
		"seconds", "peak depth (kB)");
	struct chart *cdf = experiment_chart(
		CHART_STEPS,
		label_format("Their distribution: %s", scheme).text,
		"depth (kB)", "share of samples");

	queues_plot(queues, series, cdf);
}

static int run(struct trial *trial)
{
	struct tpp_queues *queues = view_queues_new(VIEW_BINS, NULL, NULL);
	int status = build(trial) ?: observe(trial, queues);

	if (!status) {
		measure(trial, queues);
		draw(trial, queues);
	}
	tpp_queues_free(queues);
	return status;
}

EXPERIMENT(microburst) = {
	.name = "microburst",
	.summary = "queues as every packet met them, beside polling",
	.help = "Six hosts on a 100mbit dumbbell send each other 10 kB messages at random.\n"
		"The schemes are tpp, with a program on every packet, and polling.",
	.options = options,
	.schemes = ARGV("tpp", "polling"),
	.duration = 5 * NS_PER_S,
	.run = run,
};
