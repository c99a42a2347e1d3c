// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Offers a workload, and reports how long its flows took. */
#include <string.h>

#include "workload.h"

#define LEAST_RATE 1000000
#define MOST_RATE 10000000000

int workload_check(const struct workload *workload)
{
	struct sizes sizes;

	if (workload->rate < LEAST_RATE || workload->rate > MOST_RATE)
		return cli_misuse("--rate must be from 1mbit to 10gbit");
	return sizes_parse_scaled(&sizes, workload->sizes, workload->scale);
}

/* Moving at random wants a gap longer than any queue; CONGA* seldom moves. */
uint64_t workload_gap(const struct workload *workload,
		      const struct trial *trial)
{
	if (workload->gap)
		return workload->gap;
	return strcmp(trial->scheme_name, "conga") ? 40 * NS_PER_MS :
						     NS_PER_MS / 2;
}

int workload_run(const struct workload *workload, struct trial *trial,
		 uint64_t uplink)
{
	struct pairs pairs = { 0 };
	struct sizes sizes;
	int status =
		sizes_parse_scaled(&sizes, workload->sizes, workload->scale) ?:
			pairs_parse(&pairs, &trial->lab->topology, "stride:4");

	/* A leaf has as many uplinks as hosts. */
	if (!status)
		status = traffic_add_poisson(
			&trial->traffic, &pairs, &sizes,
			(double)uplink * pairs.senders * workload->load,
			trial->duration, &(struct flow){ 0 });
	free(pairs.list);
	if (status || trial_run_traffic(trial))
		return EXIT_FAILURE;
	workload_measure(trial, (uint64_t)(SHORT_FLOW_BYTES * workload->scale));
	return 0;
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
	trial_plot_completions(trial, &trial->traffic);
}
