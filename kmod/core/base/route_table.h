/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The tables of routes and bindings. Whoever controls a datapath changes them,
 * one caller at a time, through the two store functions. Those return NULL, or
 * the sentence for the extended ack.
 */
#ifndef TPP_CORE_ROUTE_TABLE_H
#define TPP_CORE_ROUTE_TABLE_H

#include "../../uapi/tpp_routes.h"
#include "flow_state.h"

/* A quarter full at most, so that hardly any set overflows. */
#define TPP_BINDING_SETS (4 * TPP_MAX_BINDINGS / TPP_WAYS)
/* TCP is given room for a route of this many ports, or the longest yet. */
#define TPP_USUAL_ROUTE 15
#define TPP_ROUTE_LEN(ports) (2 + 2 * (ports))

struct tpp_held_route {
	__u64 until;
	__u32 id;
	__u32 most_bytes;
	__u16 len; /* of `wire` */
	__u16 last; /* its last entry, in host order */
	__u32 sum; /* what it and its flag add to a TPP's checksum */
	__be16 wire[TPP_MAX_ROUTE + 4];
};

union tpp_bound {
	struct tpp_binding_key key;
	struct {
		union tpp_addr src, dst;
	};
	__u64 word[sizeof(struct tpp_binding_key) / 8];
};

/* It changes in place: half of each version offers routes that still work. */
struct tpp_held_binding {
	__u64 until;
	__u32 flags;
	__u32 gap_us;
	__u32 route[TPP_MAX_OFFERS];
	__u16 upto[TPP_MAX_OFFERS]; /* the chances, added up */
};

struct tpp_binding_set {
	__u64 hash[TPP_WAYS]; /* 0 if never used */
	union tpp_bound bound[TPP_WAYS];
	struct tpp_held_binding held[TPP_WAYS];
};

/* The way that holds the binding of `bound`, or -1. */
TPP_INLINE int tpp_binding_way(const struct tpp_binding_set *set, __u64 hash,
			       const union tpp_bound *bound)
{
	for (int way = 0; way < TPP_WAYS; way++)
		if (tpp_once(set->hash[way]) == hash &&
		    tpp_same_key(&set->bound[way], bound))
			return way;
	return -1;
}

#ifndef __bpf__
static inline const char *tpp_route_store(struct tpp_switch *sw,
					  struct tpp_held_route *routes,
					  const struct tpp_route *route,
					  __u64 now)
{
	struct tpp_held_route *held = &routes[route->id % TPP_MAX_ROUTES];
	__u64 sum = (TPP_FORCE __u16)tpp_hton16(TPP_F_ROUTE);

	if (!route->id || route->reserved || !route->count ||
	    route->count > TPP_MAX_ROUTE)
		return "a route needs an ID and from 1 to 64 ports, and its reserved bytes must be zero";
	if (route->lease_ms > TPP_MAX_LEASE_MS)
		return "a route's lease must be at most 60 s";
	if (held->id != route->id) {
		if (now < held->until)
			return "another route still has that place";
		held->most_bytes = route->most_bytes;
		held->len = TPP_ROUTE_LEN(route->count);
		held->last = route->ports[route->count - 1];
		for (__u32 i = 0; i <= route->count; i++) {
			held->wire[i] = tpp_hton16(i ? route->ports[i - 1] :
						       route->count);
			sum += (TPP_FORCE __u16)held->wire[i];
		}
		held->sum = tpp_fold(sum);
		sw->route_room = tpp_max(sw->route_room, held->len);
		tpp_publish(held->id, route->id);
	}
	tpp_publish(held->until, now + route->lease_ms * TPP_NS_PER_MS);
	return NULL;
}

static inline const char *tpp_check_binding(const struct tpp_binding *binding)
{
	__u32 chances = 0, reserved = binding->reserved;

	for (__u32 i = 0; i < sizeof(binding->key.reserved); i++)
		reserved |= binding->key.reserved[i];
	if (reserved || (binding->flags & ~TPP_BINDING_F_ALL))
		return "the binding has an unknown flag, or reserved bytes that are not zero";
	if (binding->lease_ms > TPP_MAX_LEASE_MS)
		return "a binding's lease must be at most 60 s";
	for (__u32 i = 0; i < TPP_MAX_OFFERS; i++)
		chances += binding->chance[i];
	if (chances > TPP_CHANCE_ONE)
		return "a binding's chances add up to more than one";
	return NULL;
}

static inline const char *tpp_binding_store(const struct tpp_switch *sw,
					    struct tpp_binding_set *sets,
					    const struct tpp_binding *binding,
					    __u64 now)
{
	union tpp_bound bound = { .key = binding->key };
	__u64 hash = tpp_hash_of(sw, &bound);
	struct tpp_binding_set *set = &sets[tpp_index(hash, TPP_BINDING_SETS)];
	const char *why = tpp_check_binding(binding);
	int way = tpp_binding_way(set, hash, &bound);
	struct tpp_held_binding *held;
	__u16 sum = 0;

	if (why || (way < 0 && !binding->lease_ms))
		return why;
	for (int i = 0; way < 0 && i < TPP_WAYS; i++)
		if (now >= set->held[i].until)
			way = i;
	if (way < 0)
		return "the table of bindings is full";
	set->bound[way] = bound;
	held = &set->held[way];
	held->flags = binding->flags;
	held->gap_us = binding->gap_us;
	for (__u32 i = 0; i < TPP_MAX_OFFERS; i++) {
		held->route[i] = binding->route[i];
		held->upto[i] = sum += binding->chance[i];
	}
	tpp_publish(set->hash[way], hash);
	tpp_publish(held->until, now + binding->lease_ms * TPP_NS_PER_MS);
	return NULL;
}
#endif

#endif /* TPP_CORE_ROUTE_TABLE_H */
