/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A mean and its 95% confidence interval, by Student's t. */
#ifndef EXPERIMENTS_INTERVAL_H
#define EXPERIMENTS_INTERVAL_H

#include <stddef.h>

struct interval {
	double mean; /* NAN of no values */
	double margin; /* on each side of it; NAN of fewer than two */
};

struct interval interval_of(const double *values, size_t count);

#endif /* EXPERIMENTS_INTERVAL_H */
