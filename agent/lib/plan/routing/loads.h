/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What is known of one direction of a link: the last snapshot, and the flows
 * that were placed on it too late to be wholly in that.
 */
#ifndef ROUTING_LOADS_H
#define ROUTING_LOADS_H

#include <stdint.h>

#define LOAD_MAX_EXPECTED 64

/* Of a probe: see survey.c. */
struct reading {
	uint64_t time; /* on our clock */
	uint32_t bytes, clock_us; /* the switch's, which wrap */
	uint64_t rate; /* bit/s, over the last moment only */
	uint64_t queue; /* bytes */
	uint64_t rtt;
};

/* It starts as zeros but for `capacity`. Rates are in bit/s. */
struct load {
	double capacity; /* 0 if unknown, and then it never counts as loaded */
	double measured; /* between `since` and last.time */
	uint64_t since;
	double doubt; /* how far the last few snapshots lie above the latest */
	struct reading last;
	uint64_t least_rtt;
	struct expected {
		double rate; /* below 0 for a flow that has moved away */
		uint64_t start, end;
	} * expected;
	unsigned int expected_count;
};

void load_free(struct load *load);
void load_read(struct load *load, const struct reading *reading);
void load_expect(struct load *load, double rate, uint64_t start, uint64_t end);
/* Gives a flow that was expected as `old` another rate and end. */
void load_revise(struct load *load, const struct expected *old, double rate,
		 uint64_t end);

/* These two are shares of its capacity. `more` is a rate to be added. */
double load_measured(const struct load *load);
double load_predicted(const struct load *load, double more, uint64_t now);
/*
 * The same, but it believes a small fall only once several snapshots have shown
 * it. A sender that is 8 ms late takes 2% off a snapshot of 400 ms.
 */
double load_cautious(const struct load *load, double more, uint64_t now);
/* In ns: its queue, and half of the quickest round trip. */
double load_latency(const struct load *load);

#endif /* ROUTING_LOADS_H */
