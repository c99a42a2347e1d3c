/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A box's overlay ports, in the form that packets test. */
#ifndef TPP_CORE_OVERLAY_STATE_H
#define TPP_CORE_OVERLAY_STATE_H

#include "../../uapi/tpp_overlays.h"
#include "../../uapi/tpp_wire.h"
#include "base.h"

/* In a survey's `size`: see carrier/endpoints.h. No probe is so large. */
#define TPP_TERMS_OFFERED 0x8000
#define TPP_TERMS_AGREED 0x4000
#define TPP_TERMS_DIGEST 0x3fff

struct tpp_overlay_ports {
	__u64 bits; /* one for each port, modulo 64 */
	union {
		struct tpp_overlays list;
		struct {
			__u64 vxlan, geneve;
		};
	};
	__u32 digest; /* of the set, whatever its order */
	__u32 devices; /* this box's VXLAN and Geneve devices that have a role */
};

/* Whether one of the four halves of `list` is `port`, which is not 0. */
TPP_INLINE bool tpp_ports_hold(__u64 list, __u16 port)
{
	const __u64 ones = 0x0001000100010001ULL;
	__u64 differences = list ^ port * ones;

	return (differences - ones) & ~differences & ones << 15;
}

TPP_INLINE bool tpp_is_overlay_port(const struct tpp_overlay_ports *o,
				    __u16 port)
{
	return __builtin_expect(o->bits >> port % 64 & 1, 0) && port &&
	       (tpp_ports_hold(o->vxlan, port) ||
		tpp_ports_hold(o->geneve, port));
}

/*
 * What a box offers in surveys; 0 if it leaves its own tunnels alone. It does if a
 * tunnel's device has a role, since that port then answers for what is inside.
 */
TPP_INLINE __u16 tpp_overlay_terms(const struct tpp_overlay_ports *o)
{
	return o->bits && !o->devices ? TPP_TERMS_OFFERED | o->digest : 0;
}

#ifndef __bpf__
/* By a device's kind in rtnetlink. */
static inline bool tpp_is_overlay_kind(const char *kind)
{
	return !__builtin_strcmp(kind, "vxlan") ||
	       !__builtin_strcmp(kind, "geneve");
}

/* The VXLAN ports come first. */
static inline __u16 tpp_overlays_at(const struct tpp_overlays *list, int i)
{
	const __u16 *ports =
		i < TPP_MAX_OVERLAY_PORTS ? list->vxlan : list->geneve;

	return ports[i % TPP_MAX_OVERLAY_PORTS];
}

/* Returns NULL, or why the list is refused. */
static inline const char *tpp_check_overlays(const struct tpp_overlays *list)
{
	for (int i = 0; i < 2 * TPP_MAX_OVERLAY_PORTS; i++) {
		__u16 port = tpp_overlays_at(list, i);

		if (port == TPP_UDP_PORT)
			return "port 26214 is TPP's own, and cannot be an overlay's";
		for (int j = 0; port && j < i; j++)
			if (tpp_overlays_at(list, j) == port)
				return "an overlay's port is listed twice";
	}
	return NULL;
}

static inline void tpp_overlays_set(struct tpp_overlay_ports *o,
				    const struct tpp_overlays *list)
{
	struct tpp_overlay_ports now = { .list = *list };

	for (int i = 0; i < 2 * TPP_MAX_OVERLAY_PORTS; i++) {
		__u32 port = tpp_overlays_at(list, i);
		__u32 hash =
			(2 * port + i / TPP_MAX_OVERLAY_PORTS) * 0x9e3779b1U;

		if (!port)
			continue;
		now.bits |= 1ULL << port % 64;
		now.digest += (hash ^ hash >> 15) * 0x85ebca6bU >> 16;
	}
	tpp_once(o->vxlan) = now.vxlan;
	tpp_once(o->geneve) = now.geneve;
	tpp_once(o->digest) = now.digest & TPP_TERMS_DIGEST;
	tpp_once(o->bits) = now.bits;
}
#endif

#endif /* TPP_CORE_OVERLAY_STATE_H */
