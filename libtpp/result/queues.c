// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The aggregator that tpp_queues.h describes. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "queues.h"

#define FIRST_SHIFT 16 /* bins start at 66 us */
#define SUB_BITS 3
#define SUB_BUCKETS (1U << SUB_BITS)
/* The least that a packet with the TCP option has: IPv4, TCP and the option. */
#define LEAST_LENGTH 68
#define GOLDEN 0x9e3779b97f4a7c15ULL

struct tpp_queues *tpp_queues_new(const struct tpp_queues_config *config)
{
	struct tpp_queues *queues = calloc(1, sizeof(*queues));
	size_t slots = 2;

	if (!queues)
		return NULL;
	while (slots < 2 * (size_t)config->max_queues)
		slots *= 2;
	queues->config = *config;
	queues->shift = FIRST_SHIFT;
	queues->mask = slots - 1;
	queues->slots = calloc(slots, sizeof(struct tpp_queue *));
	queues->list = calloc(config->max_queues, sizeof(struct tpp_queue *));
	if (queues->slots && queues->list)
		return queues;
	free(queues->slots);
	free(queues->list);
	free(queues);
	return NULL;
}

void tpp_queues_free(struct tpp_queues *queues)
{
	if (!queues)
		return;
	for (unsigned int i = 0; i < queues->count; i++)
		free(queues->list[i]);
	free(queues->list);
	free(queues->slots);
	free(queues);
}

static struct tpp_queue **find_slot(const struct tpp_queues *queues,
				    uint32_t switch_id, uint32_t port)
{
	size_t at = ((uint64_t)switch_id << 16 ^ port) * GOLDEN >> 40;

	for (;; at++) {
		struct tpp_queue **slot = &queues->slots[at & queues->mask];

		if (!*slot ||
		    ((*slot)->switch_id == switch_id && (*slot)->port == port))
			return slot;
	}
}

struct tpp_queue *tpp_queues_find(const struct tpp_queues *queues,
				  uint32_t switch_id, uint32_t port)
{
	return *find_slot(queues, switch_id, port);
}

static struct tpp_queue *claim(struct tpp_queues *queues,
			       const struct tpp_path_hop *hop)
{
	struct tpp_queue **slot = find_slot(queues, hop->switch_id, hop->port);
	struct tpp_queue *queue = *slot;

	if (queue || queues->count == queues->config.max_queues)
		return queue;
	queue = calloc(1, sizeof(*queue) +
				  queues->config.bins * sizeof(*queue->series));
	if (!queue)
		return NULL;
	queue->switch_id = queue->burst.switch_id = hop->switch_id;
	queue->port = queue->burst.port = hop->port;
	queue->series = (struct tpp_depth *)(queue + 1);
	queues->list[queues->count++] = *slot = queue;
	return queue;
}

static unsigned int bucket_of(uint32_t bytes)
{
	unsigned int scale;

	if (bytes <= SUB_BUCKETS)
		return bytes;
	scale = 31 - __builtin_clz(bytes - 1) - SUB_BITS;
	return 1 + scale * SUB_BUCKETS + ((bytes - 1) >> scale);
}

uint64_t tpp_bucket_limit(unsigned int bucket)
{
	unsigned int scale;

	if (bucket <= SUB_BUCKETS)
		return bucket;
	scale = (bucket - 1) / SUB_BUCKETS - 1;
	return (uint64_t)(bucket - scale * SUB_BUCKETS) << scale;
}

uint64_t tpp_queue_quantile(const struct tpp_queue *queue, double share)
{
	uint64_t total = 0, seen = 0;
	unsigned int i;

	for (i = 0; i < TPP_QUEUE_BUCKETS; i++)
		total += queue->buckets[i];
	for (i = 0; i < TPP_QUEUE_BUCKETS - 1; i++) {
		seen += queue->buckets[i];
		if ((double)seen >= share * (double)total)
			break;
	}
	return MIN(tpp_bucket_limit(i), queue->peak);
}

static uint64_t hash_flow(const struct tpp_flow *flow)
{
	uint64_t words[sizeof(*flow) / sizeof(uint64_t)], hash = 0;

	memcpy(words, flow, sizeof(words));
	for (size_t i = 0; i < sizeof(words) / sizeof(words[0]); i++) {
		hash = (hash ^ words[i]) * GOLDEN;
		hash ^= hash >> 32;
	}
	return hash;
}

static void tally_add(struct tpp_tally *tally, uint64_t hash,
		      const struct tpp_flow *flow, uint64_t bytes)
{
	struct tpp_share *least = tally->shares;
	uint64_t bound = UINT64_MAX;

	tally->total += bytes;
	for (unsigned int i = 0; i < tally->count; i++) {
		struct tpp_share *share = &tally->shares[i];

		if (share->hash == hash) {
			share->bytes += bytes;
			share->bound += bytes;
			return;
		}
		least = share->bound < bound ? share : least;
		bound = MIN(bound, share->bound);
	}
	if (tally->count < TPP_TALLY_FLOWS) {
		least = &tally->shares[tally->count++];
		bound = 0;
	}
	*least = (struct tpp_share){ hash, bytes, bound + bytes, *flow };
}

void tpp_tally_add(struct tpp_tally *tally, const struct tpp_flow *flow,
		   uint64_t bytes)
{
	tally_add(tally, hash_flow(flow), flow, bytes);
}

/* Packets of unknown length rank their flows by number, and overstate none. */
static uint32_t weight_of(const struct tpp_path *path)
{
	return path->length ?: LEAST_LENGTH;
}

static int heavier_first(const void *a, const void *b)
{
	const struct tpp_share *x = a, *y = b;

	return (x->bytes < y->bytes) - (x->bytes > y->bytes);
}

void tpp_tally_sort(struct tpp_tally *tally)
{
	qsort(tally->shares, tally->count, sizeof(*tally->shares),
	      heavier_first);
}

static void end_burst(const struct tpp_queues_config *config,
		      struct tpp_burst *burst)
{
	if (burst->peak >= config->threshold && config->burst) {
		tpp_tally_sort(&burst->flows);
		config->burst(burst, config->arg);
	}
	burst->peak = 0;
}

/*
 * The packets that built the queue met little of it themselves: every segment
 * of a GSO packet reports the depth that the first one found. In a FIFO, the
 * `waiting` bytes are the last that entered, so the burst begins with those.
 */
static void begin_burst(const struct tpp_queues_config *config,
			struct tpp_queue *queue, uint64_t waiting)
{
	struct tpp_burst *burst = &queue->burst;

	burst->start = queue->latest;
	burst->flows.total = burst->flows.count = 0;
	for (unsigned int i = 0; i < TPP_QUEUE_RECENT && waiting; i++) {
		struct tpp_arrival *arrival =
			&queue->recent[(queue->newest - i) % TPP_QUEUE_RECENT];
		uint64_t bytes = MIN(arrival->bytes, waiting);

		if (!bytes || burst->start - arrival->time > config->gap)
			break;
		tally_add(&burst->flows, arrival->hash, &arrival->flow, bytes);
		burst->start = arrival->time;
		waiting -= bytes;
		arrival->bytes = 0;
	}
}

/* A flow's packets share an entry only while they come close together. */
static void remember(const struct tpp_queues_config *config,
		     struct tpp_queue *queue, const struct tpp_path *path,
		     uint64_t hash)
{
	struct tpp_arrival *arrival =
		&queue->recent[queue->newest % TPP_QUEUE_RECENT];

	if (arrival->bytes && arrival->hash == hash &&
	    queue->latest - arrival->time <= config->gap / TPP_QUEUE_RECENT)
		arrival->bytes += path->length;
	else
		queue->recent[++queue->newest % TPP_QUEUE_RECENT] =
			(struct tpp_arrival){ hash, queue->latest, path->length,
					      path->flow };
}

/*
 * A packet that waited again further on brings old news, and would cut a burst
 * that it knows nothing of. Only packets delayed alike keep their order, so
 * this gives those the same number, and 0 to all that were not delayed.
 */
static uint64_t onward_delay(const struct tpp_queues_config *config,
			     const struct tpp_path *path,
			     const struct tpp_path_hop *hop)
{
	uint64_t hash = 0;

	while (++hop < path->hops + path->count)
		if (hop->bytes > config->threshold / 4)
			hash = (hash ^ (uint64_t)hop->switch_id << 16 ^
				hop->port) *
				       GOLDEN |
			       1;
	return hash;
}

static bool hides_onward(const struct tpp_path *path)
{
	return path->partial &&
	       path->hops[path->count - 1].index + 1 < path->switches;
}

/* Where a result hides the later queues, only one flow is sure to keep order. */
static bool keeps_order(const struct tpp_queues_config *config,
			const struct tpp_queue *queue,
			const struct tpp_path *path,
			const struct tpp_path_hop *hop, uint64_t hash)
{
	if (queue->onward_unseen || hides_onward(path))
		return hash == queue->onward_flow;
	return onward_delay(config, path, hop) == queue->onward;
}

static void deepen_burst(const struct tpp_queues_config *config,
			 struct tpp_queue *queue, uint32_t bytes)
{
	struct tpp_burst *burst = &queue->burst;

	queue->stats.bursts +=
		burst->peak < config->threshold && bytes >= config->threshold;
	burst->peak = MAX(burst->peak, bytes);
	burst->end = queue->latest;
}

static void follow_burst(const struct tpp_queues_config *config,
			 struct tpp_queue *queue, const struct tpp_path *path,
			 const struct tpp_path_hop *hop, uint64_t hash)
{
	struct tpp_burst *burst = &queue->burst;
	uint32_t bytes = hop->bytes;
	bool busy = bytes > config->threshold / 4;

	if (burst->peak &&
	    (queue->latest - burst->end > config->gap ||
	     (!busy && keeps_order(config, queue, path, hop, hash))))
		end_burst(config, burst);
	if (!busy) {
		remember(config, queue, path, hash);
		return;
	}
	if (!burst->peak)
		begin_burst(config, queue, bytes);
	deepen_burst(config, queue, bytes);
	queue->onward = onward_delay(config, path, hop);
	queue->onward_flow = hash;
	queue->onward_unseen = hides_onward(path);
	tally_add(&burst->flows, hash, &path->flow, weight_of(path));
}

static void depth_merge(struct tpp_depth *into, struct tpp_depth from)
{
	into->samples += from.samples;
	into->sum += from.sum;
	into->peak = MAX(into->peak, from.peak);
}

static void widen_bins(struct tpp_queues *queues)
{
	size_t half = queues->config.bins / 2;

	for (unsigned int i = 0; i < queues->count; i++) {
		struct tpp_depth *series = queues->list[i]->series;

		for (size_t bin = 0; bin < half; bin++) {
			series[bin] = series[2 * bin];
			depth_merge(&series[bin], series[2 * bin + 1]);
		}
		memset(series + half, 0, half * sizeof(*series));
	}
	queues->shift++;
}

static void add_depth(struct tpp_queues *queues, struct tpp_queue *queue,
		      uint32_t bytes, uint64_t time)
{
	struct tpp_depth sample = { 1, bytes, bytes };

	queue->latest = MAX(queue->latest, MAX(time, queues->first));
	queue->peak = MAX(queue->peak, bytes);
	queue->buckets[bucket_of(bytes)]++;
	depth_merge(&queue->stats.depth, sample);
	if (queues->config.bins)
		depth_merge(&queue->series[(queue->latest - queues->first) >>
					   queues->shift],
			    sample);
}

static void add_hop(struct tpp_queues *queues, struct tpp_queue *queue,
		    const struct tpp_path *path, const struct tpp_path_hop *hop,
		    uint64_t hash)
{
	struct tpp_queue_stats *stats = &queue->stats;

	add_depth(queues, queue, hop->bytes, path->time);
	queue->polled = false;
	stats->uncounted |= path->partial || !path->length;
	if (hop->load >= 0) {
		stats->load_samples++;
		stats->load_sum += hop->load;
	}
	tally_add(&stats->flows, hash, &path->flow, weight_of(path));
	follow_burst(&queues->config, queue, path, hop, hash);
}

static void advance(struct tpp_queues *queues, uint64_t time)
{
	unsigned int bins = queues->config.bins;

	if (!queues->paths++)
		queues->first = time;
	queues->latest = MAX(queues->latest, time);
	while (bins &&
	       (queues->latest - queues->first) >> queues->shift >= bins)
		widen_bins(queues);
}

void tpp_queues_add(struct tpp_queues *queues, const struct tpp_path *path)
{
	uint64_t hash = hash_flow(&path->flow);

	advance(queues, path->time);
	for (unsigned int i = 0; i < path->count; i++) {
		struct tpp_queue *queue = claim(queues, &path->hops[i]);

		if (queue)
			add_hop(queues, queue, path, &path->hops[i], hash);
		else
			queues->untracked++;
	}
}

void tpp_queues_add_poll(struct tpp_queues *queues,
			 const struct tpp_path_hop *hop, uint64_t time)
{
	const struct tpp_queues_config *config = &queues->config;
	struct tpp_queue *queue = claim(queues, hop);
	struct tpp_burst *burst;

	advance(queues, time);
	if (!queue) {
		queues->untracked++;
		return;
	}
	add_depth(queues, queue, hop->bytes, time);
	burst = &queue->burst;
	if (!queue->polled || hop->bytes <= config->threshold / 4)
		end_burst(config, burst);
	queue->polled = true;
	if (hop->bytes <= config->threshold / 4)
		return;
	if (!burst->peak)
		begin_burst(config, queue, 0);
	deepen_burst(config, queue, hop->bytes);
}

void tpp_queue_credit(struct tpp_queue *queue, const struct tpp_flow *flow,
		      uint64_t bytes)
{
	uint64_t hash = hash_flow(flow);

	tally_add(&queue->stats.flows, hash, flow, bytes);
	if (queue->burst.peak)
		tally_add(&queue->burst.flows, hash, flow, bytes);
}

void tpp_queues_settle(struct tpp_queues *queues, uint64_t now)
{
	for (unsigned int i = 0; i < queues->count; i++) {
		struct tpp_burst *burst = &queues->list[i]->burst;

		if (queues->list[i]->polled && now != UINT64_MAX)
			continue;
		if (burst->peak && now > burst->end &&
		    now - burst->end > queues->config.gap)
			end_burst(&queues->config, burst);
	}
}
