/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The state that packets read and change. Each datapath decides where it lives
 * and how it is found; the layout is the same in all.
 *
 * There is one writer of configuration at a time, and any number of CPUs on
 * the packet path. Nothing here holds a pointer, so that eBPF can keep it in
 * maps and the agent can reach it through them.
 */
#ifndef TPP_CORE_STATE_H
#define TPP_CORE_STATE_H

#include "../../uapi/tpp_counters.h"
#include "../../uapi/tpp_lookups.h"
#include "../../uapi/tpp_map.h"
#include "../../uapi/tpp_netlink.h"
#include "../../uapi/tpp_te.h"
#include "../../uapi/tpp_wire.h"
#include "option_state.h"
#include "overlay_state.h"
#include "tokens.h"
#include "upper.h"

struct tpp_stage {
	__u32 filled; /* zero until something keeps this table for us */
	__u32 version;
	__u32 entries;
	__u32 pad;
	__u64 lookup_packets, lookup_bytes;
	__u64 match_packets, match_bytes;
};

struct tpp_switch {
	__u32 id;
	__u32 flags; /* TPP_SWITCH_F_* */
	__u32 tcp_room;
	__u32 reply_rate;
	__u32 edge_ports;
	__u32 listening; /* someone wants results */
	/* Registers that some application has a grant on, a bit each. */
	__u32 owned_port_regs;
	__u32 owned_stage_regs;
	__u32 drop_rate;
	__u32 te_features; /* TPP_TE_*: what `te` asks for */
	__u32 te_version; /* changes with `te` and with any group */
	__u32 te_epoch; /* changes when FACKs are turned on */
	__u32 route_room; /* the longest route yet, in bytes */
	__u32 reaches_sockets; /* TCP can be made to leave room for the option */
	__u64 secret; /* random, and never sent anywhere */

	/* Packets write from here on, so it starts a cache line. */
	/* These four are 0 at rest, so that most packets need no clock. */
	__u64 echoes_until; /* a result may be waiting for its ACK */
	__u64 held_until; /* or for its packet to reach an edge port */
	__u64 copies_until; /* a copy has come, so bare packets are looked for */
	__u64 overrides_until; /* or an override may be in force */
	__u64 held_swept;
	__u64 old_box_until; /* the latest of any peer's */
	__u64 first_survey_until; /* 0 until `auto` has met a peer */
	__u64 reply_window;
	__u64 replies;
	__u32 box; /* how answers name this box; 0 until the first */
	__u32 lock; /* of `regs` and the overrides; taken after a port's */
	__u32 regs[TPP_STAGES * TPP_STAGE_REGS];
	struct tpp_stage stages[TPP_TABLES];
	__u64 drop_window;
	__u64 drops; /* reported in that window */

	struct tpp_te te __attribute__((aligned(64)));
	__u64 groups_until;
	__u32 uppers; /* how many there are: see upper.h */
	__u32 lookups; /* the same: see packet/lookup.h */
	struct tpp_overlay_ports overlays;
	__u32 instance; /* never 0 */
	__be32 name[TPP_SWITCH_NAME_LEN / 4];
};

#define TPP_TE_PLACE 0x1
#define TPP_TE_MONITOR 0x2
#define TPP_TE_FACKS 0x4

enum tpp_port_kind {
	TPP_PORT_ROUTED,
	TPP_PORT_BRIDGED,
	TPP_PORT_OVS,
};

enum tpp_total {
	TPP_OFFERED_BYTES,
	TPP_OFFERED_PACKETS,
	TPP_RECEIVED_BYTES,
	TPP_RECEIVED_PACKETS,
	TPP_CPU_TOTALS, /* we count those above; the qdisc counts the rest */
	TPP_SENT_BYTES = TPP_CPU_TOTALS,
	TPP_SENT_PACKETS,
	TPP_DROPPED_PACKETS,
	TPP_TOTALS
};

struct tpp_totals {
	__u64 of[TPP_TOTALS];
};

struct tpp_meter {
	__u64 tick; /* the timer tick of the last refresh */
	__u64 refreshed; /* its time; whoever moves it owns the refresh */
	__u64 watched; /* when a TPP last read a rate; 0 if long ago */
	struct tpp_totals last;
	struct tpp_totals rate; /* a second */
};

enum tpp_bucket {
	TPP_BUCKET_COMMITTED, /* these two meter what leaves by the port */
	TPP_BUCKET_PEAK,
	TPP_BUCKET_SHORT, /* these two what came in by it */
	TPP_BUCKET_LARGE,
	TPP_BUCKETS
};

/* See monitor.h. CPUs share it with no lock, so a count may be lost. */
struct tpp_port_te {
	__u64 capacity; /* these two are what the next four were worked out for */
	__u32 version;
	__u32 delta;
	__u64 cost[TPP_BUCKETS]; /* ns for 65,536 bytes */
	__u64 depth[TPP_BUCKETS]; /* ns for a burst */
	__u64 full_at[TPP_BUCKETS];
	__u64 since; /* when this interval of `bytes` began */
	__u64 bytes, last_bytes;
	__u64 booked; /* a tally: see te/tally.h */
	__u32 queue; /* at the last event */
	__u32 colour;
	__u64 idle_at; /* see shortest_queue.h */
};

#define TPP_NO_SLOT 0xffff

/* A packet's priority while it crosses Open vSwitch: see upcall.h. */
#define TPP_NOTE_SHIFT 4
#define TPP_NOTE_BAND ((1U << TPP_NOTE_SHIFT) - 1) /* the priority it had */
#define TPP_NOTE(slot) (0xffff0000U | (__u32)(slot) << TPP_NOTE_SHIFT)
#define TPP_NOTE_OWN TPP_NOTE(TPP_MAX_PORTS) /* made here, with no socket */

/* One word, so that no packet is given half of each of two addresses. */
union tpp_next_hop {
	__u64 word; /* 0 if there is none */
	struct tpp_mac mac;
};

struct tpp_port {
	__u32 ifindex;
	__u16 slot; /* below TPP_MAX_PORTS; fixed while the port exists */
	__u16 number;
	__u8 role; /* enum tpp_role */
	__u8 kind; /* enum tpp_port_kind */
	struct tpp_mac mac;
	__u32 master; /* ifindex of its bridge */
	__u32 mtu;
	__u32 status;
	__u32 dev_drops;
	__u32 dev_errors;
	__u8 filtered; /* its qdisc sorts by what a wrapper hides */
	__u8 has_upper; /* one of upper.h lies directly over it */
	__u8 has_lower; /* it is itself stacked on devices of this namespace */
	__u64 capacity; /* bit/s; 0 if unknown */
	__u64 device; /* eBPF only: the kernel's address of it */
	union tpp_next_hop next_hop; /* see next_hop.h */

	/* Packets write from here on. */
	struct tpp_meter meter;
	struct tpp_token_bucket copies;
	__u32 lock; /* of `regs` */
	__u32 regs[TPP_PORT_REGS];
	struct tpp_port_te te;
	__be32 name[TPP_PORT_NAME_LEN / 4]; /* here since few packets read it */
};

struct tpp_port_cpu {
	__u64 total[TPP_CPU_TOTALS];
};

struct tpp_queue_stats {
	__u64 sent_bytes;
	__u64 sent_packets;
	__u64 bytes;
	__u32 packets;
	__u32 drops;
	__u32 overlimits;
	__u32 limit; /* 0 if the qdisc keeps none */
	__u32 queues; /* of the device */
	__u32 queueless; /* some device has no qdisc, so all offered is sent */
};

#define TPP_KEPT_BACKLOGS 128 /* on each CPU: see tcpu/backlog.h */

struct tpp_kept_backlog {
	__u64 until;
	__u32 queue; /* with the port's slot in the high half */
	__u32 bytes;
};

struct tpp_app {
	__u32 count;
	struct tpp_grant grants[TPP_MAX_GRANTS];
};

/* A route or bridge entry, as the agent copies it. */
struct tpp_entry {
	__u32 id;
	__u8 len;
	__u8 throws; /* the lookup goes on to the next rule */
	__u16 group; /* of its next hops; 0 if there is no choice */
	__u64 clock; /* 0 if it was there before the agent */
	__u64 packets;
	__u64 bytes;
};

union tpp_entry_key {
	union tpp_addr addr;
	struct {
		struct tpp_mac mac;
		__u16 vlan;
		__u32 master;
		__u32 zero;
	};
};

/* What it takes to send a frame the way another one went. */
struct tpp_link {
	__u32 ifindex;
	struct tpp_mac dst;
	struct tpp_mac src;
	__u32 tags; /* how many */
	__be32 tag[TPP_MAX_VLANS + 1]; /* outermost first */
};

struct tpp_peer_key {
	union tpp_addr local;
	union tpp_addr remote;
};

/* Times are on the coarse monotonic clock. */
struct tpp_peer {
	__u64 used;
	__u64 alive_until[2]; /* by enum tpp_carrier */
	__u64 mtu_until;
	__u64 due; /* when a rule with an interval next needs no draw */
	__u64 nonce; /* set by the prober; no reply is believed while 0 */
	__u32 mtu; /* the largest probe that was answered */
	__u32 try_mtu; /* what an ICMP error last told us; 0 if none */
	__u32 port_mtu;
	/* What `auto` goes by: see host/choice.h. */
	__u64 met;
	__u64 old_box_until; /* it, or a switch on the way, lacks the option */
	__u64 v1_only_until; /* or lacks wire version 2 */
	__u64 unreached_until; /* TCP to it lately had no socket within reach */
	__u64 ipv6_asked; /* the first unanswered copy in that option; or 0 */
	__u64 ipv6_lost_until;
	__u64 hops_until;
	__u8 hops; /* the most that a survey has counted within its lease */
	__u8 surveys; /* answered so far, up to TPP_FIRST_SURVEYS */
	__u8 wants_survey;
	__u8 wants_ethernet;
	__u16 roams; /* its flows have tags, so its probes may seek one too */
	__u16 tag; /* of the last such probe that was answered; or 0 */
	struct tpp_link link;
	/* Who answers its surveys. Release 0.1 names itself 0. */
	__u64 changed_until;
	__u64 anycast_until;
	__u16 box, former_box;
	__u8 changes; /* of `box`, before `changed_until` */
	/* What a new flow inherits: see host/stall.h. */
	__u8 strikes, why_held;
	__u64 held_until;
	/* Why its packets went bare, in this window of time and the one before. */
	__u64 skip_window;
	__u32 skips[2];
	__u16 skip_sport, skip_dport;
	__u8 skip_proto;
	/* See steer/reserved_peer.h. Silence alone changes none of these. */
	__u8 refused; /* our UDP port, since it last answered */
	__u16 widest; /* the largest padded probe that was answered */
	__u32 widest_at; /* when, shifted by TPP_WIDEST_SHIFT */
	__u8 has_reserved; /* a reserved flow has gone to it */
	/* See carrier/endpoints.h. */
	__u16 overlay_terms;
	__u64 overlay_until;
};

/* An address that this box lately forwarded to an edge port. */
struct tpp_guest {
	__u64 until;
	__u32 ifindex;
	__u32 moved; /* since then its packets have left by a fabric port */
};

/* Everything that a filter can test. */
union tpp_flow {
	struct {
		union tpp_addr src;
		union tpp_addr dst;
		__u16 sport;
		__u16 dport;
		__u8 proto;
		__u8 dscp;
		__u8 family; /* 4, 6, or 0 if not IP */
		__u8 has_ports;
		__u32 mark;
		__u32 in_ifindex;
		__u32 out_ifindex;
		__u32 pad;
	};
	__u64 word[7];
};

/* A rule counts its packets by carrier. None takes `auto`, so that place is free. */
#define TPP_RULE_UNSTAMPED TPP_CARRIER_AUTO
#define TPP_RULE_COUNTS (TPP_CARRIER_IPV6 + 1)

#define TPP_RULE_SLOTS 16384 /* slot 0 ends a chain */
#define TPP_RULE_BUCKETS 32768
#define TPP_RULE_SHAPES 32
#define TPP_MAX_CHAIN 1024
#define TPP_HEAD_LEN (TPP_HDR_LEN + TPP_MAX_INSNS * TPP_INSN_LEN)

struct tpp_rule {
	struct tpp_match match;
	__u32 id; /* 0 once deleted */
	__u32 sample;
	__u16 priority;
	__u16 next;
	__u16 len; /* of the TPP */
	__u8 carrier;
	__u8 shape;
	__u8 fits_ipv6; /* its carrier and its program allow that option */
	__u8 has_image; /* more than zeros follows `head`: see tpp_env_image() */
	__u8 action; /* enum tpp_action */
	__u8 flags; /* TPP_RULE_F_* */
	__u32 interval_ms;
	__u32 skips; /* packets write this: bits of enum tpp_skip */
	struct tpp_option_form option; /* all zeros if it never takes that */
	__u32 head[TPP_HEAD_LEN / 4];
} __attribute__((aligned(8)));

struct tpp_image {
	__u32 word[(TPP_MAX_LEN + 3) / 4];
};

struct tpp_shape {
	union tpp_flow mask;
	__u32 rules;
	__u32 pad;
};

/* See classify.h. All zeros is an empty table. */
struct tpp_rules {
	__u32 count;
	__u32 shapes; /* none is in use from here up */
	__u32 longest; /* TPP of any rule */
	__u32 blind; /* rules that test what a peer's SYN cannot show */
	__u32 wrappers; /* rules that may match TCP, and never take the option */
	__u32 pad;
	struct tpp_shape shape[TPP_RULE_SHAPES];
	__u16 bucket[TPP_RULE_BUCKETS];
	struct tpp_rule rule[TPP_RULE_SLOTS];
};

#endif /* TPP_CORE_STATE_H */
