// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads schedules and reservations into a port's lanes. */
#include <string.h>
#include <sys/param.h>

#include <tpp_netlink.h>

#include "cluster/protocol.h"
#include "division.h"

/* More than a socket usually lets wait, so that it blocks and loses nothing. */
#define SHAPER_MIN_BYTES (256 << 10)
#define SHAPER_QUEUES_A_SECOND 50

static void remove_at(struct division *division, size_t i)
{
	struct lane *lanes = division->lanes;

	memmove(&lanes[i], &lanes[i + 1],
		(--division->count - i) * sizeof(*lanes));
	lanes[division->count] = (struct lane){ 0 };
}

void division_expire(struct division *division, uint64_t now)
{
	for (size_t i = division->count; i--;) {
		struct lane *lane = &division->lanes[i];

		if (!lane->until)
			lane->until = now + DIVISION_LINGER;
		else if (now >= lane->until)
			remove_at(division, i);
	}
}

static size_t place_of(const struct division *division, uint32_t id)
{
	size_t i = 0;

	while (i < division->count && division->lanes[i].id < id)
		i++;
	return i;
}

const struct lane *division_find(const struct division *division, uint32_t id)
{
	size_t i = place_of(division, id);

	return i < division->count && division->lanes[i].id == id ?
		       &division->lanes[i] :
		       NULL;
}

/* Wanted lanes always fit, so a full division has one that is leaving. */
static void put(struct division *division, const struct lane *lane)
{
	struct lane *lanes = division->lanes;
	size_t i = 0;

	if (division_find(division, lane->id)) {
		lanes[place_of(division, lane->id)] = *lane;
		return;
	}
	if (division->count == DIVISION_MAX_LANES) {
		while (i < DIVISION_MAX_LANES - 1 && !lanes[i].until)
			i++;
		remove_at(division, i);
	}
	i = place_of(division, lane->id);
	memmove(&lanes[i + 1], &lanes[i],
		(division->count++ - i) * sizeof(*lanes));
	lanes[i] = *lane;
}

static bool is_rate(uint64_t rate)
{
	return rate >= TPP_SLOTS_MIN_RATE && rate <= TPP_SLOTS_MAX_RATE;
}

static bool read_slot(const json_t *slot, struct lane *lane)
{
	uint64_t input = member_number(slot, "input");
	uint64_t ns = member_number(slot, "ns");

	*lane = (struct lane){ .id = input,
			       .ns = ns,
			       .rate = member_number(slot, "rate") };
	return input && input <= TPP_MAX_PORT_NUMBER &&
	       ns <= TPP_SLOTS_MAX_EPOCH_NS && is_rate(lane->rate);
}

int division_add_schedule(struct division *division, const json_t *schedule,
			  struct tpp_error *err)
{
	const json_t *slots = json_object_get(schedule, "slots");
	uint64_t epoch = member_number(schedule, "epoch_ns");
	uint64_t guard = member_number(schedule, "guard_ns");
	struct lane lanes[TPP_MAX_SLOTS];
	size_t count = json_array_size(slots);
	bool sound = count && count <= TPP_MAX_SLOTS && guard <= epoch &&
		     epoch <= TPP_SLOTS_MAX_EPOCH_NS;

	for (size_t i = 0; sound && i < count; i++)
		sound = read_slot(json_array_get(slots, i), &lanes[i]);
	if (!sound)
		return tpp_fail(err, -EINVAL, "its stored schedule is damaged");
	division->epoch_ns = epoch;
	division->guard_ns = guard;
	for (size_t i = 0; i < count; i++)
		put(division, &lanes[i]);
	return 0;
}

int division_add_shaper(struct division *division, const json_t *reservation,
			uint32_t mark, uint32_t input, struct tpp_error *err)
{
	uint64_t burst = member_number(reservation, "burst");
	struct lane lane = { .id = mark,
			     .input = input,
			     .burst = burst,
			     .rate = member_number(reservation, "rate"),
			     .peak = member_number(reservation, "peak") };

	if (!is_rate(lane.rate) || !is_rate(lane.peak) ||
	    lane.peak < lane.rate || burst > TPP_SLOTS_MAX_BYTES)
		return tpp_fail(err, -EINVAL,
				"its stored rates or burst are damaged");
	put(division, &lane);
	return 0;
}

bool division_is_wanted(const struct division *division)
{
	for (size_t i = 0; i < division->count; i++)
		if (!division->lanes[i].until)
			return true;
	return false;
}

/* A shaper at an edge port is counted in its input's slot. */
uint64_t division_promised(const struct division *division)
{
	uint64_t rate = 0;

	for (size_t i = 0; i < division->count; i++)
		if (!division->lanes[i].until && !division->lanes[i].input)
			rate += division->lanes[i].rate;
	return rate;
}

uint32_t lane_shaper_limit(const struct lane *lane)
{
	uint64_t bytes = lane->burst + lane->peak / 8 / SHAPER_QUEUES_A_SECOND;

	return MIN(MAX(bytes, SHAPER_MIN_BYTES), TPP_SLOTS_MAX_BYTES);
}
