/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * How one output port is divided: a lane for each input port's slot, and for each
 * reservation that is shaped there. A lane that is no longer wanted stays for a
 * while, for what waits in it and what other nodes have yet to stop sending.
 */
#ifndef TPPD_RESERVE_DIVISION_H
#define TPPD_RESERVE_DIVISION_H

#include <stdbool.h>

#include <jansson.h>

#include <tpp_slots.h>

#include "util.h"

#define DIVISION_MAX_LANES (TPP_MAX_SLOTS + TPP_MAX_SHAPERS)
#define DIVISION_LINGER (2 * NS_PER_S)

struct lane {
	uint32_t id; /* its input port's number, or its shaper's mark */
	uint32_t ns; /* of a slot */
	uint32_t input; /* of a shaper at an edge port */
	uint32_t burst;
	uint64_t rate, peak;
	uint64_t until; /* 0 while it is wanted */
};

/* Starts as zeros, and has no padding. */
struct division {
	uint32_t epoch_ns, guard_ns; /* 0 where the controller counted on HTB */
	size_t count;
	struct lane lanes[DIVISION_MAX_LANES]; /* by `id` */
};

static inline bool lane_is_shaper(const struct lane *lane)
{
	return lane->id >= TPP_RESERVED_MARK(0);
}

/* Gives notice to every lane. Those that are added again are spared. */
void division_expire(struct division *division, uint64_t now);
/* From the registry's values. What is damaged is refused, and changes nothing. */
int division_add_schedule(struct division *division, const json_t *schedule,
			  struct tpp_error *err);
int division_add_shaper(struct division *division, const json_t *reservation,
			uint32_t mark, uint32_t input, struct tpp_error *err);

const struct lane *division_find(const struct division *division, uint32_t id);
/* Whether any lane is not leaving. */
bool division_is_wanted(const struct division *division);
/* The bit/s that its wanted lanes were promised. */
uint64_t division_promised(const struct division *division);
/* How many bytes may wait for a shaper. */
uint32_t lane_shaper_limit(const struct lane *lane);

#endif /* TPPD_RESERVE_DIVISION_H */
