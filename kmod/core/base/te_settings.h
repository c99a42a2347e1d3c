/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Changing traffic engineering, for whoever controls a datapath. One caller at a
 * time. The checks return NULL, or the sentence for the extended ack.
 */
#ifndef TPP_CORE_TE_SETTINGS_H
#define TPP_CORE_TE_SETTINGS_H

#include "state.h"

#define TPP_TE_MAX_US 1000000
#define TPP_TE_MAX_BYTES (1U << 30)

static inline __u32 tpp_te_features(const struct tpp_te *te)
{
	bool monitor =
		te->monitor || te->facks || te->policy == TPP_UPLINK_P4TE;

	return (te->policy ? TPP_TE_PLACE : 0) |
	       (monitor ? TPP_TE_MONITOR : 0) | (te->facks ? TPP_TE_FACKS : 0);
}

static inline bool tpp_is_share(__u32 share)
{
	return share && share <= TPP_TE_WHOLE;
}

static inline const char *tpp_check_te(const struct tpp_te *te)
{
	if (te->policy > TPP_UPLINK_SHORTEST_QUEUE || te->monitor > 1 ||
	    te->facks > TPP_FACKS_BY_QUEUE || te->no_booking > 1)
		return "the policy or the kind of FACKs is unknown, or monitor or no_booking is above 1";
	if (!tpp_te_features(te))
		return NULL;
	if (!te->gap_us || te->gap_us > TPP_TE_MAX_US || !te->interval_us ||
	    te->interval_us > TPP_TE_MAX_US)
		return "gap and interval must be from 1 us to 1 s";
	if (te->delta > TPP_TE_MAX_BYTES || te->burst > TPP_TE_MAX_BYTES ||
	    te->window > TPP_TE_MAX_BYTES)
		return "delta, burst and window must be at most 1 GiB";
	if (!tpp_is_share(te->committed) || !tpp_is_share(te->peak) ||
	    !tpp_is_share(te->short_share) || !tpp_is_share(te->large_share))
		return "each share must be from 1 to 1000 thousandths";
	if (te->committed > te->peak)
		return "committed must not be above peak";
	if (te->short_dscps & te->large_dscps)
		return "a DSCP cannot be in both short_dscp and large_dscp";
	return NULL;
}

/* Once they are checked, and the tables of flow_state.h are there if needed. */
static inline void tpp_te_store(struct tpp_switch *sw, const struct tpp_te *te)
{
	/* Connections have gone on unwatched, so what we knew of them is void. */
	if (te->facks && !sw->te.facks)
		sw->te_epoch++;
	sw->te = *te;
	tpp_publish(sw->te_version, sw->te_version + 1);
	tpp_publish(sw->te_features, tpp_te_features(te));
}

static inline const char *tpp_group_store(struct tpp_switch *sw,
					  struct tpp_group *groups,
					  const struct tpp_group *group,
					  __u64 now)
{
	struct tpp_group *held;

	if (!group->id || group->id >= TPP_MAX_GROUPS ||
	    group->count > TPP_MAX_UPLINKS)
		return "a group's ID must be from 1 to 255, and it may have 32 uplinks";
	held = &groups[group->id];
	sw->groups_until = now + TPP_GROUP_LEASE_MS * TPP_NS_PER_MS;
	/* Loads change all the time, and are no reason to look routes up again. */
	for (__u32 i = 0; i < TPP_MAX_UPLINKS; i++)
		tpp_once(held->uplink[i].load) = group->uplink[i].load;
	if (held->count == group->count &&
	    !__builtin_memcmp(held->uplink, group->uplink,
			      sizeof(held->uplink)))
		return NULL;
	tpp_copy(held->uplink, group->uplink, sizeof(held->uplink));
	tpp_publish(held->count, group->count);
	tpp_publish(sw->te_version, sw->te_version + 1);
	return NULL;
}

#endif /* TPP_CORE_TE_SETTINGS_H */
