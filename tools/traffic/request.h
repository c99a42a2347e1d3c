/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Traffic of one kind, as `tpp lab traffic` or an experiment's file asks for it. */
#ifndef TRAFFIC_REQUEST_H
#define TRAFFIC_REQUEST_H

#include "traffic.h"

struct request {
	const struct request_kind *kind;
	const char *pairs, *sizes, *congestion;
	uint64_t start, spread, duration, interval, rate;
	unsigned int count, dscp, port, burst, payload;
	double load, scale;
	bool ipv6, reuse;
	double mean_bytes; /* of its sizes, if it has any */
};

#define REQUEST_DEFAULTS                                              \
	{                                                             \
		.pairs = "all", .duration = 5 * NS_PER_S,             \
		.interval = 100 * NS_PER_MS, .count = 1, .load = 0.3, \
		.scale = 1                                            \
	}

/* The options fill `request_asked`. */
extern struct request request_asked;
extern const struct option_spec request_options[];
/* Straight after they were parsed: checks them against the kind of this name. */
int request_options_end(const char *name);

/* Adds its flows. The lab need not be up, only settled. */
int request_plan(struct request *request, const struct lab *lab,
		 struct traffic *traffic);

#endif /* TRAFFIC_REQUEST_H */
