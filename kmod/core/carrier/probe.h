/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Keeping peers probed. The datapath adds a peer when a rule first matches a
 * packet to it; its prober gives the peer a nonce, and calls tpp_probe_plan()
 * at once and then every TPP_PROBE_PERIOD, until tpp_peer_idle().
 *
 * Small probes prove that the peer strips. Padded ones prove that the path
 * takes a packet of that size, so that a wrapper never makes one too big.
 * Surveys, on TPP_CARRIER_TCP, prove nothing. They count the switches on many
 * paths, and find any box that would run a wrapped TPP but not the TCP option.
 */
#ifndef TPP_CORE_PROBE_H
#define TPP_CORE_PROBE_H

#include "../base/flow_state.h"
#include "outer.h"

#define TPP_PROBE_PERIOD (200 * TPP_NS_PER_MS)
/* Under a second, the longest that we stamp to a receiver that has gone. */
#define TPP_ALIVE_LEASE (950 * TPP_NS_PER_MS)
#define TPP_MTU_LEASE (5 * TPP_NS_PER_S)
#define TPP_MTU_RENEW (3 * TPP_NS_PER_S)
#define TPP_PEER_IDLE (30 * TPP_NS_PER_S)
#define TPP_UNANSWERED_IDLE (86400 * TPP_NS_PER_S)
#define TPP_WIDEST_SHIFT 30 /* about a second */
#define TPP_WIDEST_LEASE 28 /* in those units: 30 s */
#define TPP_SLOW_ROUNDS 5 /* what goes unanswered is tried this seldom */
#define TPP_BACKOFF_STEP (10 * TPP_NS_PER_S) /* of silence, which halves that */
#define TPP_BACKOFF_STEPS 3
#define TPP_USUAL_MTU 1500U
#define TPP_MAX_PROBE_LEN 16000U
#define TPP_SEEKING_PROBES 8
#define TPP_FIRST_SURVEYS 16
/* Few enough for a firewall's table of connections. A round tries the next. */
#define TPP_SURVEY_TAGS 64
/* Longer than it takes to try them all. */
#define TPP_SURVEY_LEASE (15 * TPP_NS_PER_S)
#define TPP_MAX_PROBES (4 + TPP_SEEKING_PROBES + TPP_FIRST_SURVEYS)

struct tpp_probe_kind {
	__u8 carrier;
	__u16 tag; /* picks its path and its answer's; 0 for the usual one */
	__u32 size; /* 0 for the smallest */
};

/* The smallest probe has two sets of headers. */
TPP_INLINE __u32 tpp_probe_least(bool v4, __u8 carrier)
{
	return (carrier == TPP_CARRIER_ETHERNET ? 1 : 2) * tpp_outer_len(v4) +
	       2 * TPP_HDR_LEN + sizeof(struct tpp_probe);
}

struct tpp_probe_plan {
	__u32 count;
	struct tpp_probe_kind probe[TPP_MAX_PROBES];
};

static inline bool tpp_peer_idle(const struct tpp_peer *peer, __u64 now)
{
	/*
	 * A reserved flow trusts a new peer. Were this one forgotten, a firewall
	 * that drops the wrapper would drop each of the flow's rare bursts.
	 */
	if (peer->has_reserved && !peer->alive_until[TPP_CARRIER_UDP])
		return now > peer->used + TPP_UNANSWERED_IDLE;
	return now > peer->used + TPP_PEER_IDLE;
}

static inline __u8 tpp_peer_alive(const struct tpp_peer *peer, __u64 now)
{
	return (now < peer->alive_until[TPP_CARRIER_UDP]) << TPP_CARRIER_UDP |
	       (now < peer->alive_until[TPP_CARRIER_ETHERNET])
		       << TPP_CARRIER_ETHERNET;
}

static inline void tpp_plan_add(struct tpp_probe_plan *plan, __u8 carrier,
				__u32 size)
{
	plan->probe[plan->count++] =
		(struct tpp_probe_kind){ .carrier = carrier, .size = size };
}

/*
 * If the probes' own path dies, the lease must not, or flows would lose the tags
 * that keep them off it. So after a round with no answer, others are tried.
 */
static inline void tpp_plan_seek(const struct tpp_peer *peer, __u64 now,
				 __u32 round, struct tpp_probe_plan *plan)
{
	__u64 due =
		peer->alive_until[TPP_CARRIER_UDP] + TPP_PROBE_PERIOD * 3 / 2;

	for (__u32 i = 0; i < plan->count; i++)
		if (plan->probe[i].carrier == TPP_CARRIER_UDP)
			plan->probe[i].tag = peer->tag;
	if (now + TPP_ALIVE_LEASE < due)
		return;
	for (__u32 i = 0; i < TPP_SEEKING_PROBES; i++) {
		__u32 draw = tpp_key_hash(tpp_mix(peer->used + round, i));

		plan->probe[plan->count++] =
			(struct tpp_probe_kind){ .tag = TPP_FIRST_PATH_TAG +
							draw % TPP_PATH_TAGS };
	}
}

static inline __u8 tpp_peer_hops(const struct tpp_peer *peer, __u64 now)
{
	return now < peer->hops_until ? peer->hops : 0;
}

#define TPP_SKIP_WINDOW_SHIFT 33 /* about eight seconds */

static inline __u32 tpp_peer_skips(const struct tpp_peer *peer, __u64 now)
{
	__u64 age = (now >> TPP_SKIP_WINDOW_SHIFT) - peer->skip_window;

	return (age <= 1 ? peer->skips[0] : 0) | (age ? 0 : peer->skips[1]);
}

static inline void tpp_plan_survey(const struct tpp_peer *peer, __u64 now,
				   __u32 round, struct tpp_probe_plan *plan)
{
	__u32 count = peer->surveys < TPP_FIRST_SURVEYS ? TPP_FIRST_SURVEYS : 1;

	if (round && now >= peer->alive_until[TPP_CARRIER_UDP])
		return;
	/* Something on the way may keep out all tags but the usual one. */
	if (round && now > peer->met + TPP_MTU_LEASE)
		count = 1;
	for (__u32 i = 0; i < count; i++)
		plan->probe[plan->count++] = (struct tpp_probe_kind){
			.carrier = TPP_CARRIER_TCP,
			.tag = TPP_TAG_BASE + (round + i) % TPP_SURVEY_TAGS
		};
}

/* Whether it has never answered, or not for a while. */
static inline bool tpp_peer_silent(const struct tpp_peer *peer, __u64 now)
{
	return !peer->alive_until[TPP_CARRIER_UDP] ||
	       now > peer->alive_until[TPP_CARRIER_UDP] + TPP_MTU_LEASE;
}

/* Such a peer is tried ever more seldom, and only while packets go to it. */
static inline bool tpp_silent_peer_due(const struct tpp_peer *peer, __u64 now,
				       __u32 round)
{
	__u64 since = tpp_max(peer->met, peer->alive_until[TPP_CARRIER_UDP]);
	__u64 steps = now > since ? tpp_div(now - since, TPP_BACKOFF_STEP) : 0;
	__u32 rounds = TPP_SLOW_ROUNDS << tpp_min(steps, TPP_BACKOFF_STEPS);

	return round % rounds == 0 &&
	       (peer->roams ||
		now <= peer->used + (rounds + 1) * TPP_PROBE_PERIOD);
}

static inline void tpp_plan_sizes(const struct tpp_peer *peer, __u64 now,
				  __u32 round, struct tpp_probe_plan *plan)
{
	__u32 full = tpp_min(peer->port_mtu, TPP_MAX_PROBE_LEN);
	bool slow = round % TPP_SLOW_ROUNDS == 0;
	bool lapsed = now >= peer->mtu_until;

	if (slow && (lapsed || peer->mtu < full))
		tpp_plan_add(plan, TPP_CARRIER_UDP, full);
	if (!lapsed && now + TPP_MTU_RENEW >= peer->mtu_until)
		tpp_plan_add(plan, TPP_CARRIER_UDP, peer->mtu);
	else if (lapsed && peer->try_mtu && peer->try_mtu < full)
		tpp_plan_add(plan, TPP_CARRIER_UDP, peer->try_mtu);
	else if (lapsed && (full > TPP_USUAL_MTU || !slow))
		/* A bridge with a smaller MTU drops and tells nobody. */
		tpp_plan_add(plan, TPP_CARRIER_UDP,
			     tpp_min(full, TPP_USUAL_MTU));
}

/* `round` counts from 0 for each peer, or for the prober as a whole. */
static inline void tpp_probe_plan(const struct tpp_peer *peer, __u64 now,
				  __u32 round, struct tpp_probe_plan *plan)
{
	bool retry = round && tpp_peer_silent(peer, now);

	plan->count = 0;
	if (retry && !tpp_silent_peer_due(peer, now, round))
		return;
	if (!retry)
		tpp_plan_sizes(peer, now, round, plan);
	if (peer->wants_ethernet)
		tpp_plan_add(plan, TPP_CARRIER_ETHERNET, 0);
	tpp_plan_add(plan, TPP_CARRIER_UDP, 0);
	if (peer->roams)
		tpp_plan_seek(peer, now, round, plan);
	if (peer->wants_survey)
		tpp_plan_survey(peer, now, round, plan);
}

#endif /* TPP_CORE_PROBE_H */
