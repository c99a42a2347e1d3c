/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The port that a packet came in by, when upper devices lie between.
 *
 * Under a VLAN or macvlan there is only one that it can be. Under a bond, bridge
 * or VRF, the port's ingress hook notes its slot in the packet's tc_index. A
 * sender can set that across a veth, so the members that are not ports have a
 * guard, which clears the note. A packet with no note came by no port.
 */
#ifndef TPP_CORE_ORIGIN_H
#define TPP_CORE_ORIGIN_H

#include "../base/env.h"

_Static_assert(TPP_MAX_PORTS == TPP_DID_NOTE_PORT, "a slot must fit the note");

/* GRED reads the low four bits, which the first 64 slots thus leave at zero. */
TPP_INLINE __u32 tpp_origin_note(__u32 slot)
{
	return TPP_DID_NOTE_PORT | ((slot << 4 | slot >> 6) % TPP_MAX_PORTS);
}

TPP_INLINE __u32 tpp_origin_slot(__u32 tc_index)
{
	__u32 note = tc_index % TPP_MAX_PORTS;

	return (note >> 4 | note << 6) % TPP_MAX_PORTS;
}

/* At a port's ingress hook. Forgets what any other box did to the packet. */
TPP_INLINE void tpp_origin_arrive(tpp_ctx_t *c, const struct tpp_port *port)
{
	if (port->has_upper)
		tpp_pkt_set_tc_index(c, tpp_origin_note(port->slot));
	else
		tpp_did_clear(c, TPP_DID_ANY);
}

/* At the ingress hook of a device that has a guard. */
TPP_INLINE void tpp_origin_guard(tpp_ctx_t *c)
{
	tpp_did_clear(c, TPP_DID_NOTE_PORT);
}

/* The slot of the port below the upper device with this ifindex; or TPP_NO_SLOT. */
TPP_FUNC __u32 tpp_slot_below(tpp_ctx_t *c, __u32 ifindex, __u32 tc_index)
{
	const struct tpp_upper *upper = tpp_env_upper(c, ifindex);
	const struct tpp_port *port = NULL;

	if (upper && upper->port)
		port = tpp_env_port(c, upper->port);
	else if (upper && (tc_index & TPP_DID_NOTE_PORT))
		port = tpp_env_port_at(c, tpp_origin_slot(tc_index));
	return port && port->has_upper ? port->slot : TPP_NO_SLOT;
}

/* The highest port that a packet with this input device and tc_index came by. */
TPP_INLINE struct tpp_port *tpp_origin_of(tpp_ctx_t *c, __u32 ifindex,
					  __u32 tc_index)
{
	struct tpp_port *in = tpp_env_port(c, ifindex);
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (__builtin_expect(in || !sw || !sw->uppers, 1))
		return in;
	return tpp_env_port_at(c, tpp_slot_below(c, ifindex, tc_index));
}

TPP_INLINE struct tpp_port *tpp_in_port(tpp_ctx_t *c)
{
	return tpp_origin_of(c, tpp_pkt_in_ifindex(c),
			     tpp_pkt_missed_hook(c) ? 0 : tpp_pkt_tc_index(c));
}

/* What a filter's -i is held against: a guest's edge port, else the input device. */
TPP_INLINE __u32 tpp_filtered_ifindex(tpp_ctx_t *c)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u32 ifindex = tpp_pkt_in_ifindex(c);
	const struct tpp_port *in;

	if (!ifindex || !sw || !sw->uppers)
		return ifindex;
	in = tpp_in_port(c);
	return in && in->role == TPP_ROLE_EDGE ? in->ifindex : ifindex;
}

/* For a frame that is not addressed to the port that it arrives by. */
TPP_FUNC int tpp_is_for_upper(tpp_ctx_t *c)
{
	struct tpp_mac dst;

	return !tpp_pkt_load(c, 0, &dst, sizeof(dst)) &&
	       tpp_env_upper(c, tpp_upper_mac_key(&dst));
}

#endif /* TPP_CORE_ORIGIN_H */
