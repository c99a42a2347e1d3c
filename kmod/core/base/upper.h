/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Upper devices with no role, over a port: bonds, VLANs, macvlans, bridges and
 * VRFs. Linux names the highest of them as a packet's input device, so whoever
 * controls a datapath lists them. packet/origin.h has what packets do with that.
 */
#ifndef TPP_CORE_UPPER_H
#define TPP_CORE_UPPER_H

#include "inet.h"

#define TPP_MAX_UPPERS 8192
#define TPP_MAX_NESTING 8 /* of devices, as in Linux */

enum tpp_stacking {
	TPP_STACK_NONE,
	TPP_STACK_CHILD, /* has one lower device, for all its life */
	TPP_STACK_BOND,
	TPP_STACK_BRIDGE,
	TPP_STACK_VRF,
};

/* Each is filed twice: under its ifindex, and under tpp_upper_mac_key(). */
struct tpp_upper {
	__u32 ifindex;
	/* The ifindex of the port that all its packets come by; 0 if that varies. */
	__u32 port;
	struct tpp_mac mac;
	__u8 stacking; /* enum tpp_stacking */
	__u8 bridged; /* it is a member of a bridge, or of Open vSwitch */
	__u32 round; /* of the update that last listed it */
};

TPP_INLINE __u64 tpp_upper_mac_key(const struct tpp_mac *mac)
{
	return 1ULL << 48 | (__u64)mac->half[0] << 32 |
	       (__u64)mac->half[1] << 16 | mac->half[2];
}

#ifndef __bpf__
/* By a device's kind in rtnetlink. Tunnels are not here, as they hide the sender. */
static inline enum tpp_stacking tpp_stacking_of(const char *kind)
{
	if (!__builtin_strcmp(kind, "vlan") ||
	    !__builtin_strcmp(kind, "macvlan"))
		return TPP_STACK_CHILD;
	if (!__builtin_strcmp(kind, "bond") || !__builtin_strcmp(kind, "team"))
		return TPP_STACK_BOND;
	if (!__builtin_strcmp(kind, "bridge"))
		return TPP_STACK_BRIDGE;
	return __builtin_strcmp(kind, "vrf") ? TPP_STACK_NONE : TPP_STACK_VRF;
}
#endif

#endif /* TPP_CORE_UPPER_H */
