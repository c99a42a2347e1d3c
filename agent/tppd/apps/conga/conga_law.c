// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* CONGA*'s metric, the weights that come of it, and the gap between flowlets. */
#include <math.h>

#include "conga_law.h"

/* A queue of one GSO packet counts as much as a full link. */
#define QUEUE_UNIT (64.0 * 1024)
#define MOST_QUEUE_UNITS 16
/* A path that promises a tenth less gets under half the weight. */
#define PREFERENCE 8
#define LEAP 0.35
#define FRAME_BITS (1514 * 8)
/* For paths of unknown speed, and for what the clocks cannot resolve. */
#define LEAST_MARGIN_US 10

double conga_link_load(double utilisation, double queue_bytes)
{
	return utilisation + fmin(MOST_QUEUE_UNITS, queue_bytes / QUEUE_UNIT);
}

double conga_smooth(double load, double sample, double passed, double span)
{
	if (fabs(sample - load) > LEAP)
		return sample;
	return load + (sample - load) * passed / (passed + span);
}

double conga_path_load(bool sum, const double *loads, size_t count)
{
	double metric = 0;

	for (size_t i = 0; i < count; i++)
		metric = sum ? metric + loads[i] : fmax(metric, loads[i]);
	return metric;
}

/*
 * A new flow can expect all of an idle path and half of a full one, and less the
 * longer the queue, since that grows with the number of flows. So an idle but slow
 * path is no better than a fast one with a few flows.
 */
static double worth(double load, double capacity)
{
	return pow(fmax(capacity, 1) / (1 + load), PREFERENCE);
}

void conga_weigh(const double *loads, const double *capacities, size_t count,
		 uint8_t *weights)
{
	double most = 0;

	for (size_t i = 0; i < count; i++)
		most = fmax(most, worth(loads[i], capacities[i]));
	for (size_t i = 0; i < count; i++)
		weights[i] = (uint8_t)fmax(
			1, round(UINT8_MAX * worth(loads[i], capacities[i]) /
				 most));
}

double conga_gap(const struct conga_delay *delays, size_t count,
		 double capacity)
{
	double frame = capacity > 0 ? 1e6 * FRAME_BITS / capacity : 0;
	double apart = 0;

	for (size_t from = 0; from < count; from++)
		for (size_t to = 0; to < count; to++)
			if (from != to)
				apart = fmax(apart, delays[from].most -
							    delays[to].least);
	/* A probe is small, and a full frame takes that much longer. */
	return apart + fmax(frame, LEAST_MARGIN_US);
}
