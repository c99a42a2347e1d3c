/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A fat tree of switches alone, in which the racks have edge ports. */
#ifndef TPP_TEST_FAT_TREE_H
#define TPP_TEST_FAT_TREE_H

#include <stdio.h>
#include <stdlib.h>

#include "plan/routing/detours.h"

#define LINK_RATE 1000000000

/* Racks come first, then aggregation, then core. NULL on failure. */
static inline struct network *fat_tree(uint32_t k)
{
	uint32_t half = k / 2, tier = k * half;
	struct network *network = network_new();
	int failed = !network;
	char name[16];

	for (uint32_t i = 0; !failed && i < 2 * tier + half * half; i++) {
		snprintf(name, sizeof(name), "s%u", i + 1);
		failed = network_add_node(network, name, NULL) < 0;
		if (failed)
			break;
		network->nodes[i].is_switch = true;
		network->nodes[i].is_host = i < tier;
	}
	for (uint32_t i = 0; !failed && i < tier * half; i++) {
		uint32_t node = i / half, way = i % half;

		failed = network_add_link(network, node,
					  tier + node / half * half + way,
					  LINK_RATE, 0, NULL) < 0 ||
			 network_add_link(network, tier + node,
					  2 * tier + node % half * half + way,
					  LINK_RATE, 0, NULL) < 0;
	}
	return failed ? NULL : network;
}

static inline void load_at_random(struct load *loads,
				  const struct network *network,
				  unsigned int *seed)
{
	for (uint32_t i = 0; i < network->arc_count; i++)
		loads[i] = (struct load){ .capacity = LINK_RATE,
					  .measured = (double)LINK_RATE *
						      rand_r(seed) / RAND_MAX };
}

#endif /* TPP_TEST_FAT_TREE_H */
