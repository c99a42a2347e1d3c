// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A port's lanes as the module's slotted qdisc, in one message. */
#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "outlet.h"

/* The epoch has no time for a slot that is leaving; its packets are strays. */
static void put_slots(struct tc_message *m, const struct division *division)
{
	struct tpp_slot slots[DIVISION_MAX_LANES];
	size_t count = 0;

	for (size_t i = 0; i < division->count; i++) {
		const struct lane *lane = &division->lanes[i];

		if (!lane_is_shaper(lane) && !lane->until)
			slots[count++] =
				(struct tpp_slot){ lane->id, lane->ns };
	}
	mnl_attr_put(m->nlh, TCA_TPP_SLOTS_SLOTS, count * sizeof(*slots),
		     slots);
}

static void put_shapers(struct tc_message *m, const struct division *division)
{
	struct tpp_shaper shapers[TPP_MAX_SHAPERS];
	size_t count = 0;

	for (size_t i = 0; i < division->count; i++) {
		const struct lane *lane = &division->lanes[i];

		if (lane_is_shaper(lane) && lane->input)
			shapers[count++] = (struct tpp_shaper){
				.rate = lane->peak,
				.burst = lane->burst,
				.limit = lane_shaper_limit(lane),
				.mark = lane->id,
				.input = lane->input,
			};
	}
	mnl_attr_put(m->nlh, TCA_TPP_SLOTS_SHAPERS, count * sizeof(*shapers),
		     shapers);
}

int slotted_program(const struct outlet *outlet, struct tpp_error *err)
{
	const struct outlet_settings *wanted = &outlet->wanted;
	const struct tpp_slots_parms parms = {
		.rate = wanted->rate,
		.epoch_ns = wanted->division.epoch_ns,
		.guard_ns = wanted->division.guard_ns,
		.limit = wanted->limit,
		.slot_limit = TPP_SLOTS_QUEUE_BYTES,
	};
	struct tc_message m;

	tc_begin(&m, &outlet->dev, RTM_NEWQDISC, TC_H_ROOT, TPP_RESERVED_HANDLE,
		 TPP_SLOTS_KIND);
	mnl_attr_put(m.nlh, TCA_TPP_SLOTS_PARMS, sizeof(parms), &parms);
	put_slots(&m, &wanted->division);
	put_shapers(&m, &wanted->division);
	return tc_finish(&m, err);
}
