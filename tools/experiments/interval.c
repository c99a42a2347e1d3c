// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <math.h>

#include "interval.h"

#define CONFIDENCE 0.95
#define HALVINGS 50

/*
 * The chance that |t| is below sqrt(freedom) * tan(angle). For whole degrees of
 * freedom that is a finite sum of the cosine's powers.
 */
static double chance_within(double angle, size_t freedom)
{
	double term = freedom % 2 ? cos(angle) : 1, sum = 0;

	for (size_t power = freedom % 2; power + 2 <= freedom; power += 2) {
		sum += term;
		term *= pow(cos(angle), 2) * (double)(power + 1) /
			(double)(power + 2);
	}
	sum *= sin(angle);
	return freedom % 2 ? (angle + sum) * M_2_PI : sum;
}

static double critical_t(size_t freedom)
{
	double low = 0, high = M_PI_2;

	for (int i = 0; i < HALVINGS; i++) {
		double middle = (low + high) / 2;

		if (chance_within(middle, freedom) < CONFIDENCE)
			low = middle;
		else
			high = middle;
	}
	return sqrt((double)freedom) * tan(low);
}

struct interval interval_of(const double *values, size_t count)
{
	double mean = 0, squares = 0, n = (double)count;

	if (count < 2)
		return (struct interval){ count ? *values : NAN, NAN };
	/* Welford's steps leave equal values with no margin at all. */
	for (size_t i = 0; i < count; i++) {
		double step = values[i] - mean;

		mean += step / (double)(i + 1);
		squares += step * (values[i] - mean);
	}
	return (struct interval){ mean, critical_t(count - 1) *
						sqrt(squares / (n - 1) / n) };
}
