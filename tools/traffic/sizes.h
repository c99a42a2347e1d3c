/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A distribution of flow sizes: points of its CDF, joined by straight lines. */
#ifndef TRAFFIC_SIZES_H
#define TRAFFIC_SIZES_H

#include <stdint.h>

#define SIZES_MAX_POINTS 4096
#define SIZES_MAX_BYTES (1ULL << 40)

struct sizes {
	unsigned int count;
	struct size_point {
		double bytes, share;
	} points[SIZES_MAX_POINTS];
};

/*
 * `text` is "websearch", "datamining", one size such as "10kb", or a file.
 * Returns an exit status, and has printed the cause.
 */
int sizes_parse(struct sizes *sizes, const char *text);
void sizes_fixed(struct sizes *sizes, uint64_t bytes);

/* Multiplies every size, to keep a curve's shape on links that are slow. */
void sizes_scale(struct sizes *sizes, double factor);

double sizes_mean(const struct sizes *sizes);
/* The size, at least 1, that this share of flows does not pass. */
uint64_t sizes_quantile(const struct sizes *sizes, double share);

#endif /* TRAFFIC_SIZES_H */
