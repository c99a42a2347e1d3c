// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Linear counting: with z of b bits unset, there were about b ln(b/z). */
#include <math.h>

#include "common/bytes.h"
#include "sketch.h"

/*
 * The estimate assumes random bits. A weaker hash would spread consecutive
 * addresses too evenly, and count too many.
 */
static uint64_t scramble(uint64_t x)
{
	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
	x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
	return x ^ x >> 31;
}

unsigned int sketch_bit(const uint8_t address[16])
{
	struct reader in = { address, 16, false };
	uint64_t first = get_uint(&in, 8);

	return scramble(scramble(first) + get_uint(&in, 8)) % SKETCH_BITS;
}

void sketch_merge(uint8_t into[SKETCH_BYTES], const uint8_t from[SKETCH_BYTES])
{
	for (size_t i = 0; i < SKETCH_BYTES; i++)
		into[i] |= from[i];
}

static unsigned int count_unset(const uint8_t bits[SKETCH_BYTES])
{
	unsigned int unset = SKETCH_BITS;

	for (size_t i = 0; i < SKETCH_BYTES; i++)
		unset -= __builtin_popcount(bits[i]);
	return unset;
}

bool sketch_is_full(const uint8_t bits[SKETCH_BYTES])
{
	return !count_unset(bits);
}

double sketch_estimate(const uint8_t bits[SKETCH_BYTES])
{
	return SKETCH_BITS *
	       log((double)SKETCH_BITS / (count_unset(bits) ?: 1));
}
