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
/* The same, with every size multiplied, to keep a curve's shape on slow links. */
int sizes_parse_scaled(struct sizes *sizes, const char *text, double factor);
void sizes_fixed(struct sizes *sizes, uint64_t bytes);

double sizes_mean(const struct sizes *sizes);
/* The size, at least 1, that this share of flows does not pass. */
uint64_t sizes_quantile(const struct sizes *sizes, double share);

#endif /* TRAFFIC_SIZES_H */
