/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* SplitMix64: the same seed gives the same numbers on every machine. */
#ifndef TRAFFIC_RANDOM_H
#define TRAFFIC_RANDOM_H

#include <math.h>
#include <stdint.h>

static inline uint64_t random_next(uint64_t *state)
{
	uint64_t z = *state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
	return z ^ z >> 31;
}

/* At least 0, and less than 1. */
static inline double random_unit(uint64_t *state)
{
	return (double)(random_next(state) >> 11) * 0x1p-53;
}

static inline double random_exponential(uint64_t *state, double mean)
{
	return -mean * log1p(-random_unit(state));
}

#endif /* TRAFFIC_RANDOM_H */
