/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The control protocol. The same messages (nlmsghdr, genlmsghdr, attributes)
 * go to the module over generic netlink and to tppd over a SOCK_SEQPACKET
 * socket, TPP_SOCKET_FORMAT filled with the inode number of the network
 * namespace. There nlmsg_type is TPP_SOCKET_FAMILY.
 *
 * Every command acts on the caller's network namespace. A refusal changes
 * nothing and carries an extended ack that names its cause. Unknown commands,
 * attributes and flag bits are refused. Commands that change state, and
 * results, need CAP_NET_ADMIN; tppd also lets users have the rules, results and
 * probes that its policies grant them. A dump that raced with a change is marked
 * NLM_F_DUMP_INTR. Numbers are in host order. Values are only ever appended.
 */
#ifndef _UAPI_TPP_NETLINK_H
#define _UAPI_TPP_NETLINK_H

#include <linux/types.h>

#include "tpp_overlays.h"

#define TPP_GENL_NAME "tpp"
#define TPP_GENL_VERSION 1
#define TPP_GENL_RESULTS_GROUP "results"
#define TPP_GENL_SIGNALS_GROUP "signals" /* for tppd: see tpp_flows.h */
#define TPP_SOCKET_FORMAT "/run/tpp/net-%llu.sock"
#define TPP_SOCKET_FAMILY 0x6666

#define TPP_MAX_PORTS 1024
#define TPP_MAX_PORT_NUMBER 65279
#define TPP_MAX_RULES 16000
#define TPP_MAX_APPS 1024
#define TPP_MAX_GRANTS 16
#define TPP_MAX_PREFIXES 4096
#define TPP_MAX_PEERS 16384
#define TPP_MAX_GUESTS 16384
#define TPP_MAX_ENTRIES 262144
#define TPP_MAX_OVERRIDES 64
#define TPP_MAX_OVERRIDE_PATH \
	32 /* switches that tpp_override_set() writes to */
#define TPP_MAX_OVERRIDE_LEASE_MS 60000
#define TPP_MAX_SAMPLE 1000000000
#define TPP_MAX_PRIORITY 65535
#define TPP_MAX_TCP_ROOM 512
#define TPP_MAX_REPLY_RATE 10000000
#define TPP_DEFAULT_REPLY_RATE 100000
#define TPP_MAX_DROP_RATE 100000
#define TPP_MIN_INTERVAL_MS 10
#define TPP_MAX_INTERVAL_MS 20000 /* less than an idle peer is kept */
#define TPP_NAME_LEN 32 /* with the NUL */
#define TPP_SWITCH_NAME_LEN 64 /* the same */
#define TPP_PORT_NAME_LEN 16 /* the same */
#define TPP_MAX_MEMBERS 32 /* users of an application; and groups */
#define TPP_MAX_TRAFFIC 16
#define TPP_TRAFFIC_LEN 256 /* with the NUL */
#define TPP_MAX_PROBE_OPAQUE 32
#define TPP_MAX_FLOW_RULES 64 /* that rate or balance */
#define TPP_MAX_ROUTE_RULES 4096
#define TPP_MAX_LEASES 512 /* flows whose rate or path a program sets */
#define TPP_MAX_SOCKET_RULES 1024
#define TPP_MAX_CC_RULES 64
#define TPP_MAX_CC_OBJECT (8 << 20)
#define TPP_CC_NAME_LEN 16 /* these two with the NUL */
#define TPP_CC_SOURCE_LEN 256
/*
 * A file whose path is the socket's, this, six characters, a '-' and any name is a
 * client's copy of an object, and tppd deletes it with its rule.
 */
#define TPP_CC_COPY_MARK ".cc-"
#define TPP_CC_COPY_MARK_LEN 11 /* up to that name */
#define TPP_MAX_VLAN_TAGS 16
#define TPP_MAX_PATH_LINKS 32

enum tpp_cmd {
	TPP_CMD_UNSPEC,
	/* Reply: TPP_A_SWITCH_*. */
	TPP_CMD_SWITCH_GET,
	/* Any of TPP_A_SWITCH_* that is not read-only; the rest stay. */
	TPP_CMD_SWITCH_SET,
	/*
	 * IFINDEX and ROLE; optionally NUMBER (default: the one it has, else
	 * the lowest free) and CAPACITY. Ethernet devices only.
	 */
	TPP_CMD_PORT_SET,
	TPP_CMD_PORT_DEL, /* IFINDEX */
	TPP_CMD_PORT_GET, /* dump */
	/*
	 * PROGRAM, and any of the rest that is not read-only. Reply: ID. An ID in
	 * the request is a wish, which the module grants if no rule has it, and
	 * which tppd ignores.
	 */
	TPP_CMD_RULE_ADD,
	TPP_CMD_RULE_DEL, /* ID */
	TPP_CMD_RULE_GET, /* dump */
	/*
	 * ID, NAME and GRANTs; replaces the application. Refused if another has
	 * a grant on the same register. A register that is given up is zeroed.
	 */
	TPP_CMD_APP_SET,
	TPP_CMD_APP_DEL, /* ID; refused while a rule uses it */
	TPP_CMD_APP_GET, /* dump */
	/* Destinations that may be stamped, and sources that are answered. */
	TPP_CMD_PREFIX_ADD, /* ADDR, LEN */
	TPP_CMD_PREFIX_DEL,
	TPP_CMD_PREFIX_GET, /* dump */
	TPP_CMD_PEER_GET, /* dump */
	TPP_CMD_COUNTER_GET, /* dump */
	/*
	 * The copy of routes and bridge entries, which tppd keeps in the
	 * module. SET takes STAGE, KEY, LEN, ID, and optionally CLOCK and GROUP;
	 * DEL takes STAGE, KEY and LEN, or STAGE alone to empty the table and leave its
	 * statistics absent. Each raises the table's version.
	 */
	TPP_CMD_ENTRY_SET,
	TPP_CMD_ENTRY_DEL,
	/*
	 * To tppd: send me results; with TPP_A_RESULTS_SOCKET, only that socket's.
	 * With the module, join the results group.
	 */
	TPP_CMD_WATCH,
	/* Event: TPP_A_RESULTS_*. */
	TPP_CMD_RESULTS,
	TPP_CMD_ENTRY_GET, /* dump; to tppd only */
	/*
	 * These three are for tppd only. SET takes ID and NAME, and any of the
	 * rest but SOURCE; it replaces the application and its whole policy.
	 */
	TPP_CMD_POLICY_SET,
	TPP_CMD_POLICY_GET, /* dump, with the built-in application */
	/* DST, PORT and PACKET: send this as if from that port. Reply: TIME. */
	TPP_CMD_PROBE_SEND,
	/* These two are for the module only, and take a struct of tpp_flows.h. */
	TPP_CMD_PLAN_SET, /* TPP_A_PLAN */
	TPP_CMD_PACING_SET, /* TPP_A_PACING */
	TPP_CMD_FLOW_GET, /* dump */
	TPP_CMD_PATH_GET, /* dump; to tppd only */
	TPP_CMD_TE_SET, /* SETTINGS; to tppd, UPLINKS too */
	TPP_CMD_TE_GET, /* Reply: the same. */
	TPP_CMD_GROUP_SET, /* GROUP; to the module only */
	/* These two are for the module only, and take a struct of tpp_routes.h. */
	TPP_CMD_ROUTE_SET, /* TPP_A_ROUTE */
	TPP_CMD_ROUTE_PLAN_SET, /* TPP_A_ROUTE_PLAN */
	/* TPP_A_LOOKUP; to the module only. Emptying the routes empties these. */
	TPP_CMD_LOOKUP_SET,
	TPP_CMD_LEASE_SET, /* FLOW, and any of the rest; to tppd only */
	TPP_CMD_OVERRIDE_GET, /* dump */
	TPP_CMD_NAME_GET, /* dump; to tppd only */
	/*
	 * To tppd only: LOCAL, REMOTE, their ports and PROTO. Reply: the rest, or
	 * ESRCH. A user other than root is told only of their own processes.
	 */
	TPP_CMD_PROCESS_GET,
	__TPP_CMD_MAX
};

enum tpp_datapath {
	TPP_DATAPATH_BPF = 1,
	TPP_DATAPATH_KMOD = 2,
};

#define TPP_SWITCH_F_WRITES \
	0x1 /* without it no TPP writes, whatever its grants */
#define TPP_SWITCH_F_MULTIPATH 0x2 /* wrap a sampled flow's other packets */
#define TPP_SWITCH_F_ENTRY_STATS 0x4 /* count all traffic by forwarding entry */
#define TPP_SWITCH_F_DRAINING \
	0x8 /* stop stamping, and let senders' leases end */
#define TPP_SWITCH_F_NO_PROOF 0x20 /* wrap any flow to a peer that answers */
#define TPP_SWITCH_F_STRICT_PROOF 0x40 /* wrap no flow without a pair */
#define TPP_SWITCH_F_ALL 0x6f
/* Only for the module: no port acts on packets, so all can start or stop at once. */
#define TPP_SWITCH_F_PAUSED 0x10

/* eBPF reaches TCP sockets, to give them the option, through their cgroup. */
enum tpp_cgroup_state {
	TPP_CGROUP_UNUSED, /* this datapath takes none */
	TPP_CGROUP_MISSING,
	TPP_CGROUP_ATTACHED,
};

enum tpp_switch_attr {
	TPP_A_SWITCH_UNSPEC,
	TPP_A_SWITCH_ID, /* u32; 0 leaves Switch:ID absent */
	TPP_A_SWITCH_FLAGS, /* u32 */
	TPP_A_SWITCH_TCP_ROOM, /* u32: bytes kept free even with no rule */
	TPP_A_SWITCH_REPLY_RATE, /* u32: answers and echoes a second */
	TPP_A_SWITCH_DATAPATH, /* u8, enum tpp_datapath; read-only */
	TPP_A_SWITCH_RULES, /* u32; read-only */
	TPP_A_SWITCH_DROP_RATE, /* u32: drops reported a second; 0 for none */
	TPP_A_SWITCH_CGROUP, /* u32, enum tpp_cgroup_state; read-only, from tppd */
	TPP_A_SWITCH_NAME, /* string of letters, digits, '-', '_' and '.' */
	TPP_A_SWITCH_INSTANCE, /* u32, as Switch:Instance; read-only */
	TPP_A_SWITCH_OVERLAYS, /* struct tpp_overlays */
	__TPP_A_SWITCH_MAX
};

enum tpp_role {
	TPP_ROLE_NONE,
	TPP_ROLE_HOST,
	TPP_ROLE_FABRIC,
	TPP_ROLE_EDGE,
	TPP_ROLE_UNTRUSTED,
};

enum tpp_port_attr {
	TPP_A_PORT_UNSPEC,
	TPP_A_PORT_IFINDEX, /* u32 */
	TPP_A_PORT_ROLE, /* u8, enum tpp_role */
	TPP_A_PORT_NUMBER, /* u16, from 1 */
	TPP_A_PORT_CAPACITY, /* u64, bit/s; 0 if unknown */
	TPP_A_PORT_NAME, /* string; read-only */
	TPP_A_PORT_STATUS, /* u32, as Link:Status; read-only */
	TPP_A_PORT_MTU, /* u32; read-only */
	TPP_A_PORT_PAD,
	/* u32: 1 if its qdisc sorts packets by their headers; tppd finds this out */
	TPP_A_PORT_FILTERED,
	__TPP_A_PORT_MAX
};

enum tpp_carrier {
	TPP_CARRIER_UDP,
	/* Falls back to UDP for a peer or a packet that cannot take it. */
	TPP_CARRIER_ETHERNET,
	TPP_CARRIER_TCP, /* the option of tpp_option.h */
	/* Only in a rule: the first of TCP, IPV6 and UDP to give the whole result. */
	TPP_CARRIER_AUTO,
	/* A hop-by-hop option. Falls back to UDP for a packet that cannot take it. */
	TPP_CARRIER_IPV6,
};

/* The tests of a filter. */
#define TPP_MATCH_SRC 0x001
#define TPP_MATCH_DST 0x002
#define TPP_MATCH_PROTO 0x004
#define TPP_MATCH_SPORT 0x008
#define TPP_MATCH_DPORT 0x010
#define TPP_MATCH_DSCP 0x020
#define TPP_MATCH_MARK 0x040
#define TPP_MATCH_IN 0x080
#define TPP_MATCH_OUT 0x100
#define TPP_MATCH_ALL 0x1ff

/*
 * A filter. Fields that `tests` does not name are zero. Everywhere in this
 * protocol an address is 16 bytes, IPv4 as ::ffff:a.b.c.d, and a prefix length
 * counts all 128 bits. A port test, negated or not, fails on a packet that
 * shows no ports.
 */
struct tpp_match {
	__u8 src[16];
	__u8 dst[16];
	__u32 mark;
	__u32 mark_mask;
	__u32 in_ifindex; /* the edge port that the packet came in by */
	__u32 out_ifindex;
	__u16 sport_min, sport_max;
	__u16 dport_min, dport_max;
	__u16 tests; /* TPP_MATCH_* */
	__u16 negate; /* those of `tests` that must fail */
	__u8 family; /* 4, 6, or 0 for both; not 0 with an address test */
	__u8 src_len;
	__u8 dst_len;
	__u8 proto;
	__u8 dscp;
	__u8 reserved[7];
};

/*
 * What a rule does. Of those that rate, balance and route, the best of each
 * applies to a packet, beside any that stamps it. Their program has no
 * instructions and only names the application; they take no sample or interval.
 */
enum tpp_action {
	TPP_ACTION_STAMP,
	TPP_ACTION_RATE,
	TPP_ACTION_BALANCE,
	TPP_ACTION_ROUTE,
	/* tppd's alone, with TPP_A_RULE_CC. It is listed with the program that it stamps. */
	TPP_ACTION_CC,
};

enum tpp_balance_policy {
	TPP_BALANCE_CONGA,
	TPP_BALANCE_LETFLOW,
	TPP_BALANCE_PLB,
};

enum tpp_balance_metric {
	TPP_METRIC_MAX,
	TPP_METRIC_SUM,
};

enum tpp_route_policy {
	TPP_ROUTE_FIXED,
	TPP_ROUTE_BAATDAAT,
	TPP_ROUTE_PFR,
	TPP_ROUTE_BAATDAAT_PAPER, /* detours without regard to other paths */
};

/* How the controller chooses a path under TPP_ROUTE_PFR. */
enum tpp_route_strategy {
	TPP_STRATEGY_PREDICTED,
	TPP_STRATEGY_SNAPSHOT,
	TPP_STRATEGY_RANDOM,
	TPP_STRATEGY_ROUND_ROBIN,
	TPP_STRATEGY_HASH,
	TPP_STRATEGY_SHORTEST,
};

struct tpp_port_list {
	__u16 count;
	__u16 reserved;
	__u16 port[64]; /* by hop; 0 leaves that switch its own choice */
};

#define TPP_TUNING_ONE 1000 /* the worth of 1 in alpha, a, b and load */
#define TPP_ALPHA_INF 0xffffffffU

/*
 * An action's parameters; docs/schemes/rcp.md, conga.md and routes.md have them.
 * The others' are 0. For balancing, a `gap_us` of 0 is `auto`.
 */
struct tpp_tuning {
	__u32 period_us; /* between probes */
	__u32 alpha, a, b, load; /* these four for rating */
	__u32 gap_us; /* these four for balancing, and two for routing too */
	__u32 policy; /* enum tpp_balance_policy or tpp_route_policy */
	__u32 metric; /* enum tpp_balance_metric */
	__u16 vlans[TPP_MAX_VLAN_TAGS]; /* up to the first 0 */
	__u32 strategy; /* enum tpp_route_strategy */
	__u32 paths, stretch, aside;
	__u32 expect_kbit, large_kbit; /* 0 if not given */
	__u32 wait_us;
	__u32 rebalance; /* 0 or 1 */
	struct tpp_port_list ports;
};

/*
 * At its priority it draws after the rules without this flag, and takes turns
 * with the others that have it.
 */
#define TPP_RULE_F_SHARE 0x1
#define TPP_RULE_F_CLIENT 0x2 /* it ends with the connection that added it */
#define TPP_RULE_F_SOCKET 0x4 /* it ends with a socket; read-only */
#define TPP_RULE_F_LEASE 0x8 /* tppd made it for TPP_CMD_LEASE_SET */
#define TPP_RULE_F_ALL 0xf

/* How long a closed socket may go unnoticed. */
#define TPP_SOCKET_CHECK_MS 100

/* A TCP or UDP flow that leaves this box, and the connected socket that sends it. */
struct tpp_flow_id {
	__u8 src[16];
	__u8 dst[16];
	__u16 sport;
	__u16 dport;
	__u8 proto;
	__u8 reserved[3];
	__u64 cookie; /* the socket's SO_COOKIE; 0 for a flow without one */
	__s32 fd; /* the caller's descriptor of it, which the module goes by */
	__u32 ifindex; /* of the device that it is bound to; or 0 */
};

/* What has become of a rule that sets a congestion control. */
struct tpp_cc_status {
	char title[TPP_CC_NAME_LEN]; /* the algorithm's own name */
	char name[TPP_CC_NAME_LEN]; /* that TCP knows it by */
	__u64 connections; /* that were put under it */
	__u64 refused; /* that the kernel would not move */
	__u64 results; /* that their ACKs brought */
};

enum tpp_rule_attr {
	TPP_A_RULE_UNSPEC,
	TPP_A_RULE_ID, /* u32, from 1 */
	TPP_A_RULE_MATCH, /* struct tpp_match; default: every packet */
	/*
	 * A whole, valid TPP with `inner` 0, whose `app` is the rule's
	 * application. Of the flags it may carry WIDE and ECHO.
	 */
	TPP_A_RULE_PROGRAM,
	TPP_A_RULE_SAMPLE, /* u32: one packet in this many; default 1 */
	TPP_A_RULE_PRIORITY, /* u32: higher draws first, then older; default 0 */
	TPP_A_RULE_CARRIER, /* u8, enum tpp_carrier; default UDP */
	TPP_A_RULE_STAMPED, /* u64; read-only */
	TPP_A_RULE_PAD,
	TPP_A_RULE_OWNER, /* u32: the user who added it; read-only, from tppd */
	/* u32: ms after which a destination is stamped without a draw; or 0 */
	TPP_A_RULE_INTERVAL,
	TPP_A_RULE_ACTION, /* u8, enum tpp_action */
	TPP_A_RULE_TUNING, /* struct tpp_tuning; tppd's alone */
	/* u64; read-only: of STAMPED, those on these carriers. The rest took UDP. */
	TPP_A_RULE_STAMPED_ETHERNET,
	TPP_A_RULE_STAMPED_TCP,
	TPP_A_RULE_UNSTAMPED, /* u64; read-only: packets that it drew and left alone */
	TPP_A_RULE_SKIPS, /* u32; read-only: why, as bits of enum tpp_skip */
	TPP_A_RULE_STAMPED_IPV6, /* as TPP_A_RULE_STAMPED_TCP */
	TPP_A_RULE_FLAGS, /* u32: TPP_RULE_F_* */
	/* struct tpp_flow_id: it ends with this socket, and MATCH is its flow */
	TPP_A_RULE_SOCKET,
	/* string: a built-in congestion control, or the whole path of an object file */
	TPP_A_RULE_CC,
	TPP_A_RULE_CC_STATUS, /* struct tpp_cc_status; read-only, from tppd */
	__TPP_A_RULE_MAX
};

/* The paper's segment: what an application may do to a range of addresses. */
struct tpp_grant {
	__u16 first;
	__u16 last;
	__u16 access; /* TPP_ACCESS_READ, TPP_ACCESS_WRITE */
	__u16 reserved;
};

enum tpp_app_attr {
	TPP_A_APP_UNSPEC,
	TPP_A_APP_ID, /* u16, from 1: the header's `app` */
	TPP_A_APP_NAME, /* string of letters, digits, '-', '_' and '.' */
	TPP_A_APP_GRANTS, /* array of struct tpp_grant */
	__TPP_A_APP_MAX
};

#define TPP_BUILTIN_NAME "builtin"
#define TPP_NO_MAX_PRIORITY 0xffffffffU

enum tpp_policy_source {
	TPP_POLICY_FILE = 1,
	TPP_POLICY_CLIENT,
	TPP_POLICY_CLUSTER,
};

enum tpp_policy_attr {
	TPP_A_POLICY_UNSPEC,
	TPP_A_POLICY_ID, /* these three as TPP_A_APP_*; 0 is the built-in one */
	TPP_A_POLICY_NAME,
	TPP_A_POLICY_GRANTS,
	TPP_A_POLICY_APP_ID, /* u64: the paper's; default: ID */
	TPP_A_POLICY_USERS, /* array of u32 */
	TPP_A_POLICY_GROUPS, /* array of u32 */
	TPP_A_POLICY_TRAFFIC, /* array of char[TPP_TRAFFIC_LEN]: filters, or "all" */
	TPP_A_POLICY_MAX_PRIORITY, /* u32; default TPP_NO_MAX_PRIORITY */
	TPP_A_POLICY_SOURCE, /* u8, enum tpp_policy_source; read-only */
	__TPP_A_POLICY_MAX
};

enum tpp_probe_attr {
	TPP_A_PROBE_UNSPEC,
	TPP_A_PROBE_DST, /* 16 bytes */
	TPP_A_PROBE_PORT, /* u16: of the caller's UDP socket, which gets the reply */
	TPP_A_PROBE_PACKET, /* a standalone TPP, then its opaque bytes */
	TPP_A_PROBE_TIME, /* u64: CLOCK_MONOTONIC when it left, in ns */
	__TPP_A_PROBE_MAX
};

enum tpp_prefix_attr {
	TPP_A_PREFIX_UNSPEC,
	TPP_A_PREFIX_ADDR, /* 16 bytes */
	TPP_A_PREFIX_LEN, /* u8 */
	__TPP_A_PREFIX_MAX
};

enum tpp_peer_attr {
	TPP_A_PEER_UNSPEC,
	TPP_A_PEER_LOCAL, /* 16 bytes: our address, or our guest's */
	TPP_A_PEER_REMOTE, /* 16 bytes */
	TPP_A_PEER_IFINDEX, /* u32 */
	TPP_A_PEER_ALIVE, /* u8: bit 1 << carrier for each that answers */
	TPP_A_PEER_MTU, /* u32: the largest probe that was answered */
	TPP_A_PEER_HOPS, /* u8: the most switches that a probe lately passed */
	/* u8: 1 if it, or a switch on the way, runs TPPs but not the TCP option */
	TPP_A_PEER_WRAPPER_ONLY,
	TPP_A_PEER_SKIPS, /* u32: why packets lately went bare; bits of enum tpp_skip */
	/* u16, u16 and u8: the flow that last had a fault on its path; or zeros */
	TPP_A_PEER_SKIP_SPORT,
	TPP_A_PEER_SKIP_DPORT,
	TPP_A_PEER_SKIP_PROTO,
	TPP_A_PEER_CONFIRMS, /* u8: 1 if it can say whether it sees a flow bare */
	__TPP_A_PEER_MAX
};

enum tpp_override_attr {
	TPP_A_OVERRIDE_UNSPEC,
	TPP_A_OVERRIDE_ADDR, /* 16 bytes */
	TPP_A_OVERRIDE_LEN, /* u8 */
	TPP_A_OVERRIDE_IFINDEX, /* u32 */
	TPP_A_OVERRIDE_VRF, /* u32: its ifindex; or 0 */
	TPP_A_OVERRIDE_APP, /* u16 */
	TPP_A_OVERRIDE_LEASE, /* u32: milliseconds that are left */
	__TPP_A_OVERRIDE_MAX
};

enum tpp_counter_attr {
	TPP_A_COUNTER_UNSPEC,
	TPP_A_COUNTER_NAME, /* string */
	TPP_A_COUNTER_VALUE, /* u64 */
	TPP_A_COUNTER_PAD,
	__TPP_A_COUNTER_MAX
};

enum tpp_entry_attr {
	TPP_A_ENTRY_UNSPEC,
	TPP_A_ENTRY_STAGE, /* u8: TPP_STAGE_BRIDGE or TPP_STAGE_ROUTE */
	/*
	 * 16 bytes. A route's prefix; or the MAC address, the VLAN ID (u16) and
	 * the bridge's ifindex (u32), then zeros.
	 */
	TPP_A_ENTRY_KEY,
	TPP_A_ENTRY_LEN, /* u8; 128 for a bridge entry */
	TPP_A_ENTRY_ID, /* u32, from 1 */
	TPP_A_ENTRY_CLOCK, /* u64: CLOCK_MONOTONIC when it was added, in ns */
	TPP_A_ENTRY_PAD,
	TPP_A_ENTRY_TEXT, /* string, for people; read-only */
	TPP_A_ENTRY_GROUP, /* u32: of a multipath route's next hops */
	TPP_A_ENTRY_TABLE, /* u32: a route's, in SET and DEL too; 0 for the main one */
	TPP_A_ENTRY_THROWS, /* u32: 1 if the route sends the lookup on to the next rule */
	__TPP_A_ENTRY_MAX
};

#define TPP_NAME_F_OWN 0x1 /* of this box */
#define TPP_NAME_F_CLASH 0x2 /* two switches have this ID */
#define TPP_NAME_F_SECOND 0x4 /* and this is the second */

enum tpp_name_attr {
	TPP_A_NAME_UNSPEC,
	TPP_A_NAME_SWITCH, /* u32 */
	TPP_A_NAME_PORT, /* u32; 0 for the switch's own name */
	TPP_A_NAME_INSTANCE, /* u32 */
	TPP_A_NAME_FLAGS, /* u32 */
	TPP_A_NAME_TEXT, /* string */
	__TPP_A_NAME_MAX
};

enum tpp_process_attr {
	TPP_A_PROCESS_UNSPEC,
	TPP_A_PROCESS_LOCAL, /* 16 bytes: this box's end of the flow, or its guest's */
	TPP_A_PROCESS_REMOTE, /* 16 bytes */
	TPP_A_PROCESS_LOCAL_PORT, /* u16 */
	TPP_A_PROCESS_REMOTE_PORT, /* u16 */
	TPP_A_PROCESS_PROTO, /* u8 */
	TPP_A_PROCESS_PID, /* u32; 0 if it is outside tppd's PID namespace */
	TPP_A_PROCESS_UID, /* u32 */
	TPP_A_PROCESS_COMMAND, /* string, as are the rest, which may be empty */
	TPP_A_PROCESS_UNIT,
	TPP_A_PROCESS_RUNTIME,
	TPP_A_PROCESS_CONTAINER,
	TPP_A_PROCESS_POD,
	__TPP_A_PROCESS_MAX
};

enum tpp_plan_attr {
	TPP_A_PLAN_UNSPEC,
	TPP_A_PLAN, /* struct tpp_plan */
	TPP_A_PACING, /* struct tpp_pacing_change */
	TPP_A_ROUTE, /* struct tpp_route */
	TPP_A_ROUTE_PLAN, /* struct tpp_route_plan */
	TPP_A_LOOKUP, /* struct tpp_lookup */
	__TPP_A_PLAN_MAX
};

/* The names of release 0.1. */
#define TPP_CMD_BINDING_SET TPP_CMD_ROUTE_PLAN_SET
#define TPP_A_BINDING TPP_A_ROUTE_PLAN

/* The structs are those of tpp_te.h. */
enum tpp_te_attr {
	TPP_A_TE_UNSPEC,
	TPP_A_TE_SETTINGS, /* struct tpp_te */
	TPP_A_TE_UPLINKS, /* array of char[16]: the devices of TPP_BRIDGED_GROUP */
	TPP_A_TE_GROUP, /* struct tpp_group */
	__TPP_A_TE_MAX
};

/* A lease replaces the flow's last one whole. libtpp's control.h has the terms. */
enum tpp_lease_attr {
	TPP_A_LEASE_UNSPEC,
	TPP_A_LEASE_FLOW, /* struct tpp_flow_id */
	TPP_A_LEASE_TIME, /* u32, ms; 0 ends it */
	TPP_A_LEASE_APP, /* u16 */
	TPP_A_LEASE_RATE, /* u64, bit/s; 0 for no limit */
	TPP_A_LEASE_TAG, /* u16 */
	TPP_A_LEASE_VLAN, /* u16 */
	TPP_A_LEASE_PORTS, /* struct tpp_port_list */
	__TPP_A_LEASE_MAX
};

/* A link is numbered as Link:ID is. */
enum tpp_flow_attr {
	TPP_A_FLOW_UNSPEC,
	TPP_A_FLOW_SRC, /* 16 bytes */
	TPP_A_FLOW_DST, /* 16 bytes */
	TPP_A_FLOW_SPORT, /* u16 */
	TPP_A_FLOW_DPORT, /* u16 */
	TPP_A_FLOW_PROTO, /* u8 */
	TPP_A_FLOW_IFINDEX, /* u32 */
	TPP_A_FLOW_RATE_RULE, /* u32; or 0 */
	TPP_A_FLOW_BALANCE_RULE, /* u32; or 0 */
	TPP_A_FLOW_PATH, /* u8: from 1; or 0 */
	TPP_A_FLOW_TAG, /* u16; or 0 */
	TPP_A_FLOW_BYTES, /* u64 */
	TPP_A_FLOW_MOVES, /* u32: to another path */
	TPP_A_FLOW_PAD,
	TPP_A_FLOW_RATE, /* u64, bit/s; 0 for no limit; from tppd */
	TPP_A_FLOW_BOTTLENECK, /* u32: the link that sets it; from tppd */
	/* The rest are for a routed flow, which has no other rule or IFINDEX. */
	TPP_A_FLOW_ROUTE_RULE, /* u32 */
	TPP_A_FLOW_ROUTE, /* u32: its ID; or 0 */
	TPP_A_FLOW_PACKETS, /* u32 */
	TPP_A_FLOW_STARTED, /* u64: CLOCK_MONOTONIC of its first packet, in ns */
	TPP_A_FLOW_LAST, /* u64: that of its last */
	TPP_A_FLOW_PORTS, /* struct tpp_port_list; from tppd */
	__TPP_A_FLOW_MAX
};

enum tpp_path_attr {
	TPP_A_PATH_UNSPEC,
	TPP_A_PATH_SRC, /* these five name the destination, as in a flow */
	TPP_A_PATH_DST,
	TPP_A_PATH_IFINDEX,
	TPP_A_PATH_RATE_RULE,
	TPP_A_PATH_BALANCE_RULE,
	TPP_A_PATH_NUMBER, /* u8: from 1 */
	TPP_A_PATH_TAG, /* u16 */
	TPP_A_PATH_STATE, /* u8, enum tpp_path_state */
	TPP_A_PATH_LINKS, /* array of u32 */
	TPP_A_PATH_LOAD, /* u32, in 1/TPP_LOAD_ONE */
	TPP_A_PATH_SHARE, /* u32, the same: of new flows */
	TPP_A_PATH_RATE, /* u64, bit/s for each flow; 0 for no limit */
	TPP_A_PATH_BOTTLENECK, /* u32 */
	TPP_A_PATH_RTT, /* u64, ns */
	/* u64: of all the destination's probes and answers, as Ethernet frames */
	TPP_A_PATH_PROBE_BYTES,
	TPP_A_PATH_PAD,
	TPP_A_PATH_GAP, /* u64, ns: that ends the destination's flowlets; or 0 */
	__TPP_A_PATH_MAX
};

enum tpp_record_kind {
	TPP_RECORD_RECEIVED, /* stripped here */
	TPP_RECORD_ECHO, /* sent from here, and echoed by its receiver */
	TPP_RECORD_SLOW_DOWN,
	TPP_RECORD_SPEED_UP,
	TPP_RECORD_DROPPED, /* by this switch; see struct tpp_drop */
	/* These two go only to the signals group: see tpp_flows.h. */
	TPP_RECORD_FLOW,
	TPP_RECORD_ANSWER,
	/*
	 * Events at an output port of this switch. The flow is that of the packet
	 * which set it off, and the TPP has one hop: the port, as it now is.
	 */
	TPP_RECORD_QUEUE_UP,
	TPP_RECORD_QUEUE_DOWN,
	TPP_RECORD_LOAD_UP,
	TPP_RECORD_LOAD_DOWN,
	/* To the signals group: a routed flow. Its rule's ID follows, as a u32. */
	TPP_RECORD_NEW_FLOW,
	/* The same: a stamped flow that NAT here has changed, or may have. No TPP. */
	TPP_RECORD_TRANSLATED,
};

/*
 * One result. The executed TPP follows, then padding to 8 bytes. That of a TCP
 * option is rewritten as a TPP of PUSHes. An echo in an option does not say how
 * long its packet was, so its `length` is 0.
 */
struct tpp_record {
	__u64 time; /* CLOCK_MONOTONIC, in ns */
	__u8 src[16];
	__u8 dst[16];
	__u32 length; /* of the IP packet without its TPP */
	__u32 ifindex; /* the port it arrived by */
	__u16 sport;
	__u16 dport;
	__u16 segments; /* packets on the wire that this result stands for */
	__u16 tag; /* the carrier's UDP source port, or its VLAN ID; or 0 */
	__u16 tpp_len;
	__u8 kind; /* enum tpp_record_kind */
	__u8 proto;
	__u8 carrier; /* enum tpp_carrier */
	__u8 tos;
	/* The first of these holds TPP_RECORD_F_*. */
	__u8 reserved[2];
};

/* The program ran on a copy of the packet's headers, which went just before it. */
#define TPP_RECORD_F_COPY 0x1
/*
 * Its segment was cut from the same stamped packet as the one before, after a
 * switch had run the program. So it repeats that result up to that switch.
 */
#define TPP_RECORD_F_DUPLICATE 0x2

/*
 * Follows the TPP of a TPP_RECORD_DROPPED, unaligned, and counts in `tpp_len`.
 * The TPP has run here only if the packet reached its output port.
 */
struct tpp_drop {
	__u32 switch_id;
	__u16 in_port;
	__u16 out_port; /* 0 if none was chosen yet */
	char reason[40]; /* the kernel's name for it, such as NETFILTER_DROP */
};

#define TPP_RECORD_SIZE(tpp_len) \
	((sizeof(struct tpp_record) + (tpp_len) + 7) & ~7UL)

enum tpp_results_attr {
	TPP_A_RESULTS_UNSPEC,
	TPP_A_RESULTS_RECORDS, /* records, back to back */
	TPP_A_RESULTS_LOST, /* u64: missed by this listener since the last batch */
	TPP_A_RESULTS_PAD,
	/* From tppd: a u32 for each record, its rule's ID or 0. Absent if all are 0. */
	TPP_A_RESULTS_RULES,
	TPP_A_RESULTS_SOCKET, /* struct tpp_flow_id; in TPP_CMD_WATCH */
	__TPP_A_RESULTS_MAX
};

/* The names of release 0.1. */
#define tpp_duty tpp_action
#define TPP_DUTY_STAMP TPP_ACTION_STAMP
#define TPP_DUTY_RATE TPP_ACTION_RATE
#define TPP_DUTY_BALANCE TPP_ACTION_BALANCE
#define TPP_DUTY_ROUTE TPP_ACTION_ROUTE
#define TPP_A_RULE_DUTY TPP_A_RULE_ACTION

#endif /* _UAPI_TPP_NETLINK_H */
