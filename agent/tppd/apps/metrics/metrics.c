// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Prometheus metrics: the datapath's counters and ports, the queues that this
 * host's results name, and whatever the other applications add.
 */
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "common/task.h"
#include "links.h"
#include "names/names.h"
#include "plugin/app.h"
#include "plugin/exposition.h"
#include "ports.h"
#include "result/queues.h"
#include "scrape.h"

#define DEFAULT_PORT 9666
#define MAX_QUEUES 4096
#define NUMBER_LEN 24
/* A histogram's bounds are 0, then from the first to the last in steps of 4. */
#define FIRST_BOUND (1 << 10)
#define LAST_BOUND (16 << 20)

/* A peak shows for one to two of these, however many scrapers there are. */
#define PEAK_PERIOD (60 * NS_PER_S)

struct metrics_config {
	uint8_t address[16];
	uint32_t port, queues;
	uint64_t threshold;
};

struct metrics {
	const struct app_env *env;
	struct metrics_config config;
	struct scrape_server *server;
	struct tpp_queues *queues;
	struct task ageing;
	uint64_t results, lost, unusable;
	uint32_t old_peaks[MAX_QUEUES];
};

static int read_address(struct doc *doc, const yaml_node_t *node,
			const struct doc_key *key, void *field)
{
	const char *text;
	int ret = doc_text(doc, node, key->name, &text);

	if (!ret && tpp_ip_parse(text, field, doc->err))
		return doc_blame(doc, node, key->name);
	return ret;
}

#define FIELD(member) .offset = offsetof(struct metrics_config, member)
static const struct doc_key keys[] = {
	{ "address", read_address, FIELD(address) },
	{ "port", doc_number, FIELD(port), .min = 1, .max = UINT16_MAX },
	{ "queues", doc_number, FIELD(queues), .min = 1, .max = MAX_QUEUES },
	{ "threshold", doc_size, FIELD(threshold), .min = 1, .max = 1 << 30 },
	{ 0 },
};

static int metrics_parse(struct doc *doc, const yaml_node_t *node, void *out)
{
	struct metrics_config *config = out;

	*config = (struct metrics_config){
		.address = { [10] = 0xff, 0xff, 127, 0, 0, 1 },
		.port = DEFAULT_PORT,
		.queues = 256,
		.threshold = TPP_BURST_THRESHOLD,
	};
	return doc_mapping(doc, node, keys, config);
}

static void metrics_results(void *state, const void *records, size_t len,
			    uint64_t lost)
{
	struct metrics *metrics = state;
	struct tpp_path path;

	metrics->lost += lost;
	for_each_record(record, records, len) {
		metrics->results++;
		if (tpp_path_read(&path, record))
			tpp_queues_add(metrics->queues, &path);
		else if (record->kind < TPP_RECORD_QUEUE_UP)
			metrics->unusable++;
	}
}

static void age_peaks(void *arg)
{
	struct metrics *metrics = arg;

	for (unsigned int i = 0; i < metrics->queues->count; i++) {
		struct tpp_depth *depth =
			&metrics->queues->list[i]->stats.depth;

		metrics->old_peaks[i] = depth->peak;
		depth->peak = 0;
	}
}

static const char *decimal(uint64_t number, char text[NUMBER_LEN])
{
	snprintf(text, NUMBER_LEN, "%" PRIu64, number);
	return text;
}

static int write_counter(const struct tpp_counter_info *counter, void *page)
{
	metric_value(page, "", LABELS("event", counter->name),
		     (double)counter->value);
	return 0;
}

static void write_datapath(struct metrics_page *page, struct datapath *dp)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	char id[NUMBER_LEN];
	struct tpp_error err;
	bool failed = dp->ops->switch_get(dp, &info, &err);

	metric_family(page, "tpp_info", "gauge", "What runs on this node.");
	metric_value(page, "",
		     LABELS("version", TPP_VERSION, "datapath", dp->ops->name,
			    "switch", decimal(info.id, id)),
		     1);
	metric_single(page, "tpp_rules", "Rules installed.", info.rules);
	metric_family(page, "tpp_datapath_events_total", "counter",
		      "The counters of tpp stats.");
	failed |= dp->ops->counter_list(dp, write_counter, page, &err) != 0;
	failed |= ports_write(page, dp, &err) != 0;
	metric_single(page, "tpp_datapath_up",
		      "0 if the datapath could not be read for this page.",
		      !failed);
	if (failed)
		warn_limited("metrics: %s", err.message);
}

/* `bound` is NULL but for a histogram's bucket. */
static void write_queue(struct metrics_page *page,
			const struct tpp_queue *queue, const char *suffix,
			const char *bound, uint64_t value)
{
	char id[NUMBER_LEN], port[NUMBER_LEN];

	metric_value(page, suffix,
		     LABELS("switch", decimal(queue->switch_id, id), "port",
			    decimal(queue->port, port), bound ? "le" : NULL,
			    bound),
		     (double)value);
}

static void write_histogram(struct metrics_page *page,
			    const struct tpp_queue *queue)
{
	const struct tpp_depth *depth = &queue->stats.depth;
	unsigned int bucket = 0;
	char text[NUMBER_LEN];
	uint64_t seen = 0;

	for (uint64_t bound = 0; bound <= LAST_BOUND;
	     bound = bound ? 4 * bound : FIRST_BOUND) {
		while (tpp_bucket_limit(bucket) <= bound)
			seen += queue->buckets[bucket++];
		write_queue(page, queue, "_bucket", decimal(bound, text), seen);
	}
	write_queue(page, queue, "_bucket", "+Inf", depth->samples);
	write_queue(page, queue, "_sum", NULL, depth->sum);
	write_queue(page, queue, "_count", NULL, depth->samples);
}

/* The name has a series of its own, so that learning it starts no counter anew. */
static void write_name(struct metrics_page *page, const struct tpp_names *names,
		       const struct tpp_queue *queue)
{
	char id[NUMBER_LEN], port[NUMBER_LEN], label[TPP_LABEL_LEN];

	metric_value(page, "",
		     LABELS("switch", decimal(queue->switch_id, id), "port",
			    decimal(queue->port, port), "name",
			    tpp_names_label(names, queue->switch_id,
					    queue->port, label)),
		     1);
}

static void write_queues(struct metrics_page *page,
			 const struct metrics *metrics)
{
	struct tpp_queue *const *list = metrics->queues->list;
	unsigned int count = metrics->queues->count;

	metric_family(page, "tpp_queue_info", "gauge",
		      "The name of each queue's switch and port.");
	for (unsigned int i = 0; i < count; i++)
		write_name(page, metrics->env->names, list[i]);
	metric_family(page, "tpp_queue_depth_bytes", "histogram",
		      "The backlog that each stamped packet met.");
	for (unsigned int i = 0; i < count; i++)
		write_histogram(page, list[i]);
	metric_family(page, "tpp_queue_peak_bytes", "gauge",
		      "The deepest backlog of the last one to two minutes.");
	for (unsigned int i = 0; i < count; i++)
		write_queue(
			page, list[i], "", NULL,
			MAX(list[i]->stats.depth.peak, metrics->old_peaks[i]));
	metric_family(page, "tpp_queue_bursts_total", "counter",
		      "Times that the backlog rose to the threshold.");
	for (unsigned int i = 0; i < count; i++)
		write_queue(page, list[i], "", NULL, list[i]->stats.bursts);
	metric_single(page, "tpp_queue_untracked_total",
		      "Samples of queues beyond the configured number.",
		      (double)metrics->queues->untracked);
}

static void write_own(void *state, struct metrics_page *page)
{
	const struct metrics *metrics = state;

	write_datapath(page, metrics->env->dp);
	metric_single(page, "tpp_results_total", "Results that tppd has read.",
		      (double)metrics->results);
	metric_single(page, "tpp_results_lost_total",
		      "Results lost before tppd could read them.",
		      (double)metrics->lost);
	metric_single(page, "tpp_results_unusable_total",
		      "Results that named no switch and queue.",
		      (double)metrics->unusable);
	write_queues(page, metrics);
	links_write(page, metrics->env);
}

static void write_page(FILE *to, void *arg)
{
	const struct metrics *metrics = arg;

	apps_metrics(metrics->env, &(struct metrics_page){ .to = to });
}

static int listen_at(struct metrics *metrics,
		     const struct metrics_config *config, struct tpp_error *err)
{
	scrape_close(metrics->server);
	metrics->server = NULL;
	return scrape_open(&metrics->server, metrics->env->base,
			   config->address, config->port, write_page, metrics,
			   err);
}

/* The old socket goes first, since the new address may overlap it. */
static int move_server(struct metrics *metrics,
		       const struct metrics_config *config,
		       struct tpp_error *err)
{
	const struct metrics_config *old = &metrics->config;
	struct tpp_error back;
	int ret;

	if (metrics->server && config->port == old->port &&
	    !memcmp(config->address, old->address, sizeof(old->address)))
		return 0;
	ret = listen_at(metrics, config, err);
	if (ret && old->port && listen_at(metrics, old, &back))
		say("metrics: %s", back.message);
	return ret;
}

static int metrics_reconfigure(void *state, const void *settings,
			       struct tpp_error *err)
{
	const struct metrics_config *config = settings;
	const struct tpp_queues_config wanted = {
		.max_queues = config->queues,
		.threshold = config->threshold,
		.gap = TPP_BURST_GAP,
	};
	struct metrics *metrics = state;
	struct tpp_queues *queues = NULL;
	int ret;

	if (config->queues != metrics->config.queues ||
	    config->threshold != metrics->config.threshold) {
		queues = tpp_queues_new(&wanted);
		if (!queues)
			return out_of_memory(err);
	}
	ret = move_server(metrics, config, err);
	if (ret) {
		tpp_queues_free(queues);
		return ret;
	}
	if (queues) {
		tpp_queues_free(metrics->queues);
		metrics->queues = queues;
		memset(metrics->old_peaks, 0, sizeof(metrics->old_peaks));
	}
	metrics->config = *config;
	return 0;
}

static void metrics_stop(void *state)
{
	struct metrics *metrics = state;

	scrape_close(metrics->server);
	tpp_queues_free(metrics->queues);
	task_stop(&metrics->ageing);
}

static int metrics_start(void *state, const struct app_env *env,
			 struct tpp_error *err)
{
	struct metrics *metrics = state;

	(void)err;
	metrics->env = env;
	task_every(&metrics->ageing, env->base, PEAK_PERIOD, age_peaks,
		   metrics);
	return 0;
}

const struct app_ops metrics_app_ops = {
	.section = "metrics",
	.state_size = sizeof(struct metrics),
	.config_size = sizeof(struct metrics_config),
	.parse = metrics_parse,
	.start = metrics_start,
	.reconfigure = metrics_reconfigure,
	.results = metrics_results,
	.metrics = write_own,
	.stop = metrics_stop,
};
