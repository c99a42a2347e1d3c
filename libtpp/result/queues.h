/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Turns results into the story of each queue: its distribution, its time series
 * and its bursts. Private to this tree's programs, as tpp_private.h is.
 *
 * Memory is fixed by the configuration. Queues are never forgotten; once the
 * table is full, hops at further ones are only counted. One thread at a time.
 *
 * A burst is a run of packets that each met more than a quarter of the
 * threshold, one of them all of it. It ends with the first packet that met
 * less, or after `gap` with none. Times are those at which packets arrived, so
 * a burst's length is how long the queue took to let them out. Give results in
 * order of time: an earlier one counts as coming with the latest.
 */
#ifndef TPP_QUEUES_H
#define TPP_QUEUES_H

#include <tpp/result.h>

#define TPP_QUEUES_PROGRAM                                     \
	"PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]; " \
	"PUSH [Queue:QueueOccupancy]"
#define TPP_QUEUES_MAX 65536
#define TPP_BURST_THRESHOLD 16384
#define TPP_BURST_GAP 10000000 /* ns */
#define TPP_PATH_HOPS 64
#define TPP_TALLY_FLOWS 8
#define TPP_QUEUE_RECENT 16
/* 0, then eight to each doubling up to 2^32. */
#define TPP_QUEUE_BUCKETS 241

struct tpp_flow {
	uint8_t src[16], dst[16];
	uint16_t sport, dport;
	uint32_t proto;
};

void tpp_flow_read(struct tpp_flow *flow, const struct tpp_record *record);

/* The hops of one packet that name their switch and their queue's depth. */
struct tpp_path {
	uint64_t time;
	struct tpp_flow flow;
	uint32_t length; /* 0 if unknown, as in an echo by the TCP option */
	unsigned int switches; /* that it passed */
	bool partial; /* other packets of its flow show other hops */
	unsigned int count;
	struct tpp_path_hop {
		uint32_t switch_id;
		uint32_t port; /* 0 if the program does not read it */
		uint32_t bytes;
		uint32_t index; /* switches before this one */
		float load; /* Link:TX-Utilization, or negative */
	} hops[TPP_PATH_HOPS];
};

/* False if there is no such hop, or the packet did not arrive. */
bool tpp_path_read(struct tpp_path *path, const struct tpp_record *record);

/*
 * The heaviest flows, by Metwally et al.'s Space-Saving. Any flow with more
 * than an eighth of the bytes is among them.
 */
struct tpp_tally {
	uint64_t total;
	unsigned int count;
	struct tpp_share {
		uint64_t hash;
		uint64_t bytes; /* at least these were the flow's */
		uint64_t bound; /* and at most these */
		struct tpp_flow flow;
	} shares[TPP_TALLY_FLOWS];
};

void tpp_tally_add(struct tpp_tally *tally, const struct tpp_flow *flow,
		   uint64_t bytes);
/* Puts the heaviest first. */
void tpp_tally_sort(struct tpp_tally *tally);

struct tpp_burst {
	uint32_t switch_id, port;
	uint64_t start, end;
	uint32_t peak;
	/* What entered during it, and what its first packet found waiting. */
	struct tpp_tally flows;
};

struct tpp_depth {
	uint64_t samples, sum;
	uint32_t peak;
};

struct tpp_queue_stats {
	struct tpp_depth depth;
	uint64_t bursts; /* counted as soon as they reach the threshold */
	uint64_t load_samples;
	double load_sum;
	struct tpp_tally flows;
	/* Results were partial or had no length, so more bytes passed. */
	bool uncounted;
	/* For the reader to set, who may have the qdisc's own count. */
	bool drops_known;
	uint64_t drops;
};

struct tpp_queue {
	uint32_t switch_id, port;
	uint64_t latest;
	uint32_t peak;
	bool polled; /* its latest sample came from no packet */
	struct tpp_queue_stats stats; /* the reader may zero these */
	uint64_t buckets[TPP_QUEUE_BUCKETS];
	struct tpp_depth *series;
	struct tpp_burst burst; /* in the making; none while `peak` is 0 */
	uint64_t onward; /* where its latest packet waited afterwards */
	uint64_t onward_flow; /* that packet's */
	bool onward_unseen; /* its result ended before its path did */
	/* A ring of what entered last, for when a burst opens. */
	unsigned int newest;
	struct tpp_arrival {
		uint64_t hash, time, bytes;
		struct tpp_flow flow;
	} recent[TPP_QUEUE_RECENT];
};

struct tpp_queues_config {
	unsigned int max_queues; /* 1 to TPP_QUEUES_MAX */
	unsigned int bins; /* of each series: an even number, or 0 for none */
	uint32_t threshold; /* bytes, from 1 */
	uint64_t gap;
	/* Gets each burst as it ends, flows sorted. May be NULL. */
	void (*burst)(const struct tpp_burst *burst, void *arg);
	void *arg;
};

struct tpp_queues {
	struct tpp_queues_config config;
	struct tpp_queue **list; /* in the order first seen */
	unsigned int count;
	uint64_t paths, untracked; /* given; hops that found the table full */
	uint64_t first, latest;
	/* A bin is 2^shift ns from `first` on, and doubles as time passes. */
	unsigned int shift;
	struct tpp_queue **slots;
	size_t mask;
};

/* NULL if memory runs out. */
struct tpp_queues *tpp_queues_new(const struct tpp_queues_config *config);
void tpp_queues_free(struct tpp_queues *queues);
void tpp_queues_add(struct tpp_queues *queues, const struct tpp_path *path);
/* A depth that was read from the queue itself. Only a lower one ends its burst. */
void tpp_queues_add_poll(struct tpp_queues *queues,
			 const struct tpp_path_hop *hop, uint64_t time);
/* Bytes that have left such a queue, which count for its burst too. */
void tpp_queue_credit(struct tpp_queue *queue, const struct tpp_flow *flow,
		      uint64_t bytes);
/* Ends the bursts that had gone quiet by `now`; all of them at UINT64_MAX. */
void tpp_queues_settle(struct tpp_queues *queues, uint64_t now);
/* NULL if no packet has met it. */
struct tpp_queue *tpp_queues_find(const struct tpp_queues *queues,
				  uint32_t switch_id, uint32_t port);

/* The most bytes that fall in a bucket. Every power of two is such a limit. */
uint64_t tpp_bucket_limit(unsigned int bucket);
/* The depth that this share of packets did not pass, at most 1/8 too high. */
uint64_t tpp_queue_quantile(const struct tpp_queue *queue, double share);

#endif /* TPP_QUEUES_H */
