/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Traffic engineering in the switch: its settings, and its groups of uplinks. */
#ifndef _UAPI_TPP_TE_H
#define _UAPI_TPP_TE_H

#include <linux/types.h>

#define TPP_MAX_GROUPS 256
#define TPP_MAX_UPLINKS 32 /* in a group */
/* Of the ports that no route leads to. Routes have groups from 2, or 0. */
#define TPP_BRIDGED_GROUP 1
#define TPP_MAX_CONNECTIONS 65536
/* Setting any group renews this. Past it, the routes may no longer be so. */
#define TPP_GROUP_LEASE_MS 3000

enum tpp_uplink_policy {
	TPP_UPLINK_ECMP, /* the kernel's choice stands */
	TPP_UPLINK_LETFLOW,
	TPP_UPLINK_LEAST_LOADED,
	TPP_UPLINK_P4TE,
	TPP_UPLINK_HULA,
	TPP_UPLINK_SHORTEST_QUEUE,
};

/* What a switch sends FACKs by. With either it also obeys them, as a first hop. */
enum tpp_facks {
	TPP_FACKS_OFF,
	TPP_FACKS_BY_COLOUR, /* the paper's */
	TPP_FACKS_BY_QUEUE,
};

enum tpp_colour {
	TPP_GREEN,
	TPP_YELLOW,
	TPP_RED,
};

#define TPP_QUEUE_GROUPS 4
#define TPP_TE_WHOLE 1000 /* a port's capacity, in the shares below */

/* docs/schemes/p4te.md gives the meanings. All zeros turns everything off. */
struct tpp_te {
	__u32 policy; /* enum tpp_uplink_policy */
	__u32 monitor; /* 0 or 1; P4TE's policy and FACKs imply it */
	__u32 facks; /* enum tpp_facks */
	__u32 gap_us;
	__u32 interval_us;
	__u32 delta; /* bytes, as is the next; 0 to go by each port's capacity */
	__u32 burst;
	__u32 committed, peak; /* shares of the output port */
	__u32 short_share, large_share; /* of the input port */
	__u32 large_bytes; /* after which an untagged flow is large */
	__u32 window; /* bytes of a flow between two FACKs */
	union {
		__u32 no_booking; /* 1 for the Baatdaat paper's least-loaded */
		__u32 reserved; /* its name in release 0.1 */
	};
	__u64 short_dscps, large_dscps; /* a bit for each */
};

#define TPP_PATH_LOAD_ONE 256 /* a full link */

struct tpp_uplink {
	__u32 ifindex;
	__u8 mac[6]; /* the next hop's, on a router */
	union {
		__u16 reserved;
		/* For hula: 1 + the highest load beyond this link; 0 if unknown. */
		__u16 load;
	};
};

/* Ports that serve a destination equally well. */
struct tpp_group {
	__u32 id;
	__u32 count;
	struct tpp_uplink uplink[TPP_MAX_UPLINKS];
};

#endif /* _UAPI_TPP_TE_H */
