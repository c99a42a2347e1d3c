/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Plays flow records in the order that a controller would have met them: each
 * flow is asked about at its start, and learnt from after its end.
 *
 * It is also asked about for each stage that it reached. A record does not say
 * when that was, nor how large the first packets were, and any guess from its
 * totals would give its rate away. So a learner is told the stage and nothing
 * else, and knows no more of other flows than it did at the start.
 */
#ifndef PLANNER_FLOW_REPLAY_H
#define PLANNER_FLOW_REPLAY_H

#include <stdbool.h>

#include "flow_file.h"

struct learner {
	struct prediction (*ask)(void *state, const struct flow_start *flow);
	struct prediction (*ask_again)(void *state,
				       const struct flow_start *flow,
				       int stage);
	void (*learn)(void *state, const struct flow_record *record);
	void *state;
};

struct learner predictor_learner(struct predictor *predictor);

struct flow_replay {
	size_t count;
	const struct flow_record **by_start, **by_end;
};

/* The list must last as long, and not be empty. */
void flow_replay_init(struct flow_replay *replay, const struct flow_list *list);
void flow_replay_free(struct flow_replay *replay);
uint64_t flow_end_ns(const struct flow_record *record);

struct flow_score {
	double accuracy;
	double balanced; /* the mean of each class's own accuracy */
	/* The geometric mean of the factor by which a duration was wrong. */
	double duration_factor;
	double bytes; /* the share of them whose flow's first class was right */
	double bytes_again; /* the same, by the latest prediction for each byte */
};

struct flow_trial {
	const struct rate_classes *classes;
	uint64_t split_ns; /* flows that end from here on are scored */
	bool frozen; /* and if so, not learnt from */
};

struct flow_score flow_replay_run(const struct flow_replay *replay,
				  const struct flow_trial *trial,
				  const struct learner *learner);

#endif /* PLANNER_FLOW_REPLAY_H */
