// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* CONGA*'s metric, and the weights that come of it. */
#include <math.h>

#include "conga_law.h"

#define FULL_QUEUE_BYTES (256.0 * 1024)
/* A path with this much more load gets half the weight. */
#define HALVING 0.25
#define LEAP 0.35

double conga_link_load(double utilisation, double queue_bytes)
{
	return utilisation + fmin(1, queue_bytes / FULL_QUEUE_BYTES);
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

static double worth(double load, double capacity)
{
	return fmax(capacity, 1) * exp2(-load / HALVING);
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
