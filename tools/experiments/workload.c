// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Draws a workload, and reports how long its flows took. */
#include "traffic/random.h"
#include "workload.h"

#define LEAST_RATE 1000000
#define MOST_RATE 10000000000

/* Section 7 of the P4TE paper: the largest tenth of the flows are the large ones. */
#define SHORT_SHARE 0.9

/* TCP with timestamps, over IPv4 and Ethernet at an MTU of 1500. */
#define SEGMENT_BYTES 1448
#define HEADER_BYTES 66
#define OPENING_AND_CLOSING_FRAMES 5
#define MEAN_SAMPLES 10000

int workload_check(const struct workload *workload)
{
	struct sizes sizes;

	if (workload->rate < LEAST_RATE || workload->rate > MOST_RATE)
		return cli_misuse("--rate must be from 1mbit to 10gbit");
	return sizes_parse_scaled(&sizes, workload->sizes, workload->scale);
}

/* With an ACK for every second segment. */
static double wire_bytes(uint64_t payload)
{
	double segments = ceil((double)payload / SEGMENT_BYTES);

	return (double)payload + HEADER_BYTES * (segments + ceil(segments / 2) +
						 OPENING_AND_CLOSING_FRAMES);
}

double workload_wire_bytes(const struct trial *trial)
{
	double sum = 0;

	for (size_t i = 0; i < trial->traffic.count; i++)
		sum += wire_bytes(trial->traffic.flows[i].bytes);
	return sum;
}

/* Of `count` sizes that are spread evenly over the distribution. */
static uint64_t nth_size(const struct sizes *sizes, size_t n, size_t count)
{
	return sizes_quantile(sizes, ((double)n + 0.5) / (double)count);
}

static double mean_wire_bytes(const struct sizes *sizes)
{
	double sum = 0;

	for (size_t i = 0; i < MEAN_SAMPLES; i++)
		sum += wire_bytes(nth_size(sizes, i, MEAN_SAMPLES));
	return sum / MEAN_SAMPLES;
}

/*
 * A few flows carry most of the bytes, so sizes drawn at random would miss the load
 * by a fifth in a short run. Every seed therefore has the same sizes, and draws only
 * the hosts and the times. Given their number, Poisson arrivals are uniform.
 */
static int add_flows(struct trial *trial, const struct pairs *pairs,
		     const struct sizes *sizes, size_t count)
{
	uint64_t *random = &trial->traffic.random;
	int status = 0;

	for (size_t i = 0; !status && i < count; i++) {
		const struct pair *pair =
			&pairs->list[random_next(random) % pairs->count];
		struct flow flow = { .src = pair->src,
				     .dst = pair->dst,
				     .bytes = nth_size(sizes, i, count) };

		flow.start = random_next(random) % trial->duration;
		status = traffic_add(&trial->traffic, &flow);
	}
	return status;
}

int workload_draw_flows(const struct workload *workload, struct trial *trial,
			double capacity, uint64_t *bound)
{
	double bytes = workload->load * capacity / 8 * (double)trial->duration /
		       NS_PER_S;
	struct pairs pairs = { 0 };
	struct sizes sizes;
	int status =
		sizes_parse_scaled(&sizes, workload->sizes, workload->scale) ?:
			pairs_parse(&pairs, &trial->lab->topology, "stride:4");

	if (!status) {
		*bound = sizes_quantile(&sizes, SHORT_SHARE);
		status = add_flows(
			trial, &pairs, &sizes,
			(size_t)llround(bytes / mean_wire_bytes(&sizes)));
	}
	free(pairs.list);
	return status;
}

void workload_measure(const struct trial *trial, uint64_t bound)
{
	struct traffic_summary all, short_flows, large_flows;

	traffic_summarise(&trial->traffic, 0, UINT64_MAX, &all);
	traffic_summarise(&trial->traffic, 0, bound, &short_flows);
	traffic_summarise(&trial->traffic, bound + 1, UINT64_MAX, &large_flows);
	trial_metric(trial, "flows", (double)all.flows);
	trial_metric(trial, "unfinished", (double)all.unfinished);
	trial_metric(trial, "mean_fct_ms", all.fct_mean_ms);
	trial_metric(trial, "p99_fct_ms", all.fct_p99_ms);
	trial_metric(trial, "short_fct_ms", short_flows.fct_mean_ms);
	trial_metric(trial, "large_fct_ms", large_flows.fct_mean_ms);
	trial_metric(trial, "retransmits", (double)all.retransmits);
	trial_metric(trial, "short_p99_ms", short_flows.fct_p99_ms);
	trial_metric(trial, "short_flows", (double)short_flows.flows);
	trial_metric(trial, "short_max_bytes", (double)bound);
	trial_plot_completions(trial, &trial->traffic);
}
