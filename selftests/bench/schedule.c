// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Prints the microseconds that one port's schedule takes, at the largest size
 * that the paper tried: 128 inputs at 100 Gbit/s.
 */
#include <stdio.h>
#include <stdlib.h>

#include "plan/admission/allocation.h"

#define CAPACITY 100000000000ULL
#define ROUNDS 200000

int main(void)
{
	struct port_spec port =
		port_spec_of(CAPACITY, NETWORK_USUAL_MTU,
			     ALLOCATION_DEFAULT_GUARD, TPP_SLOTS_QUEUE_BYTES);
	struct slot_claim claims[TPP_MAX_SLOTS];
	uint64_t start;

	for (int i = 0; i < TPP_MAX_SLOTS; i++)
		claims[i] = (struct slot_claim){ (i % 7 + 1) * CAPACITY / 1000,
						 300000 - 1000 * i, 0 };
	start = tpp_now_ns();
	for (int round = 0; round < ROUNDS; round++) {
		claims[round % TPP_MAX_SLOTS].rate++;
		if (!schedule_solve(&port, claims, TPP_MAX_SLOTS))
			return EXIT_FAILURE;
	}
	printf("%f\n", (double)(tpp_now_ns() - start) / ROUNDS / 1000);
	return EXIT_SUCCESS;
}
