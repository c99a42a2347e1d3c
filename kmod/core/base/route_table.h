/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The table of routes. Whoever controls a datapath changes it, one caller at a
 * time, through tpp_route_store(). That returns NULL, or the sentence for the
 * extended ack.
 */
#ifndef TPP_CORE_ROUTE_TABLE_H
#define TPP_CORE_ROUTE_TABLE_H

#include "../../uapi/tpp_slots.h"
#include "flow_state.h"

/* TCP is given room for a route of this many ports, or the longest yet. */
#define TPP_USUAL_ROUTE 15
#define TPP_ROUTE_LEN(ports) (2 + 2 * (ports))

struct tpp_held_route {
	__u64 until;
	__u32 id;
	__u32 most_bytes;
	__u16 len; /* of `wire` */
	__u16 minor; /* as tpp_reserved_minor() gives it */
	__u32 sum; /* what it and its flag add to a TPP's checksum */
	__be16 wire[TPP_MAX_ROUTE + 4];
};

/* The queue that a route which ends so names at its ingress; 0 unless reserved. */
TPP_INLINE __u32 tpp_reserved_minor(__u32 before_last, __u32 last)
{
	__u32 shaper = last - TPP_RESERVED_MARK(0);

	if (shaper >= TPP_MAX_SHAPERS)
		return 0;
	if (before_last < TPP_FIXED_GROUP(0))
		return last;
	return TPP_FIXED_MINOR(
		(before_last - TPP_FIXED_GROUP(0)) * TPP_MAX_SHAPERS + shaper);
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
		held->minor = tpp_reserved_minor(
			route->count > 1 ? route->ports[route->count - 2] : 0,
			route->ports[route->count - 1]);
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

#endif

#endif /* TPP_CORE_ROUTE_TABLE_H */
