// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A port's shares as the module's slotted qdisc, in one message. */
#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "egress.h"

/* The epoch has no time for a slot that is leaving; its packets are strays. */
static size_t put_slots(struct tc_message *m, const struct partition *partition)
{
	struct tpp_slot slots[PARTITION_MAX_SHARES];
	size_t count = 0;

	for (size_t i = 0; i < partition->count; i++) {
		const struct share *share = &partition->shares[i];

		if (!share_is_shaper(share) && !share->limit && !share->until)
			slots[count++] =
				(struct tpp_slot){ share->id, share->ns };
	}
	mnl_attr_put(m->nlh, TCA_TPP_SLOTS_SLOTS, count * sizeof(*slots),
		     slots);
	return count;
}

/* A module from before there were any refuses the attribute, even empty. */
static void put_flows(struct tc_message *m, const struct partition *partition)
{
	struct tpp_fixed_flow flows[TPP_MAX_FIXED_FLOWS];
	size_t count = 0, leaving = TPP_MAX_FIXED_FLOWS;

	for (size_t i = 0; i < partition->count; i++)
		leaving -= partition->shares[i].limit &&
			   !partition->shares[i].until;
	for (size_t i = 0; i < partition->count && count < TPP_MAX_FIXED_FLOWS;
	     i++) {
		const struct share *share = &partition->shares[i];

		if (!share->limit || (share->until && !leaving))
			continue;
		leaving -= !!share->until;
		flows[count++] =
			(struct tpp_fixed_flow){ share->rate, share->burst,
						 share->limit, share->id,
						 share->class };
	}
	if (count)
		mnl_attr_put(m->nlh, TCA_TPP_SLOTS_FLOWS,
			     count * sizeof(*flows), flows);
}

static void put_shapers(struct tc_message *m, const struct partition *partition)
{
	struct tpp_shaper shapers[TPP_MAX_SHAPERS];
	size_t count = 0;

	for (size_t i = 0; i < partition->count; i++) {
		const struct share *share = &partition->shares[i];

		if (share_is_shaper(share) && share->input)
			shapers[count++] = (struct tpp_shaper){
				.rate = share->peak,
				.burst = share->burst,
				.limit = share_shaper_limit(share),
				.mark = share->id,
				.input = share->input,
			};
	}
	mnl_attr_put(m->nlh, TCA_TPP_SLOTS_SHAPERS, count * sizeof(*shapers),
		     shapers);
}

int slotted_program(const struct egress *egress, struct tpp_error *err)
{
	const struct egress_settings *wanted = &egress->wanted;
	const struct tpp_slots_parms parms = {
		.rate = wanted->rate,
		.epoch_ns = wanted->partition.epoch_ns,
		.guard_ns = wanted->partition.guard_ns,
		.limit = wanted->limit,
		.slot_limit = TPP_SLOTS_QUEUE_BYTES,
	};
	struct tc_message m;

	tc_begin(&m, &egress->dev, RTM_NEWQDISC, TC_H_ROOT, TPP_RESERVED_HANDLE,
		 TPP_SLOTS_KIND);
	mnl_attr_put(m.nlh, TCA_TPP_SLOTS_PARMS, sizeof(parms), &parms);
	if (!put_slots(&m, &wanted->partition))
		put_flows(&m, &wanted->partition);
	put_shapers(&m, &wanted->partition);
	return tc_finish(&m, err);
}
