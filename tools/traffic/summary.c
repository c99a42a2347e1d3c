// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Completion times and totals of a run. */
#include <math.h>

#include "cli/cli.h"
#include "traffic.h"

static int ascending(const void *a, const void *b)
{
	return cmp_int(*(const double *)a, *(const double *)b);
}

void samples_sort(double *samples, size_t count)
{
	if (count)
		qsort(samples, count, sizeof(*samples), ascending);
}

double samples_quantile(const double *sorted, size_t count, double share)
{
	return count ? sorted[(size_t)ceil(share * (double)count) - 1] : NAN;
}

static bool within(const struct flow *flow, uint64_t least, uint64_t most)
{
	return flow->bytes >= least && flow->bytes <= most;
}

double *traffic_completions(const struct traffic *traffic, uint64_t least,
			    uint64_t most, size_t *count)
{
	double *times = cli_alloc(traffic->count + 1, sizeof(*times));

	*count = 0;
	for (size_t i = 0; i < traffic->count; i++) {
		const struct flow *flow = &traffic->flows[i];

		if (within(flow, least, most) && flow->bytes && !flow->udp_rate)
			times[(*count)++] = (double)flow->elapsed / NS_PER_MS;
	}
	samples_sort(times, *count);
	return times;
}

void traffic_summarise(const struct traffic *traffic, uint64_t least,
		       uint64_t most, struct traffic_summary *summary)
{
	size_t count;
	double *times = traffic_completions(traffic, least, most, &count);
	double sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += times[i];
	*summary = (struct traffic_summary){
		.fct_mean_ms = count ? sum / (double)count : NAN,
		.fct_median_ms = samples_quantile(times, count, 0.5),
		.fct_p99_ms = samples_quantile(times, count, 0.99),
	};
	for (size_t i = 0; i < traffic->count; i++) {
		const struct flow *flow = &traffic->flows[i];

		if (!within(flow, least, most))
			continue;
		times[summary->flows++] = (double)flow->lag / NS_PER_MS;
		summary->unfinished += !flow->finished;
		summary->sent += flow->sent;
		summary->received += flow->received;
		summary->retransmits += flow->retransmits;
	}
	samples_sort(times, summary->flows);
	summary->lag_p99_ms = samples_quantile(times, summary->flows, 0.99);
	free(times);
}
