/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The tables of managed flows, which a datapath makes with the first rule that
 * needs them. Each is an array of sets of eight, so a packet never allocates
 * and nothing needs collecting: a new flow takes the place of an idle one.
 */
#ifndef TPP_CORE_FLOW_STATE_H
#define TPP_CORE_FLOW_STATE_H

#include "../uapi/tpp_flows.h"
#include "match.h"

#define TPP_WAYS 8
#define TPP_FLOW_SETS (TPP_MAX_FLOWS / TPP_WAYS)
/* A quarter full at most, so that hardly any set overflows. */
#define TPP_PLAN_SETS (4 * TPP_MAX_PLANS / TPP_WAYS)
#define TPP_FLOW_IDLE (TPP_FLOW_IDLE_MS * TPP_NS_PER_MS)

union tpp_destination {
	struct tpp_plan_key key;
	struct {
		union tpp_addr local;
		union tpp_addr remote;
	};
	__u64 word[sizeof(struct tpp_plan_key) / 8];
};

/* Two CPUs that send for one flow at once may race; no harm comes of it. */
struct tpp_flow_entry {
	union tpp_destination to;
	__u64 last; /* when its last packet left, or will */
	__u64 next; /* when the pace lets another go */
	__u64 told; /* `last`, when it was signalled; 0 to do so now */
	__u64 bytes;
	__u64 judged; /* when it last thought of moving */
	__u32 judged_bytes;
	__u32 classid;
	__u32 moves;
	__u16 sport, dport;
	__u16 tag;
	__u8 proto;
	__u8 lane; /* from 1; or 0 */
	__u8 unfit; /* one of its packets could not take a tag */
};

struct tpp_flow_set {
	__u64 hash[TPP_WAYS]; /* stands for the key; 0 if never used */
	struct tpp_flow_entry flow[TPP_WAYS];
};

struct tpp_held_plan {
	__u64 until;
	__u16 upto[TPP_MAX_LANES]; /* the weights, added up */
	struct tpp_plan plan;
	/* Packets write these. */
	__u64 bytes;
	__u64 told;
};

struct tpp_plan_set {
	__u64 hash[TPP_WAYS]; /* 0 if free */
	struct tpp_held_plan held[TPP_WAYS];
};

struct tpp_pacer {
	__u32 mode; /* enum tpp_pacing */
	__u32 cursor;
	__u32 spare[TPP_SPARE_CLASSES]; /* 0 once taken */
};

TPP_INLINE __u64 tpp_key_hash(__u64 hash)
{
	return tpp_mix(hash, 0) | 1ULL << 63;
}

TPP_INLINE __u64 tpp_plan_hash(const union tpp_destination *to)
{
	__u64 hash = 0;

	for (__u32 i = 0; i < sizeof(to->word) / sizeof(to->word[0]); i++)
		hash = tpp_mix(hash, to->word[i]);
	return tpp_key_hash(hash);
}

/* The way that holds `hash`, or -1. */
TPP_INLINE int tpp_way_of(const __u64 *hashes, __u64 hash)
{
	for (int way = 0; way < TPP_WAYS; way++)
		if (tpp_once(hashes[way]) == hash)
			return way;
	return -1;
}

TPP_INLINE bool tpp_flow_idle(const struct tpp_flow_entry *flow, __u64 now)
{
	return now > flow->last + TPP_FLOW_IDLE;
}

#endif /* TPP_CORE_FLOW_STATE_H */
