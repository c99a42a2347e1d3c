/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The tables of flows, which a datapath makes with the first rule or setting
 * that needs them. Each is an array of sets of eight, so a packet never allocates
 * and nothing needs collecting: a new flow takes the place of an idle one.
 *
 * Strangers choose the keys. So hashes start from the switch's secret, which
 * keeps a key's set unknown, and only say which keys are worth comparing.
 */
#ifndef TPP_CORE_FLOW_STATE_H
#define TPP_CORE_FLOW_STATE_H

#include "../../uapi/tpp_flows.h"
#include "../../uapi/tpp_routes.h"
#include "match.h"

#define TPP_WAYS 8
#define TPP_FLOW_SETS (TPP_MAX_FLOWS / TPP_WAYS)
/* A quarter full at most, so that hardly any set overflows. */
#define TPP_PLAN_SETS (4 * TPP_MAX_PLANS / TPP_WAYS)
#define TPP_ROUTE_PLAN_SETS (4 * TPP_MAX_ROUTE_PLANS / TPP_WAYS)
#define TPP_FLOW_IDLE (TPP_FLOW_IDLE_MS * TPP_NS_PER_MS)

/* The flows that a plan is for. */
union tpp_destination {
	struct tpp_plan_key key;
	struct tpp_route_plan_key routed;
	struct {
		union tpp_addr local;
		union tpp_addr remote;
	};
	__u64 word[sizeof(struct tpp_plan_key) / 8];
};

/* What the socket of a TCP segment has counted. */
struct tpp_progress {
	__u32 acked, next; /* sequence numbers: the oldest byte, and the next */
	__u32 delivered, marked; /* segments; and those of them that had CE */
	__u32 in_flight;
	__u32 timeouts; /* in a row, up to this segment */
};

/* See steer/plb.h. It is all zeros before the flow's first round. */
struct tpp_plb {
	__u64 resume; /* marks move the flow only from then on */
	__u32 round_end, delivered, marked; /* as of the start of this round */
	__u8 begun;
	__u8 congested; /* rounds in a row */
};

/* Two CPUs that send for one flow at once may race; no harm comes of it. */
struct tpp_flow_entry {
	union tpp_destination to;
	__u64 last; /* when its last packet left, or will */
	__u64 bytes;
	union {
		struct { /* at its host */
			__u64 next; /* when the pace lets another go */
			__u64 told; /* `last`, when signalled; 0 to do so now */
			union {
				struct {
					__u64 judged; /* when it last thought of moving */
					__u64 judged_bytes;
					__u64 drained; /* its path has sent its packets */
				};
				struct tpp_plb plb;
			};
			__u32 classid;
			__u32 generation; /* of the pacer that gave that */
		};
		struct { /* where it is routed; its key then has no ifindex */
			__u64 started;
			__u64 reviewed; /* when it last looked at its route plan */
			__u64 second; /* when this one began, at `second_bytes` */
			__u32 second_bytes;
			__u32 packets;
			__u32 route; /* its ID; or 0 */
			__u32 gap_us;
		};
		struct { /* at a switch, where its key has no rules */
			__u64 facked, slowed; /* when it last was */
			__u32 facked_bytes;
			__u32 version; /* of the routes and groups that placed it */
			__u32 group;
			__u32 booked; /* bytes, when it was placed */
			__u32 kind; /* enum tpp_flow_kind */
		};
	};
	union {
		__u32 moves; /* at its host */
		__u32 ifindex; /* at a switch: its path's */
	};
	__u16 sport, dport;
	__u16 tag;
	__u8 proto;
	__u8 path; /* from 1; or 0 */
	__u8 unfit; /* one of its packets could not take a tag */
	__u8 placed; /* the controller chose its route for it alone */
	__u8 opening; /* its last packet was a SYN */
};

struct tpp_flow_set {
	__u64 hash[TPP_WAYS]; /* 0 if it holds no flow */
	struct tpp_flow_entry flow[TPP_WAYS];
};

_Static_assert(sizeof(struct tpp_plan_key) == sizeof(struct tpp_route_plan_key),
	       "all plans are found by the same words");

/*
 * Whose plans a set holds, and for how long. A plan offers its flows either paths
 * or routes. The first kind is five times as large and the second sixteen times
 * as many, so each has its own array of sets, which all start with this.
 */
struct tpp_plan_index {
	__u64 hash[TPP_WAYS]; /* 0 if free */
	struct {
		union tpp_destination to;
		__u64 until;
	} lease[TPP_WAYS];
};

struct tpp_held_plan {
	__u8 weight[TPP_MAX_PATHS]; /* 0 for a path that is not up */
	__u8 has_dead_path;
	struct tpp_plan plan;
	/* Packets write these. */
	__u64 bytes;
	__u64 told;
	__u64 booked_until; /* 0 while nothing is booked */
	__u8 booked[TPP_MAX_PATHS]; /* flows that the loads do not show yet */
};

struct tpp_plan_set {
	struct tpp_plan_index index;
	struct tpp_held_plan held[TPP_WAYS];
};

struct tpp_held_route_plan {
	__u32 flags;
	__u32 gap_us;
	__u32 route[TPP_MAX_OFFERS];
	__u16 upto[TPP_MAX_OFFERS]; /* the chances, added up */
};

struct tpp_route_plan_set {
	struct tpp_plan_index index;
	struct tpp_held_route_plan held[TPP_WAYS];
};

/* By a flow's first packet. */
enum tpp_flow_kind {
	TPP_FLOW_OTHER,
	TPP_FLOW_CLIENT, /* a SYN */
	TPP_FLOW_SERVER, /* a SYN-ACK */
};

#define TPP_FLOW_KINDS 4 /* rounded up to a power of two */
#define TPP_DESTINATION_TALLIES 4096

/* A switch's tallies: see te/booking.h. */
struct tpp_bookings {
	struct tpp_flow_sizes {
		__u64 flows, bytes;
	} sizes[TPP_FLOW_KINDS];
	__u64 towards[TPP_DESTINATION_TALLIES]; /* by destination and port */
};

enum tpp_connection_state {
	TPP_TCP_UNKNOWN, /* and so left alone */
	TPP_TCP_OPENING,
	TPP_TCP_OPEN,
};

#define TPP_NO_SCALE 0xff

union tpp_connection_key {
	struct {
		union tpp_addr sender, peer;
		__u64 ports; /* the sender's, and then the peer's */
	};
	__u64 word[5];
};

/* A TCP connection at its sender's first hop. "Peer" is the other end. */
struct tpp_connection {
	union tpp_connection_key key;
	__u64 last;
	__u64 eased; /* when its limit last changed, or was confirmed */
	__u64 slowed;
	__u32 epoch;
	__u32 sent, acked; /* sequence numbers: the next byte, and the oldest */
	__u32 peer_next; /* as the sender acknowledges it */
	__u32 limit; /* bytes in flight; 0 for none */
	__u32 guard; /* `sent` at the last FACK */
	__u32 eased_at; /* `sent` at `eased` */
	__u16 window; /* the peer's own, in its scale */
	__u16 shown; /* what it was lowered to; or 0 */
	__u16 mss;
	__u8 scale;
	__u8 state;
	__u8 may_scale;
	__u8 early; /* the sender has had an early ACK since a real one advanced */
	__u8 sound; /* it will have taken the ACK that `acked` is from */
	/* The peer's last SYN, which counts only once the handshake shows it real. */
	__u8 offered, offered_scale;
	__u16 offered_mss;
	__u32 offered_next;
};

#define TPP_CONNECTION_SETS (TPP_MAX_CONNECTIONS / TPP_WAYS)

struct tpp_connection_set {
	__u64 hash[TPP_WAYS];
	struct tpp_connection connection[TPP_WAYS];
};

struct tpp_pacer {
	__u32 mode; /* enum tpp_pacing */
	__u32 mtu; /* the largest that its classes take */
	__u32 generation; /* changes with the mode */
	__u32 cursor;
	__u32 spare[TPP_SPARE_CLASSES]; /* 0 once taken */
};

TPP_INLINE __u64 tpp_key_hash(__u64 hash)
{
	return tpp_mix(hash, 0) | 1ULL << 63;
}

#define TPP_KEY_WORDS(key) (sizeof((key)->word) / sizeof((key)->word[0]))

TPP_INLINE __u64 tpp_words_hash(__u64 hash, const __u64 *word, __u32 count)
{
	for (__u32 i = 0; i < count; i++)
		hash = tpp_mix(hash, word[i]);
	return tpp_key_hash(hash);
}

/* Without branches, each of which the verifier would follow both ways. */
TPP_INLINE bool tpp_words_equal(const __u64 *a, const __u64 *b, __u32 count)
{
	__u64 differ = 0;

	for (__u32 i = 0; i < count; i++) {
		differ |= a[i] ^ b[i];
		tpp_pin(differ);
	}
	return !differ;
}

/* These two take any key that is also an array `word`. */
#define tpp_hash_of(sw, key) \
	tpp_words_hash((sw)->secret, (key)->word, TPP_KEY_WORDS(key))
#define tpp_same_key(a, b) \
	tpp_words_equal((a)->word, (b)->word, TPP_KEY_WORDS(a))

/* Whether a way has this hash. Its entry is then at least as new. */
TPP_INLINE bool tpp_way_has(const __u64 *way, __u64 hash)
{
	if (tpp_once(*way) != hash)
		return false;
	tpp_read_barrier();
	return true;
}

/* Before its entry is written anew. */
TPP_INLINE void tpp_way_close(__u64 *way)
{
	tpp_once(*way) = 0;
	tpp_write_barrier();
}

TPP_INLINE void tpp_way_open(__u64 *way, __u64 hash)
{
	tpp_write_barrier();
	tpp_once(*way) = hash;
}

/* The way that holds the plan for `to`, or -1. Its lease may be over. */
TPP_INLINE int tpp_plan_way(const struct tpp_plan_index *index, __u64 hash,
			    const union tpp_destination *to)
{
	for (int way = 0; way < TPP_WAYS; way++)
		if (tpp_way_has(&index->hash[way], hash) &&
		    tpp_same_key(&index->lease[way].to, to))
			return way;
	return -1;
}

TPP_INLINE bool tpp_plan_in_force(const struct tpp_plan_index *index, __u32 way,
				  __u64 now)
{
	return now < tpp_once(index->lease[tpp_index(way, TPP_WAYS)].until);
}

/* The way that holds `hash`, or -1. */
TPP_INLINE int tpp_way_of(const __u64 *hashes, __u64 hash)
{
	for (int way = 0; way < TPP_WAYS; way++)
		if (tpp_way_has(&hashes[way], hash))
			return way;
	return -1;
}

/* Those that have none are a switch's. */
TPP_INLINE bool tpp_flow_has_rule(const struct tpp_flow_entry *flow)
{
	return flow->to.key.rate_rule | flow->to.key.balance_rule |
	       flow->to.key.route_rule;
}

TPP_INLINE bool tpp_flow_idle(const struct tpp_flow_entry *flow, __u64 now)
{
	return now > flow->last + TPP_FLOW_IDLE;
}

#endif /* TPP_CORE_FLOW_STATE_H */
