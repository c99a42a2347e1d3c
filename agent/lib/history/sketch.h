/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Bitmap sketches of the distinct addresses that crossed a link. An address
 * sets one bit, the same on every host, so sketches merge by OR in any order.
 */
#ifndef COLLECTOR_SKETCH_H
#define COLLECTOR_SKETCH_H

#include <stdbool.h>
#include <stdint.h>

#define SKETCH_BITS 1024
#define SKETCH_BYTES (SKETCH_BITS / 8)

enum sketch_side {
	SKETCH_SOURCES,
	SKETCH_DESTINATIONS,
	SKETCH_SIDES
};

struct sketch {
	uint64_t start, end; /* of its interval, in ns from 1970 */
	uint32_t switch_id, port;
	uint8_t bits[SKETCH_SIDES][SKETCH_BYTES];
};

/* Stored sketches depend on this function, so it may never change. */
unsigned int sketch_bit(const uint8_t address[16]);

/* Returns whether the bit is new. */
static inline bool sketch_set(uint8_t bits[SKETCH_BYTES], unsigned int bit)
{
	bool fresh = !(bits[bit / 8] >> bit % 8 & 1);

	bits[bit / 8] |= 1 << bit % 8;
	return fresh;
}

void sketch_merge(uint8_t into[SKETCH_BYTES], const uint8_t from[SKETCH_BYTES]);
/* A full bitmap shows only that there were at least as many as estimated. */
bool sketch_is_full(const uint8_t bits[SKETCH_BYTES]);
double sketch_estimate(const uint8_t bits[SKETCH_BYTES]);

#endif /* COLLECTOR_SKETCH_H */
