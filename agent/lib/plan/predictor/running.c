// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Predicts a flow again, from earlier flows that got as far as it has.
 *
 * A first prediction is right for most flows, which are small. These are to be
 * right for most bytes, so a flow counts by what it sent during the stage. Few
 * flows get far, too few to train a network. The estimate instead starts from
 * the broadest kind, and each narrower kind draws it towards its own flows.
 *
 * Where the rate so far was measured, the flow is compared with those that were
 * then in the same class. Flow files have no such rates.
 */
#include <math.h>

#include "model.h"

/* The estimate so far weighs as much as this many flows of a narrower kind. */
#define BROADER_FLOWS 1.0F

struct estimate {
	float chances[PREDICTOR_MAX_CLASSES];
	float rates[PREDICTOR_MAX_CLASSES]; /* logarithms; -1 if unknown */
	float duration;
};

double flow_stage_bytes(const struct flow_record *record, int stage)
{
	uint64_t from = stage < 0 ? 0 : stage_packets(stage);
	uint64_t to = record->packets;

	if (!record->packets)
		return stage < 0 ? (double)record->bytes : 0;
	if (stage + 1 < FLOW_STAGES && to > stage_packets(stage + 1))
		to = stage_packets(stage + 1);
	return to > from ? (double)record->bytes * (double)(to - from) /
				   (double)record->packets :
			   0;
}

/* Saved models depend on these numbers. */
static uint32_t group_of(const struct predictor *predictor, int stage,
			 uint64_t rate)
{
	unsigned int pace =
		rate ? 1 + rate_class(&predictor->classes, (double)rate) : 0;

	return pace * FLOW_STAGES + stage;
}

static void assume(struct estimate *estimate, unsigned int class)
{
	for (unsigned int i = 0; i < PREDICTOR_MAX_CLASSES; i++) {
		estimate->chances[i] = (float)(i == class);
		estimate->rates[i] = -1;
	}
}

/* False if the group has no flow of any of these kinds. */
static bool refine(struct estimate *estimate, const struct predictor *predictor,
		   const struct flow_start *flow, uint32_t group)
{
	const struct kind *kinds[KINDS];
	bool found = false;

	flow_history_find(&predictor->running, flow, group, kinds);
	for (int k = 0; k < KINDS; k++) {
		const struct kind *kind = kinds[k];
		float pull;

		if (!kind)
			continue;
		found = true;
		pull = (float)kind->flows /
		       ((float)kind->flows + BROADER_FLOWS);
		estimate->duration +=
			pull * (kind->duration - estimate->duration);
		for (unsigned int i = 0; i < predictor->classes.count; i++) {
			float share = kind->classes[i].share;

			estimate->chances[i] +=
				pull * (share - estimate->chances[i]);
			if (share > 0)
				estimate->rates[i] = kind->classes[i].rate;
		}
	}
	return found;
}

struct prediction predictor_ask_again(struct predictor *predictor,
				      const struct flow_start *flow,
				      const struct flow_progress *progress)
{
	const struct rate_classes *classes = &predictor->classes;
	unsigned int measured = rate_class(classes, (double)progress->rate);
	struct open_flow scratch;
	struct prediction got = model_predict(predictor, flow, &scratch);
	struct estimate estimate = { .duration = (float)duration_log(
					     got.duration_ns) };
	int stage = flow_stage(progress->packets);
	bool found;

	if (stage < 0)
		return got;
	assume(&estimate, got.class);
	found = refine(&estimate, predictor, flow,
		       group_of(predictor, stage, 0));
	if (progress->rate) {
		assume(&estimate, measured);
		got.class = measured;
		refine(&estimate, predictor, flow,
		       group_of(predictor, stage, progress->rate));
	} else if (!found) {
		return got;
	}
	for (unsigned int i = 0; i < classes->count; i++)
		if (estimate.chances[i] > estimate.chances[got.class])
			got.class = i;
	got.confidence = fminf(estimate.chances[got.class], 1);
	got.duration_ns = duration_from_log(estimate.duration);
	got.rate = progress->rate && got.class == measured ?
			   progress->rate :
			   rate_within(classes, got.class,
				       estimate.rates[got.class]);
	return got;
}

void running_learn(struct predictor *predictor,
		   const struct flow_record *record, struct outcome outcome)
{
	for (int stage = 0; stage < FLOW_STAGES; stage++) {
		uint64_t rate = record->early_rates[stage];

		outcome.weight = (float)flow_stage_bytes(record, stage);
		if (outcome.weight < 1)
			continue;
		flow_history_add(&predictor->running, &record->start,
				 group_of(predictor, stage, 0), &outcome);
		if (rate)
			flow_history_add(&predictor->running, &record->start,
					 group_of(predictor, stage, rate),
					 &outcome);
	}
}
