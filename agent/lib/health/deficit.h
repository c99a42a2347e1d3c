/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * How many packets have gone missing between two counters.
 *
 * Packets on their way make the counters' difference uncertain, so each reading gives
 * a least and a most for it. The true difference never falls. A loss is proven once a
 * least is above an earlier most, which is called a step.
 */
#ifndef HEALTH_DEFICIT_H
#define HEALTH_DEFICIT_H

#include <stdbool.h>
#include <stdint.h>

#define DEFICIT_STEPS 12

/* All zeros at first. */
struct deficit {
	unsigned int
		count; /* of `steps`, of which the first is only the base */
	struct deficit_step {
		uint64_t time, sent;
		int64_t least, most;
	} steps[DEFICIT_STEPS];
	uint64_t sent; /* at the last reading */
	uint64_t total; /* proven, ever */
};

void deficit_add(struct deficit *deficit, uint64_t now, uint64_t sent,
		 int64_t least, int64_t most);
/* Forgets all but the total, as when a counter has started again. */
void deficit_reset(struct deficit *deficit);

/* These are of the last minute at most. */
unsigned int deficit_steps(const struct deficit *deficit);
uint64_t deficit_lost(const struct deficit *deficit);
double deficit_share(const struct deficit *deficit);

#endif /* HEALTH_DEFICIT_H */
