// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What a file can measure of flows and of ports, and the charts of each. */
#include <math.h>

#include "experiments/steering.h"
#include "private.h"

/* The part of the duration that loads and queues are measured in. */
#define STEADY_FROM 0.1
#define STEADY_TO 0.95
#define MOST_PLOTTED_PORTS 8

const char *const measure_names[MEASURES] = {
	[MEASURE_FLOWS] = "flows",
	[MEASURE_UNFINISHED] = "unfinished",
	[MEASURE_SENT] = "sent_bytes",
	[MEASURE_RECEIVED] = "received_bytes",
	[MEASURE_RETRANSMITS] = "retransmits",
	[MEASURE_GOODPUT] = "goodput_mbit",
	[MEASURE_DELIVERED] = "delivered",
	[MEASURE_PROBE_SHARE] = "probe_share",
	[MEASURE_MEAN_FCT] = "mean_fct_ms",
	[MEASURE_MEDIAN_FCT] = "median_fct_ms",
	[MEASURE_P99_FCT] = "p99_fct_ms",
	[MEASURE_SHORT_FCT] = "short_fct_ms",
	[MEASURE_LARGE_FCT] = "large_fct_ms",
	[MEASURE_MAX_UTIL] = "max_util",
	[MEASURE_MEAN_UTIL] = "mean_util",
	[MEASURE_MIN_UTIL] = "min_util",
	[MEASURE_QUEUE] = "mean_queue_bytes",
	[MEASURE_DROPS] = "drops",
};

/* Against what was to be offered, so a source that fell behind shows too. */
static double delivered(const struct traffic *traffic)
{
	double wanted = 0, got = 0;

	for (size_t i = 0; i < traffic->count; i++) {
		const struct flow *flow = &traffic->flows[i];

		wanted += flow->udp_rate ? udp_offer(flow) :
					   (double)(flow->bytes ?: flow->sent);
		got += (double)flow->received;
	}
	return wanted ? fmin(1, got / wanted) : NAN;
}

/* From the first flow's start to the last byte of any. */
static double goodput_mbit(const struct traffic *traffic, uint64_t received)
{
	double first = INFINITY, last = 0;

	for (size_t i = 0; i < traffic->count; i++) {
		const struct flow *flow = &traffic->flows[i];

		first = fmin(first, (double)flow->start);
		last = fmax(last,
			    (double)(flow->start + flow->lag + flow->elapsed));
	}
	return last > first ? 8e3 * (double)received / (last - first) : 0;
}

static double of_flows(enum measure measure, const struct sample *sample)
{
	struct traffic_summary all, small, large;

	traffic_summarise(&sample->traffic, 0, UINT64_MAX, &all);
	traffic_summarise(&sample->traffic, 0, sample->short_bytes, &small);
	traffic_summarise(&sample->traffic, sample->short_bytes + 1, UINT64_MAX,
			  &large);
	return (double[MEASURES]){
		[MEASURE_FLOWS] = (double)all.flows,
		[MEASURE_UNFINISHED] = (double)all.unfinished,
		[MEASURE_SENT] = (double)all.sent,
		[MEASURE_RECEIVED] = (double)all.received,
		[MEASURE_RETRANSMITS] = (double)all.retransmits,
		[MEASURE_GOODPUT] =
			goodput_mbit(&sample->traffic, all.received),
		[MEASURE_DELIVERED] = delivered(&sample->traffic),
		[MEASURE_MEAN_FCT] = all.fct_mean_ms,
		[MEASURE_MEDIAN_FCT] = all.fct_median_ms,
		[MEASURE_P99_FCT] = all.fct_p99_ms,
		[MEASURE_SHORT_FCT] = small.fct_mean_ms,
		[MEASURE_LARGE_FCT] = large.fct_mean_ms,
	}[measure];
}

static double of_ports(enum measure measure, const struct sample *sample)
{
	const struct port_log *log = &sample->trial->log;
	double seconds = (double)sample->trial->duration / NS_PER_S;
	size_t from = port_log_find(log, STEADY_FROM * seconds);
	size_t to = port_log_find(log, STEADY_TO * seconds);
	double ports = (double)sample->port_count;
	double values[MEASURES] = { [MEASURE_MIN_UTIL] = INFINITY };

	/* A run can be too short to have such a part. */
	if (from == to)
		from = 0;
	for (size_t i = 0; i < sample->port_count; i++) {
		size_t port = sample->ports[i];
		double load = port_log_rate(log, port, from, to) /
			      (double)sample->rates[i];

		values[MEASURE_MAX_UTIL] = fmax(values[MEASURE_MAX_UTIL], load);
		values[MEASURE_MIN_UTIL] = fmin(values[MEASURE_MIN_UTIL], load);
		values[MEASURE_MEAN_UTIL] += load / ports;
		values[MEASURE_DROPS] +=
			log->readings[log->count - 1].counts[port].drops -
			log->readings->counts[port].drops;
		for (size_t at = from; at <= to; at++)
			values[MEASURE_QUEUE] +=
				log->readings[at].counts[port].backlog / ports /
				(double)(to - from + 1);
	}
	return values[measure];
}

int measure_take(enum measure measure, const struct sample *sample,
		 double *value)
{
	uint64_t probes;

	if (measure != MEASURE_PROBE_SHARE) {
		*value = (measure >= MEASURE_MAX_UTIL ? of_ports : of_flows)(
			measure, sample);
		return 0;
	}
	if (steering_probe_bytes(sample->trial, &probes))
		return EXIT_FAILURE;
	*value = (double)probes / of_flows(MEASURE_SENT, sample);
	return 0;
}

static const char *name_of(const struct node *node)
{
	return *node->label ? node->label : node->name;
}

void measure_plot_ports(const struct sample *sample)
{
	const struct port_log *log = &sample->trial->log;
	struct chart *chart;

	if (sample->port_count > MOST_PLOTTED_PORTS)
		return;
	chart = experiment_chart(
		CHART_LINES,
		label_format("Ports: %s", sample->trial->scheme_name).text,
		"seconds", "Mbit/s");
	for (size_t i = 0; i < sample->port_count; i++) {
		const struct port *port = log->ports[sample->ports[i]];

		port_log_plot(log, sample->ports[i], 1, chart,
			      label_format("%s to %s", name_of(port->node),
					   name_of(port->peer->node))
				      .text);
	}
}
