// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "history/history_print.h"
#include "view.h"

#define KB 1024.0
#define PLOTTED_QUEUES 6
#define MAX_THRESHOLD (1U << 30)

static uint64_t threshold = TPP_BURST_THRESHOLD, gap = TPP_BURST_GAP;

static int opt_threshold(const struct option_spec *spec, const char *text)
{
	if (opt_size(spec, text))
		return EXIT_MISUSE;
	if (!threshold || threshold > MAX_THRESHOLD)
		return cli_misuse(
			"--threshold must be from 1b to 1gb, not '%s'", text);
	return 0;
}

const struct option_spec burst_options[] = {
	OPT_CUSTOM("threshold", "SIZE", opt_threshold, &threshold,
		   "the queue depth at which a burst begins (default 16kb)"),
	OPT_TIME(
		"gap", "T", &gap, 1000, 60 * NS_PER_S,
		"a burst ends if no packet reports on its queue for this long (default 10ms)"),
	OPT_END
};

struct tpp_queues *view_queues_new(unsigned int bins,
				   void (*burst)(const struct tpp_burst *burst,
						 void *arg),
				   void *arg)
{
	const struct tpp_queues_config config = {
		.max_queues = VIEW_MAX_QUEUES,
		.bins = bins,
		.threshold = threshold,
		.gap = gap,
		.burst = burst,
		.arg = arg,
	};

	return cli_check_alloc(tpp_queues_new(&config));
}

static int deeper_first(const void *a, const void *b)
{
	const struct tpp_queue *x = *(struct tpp_queue *const *)a;
	const struct tpp_queue *y = *(struct tpp_queue *const *)b;

	return cmp_int(y->stats.depth.peak, x->stats.depth.peak) ?:
		       cmp_int(x->switch_id, y->switch_id)	 ?:
		       cmp_int(x->port, y->port);
}

struct tpp_queue **queues_rank(const struct tpp_queues *queues, size_t *count)
{
	struct tpp_queue **ranked =
		cli_alloc(queues->count + 1, sizeof(*ranked));

	*count = 0;
	for (unsigned int i = 0; i < queues->count; i++) {
		struct tpp_queue *queue = queues->list[i];

		tpp_tally_sort(&queue->stats.flows);
		if (queue->stats.depth.samples)
			ranked[(*count)++] = queue;
	}
	qsort(ranked, *count, sizeof(*ranked), deeper_first);
	return ranked;
}

struct label flow_label(const struct tpp_flow *flow)
{
	struct tpp_record record = { .sport = flow->sport,
				     .dport = flow->dport,
				     .proto = flow->proto };
	char text[FLOW_TEXT_LEN];

	memcpy(record.src, flow->src, sizeof(record.src));
	memcpy(record.dst, flow->dst, sizeof(record.dst));
	return label_format("%s", flow_text(&record, text));
}

static double share_of(const struct tpp_tally *tally, unsigned int i)
{
	return (double)tally->shares[i].bytes / (double)MAX(tally->total, 1);
}

struct label share_label(const struct tpp_tally *tally, unsigned int i)
{
	const struct tpp_flow *flow = &tally->shares[i].flow;
	const struct tpp_process_info *process = naming_process(flow);

	return label_format("%3.0f%% %s%s%s", 100 * share_of(tally, i),
			    flow_label(flow).text, process ? " " : "",
			    process ? process_text(process).text : "");
}

struct label size_label(double bytes)
{
	if (bytes < KB)
		return label_format("%.0fb", bytes);
	if (bytes < KB * KB)
		return label_format("%.1fkb", bytes / KB);
	return label_format("%.1fmb", bytes / KB / KB);
}

struct label time_label(uint64_t ns)
{
	if (ns < NS_PER_MS)
		return label_format("%.0fus", (double)ns / 1000);
	if (ns < NS_PER_S)
		return label_format("%.1fms", (double)ns / NS_PER_MS);
	return label_format("%.1fs", (double)ns / NS_PER_S);
}

struct label load_label(double load)
{
	return isnan(load) ? label_format("-") :
			     label_format("%.0f%%", 100 * load);
}

double queue_mean(const struct tpp_queue *queue)
{
	const struct tpp_depth *depth = &queue->stats.depth;

	return (double)depth->sum / (double)MAX(depth->samples, 1);
}

double queue_load(const struct tpp_queue *queue)
{
	const struct tpp_queue_stats *stats = &queue->stats;

	return stats->load_samples ?
		       stats->load_sum / (double)stats->load_samples :
		       NAN;
}

static void show_size(const char *key, double bytes)
{
	out_double(key, round(bytes));
	out_as("%s", size_label(bytes).text);
}

static void show_flows(const struct tpp_tally *tally)
{
	char text[TPP_TEXT_LEN];

	if (!out_json) {
		out_string("flow",
			   tally->count ? share_label(tally, 0).text : NULL);
		return;
	}
	out_uint("bytes", tally->total);
	out_array("flows");
	for (unsigned int i = 0; i < tally->count; i++) {
		const struct tpp_flow *flow = &tally->shares[i].flow;

		out_object(NULL);
		out_string("src", tpp_ip_format(flow->src, text));
		out_string("dst", tpp_ip_format(flow->dst, text));
		out_string("proto", tpp_protocol_text(flow->proto, text));
		out_uint("sport", flow->sport);
		out_uint("dport", flow->dport);
		out_uint("bytes", tally->shares[i].bytes);
		out_double("share", share_of(tally, i));
		show_process("process", naming_process(flow));
		out_close();
	}
	out_close();
}

void queue_show(const struct tpp_queue *queue, double load)
{
	queue_show_place(queue->switch_id, queue->port);
	out_uint("samples", queue->stats.depth.samples);
	show_size("mean", queue_mean(queue));
	show_size("peak", queue->stats.depth.peak);
	out_double("load", load);
	out_as("%s", load_label(load).text);
	if (queue->stats.drops_known)
		out_uint("drops", queue->stats.drops);
	out_bool("polled", queue->polled);
	out_json_only();
	out_uint("bursts", queue->stats.bursts);
	show_flows(&queue->stats.flows);
}

void bursts_show(const struct tpp_burst *bursts, size_t count)
{
	out_list("bursts", "no bursts");
	for (const struct tpp_burst *burst = bursts; count--; burst++) {
		out_object(NULL);
		queue_show_place(burst->switch_id, burst->port);
		out_uint("start_us", burst->start / 1000);
		out_uint("length_us", (burst->end - burst->start) / 1000);
		show_size("peak", burst->peak);
		show_flows(&burst->flows);
		out_close();
	}
	out_close();
}

/* Each bin's peak, since a mean would hide what we look for. */
static void plot_series(struct chart *chart, const struct tpp_queues *queues,
			const struct tpp_queue *queue)
{
	uint64_t last = (queues->latest - queues->first) >> queues->shift;

	chart_series(chart, queue_label(queue->switch_id, queue->port).text);
	for (uint64_t bin = 0; bin <= last; bin++)
		chart_point(chart, (double)(bin << queues->shift) / NS_PER_S,
			    queue->series[bin].peak / KB);
}

static void plot_cdf(struct chart *chart, const struct tpp_queue *queue)
{
	uint64_t seen = 0;

	chart_series(chart, queue_label(queue->switch_id, queue->port).text);
	chart_point(chart, 0, 0);
	for (unsigned int i = 0; i < TPP_QUEUE_BUCKETS; i++) {
		if (!queue->buckets[i])
			continue;
		seen += queue->buckets[i];
		chart_point(chart,
			    (double)MIN(tpp_bucket_limit(i), queue->peak) / KB,
			    (double)seen / (double)queue->stats.depth.samples);
	}
}

void queues_plot(const struct tpp_queues *queues, struct chart *series,
		 struct chart *cdf)
{
	size_t count;
	struct tpp_queue **ranked = queues_rank(queues, &count);

	for (size_t i = 0; i < MIN(count, PLOTTED_QUEUES); i++) {
		plot_series(series, queues, ranked[i]);
		plot_cdf(cdf, ranked[i]);
	}
	free(ranked);
}
