/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Managed flows: what passes between tppd and a datapath.
 *
 * A rule whose action is to rate or to balance gives each TCP and UDP flow that
 * it matches at a host port an entry. The datapath signals those flows to tppd,
 * which probes their destination and keeps a plan for it. A flow takes one path
 * of that plan. With no plan, or one whose lease is over, it is left alone.
 */
#ifndef _UAPI_TPP_FLOWS_H
#define _UAPI_TPP_FLOWS_H

#include <linux/types.h>

#define TPP_MAX_FLOWS 131072
#define TPP_MAX_PLANS 1024
#define TPP_MAX_PATHS 16
#define TPP_MAX_LEASE_MS 60000
#define TPP_SPARE_CLASSES 64

/* A flow whose destination has no plan yet is paced at this. */
#define TPP_START_KBIT 10000
/* UDP tags lie above the ports that Linux hands to sockets. */
#define TPP_FIRST_PATH_TAG 61000
#define TPP_PATH_TAGS (65536 - TPP_FIRST_PATH_TAG)

struct tpp_plan_key {
	__u8 local[16];
	__u8 remote[16];
	__u32 rate_rule; /* IDs; 0 for none */
	__u32 balance_rule;
	__u32 ifindex;
	__u32 route_rule; /* 0 in a plan */
};

enum tpp_path_state {
	TPP_PATH_DOWN, /* its flows leave it at once */
	TPP_PATH_SILENT, /* they leave at their next gap */
	TPP_PATH_UP,
};

struct tpp_plan_path {
	__u16 tag; /* 0 leaves packets as they are */
	__u8 state; /* enum tpp_path_state */
	__u8 weight; /* its chance of being drawn */
	__u32 load; /* in 1/TPP_LOAD_ONE */
	__u32 capacity; /* kbit/s; 0 if unknown */
	__u32 rate; /* kbit/s for each flow; 0 for no limit */
};

#define TPP_PLAN_F_VLAN 0x1 /* tags are VLAN IDs, not UDP source ports */
#define TPP_PLAN_F_RANDOM 0x2 /* every flowlet draws anew, whatever the loads */
/*
 * `gap_us` is the difference between the paths' delays. So a pause counts from when
 * the path can have sent the flow's own packets, and a handshake ends a flowlet.
 */
#define TPP_PLAN_F_MEASURED 0x4
#define TPP_PLAN_F_PLB \
	0x8 /* TCP flows draw anew after ECN marks, not after gaps */
#define TPP_PLAN_F_ALL 0xf

#define TPP_USUAL_GAP_US 500 /* of CONGA and LetFlow, as published */
#define TPP_MAX_GAP_US 500000

struct tpp_plan {
	struct tpp_plan_key key;
	__u32 lease_ms; /* 0 deletes the plan */
	__u32 flags; /* TPP_PLAN_F_* */
	__u32 gap_us; /* the pause that ends a flowlet */
	__u32 hold_us; /* how often a flow may think of moving */
	__u32 rate; /* as a path's, for flows that have none */
	__u32 reserved;
	union {
		struct tpp_plan_path path[TPP_MAX_PATHS];
		struct tpp_plan_path
			lane[TPP_MAX_PATHS]; /* as release 0.1 named it */
	};
};

enum tpp_pacing {
	TPP_PACING_NONE,
	TPP_PACING_TIMES, /* packets get departure times, for fq */
	TPP_PACING_CLASSES, /* each flow takes a spare class of the qdisc */
};

/* A change to a port's pacing. A new mode forgets the spare classes. */
struct tpp_pacing_change {
	__u32 ifindex;
	__u32 mode; /* enum tpp_pacing */
	__u32 spare; /* which of TPP_SPARE_CLASSES to replace */
	__u32 classid; /* 0 replaces none */
	__u32 mtu; /* while the port's is larger, no class is used */
};

/*
 * In place of the TPP of a TPP_RECORD_FLOW. A destination in use is signalled
 * every TPP_SIGNAL_MS. So is a flow with a class, and when it changes paths.
 */
#define TPP_SIGNAL_MS 100
#define TPP_FLOW_IDLE_MS 1000 /* then it gives up its entry and its class */

struct tpp_flow_signal {
	struct tpp_plan_key key;
	__u64 bytes; /* sent under the plan so far */
	__u64 busy_until; /* when the flow's last packet will have left */
	__u32 classid; /* or 0 */
	union {
		__u32 path; /* from 1; or 0 */
		__u32 lane; /* as release 0.1 named it */
	};
	__u8 link[32]; /* the core's struct tpp_link */
};

/*
 * The opaque bytes of tppd's probes. Their answers come back to the port of a
 * path's tag, where no socket of ours is, so the datapath takes them. These
 * bytes follow the TPP of the TPP_RECORD_ANSWER, and count in `tpp_len`.
 */
#define TPP_ASK_MAGIC 0x6c616e65

struct tpp_ask {
	__be32 magic;
	__u32 nonce[2];
};

/* The names of release 0.1. */
#define tpp_lane tpp_plan_path
#define tpp_lane_state tpp_path_state
#define TPP_MAX_LANES TPP_MAX_PATHS
#define TPP_FIRST_LANE_TAG TPP_FIRST_PATH_TAG
#define TPP_LANE_TAGS TPP_PATH_TAGS
#define TPP_LANE_DOWN TPP_PATH_DOWN
#define TPP_LANE_SILENT TPP_PATH_SILENT
#define TPP_LANE_UP TPP_PATH_UP

#endif /* _UAPI_TPP_FLOWS_H */
