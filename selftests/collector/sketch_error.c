// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * sketch_error COUNT...
 *
 * For each count, prints the RMS error of a sketch of so many addresses, as a
 * fraction: the worst of IPv4 and IPv6, consecutive and scattered.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "history/sketch.h"

#define TRIALS 500

static double rms_error(unsigned int count, bool v4, uint32_t stride)
{
	double squares = 0;

	for (uint32_t trial = 0; trial < TRIALS; trial++) {
		uint8_t bits[SKETCH_BYTES] = { 0 }, address[16] = { 0 };

		address[v4 ? 10 : 0] = address[v4 ? 11 : 1] = v4 ? 0xff : 0xfd;
		for (uint32_t i = 0; i < count; i++) {
			uint32_t n = (trial * count + i) * stride;

			for (int byte = 0; byte < 4; byte++)
				address[15 - byte] = n >> 8 * byte;
			sketch_set(bits, sketch_bit(address));
		}
		squares += pow(sketch_estimate(bits) / count - 1, 2);
	}
	return sqrt(squares / TRIALS);
}

int main(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		double worst = 0;

		for (int kind = 0; kind < 4; kind++)
			worst = fmax(worst,
				     rms_error(strtoul(argv[i], NULL, 10),
					       kind & 1,
					       kind & 2 ? 2654435761U : 1));
		printf("%.4f\n", worst);
	}
	return 0;
}
