/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the history says of one flow: a first estimate, and a network's inputs. */
#ifndef PREDICTOR_EVIDENCE_H
#define PREDICTOR_EVIDENCE_H

#include "history.h"

/* The chance of each class, and then the duration. */
#define OUTPUTS(classes) ((classes) + 1)
#define OWN_INPUTS 6
#define INPUTS(classes) \
	(OUTPUTS(classes) + KINDS * ((classes) + 3) + OWN_INPUTS)
#define MAX_OUTPUTS OUTPUTS(PREDICTOR_MAX_CLASSES)
#define MAX_INPUTS INPUTS(PREDICTOR_MAX_CLASSES)

/* An output of 1 is this much of a duration's logarithm. */
#define DURATION_SCALE 8

struct evidence {
	float estimate[MAX_OUTPUTS];
	/* From -1 to 1, in 127ths: thousands of these are kept. */
	int8_t inputs[MAX_INPUTS];
};

/* False if no flow of any of its kinds is known. */
bool evidence_gather(struct evidence *evidence, unsigned int classes,
		     const struct flow_start *flow,
		     const struct kind *const kinds[KINDS]);
/* The logarithm of the rate that such flows had in `class`; -1 if none was. */
float evidence_rate(unsigned int classes, const struct kind *const kinds[KINDS],
		    unsigned int class);

#endif /* PREDICTOR_EVIDENCE_H */
