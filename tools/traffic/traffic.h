/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Real TCP and UDP between a lab's hosts, from one process.
 *
 *	struct traffic traffic = { .random = seed };
 *
 *	pairs_parse(&pairs, &lab->topology, "stride:4");
 *	sizes_parse(&sizes, "websearch");
 *	traffic_add_poisson(&traffic, &pairs, &sizes, rate, duration, &model);
 *	traffic_run(&traffic, lab, base);
 *	traffic_summarise(&traffic, 0, SHORT_FLOW_BYTES, &summary);
 *	traffic_free(&traffic);
 *
 * The seed fixes each flow's hosts, ports, size and start, so two schemes meet
 * the same flows and ECMP hashes them alike. Flows may be changed between
 * being added and being run. Times are nanoseconds from the start of the run.
 * Functions that return int return an exit status, and have printed the cause.
 */
#ifndef TRAFFIC_TRAFFIC_H
#define TRAFFIC_TRAFFIC_H

#include "lab/lab.h"
#include "sizes.h"
#include "strain.h"

#define TRAFFIC_MAX_FLOWS 1000000
#define TRAFFIC_MAX_TIME (3600 * NS_PER_S)
#define TRAFFIC_PORT 5300
/* Leaves room for a TPP at the usual MTU. */
#define TRAFFIC_PAYLOAD 1200
#define TRAFFIC_MAX_PAYLOAD 65000
#define TRAFFIC_UDP_HEADERS (14 + 20 + 8) /* over IPv4, from Ethernet's on */
#define SHORT_FLOW_BYTES 100000

struct event_base;

struct flow {
	const struct node *src, *dst;
	uint64_t start;
	/* It ends at whichever of these comes first. One may be 0, for none. */
	uint64_t bytes, stop;
	uint16_t sport; /* 0 draws one; the next is taken if it is in use */
	uint16_t dport; /* 0 for TRAFFIC_PORT */
	uint8_t dscp;
	bool ipv6;
	const char *congestion; /* NULL for cubic, whatever the machine's is */
	/*
	 * Take over a like connection that such a flow has finished with, if
	 * there is one, and its source port, which the seed then does not fix.
	 */
	bool reuse;

	/* UDP if not 0: bit/s on the wire, with Ethernet's header but no TPP. */
	uint64_t udp_rate;
	unsigned int payload; /* of a datagram; 0 for TRAFFIC_PAYLOAD */
	/* Datagrams sent back to back, at a random moment of each period. */
	unsigned int burst;

	/* What became of it. Bytes are payload. */
	uint64_t lag; /* how late it started */
	uint64_t sent, received;
	uint64_t elapsed; /* from its real start to the last byte received */
	uint32_t retransmits;
	/* With a timeline: TCP's own round trip, read once in each bin. */
	uint64_t rtt_sum_us, rtt_count, rtt_due;
	bool finished; /* reached its end; for TCP's `bytes`, at the receiver */
	uint64_t *timeline; /* bytes received in each of the traffic's bins */
};

struct traffic {
	uint64_t random; /* the seed, at first */
	/* Flows get this long after the last start or stop; 0 for 10 s. */
	uint64_t grace;
	uint64_t bin; /* of the flows' timelines; 0 for none */
	unsigned int threads; /* 0 for one on each core, up to 8 */

	struct flow *flows;
	size_t count, room;
	size_t bins;
	uint64_t began; /* tpp_now_ns() at time 0 */
	uint64_t elapsed; /* of the whole run */
	struct strain strain; /* on the machine, during it */
};

/* Who sends to whom. Release `list` with free(). */
struct pairs {
	struct pair {
		const struct node *src, *dst;
	} * list;
	size_t count;
	unsigned int senders;
};

/* "all", "stride:N" (hI sends to hI+N, wrapping) or "h1:h3,h2:h3". */
int pairs_parse(struct pairs *pairs, const struct topology *topology,
		const char *text);

int traffic_add(struct traffic *traffic, const struct flow *flow);
/*
 * Copies of `model` that arrive at random for `duration` from its start, on
 * random pairs, and together offer `rate` bit/s of payload on average.
 */
int traffic_add_poisson(struct traffic *traffic, const struct pairs *pairs,
			const struct sizes *sizes, double rate,
			uint64_t duration, const struct flow *model);

/* The bytes of payload that a UDP flow is to send. */
double udp_offer(const struct flow *flow);

/* An event loop with timers fine enough to pace datagrams. */
struct event_base *traffic_loop_new(void);
/*
 * Sends the flows, from threads of its own, until all have ended or the grace is
 * over. Meanwhile it runs the caller's events on `base`, which must leave the
 * flows alone. Fails quietly once interrupted() is true.
 */
int traffic_run(struct traffic *traffic, const struct lab *lab,
		struct event_base *base);
void traffic_free(struct traffic *traffic);

struct traffic_summary {
	size_t flows, unfinished;
	uint64_t sent, received, retransmits;
	/*
	 * Completion times of TCP flows that have a size, or NAN. One that is
	 * unfinished counts with the time it had, so these never flatter.
	 */
	double fct_mean_ms, fct_median_ms, fct_p99_ms;
	double lag_p99_ms; /* large if the machine could not keep up */
};

/* Of the flows with `bytes` from `least` to `most`. */
void traffic_summarise(const struct traffic *traffic, uint64_t least,
		       uint64_t most, struct traffic_summary *summary);
/* Their completion times in ms, ascending. Release with free(). */
double *traffic_completions(const struct traffic *traffic, uint64_t least,
			    uint64_t most, size_t *count);

void samples_sort(double *samples, size_t count);
/* By nearest rank; NAN of none. */
double samples_quantile(const double *sorted, size_t count, double share);

#endif /* TRAFFIC_TRAFFIC_H */
