/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The core as an ordinary process. A box is one datapath instance with one CPU;
 * its owner sets the tables, the queues and the clock, and hands it packets.
 * Nothing here needs cmocka, so a fuzzer can use it too: a core that breaks the
 * terms of core/base/env.h aborts.
 */
#ifndef TPP_TEST_BOX_H
#define TPP_TEST_BOX_H

#include "core/host/ruleset.h"
#include "core/base/work.h"

#define PACKET_MAX 4096
#define BOX_ROWS 8 /* of each small table */

enum packet_checksum {
	CHECKSUM_NONE,
	CHECKSUM_PARTIAL, /* the transport checksum is still to be made */
	CHECKSUM_COMPLETE, /* the NIC summed all behind the Ethernet header */
};

struct packet {
	__u32 len;
	__u32 unseen; /* further payload, which counts but cannot be read */
	__u32 gso_size;
	__u32 mark;
	__u32 priority;
	__u32 in_ifindex;
	__be32 vlan;
	__u64 departure;
	bool unhashed;
	enum packet_checksum checksum;
	__u32 sum_start; /* of a partial checksum, in a tunnel's packet */
	bool encapsulated; /* by a tunnel device of this box */
	bool paged; /* no header can be read in place */
	bool for_other;
	bool has_socket;
	bool timed; /* by the NIC, as it leaves */
	bool awaits_cipher;
	bool unprivileged;
	__u32 hash;
	__u16 tc_index;
	enum tpp_test_reach {
		NO_CONNECTION,
		OUT_OF_REACH,
		WITHIN_REACH
	} reach;
	struct tpp_ends socket; /* if its ports are not 0 */
	struct tpp_ends tracked; /* the same, of its ends before NAT */
	__u32 most_data; /* that the core last allowed it to hold with the option */
	bool extensible; /* its socket has left room, as the module's do */
	bool no_memory; /* it cannot be resized */
	_Alignas(4) __u16 pad; /* aligns the IP header, as a driver does */
	__u8 data[PACKET_MAX];
};

/* A row of a table of addresses. */
struct box_row {
	union tpp_addr addr;
	__u32 len;
	__u32 table; /* of a route */
	union {
		struct tpp_entry entry;
		struct tpp_guest guest;
		struct {
			__u32 ifindex;
			__u32 vrf; /* whose table has the route; or 0 */
			union tpp_next_hop
				next_hop; /* 0 if it is not resolved */
		};
	};
};

struct box_table {
	__u32 count;
	struct box_row row[BOX_ROWS];
};

struct box {
	struct tpp_switch sw;
	struct tpp_work *work;

	/* By slot. A port whose ifindex is 0 does not exist. */
	struct tpp_port port[BOX_ROWS];
	struct tpp_port_cpu cpu[BOX_ROWS];
	struct tpp_queue_stats queue[BOX_ROWS];
	/* A port with `queues` over 1 has its total above, and each queue here. */
	struct tpp_queue_stats txq[BOX_ROWS];
	__u32 ring[BOX_ROWS]; /* by queue; 0 if the driver keeps none */
	bool per_cpu; /* even one queue's backlog is a sum */
	__u64 sum_time; /* that each sum takes, in ns */
	__u32 sums;
	struct tpp_kept_backlog backlogs[TPP_KEPT_BACKLOGS];

	struct tpp_upper upper[BOX_ROWS]; /* as many as sw.uppers */

	struct tpp_app app[BOX_ROWS]; /* by ID; absent if it has no grants */
	struct box_table prefixes, addresses, guests, entries[TPP_TABLES];
	struct box_table kernel_routes;
	struct tpp_lookup lookups[BOX_ROWS];
	__u32 peers;
	struct tpp_peer_key peer_key[BOX_ROWS];
	struct tpp_peer peer[BOX_ROWS];

	struct tpp_rules *rules;
	struct tpp_ruleset ruleset;
	struct tpp_image *image[TPP_RULE_SLOTS];
	__u32 stamped[TPP_RULE_SLOTS];
	__u32 unstamped; /* by any rule */
	__u64 rule_reads; /* one for each step of the classifier */

	/* NULL until a rule has an action, or box_engineer() is called. */
	struct tpp_flow_set *flows;
	struct tpp_plan_set *plans;
	struct tpp_held_route *held_routes;
	struct tpp_route_plan_set *route_plans;
	struct tpp_connection_set *connections;
	struct tpp_group groups[BOX_ROWS];
	struct tpp_bookings bookings;
	struct tpp_pacer pacer[BOX_ROWS];
	__u32 signals; /* each also replaces the last result */

	struct tpp_echo_set *echoes;
	struct tpp_proof_set *proofs;
	struct tpp_held_set *held;
	struct tpp_overrides overrides;
	__u32 awaited_us, awaited_seq; /* of sockets that await an ACK */
	__u32 peer_window; /* that came with the last ACK */
	struct tpp_progress progress;
	__u32 socket_kbit; /* that it was last asked for */
	bool socket_paces;
	__u32 room_wanted, room_released; /* times that sockets were told so */

	/* As in the module: wrap any GSO packet, and strip in front of GRO. */
	bool segments_all;
	bool ring_full;

	/* The last result, and the last echo notice as a frame. */
	struct tpp_record record;
	__u8 result[TPP_MAX_LEN];
	struct packet notice;

	/* What the last egress hook sent in front of its packet. */
	__u32 extras;
	struct packet extra[3];
};

/* All boxes share the clock, in ns, and the state of the generator. */
extern __u64 box_clock;
extern __u64 box_seed;

__u32 box_random(void);

struct box *box_new(__u32 id);
void box_free(struct box *box);

/* Adds or finds the port of this number, from 1 to BOX_ROWS. */
struct tpp_port *box_port_add(struct box *box, __u16 number, __u8 role);
struct tpp_port *box_port(struct box *box, __u16 number);
struct box_row *box_row_add(struct box_table *table, union tpp_addr addr,
			    __u32 len);
void box_grant(struct box *box, __u16 app, __u16 first, __u16 last,
	       __u16 access);

/* Returns the rule's slot, or 0 and a reason. */
__u32 box_rule_add(struct box *box, const struct tpp_rule_spec *spec,
		   const char **why);
void box_rule_del(struct box *box, __u32 slot);
/*
 * A new box has TPP_SWITCH_F_NO_PROOF and no table of proofs, so that a test may
 * send one segment again and again. This gives it the table.
 */
void box_follow_flows(struct box *box);
void box_engineer(struct box *box, const struct tpp_te *te);
/* The slot of the rule that would stamp this flow, or 0. */
__u32 box_classify(struct box *box, const union tpp_flow *flow);

/* These run one hook of the port with this number, and return its verdict. */
int box_ingress(struct box *box, __u16 number, struct packet *packet);
int box_egress(struct box *box, __u16 number, struct packet *packet);

#define box_count(box, name) ((box)->work->counters[TPP_CNT_##name])

#endif /* TPP_TEST_BOX_H */
