// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Prints the milliseconds of each of 21 rounds of Baatdaat on a k=48 fat tree. */
#include <err.h>

#include "../unit/fat_tree.h"

#define PORTS 48
#define ROUNDS 21

int main(void)
{
	struct network *network = fat_tree(PORTS);
	struct load *loads =
		network ? calloc(network->arc_count, sizeof(*loads)) : NULL;
	struct detours *detours = loads ? detours_new(network, loads) : NULL;
	struct offer offers[TPP_MAX_OFFERS];
	unsigned int seed = 1, found = 0;

	if (!detours)
		errx(1, "out of memory");
	for (int i = 0; i < ROUNDS; i++) {
		uint64_t start;

		load_at_random(loads, network, &seed);
		start = now_ns();
		detours_round(detours);
		printf("%.3f\n", (double)(now_ns() - start) / NS_PER_MS);
		found += detours_offer(detours, DETOUR_PAPER, 0, 1, offers);
	}
	if (!found)
		errx(1, "no round found a detour");
	return 0;
}
