// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The estimate is a mean over the flow's kinds, in which a kind counts for more
 * the better its flows agreed. So whichever field decides the class soon
 * decides the estimate, with no training.
 */
#include <math.h>
#include <netinet/in.h>

#include "evidence.h"

/* The disagreement that is assumed of a kind before its first flow. */
#define CLASS_DOUBT 1.0F
#define LEAST_DURATION_DOUBT 0.01F
#define FIRST_USER_PORT 1024

static float weight(const struct kind *kind, float variance, float doubt)
{
	float flows = (float)kind->flows;
	float precision = (flows + 1) / (flows * variance + doubt);

	return precision * precision;
}

static float class_weight(const struct kind *kind, unsigned int classes)
{
	float impurity = 1;

	for (unsigned int i = 0; i < classes; i++)
		impurity -= kind->classes[i].share * kind->classes[i].share;
	return weight(kind, fmaxf(impurity, 0), CLASS_DOUBT);
}

static bool estimate(float *outputs, unsigned int classes,
		     const struct kind *const kinds[KINDS])
{
	float of_class = 0, of_duration = 0;
	/* Durations spread as far as the traffic has them, unlike classes. */
	float doubt =
		LEAST_DURATION_DOUBT + (kinds[0] ? kinds[0]->variance : 1);

	for (int k = 0; k < KINDS; k++) {
		const struct kind *kind = kinds[k];
		float w;

		if (!kind)
			continue;
		w = class_weight(kind, classes);
		of_class += w;
		for (unsigned int i = 0; i < classes; i++)
			outputs[i] += w * kind->classes[i].share;
		w = weight(kind, kind->variance, doubt);
		of_duration += w;
		outputs[classes] += w * kind->duration;
	}
	if (!of_class)
		return false;
	for (unsigned int i = 0; i < classes; i++)
		outputs[i] /= of_class;
	outputs[classes] /= of_duration * DURATION_SCALE;
	return true;
}

static int8_t input(float value)
{
	return (int8_t)(value > 1  ? INT8_MAX :
			value < -1 ? -INT8_MAX :
				     value * INT8_MAX);
}

/* How a kind departs from the estimate, which is what could mend it. */
static void describe(int8_t *at, const struct kind *kind, unsigned int classes,
		     const float *outputs)
{
	float flows = (float)kind->flows, trust = flows / (flows + 1);

	for (unsigned int i = 0; i < classes; i++)
		*at++ = input(2 * trust *
			      (kind->classes[i].share - outputs[i]));
	*at++ = input(2 * trust *
		      (kind->duration / DURATION_SCALE - outputs[classes]));
	*at++ = input(trust * sqrtf(kind->variance) / DURATION_SCALE);
	*at = input(flows / (flows + 4));
}

bool evidence_gather(struct evidence *evidence, unsigned int classes,
		     const struct flow_start *flow,
		     const struct kind *const kinds[KINDS])
{
	const bool own[OWN_INPUTS] = {
		flow->proto == IPPROTO_TCP,    flow->proto == IPPROTO_UDP,
		flow->sport < FIRST_USER_PORT, flow->dport < FIRST_USER_PORT,
		flow->sport < flow->dport,     flow->dscp,
	};
	int8_t *at = evidence->inputs;

	*evidence = (struct evidence){ 0 };
	if (!estimate(evidence->estimate, classes, kinds))
		return false;
	for (unsigned int i = 0; i < classes; i++)
		*at++ = input(2 * evidence->estimate[i] -
			      2.0F / (float)classes);
	*at++ = input(evidence->estimate[classes] - 1);
	for (int k = 0; k < KINDS; k++, at += classes + 3)
		if (kinds[k])
			describe(at, kinds[k], classes, evidence->estimate);
	for (int i = 0; i < OWN_INPUTS; i++)
		*at++ = input(own[i] ? 0.5F : 0);
	return true;
}

float evidence_rate(unsigned int classes, const struct kind *const kinds[KINDS],
		    unsigned int class)
{
	float sum = 0, total = 0;

	for (int k = 0; k < KINDS; k++) {
		float w;

		if (!kinds[k])
			continue;
		w = class_weight(kinds[k], classes) *
		    kinds[k]->classes[class].share;
		sum += w * kinds[k]->classes[class].rate;
		total += w;
	}
	return total > 0 ? sum / total : -1;
}
