// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads schedules and reservations into a port's shares. */
#include <string.h>
#include <sys/param.h>

#include <tpp_netlink.h>

#include "cluster/protocol.h"
#include "partition.h"

/* More than a socket usually lets wait, so that it blocks and loses nothing. */
#define SHAPER_MIN_BYTES (256 << 10)
#define SHAPER_QUEUES_A_SECOND 50

static void remove_at(struct partition *partition, size_t i)
{
	struct share *shares = partition->shares;

	memmove(&shares[i], &shares[i + 1],
		(--partition->count - i) * sizeof(*shares));
	shares[partition->count] = (struct share){ 0 };
}

void partition_expire(struct partition *partition, uint64_t now)
{
	for (size_t i = partition->count; i--;) {
		struct share *share = &partition->shares[i];

		if (!share->until)
			share->until = now + PARTITION_LINGER;
		else if (now >= share->until)
			remove_at(partition, i);
	}
}

static size_t place_of(const struct partition *partition, uint32_t id)
{
	size_t i = 0;

	while (i < partition->count && partition->shares[i].id < id)
		i++;
	return i;
}

const struct share *partition_find(const struct partition *partition,
				   uint32_t id)
{
	size_t i = place_of(partition, id);

	return i < partition->count && partition->shares[i].id == id ?
		       &partition->shares[i] :
		       NULL;
}

/* Wanted shares always fit, so a full partition has one that is leaving. */
static void put(struct partition *partition, const struct share *share)
{
	struct share *shares = partition->shares;
	size_t i = 0;

	if (partition_find(partition, share->id)) {
		shares[place_of(partition, share->id)] = *share;
		return;
	}
	if (partition->count == PARTITION_MAX_SHARES) {
		while (i < PARTITION_MAX_SHARES - 1 && !shares[i].until)
			i++;
		remove_at(partition, i);
	}
	i = place_of(partition, share->id);
	memmove(&shares[i + 1], &shares[i],
		(partition->count++ - i) * sizeof(*shares));
	shares[i] = *share;
}

static bool is_rate(uint64_t rate)
{
	return rate >= TPP_SLOTS_MIN_RATE && rate <= TPP_SLOTS_MAX_RATE;
}

static bool read_slot(const json_t *slot, struct share *share)
{
	uint64_t input = member_number(slot, "input");
	uint64_t ns = member_number(slot, "ns");

	*share = (struct share){ .id = input,
				 .ns = ns,
				 .rate = member_number(slot, "rate") };
	return input && input <= TPP_MAX_PORT_NUMBER &&
	       ns <= TPP_SLOTS_MAX_EPOCH_NS && is_rate(share->rate);
}

static bool read_flow(const json_t *flow, struct share *share)
{
	uint64_t number = member_number(flow, "number");
	uint64_t burst = member_number(flow, "burst");
	uint64_t limit = member_number(flow, "limit");
	uint64_t class = member_number(flow, "class");

	*share = (struct share){ .id = TPP_FIXED_MINOR(number),
				 .burst = burst,
				 .limit = MAX(limit, SHAPER_MIN_BYTES),
				 .class = class,
				 .rate = member_number(flow, "rate") };
	return number < TPP_FIXED_NUMBERS && class < TPP_CLASSES &&
	       is_rate(share->rate) && burst <= TPP_SLOTS_MAX_BYTES &&
	       limit <= TPP_SLOTS_MAX_BYTES;
}

int partition_add_flow(struct partition *partition, const json_t *flow,
		       struct tpp_error *err)
{
	struct share share;

	if (!read_flow(flow, &share))
		return tpp_fail(err, -EINVAL, "its stored class is damaged");
	put(partition, &share);
	return 0;
}

int partition_add_schedule(struct partition *partition, const json_t *schedule,
			   struct tpp_error *err)
{
	const json_t *slots = json_object_get(schedule, "slots");
	uint64_t epoch = member_number(schedule, "epoch_ns");
	uint64_t guard = member_number(schedule, "guard_ns");
	const json_t *flows = json_object_get(schedule, "flows");
	struct share shares[TPP_MAX_FIXED_FLOWS];
	size_t count = json_array_size(flows ?: slots);
	bool sound = count &&
		     count <= (flows ? TPP_MAX_FIXED_FLOWS : TPP_MAX_SLOTS) &&
		     guard <= epoch && epoch <= TPP_SLOTS_MAX_EPOCH_NS;

	for (size_t i = 0; sound && i < count; i++)
		sound = flows ? read_flow(json_array_get(flows, i),
					  &shares[i]) :
				read_slot(json_array_get(slots, i), &shares[i]);
	if (!sound)
		return tpp_fail(err, -EINVAL, "its stored schedule is damaged");
	partition->epoch_ns = epoch;
	partition->guard_ns = guard;
	for (size_t i = 0; i < count; i++)
		put(partition, &shares[i]);
	return 0;
}

int partition_add_shaper(struct partition *partition, const json_t *reservation,
			 uint32_t mark, uint32_t input, struct tpp_error *err)
{
	uint64_t burst = member_number(reservation, "burst");
	struct share share = { .id = mark,
			       .input = input,
			       .burst = burst,
			       .rate = member_number(reservation, "rate"),
			       .peak = member_number(reservation, "peak") };

	if (!is_rate(share.rate) || !is_rate(share.peak) ||
	    share.peak < share.rate || burst > TPP_SLOTS_MAX_BYTES)
		return tpp_fail(err, -EINVAL,
				"its stored rates or burst are damaged");
	put(partition, &share);
	return 0;
}

bool partition_is_wanted(const struct partition *partition)
{
	for (size_t i = 0; i < partition->count; i++)
		if (!partition->shares[i].until)
			return true;
	return false;
}

/* A shaper at an edge port is counted in its input's slot. */
uint64_t partition_promised(const struct partition *partition)
{
	uint64_t rate = 0;

	for (size_t i = 0; i < partition->count; i++)
		if (!partition->shares[i].until && !partition->shares[i].input)
			rate += partition->shares[i].rate;
	return rate;
}

uint32_t share_shaper_limit(const struct share *share)
{
	uint64_t bytes =
		share->burst + share->peak / 8 / SHAPER_QUEUES_A_SECOND;

	return MIN(MAX(bytes, SHAPER_MIN_BYTES), TPP_SLOTS_MAX_BYTES);
}
