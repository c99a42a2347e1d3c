/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The core's working memory: one per CPU and datapath instance, all zeros at
 * first, used with bottom halves off. A TPP is copied here, run, and copied
 * back, so that the same code serves packets of any layout.
 *
 * But for counters and a cache, nothing here outlasts a hook: queues and batches put
 * other packets, or another CPU, between a packet's hooks.
 */
#ifndef TPP_CORE_WORK_H
#define TPP_CORE_WORK_H

#include "override_table.h"
#include "proof_state.h"
#include "route_table.h"

enum tpp_verdict {
	TPP_PASS,
	TPP_DROP,
	TPP_REDIRECT, /* send it out of tpp_work.redirect, through its hook */
};

#define TPP_PKT_GROUP 0x01 /* multicast or broadcast */
#define TPP_PKT_OPTIONS 0x02 /* carries options that routers must see */
#define TPP_PKT_FRAGMENT 0x04
#define TPP_PKT_HIDDEN 0x08 /* may hold a TPP deeper than we look */
#define TPP_PKT_ODD 0x10 /* its lengths or addresses make no sense */
#define TPP_PKT_CLAIMS \
	0x20 /* has our ethertype or IPv6 option, or is UDP to our port */
/* These three are about the options of TCP, in the outermost packet. */
#define TPP_PKT_PADDED 0x40 /* they end in NOPs that may be room for ours */
#define TPP_PKT_CROWDED 0x80 /* there are others than timestamps */
#define TPP_PKT_BAD_OPTION 0x100 /* one has our ID but not our length */
#define TPP_PKT_IPV6_OPTION 0x200 /* its claim is that option */
#define TPP_PKT_SKIPPED \
	0x400 /* described without that option, which it still has */
#define TPP_PKT_INNER 0x800 /* it lies in a tunnel: see carrier/overlay.h */
#define TPP_PKT_SUMMED 0x1000 /* that, and its own checksum is finished */

/* A parsed packet. Offsets count from the start of the frame. */
struct tpp_pkt {
	union tpp_flow flow;
	__u32 ip_len;
	__u32 label; /* IPv6 flow label, or IPv4 ID */
	__u16 l3;
	__u16 l4;
	__u16 tpp; /* 0 unless it claims one and is no fragment */
	__u16 option; /* of our TCP option; or 0 */
	__u16 flags; /* TPP_PKT_* */
	__u16 ethertype;
	__u16 l4_len; /* TCP: the header's length; UDP: its length field */
	__u8 l4_type; /* TCP flags, or ICMP type */
	__u8 tos;
	__u8 ttl;
	__u32 tunnel; /* if TPP_PKT_INNER: see tpp_tunnel_key() */
};

#define TPP_MAX_QUOTE 120

/* With the record and the TPP behind it, all that an echo notice needs. */
struct tpp_echo {
	struct tpp_link link;
	__u32 quote_len; /* 0 if no echo is due */
	__u32 pad;
	__u8 quote[TPP_MAX_QUOTE];
};

/* A power of two past TPP_MAX_LEN, so that a mask proves an offset safe. */
#define TPP_BUF_LEN 2048
#define TPP_BUF_SLACK 16
#define TPP_OUTER_MAX (sizeof(struct tpp_ip6) + sizeof(struct tpp_udp))

/* What host/stall.h and host/proof.h know of the packet that is being stamped. */
struct tpp_risk {
	__u64 pause; /* since its flow's last packet */
	__u32 mtu; /* of its port */
	__u32 place; /* of its flow's proof, + 1; or 0 */
	__u8 filtered; /* as its port is */
	__u8 bare; /* TPP_BARE_*: why it may not be wrapped */
	__u8 held; /* why its flow is left alone: an enum tpp_skip + 1; or 0 */
};

#define TPP_LOCKED_PORT 1
#define TPP_LOCKED_STAGES 2

struct tpp_work {
	__u64 counters[TPP_CNT_COUNT];
	struct tpp_pkt pkt;
	struct tpp_pkt inner;
	__u32 redirect;
	/* Of a reply: see tpp_way_back(). */
	struct {
		union tpp_next_hop to;
		struct tpp_mac from;
		__u32 ifindex;
	} back;

	/* The running program's switch. */
	__u16 in_slot;
	__u16 out_slot;
	__u8 locked; /* TPP_LOCKED_* */
	__u8 may_steer;
	__u8 insns; /* to run */
	__u8 first_insn, first_word; /* 0, but behind the header of version 2 */

	union tpp_option_copy option;
	__u32 option_sum; /* of what the packet has in its place */

	/* A cache: see host/choice.h. It is about addresses, not about a packet. */
	struct {
		struct tpp_peer_key to;
		__u64 tick;
		__u16 slot;
		__u8 fits; /* the whole path, in one option */
	} choice_made;

	__be32 pushes[TPP_MAX_INSNS]; /* of a TPP that runs in place */

	/* A walk over the rules. */
	struct {
		__u64 rank; /* the winner's */
		__u64 bar; /* what another must pass to replace it */
		__u64 action
			[4]; /* the best rank for each, from TPP_ACTION_RATE */
		__u16 shape;
		__u16 next;
		__u16 winner;
		__u16 matched; /* the slot of a rule that stamps; or 0 */
		__u16 sharers; /* that have won their draws at the winner's priority */
		__u8 dry;
		__u8 fits; /* the path is known to fit in one option */
	} walk;

	__u32 skipped; /* why w->pkt is unstamped: an enum tpp_skip + 1; or 0 */

	struct tpp_risk risk;

	/* What the duplicate of w->pkt is to become: see host/copy.h. */
	struct {
		struct tpp_copy_hdr hdr;
		__u32 seq, ack; /* of a bare ACK */
		__u16 mtu;
		__u16 added; /* by the wrapper, to w->pkt itself */
		__u16 pad_to; /* its size on the wire; or 0 */
		__u8 wanted; /* enum tpp_copy_kind */
		__u8 wants_ack, wants_answer;
		__u8 kind; /* the same; 0 unless a duplicate is on its way */
		__u8 carrier;
	} copy;

	/* Of a managed flow's packet. */
	__u64 now;
	__u16 tag; /* for its wrapper; 0 if it needs none */
	__u32 upto[TPP_MAX_PATHS]; /* the chances of its paths, added up */
	struct tpp_progress progress;
	struct {
		__u32 route; /* the ID of the one that it takes; or 0 */
		__u8 placed; /* as its flow is */
		__u8 dead_path; /* some path to its destination is down */
		union tpp_destination to;
		struct tpp_held_route_plan plan;
	} routing;

	/* A search of the overrides. Entries count from 1. */
	struct {
		__u64 now;
		__u32 vrf;
		__u8 found, longest, vacant;
		__u8 len; /* that the running program has selected, + 1; or 0 */
		__u8 holds; /* one keeps w->pkt at the port that it is at */
	} override;

	/* The TCP header of w->pkt, and what its options say. */
	struct tpp_tcp tcp;
	struct {
		__u16 at; /* how far the search has come */
		__u16 mss_at; /* the offset of its value; or 0 */
		__u16 mss;
		__u16 ours; /* the offset of our option; or 0 */
		__u16 sack_at; /* that of the first SACK block; or 0 */
		__u8 bad; /* one has our ID but not our length */
		__u8 scale; /* or TPP_NO_SCALE */
		__u8 sealed; /* they are signed, or make no sense */
		__u8 foreign; /* that, or the window is not this connection's own */
	} options;

	union tpp_connection_key connection; /* that is being looked for */

	/* A choice among uplinks: the best so far by each of two measures. */
	struct {
		__u64 score[2];
		__u32 best[2]; /* from 1 */
		__u32 colour[2];
		__u32 group, in_use, mtu;
		__u32 native; /* the ifindex of the switch's own choice */
		__u32 seed;
		__u32 has_native;
	} choice;
	__u32 flow_place; /* in the table, of the flow that is being placed */

	/* An event or a FACK, which must leave the TPP below as it is. */
	struct {
		struct tpp_echo echo;
		struct tpp_record rec;
		union {
			struct tpp_hdr hdr;
			__be32 word[14];
		};
	} side;

	struct tpp_pkt
		tunnel; /* as it travels, while w->pkt is TPP_PKT_INNER */
	__u32 most_mss; /* that such a segment's path takes; or 0 */

	union tpp_echo_note note;
	struct tpp_peer peer; /* a new one; too large for the stack of eBPF */
	struct tpp_queue_stats queue;
	struct tpp_totals totals;

	/* These three lie back to back, and are handed on in one piece. */
	struct tpp_echo echo;
	union {
		struct tpp_record rec; /* rec.tpp_len is the length of `tpp` */
		/* While stamping, the outer headers end where the TPP begins. */
		__u32 outer[sizeof(struct tpp_record) / 4];
	};
	union {
		struct tpp_hdr hdr;
		__u64 header; /* through the checksum */
		struct tpp_flow_signal signal;
		__be32 word[(TPP_BUF_LEN + TPP_BUF_SLACK) / 4];
		__u8 byte[TPP_BUF_LEN + TPP_BUF_SLACK];
	} tpp;
};

_Static_assert(offsetof(struct tpp_work, tpp) ==
		       offsetof(struct tpp_work, echo) +
			       sizeof(struct tpp_echo) +
			       sizeof(struct tpp_record),
	       "the echo, record and TPP must be contiguous");

#define TPP_HELD_WAYS 16
#define TPP_HELD_SETS 64
#define TPP_HELD_LEN \
	(sizeof(struct tpp_echo) + TPP_RECORD_SIZE(TPP_MAX_LEN) + TPP_BUF_SLACK)

/* Those three, for results that wait for their last hop: see roles/held.h. */
struct tpp_held_set {
	__u64 key[TPP_HELD_WAYS];
	__u64 since[TPP_HELD_WAYS]; /* on the coarse clock */
	__u32 len[TPP_HELD_WAYS];
	__u8 result[TPP_HELD_WAYS][TPP_HELD_LEN];
};

#define tpp_count(w, name) ((w)->counters[TPP_CNT_##name]++)

/* Counts what became of a packet, and gives the verdict. */
#define tpp_counted(w, name, verdict) (tpp_count(w, name), verdict)

TPP_INLINE void tpp_skip_for(struct tpp_work *w, __u64 why)
{
	_Static_assert(TPP_WHY_COUNT <= 32 &&
			       TPP_CNT_SKIP_NO_PREFIX + 32 <= TPP_CNT_COUNT,
		       "a mask proves the index safe");
	w->counters[TPP_CNT_SKIP_NO_PREFIX + tpp_index(why, 32)]++;
	w->skipped = why + 1;
}

/* The same for a packet that goes unstamped, whose rule and peer are told why. */
#define tpp_skip(w, name, verdict) \
	(tpp_count(w, name), (w)->skipped = TPP_WHY_##name + 1, verdict)

#endif /* TPP_CORE_WORK_H */
