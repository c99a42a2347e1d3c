// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Placing flows again after a failure, from the highest QoS down. */
#include "admit.h"

struct casualties {
	struct allocation *allocation;
	struct casualty *first, *end;
};

#define for_each_casualty(each, all) \
	for (struct casualty *each = (all)->first; each < (all)->end; each++)

static bool waits(const struct casualty *casualty, uint32_t qos)
{
	return casualty->flow->demand.qos == qos &&
	       !casualty->flow->path.length;
}

/* Returns how many are left. Those that can stay where they were go first. */
static size_t place_level(const struct casualties *all, uint32_t qos)
{
	size_t left = 0;

	for_each_casualty(each, all)
		if (waits(each, qos) && each->former.length)
			allocation_place(all->allocation, each->flow,
					 &each->former, &each->why);
	for_each_casualty(each, all)
		if (waits(each, qos))
			left += !admit(all->allocation, each->flow, &each->why);
	return left;
}

/* Returns whether there were any. */
static bool evict_below(const struct casualties *all, uint32_t qos)
{
	bool any = false;

	for_each_casualty(each, all) {
		if (each->flow->demand.qos >= qos || !each->flow->path.length)
			continue;
		each->former = each->flow->path;
		allocation_remove(all->allocation, each->flow);
		any = true;
	}
	return any;
}

void recover(struct allocation *allocation, struct casualty *all, size_t count)
{
	const struct casualties casualties = { allocation, all, all + count };

	for (uint32_t qos = QOS_LEVELS; qos--;) {
		size_t left = place_level(&casualties, qos);
		size_t mark = allocation->entries;

		/* Most of the evicted get their own paths back, in their turn. */
		if (left && evict_below(&casualties, qos) &&
		    place_level(&casualties, qos) == left)
			allocation_undo(allocation, mark);
	}
}
