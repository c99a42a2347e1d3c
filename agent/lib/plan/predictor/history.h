/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * How recent flows turned out, by kind. A flow is of several kinds at once: all
 * flows to its port, all between its hosts, and so on. The table is of a fixed
 * size, and a new kind displaces one that has long had no flow.
 */
#ifndef PREDICTOR_HISTORY_H
#define PREDICTOR_HISTORY_H

#include <stdbool.h>
#include <stddef.h>

#include "predictor.h"

#define KINDS 12
#define HISTORY_SLOTS (1U << 17)
/* Means are of about this many flows, so that they follow a change. */
#define HISTORY_WINDOW 64
/* No logarithm of a rate or a duration is larger. */
#define HISTORY_MAX_LOG 40

/* Rates and durations span many powers of ten, so these are logarithms. */
struct outcome {
	unsigned int class;
	float rate, duration;
	float weight; /* beside other flows; at least 1 */
};

struct kind {
	uint32_t tag;
	uint32_t used; /* the history's `clock` at its last flow */
	uint32_t flows; /* up to HISTORY_WINDOW; 0 in an empty slot */
	float weight; /* of those flows together */
	float duration, variance;
	struct {
		float share, rate;
	} classes[];
};

struct flow_history {
	unsigned int classes;
	bool nested; /* it keeps only the kinds that narrow a service down */
	uint32_t clock;
	char *slots;
};

int flow_history_init(struct flow_history *history, unsigned int classes);
void flow_history_free(struct flow_history *history);
struct kind *flow_history_slot(const struct flow_history *history,
			       uint32_t slot);

/*
 * A kind that has had no flow is NULL. The first is the whole protocol. Flows
 * of different groups have no kind in common.
 */
void flow_history_find(const struct flow_history *history,
		       const struct flow_start *flow, uint32_t group,
		       const struct kind *kinds[KINDS]);
void flow_history_add(struct flow_history *history,
		      const struct flow_start *flow, uint32_t group,
		      const struct outcome *outcome);

/* Of the addresses, ports and protocol. */
uint64_t flow_hash(const struct flow_start *flow);

/* Saved models depend on this: it places their kinds, and is their checksum. */
static inline uint64_t hash_step(uint64_t hash, uint64_t word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 29;
}

#endif /* PREDICTOR_HISTORY_H */
