/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Changing plans and pacers, for whoever controls a datapath. One caller at a
 * time. A plan changes in place: a packet that reads half of each version gets
 * a tag, a rate or a route that was right a moment ago. What checks or stores
 * returns NULL, or the sentence for the extended ack.
 */
#ifndef TPP_CORE_PLANS_H
#define TPP_CORE_PLANS_H

#include "flow_state.h"

#define TPP_MAX_VLAN_ID 4094

static inline const char *tpp_check_plan(const struct tpp_plan *plan)
{
	if (plan->key.route_rule || plan->reserved ||
	    (plan->flags & ~TPP_PLAN_F_ALL))
		return "the plan has an unknown flag, or reserved bytes that are not zero";
	if (plan->lease_ms > TPP_MAX_LEASE_MS)
		return "a plan's lease must be at most 60 s";
	for (__u32 i = 0; i < TPP_MAX_PATHS; i++) {
		const struct tpp_plan_path *path = &plan->path[i];

		if (path->state > TPP_PATH_UP)
			return "a path's state is unknown";
		if (plan->flags & TPP_PLAN_F_VLAN ?
			    path->tag > TPP_MAX_VLAN_ID :
			    path->tag && path->tag < TPP_FIRST_PATH_TAG)
			return "a path's tag must be a VLAN ID, or else a port from 61000";
	}
	return NULL;
}

static inline const char *
tpp_check_route_plan(const struct tpp_route_plan *plan)
{
	__u32 chances = 0, reserved = plan->reserved;

	for (__u32 i = 0; i < sizeof(plan->key.reserved); i++)
		reserved |= plan->key.reserved[i];
	if (reserved || (plan->flags & ~TPP_ROUTE_PLAN_F_ALL))
		return "the route plan has an unknown flag, or reserved bytes that are not zero";
	if (plan->lease_ms > TPP_MAX_LEASE_MS)
		return "a route plan's lease must be at most 60 s";
	for (__u32 i = 0; i < TPP_MAX_OFFERS; i++)
		chances += plan->chance[i];
	if (chances > TPP_CHANCE_ONE)
		return "a route plan's chances add up to more than one";
	return NULL;
}

/*
 * The way for the plan of `to`, or -1. A plan that nobody deleted makes way once
 * its lease is over. Packets find a new one only after tpp_plan_lease().
 */
static inline int tpp_plan_claim(struct tpp_plan_index *index, __u64 hash,
				 const union tpp_destination *to, __u64 now)
{
	int way = tpp_plan_way(index, hash, to);

	if (way >= 0)
		return way;
	way = tpp_way_of(index->hash, 0);
	for (int i = 0; way < 0 && i < TPP_WAYS; i++)
		if (!tpp_plan_in_force(index, i, now))
			way = i;
	if (way >= 0) {
		tpp_way_close(&index->hash[way]);
		index->lease[way].to = *to;
	}
	return way;
}

static inline void tpp_plan_lease(struct tpp_plan_index *index, int way,
				  __u64 hash, __u32 lease_ms, __u64 now)
{
	tpp_publish(index->lease[way].until, now + lease_ms * TPP_NS_PER_MS);
	tpp_publish(index->hash[way], hash);
}

static inline void tpp_plan_delete(struct tpp_plan_index *index, __u64 hash,
				   const union tpp_destination *to)
{
	int way = tpp_plan_way(index, hash, to);

	if (way >= 0)
		tpp_way_close(&index->hash[way]);
}

static inline const char *tpp_plan_store(const struct tpp_switch *sw,
					 struct tpp_plan_set *sets,
					 const struct tpp_plan *plan, __u64 now)
{
	union tpp_destination to = { .key = plan->key };
	__u64 hash = tpp_hash_of(sw, &to);
	struct tpp_plan_set *set = &sets[tpp_index(hash, TPP_PLAN_SETS)];
	const char *why = tpp_check_plan(plan);
	struct tpp_held_plan *held;
	bool dead = false;
	int way;

	if (!why && !plan->lease_ms)
		tpp_plan_delete(&set->index, hash, &to);
	if (why || !plan->lease_ms)
		return why;
	way = tpp_plan_claim(&set->index, hash, &to, now);
	if (way < 0)
		return "the table of plans is full";
	held = &set->held[way];
	if (!set->index.hash[way])
		tpp_zero(held, sizeof(*held));
	held->plan = *plan;
	for (__u32 i = 0; i < TPP_MAX_PATHS; i++) {
		held->weight[i] = plan->path[i].state == TPP_PATH_UP ?
					  plan->path[i].weight :
					  0;
		dead |= plan->path[i].tag &&
			plan->path[i].state == TPP_PATH_DOWN;
	}
	held->has_dead_path = dead;
	tpp_plan_lease(&set->index, way, hash, plan->lease_ms, now);
	return NULL;
}

static inline const char *
tpp_route_plan_store(const struct tpp_switch *sw,
		     struct tpp_route_plan_set *sets,
		     const struct tpp_route_plan *plan, __u64 now)
{
	union tpp_destination to = { .routed = plan->key };
	__u64 hash = tpp_hash_of(sw, &to);
	struct tpp_route_plan_set *set =
		&sets[tpp_index(hash, TPP_ROUTE_PLAN_SETS)];
	const char *why = tpp_check_route_plan(plan);
	struct tpp_held_route_plan *held;
	__u16 sum = 0;
	int way;

	if (!why && !plan->lease_ms)
		tpp_plan_delete(&set->index, hash, &to);
	if (why || !plan->lease_ms)
		return why;
	way = tpp_plan_claim(&set->index, hash, &to, now);
	if (way < 0)
		return "the table of route plans is full";
	held = &set->held[way];
	held->flags = plan->flags;
	held->gap_us = plan->gap_us;
	for (__u32 i = 0; i < TPP_MAX_OFFERS; i++) {
		held->route[i] = plan->route[i];
		held->upto[i] = sum += plan->chance[i];
	}
	tpp_plan_lease(&set->index, way, hash, plan->lease_ms, now);
	return NULL;
}

static inline const char *tpp_pacer_change(struct tpp_pacer *pacer,
					   const struct tpp_pacing_change *to)
{
	if (to->mode > TPP_PACING_CLASSES || to->spare >= TPP_SPARE_CLASSES)
		return "the way of pacing is unknown, or the spare class is not from 0 to 63";
	if (pacer->mode != to->mode) {
		tpp_zero(pacer->spare, sizeof(pacer->spare));
		pacer->generation++;
	}
	pacer->mtu = to->mtu;
	if (to->classid)
		tpp_publish(pacer->spare[to->spare], to->classid);
	tpp_publish(pacer->mode, to->mode);
	return NULL;
}

#endif /* TPP_CORE_PLANS_H */
