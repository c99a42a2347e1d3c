/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Finding a flow in the table of base/proof_state.h. */
#ifndef TPP_CORE_PROOF_TABLE_H
#define TPP_CORE_PROOF_TABLE_H

#include "../carrier/peer.h"
#include "../packet/nat.h"

/* Which entry of a packet's flow is meant. */
enum tpp_proof_side {
	TPP_AS_SENT,
	TPP_AS_ANSWERED, /* that of the flow which goes the other way */
	TPP_AS_RECEIVED,
};

#define TPP_PROOF_MAKE 0x10 /* with a side: add the flow if it is not there */

TPP_INLINE __u64 tpp_proof_key(const struct tpp_switch *sw,
			       const struct tpp_pkt *p, __u32 side)
{
	const union tpp_flow *f = &p->flow;
	bool back = side == TPP_AS_ANSWERED;
	const union tpp_addr *src = back ? &f->dst : &f->src;
	const union tpp_addr *dst = back ? &f->src : &f->dst;
	__u64 ports = back ? (__u32)f->dport << 16 | f->sport :
			     (__u32)f->sport << 16 | f->dport;
	__u64 hash = tpp_mix(sw->secret, ports << 16 | (__u32)f->proto << 8 |
						 (side == TPP_AS_RECEIVED));

	for (int i = 0; i < 2; i++)
		hash = tpp_mix(tpp_mix(hash, (TPP_FORCE __u64)src->half[i]),
			       (TPP_FORCE __u64)dst->half[i]);
	return tpp_key_hash(tpp_mix(hash, tpp_tunnel_key(p, back)));
}

/* Without branches, each of which the verifier would follow both ways. */
TPP_FUNC int tpp_proof_replace(struct tpp_proof_set *set, __u64 hash)
{
	__u64 oldest = ~0ULL >> 1, way;

	if (TPP_UNSET(set))
		return 0;
	for (__u64 i = 0; i < TPP_WAYS; i++) {
		__s64 less = (__s64)(set->entry[i].used / TPP_WAYS * TPP_WAYS +
				     i - oldest);
		__s64 sign = less >> 63;

		tpp_pin(sign);
		oldest += less & sign;
	}
	way = tpp_index(oldest, TPP_WAYS);
	tpp_way_close(&set->hash[way]);
	tpp_zero(&set->entry[way], sizeof(set->entry[way]));
	tpp_way_open(&set->hash[way], hash);
	return (int)way;
}

/* The place of the flow of `p`, + 1; or 0. A new entry is all zeros. */
TPP_FUNC int tpp_proof_find(tpp_ctx_t *c, const struct tpp_pkt *p, __u32 how)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_proof_set *set;
	__u32 index;
	__u64 hash;
	int way;

	if (TPP_UNSET(p) || !sw)
		return 0;
	hash = tpp_proof_key(sw, p, how & ~TPP_PROOF_MAKE);
	index = tpp_index(hash, TPP_PROOF_SETS);
	set = tpp_env_proofs(c, index);
	if (!set)
		return 0;
	way = tpp_way_of(set->hash, hash);
	if (way < 0 && (how & TPP_PROOF_MAKE))
		way = tpp_proof_replace(set, hash);
	return way < 0 ? 0 : (int)(index * TPP_WAYS) + way + 1;
}

TPP_INLINE union tpp_proof_entry *tpp_proof_entry_at(tpp_ctx_t *c, __u32 place)
{
	struct tpp_proof_set *set =
		place ? tpp_env_proofs(c, (place - 1) / TPP_WAYS) : NULL;

	return set ? &set->entry[tpp_index(place - 1, TPP_WAYS)] : NULL;
}

TPP_INLINE struct tpp_proof *tpp_proof_at(tpp_ctx_t *c, __u32 place)
{
	return (struct tpp_proof *)tpp_proof_entry_at(c, place);
}

TPP_INLINE struct tpp_sighting *tpp_sighting_at(tpp_ctx_t *c, __u32 place)
{
	return (struct tpp_sighting *)tpp_proof_entry_at(c, place);
}

/* Makes the entry of w->pkt that of a new flow, which learns from earlier ones. */
TPP_FUNC int tpp_proof_begin(tpp_ctx_t *c, struct tpp_work *w,
			     struct tpp_proof *f, __u64 now)
{
	const struct tpp_peer *peer;

	if (TPP_UNSET(w) || TPP_UNSET(f))
		return 0;
	tpp_zero(f, sizeof(*f));
	f->used = now;
	f->nonce = tpp_env_random();
	tpp_signal_translated(c, w);
	peer = tpp_peer_of(c, w);
	if (!peer || !peer->strikes ||
	    (peer->why_held == TPP_WHY_SKIP_STALLED &&
	     w->pkt.flow.proto != TPP_PROTO_TCP))
		return 0;
	f->held_until = peer->held_until;
	f->strikes = peer->strikes;
	f->why_held = peer->why_held;
	return 0;
}

/*
 * Notes a packet of the flow of w->pkt. About every 17 s, each flow at a time of its
 * own, it is named to the agent again, whose collector may be new or have forgotten.
 */
TPP_INLINE void tpp_proof_touch(tpp_ctx_t *c, struct tpp_work *w,
				struct tpp_proof *f, __u64 now)
{
	__u64 phase = (__u64)f->nonce << 2;

	if (now != f->used && ((now + phase) ^ (f->used + phase)) >> 34)
		tpp_signal_translated(c, w);
	f->used = now;
}

/* Whether it is wrapped on answers alone. */
TPP_INLINE bool tpp_proof_trusts(const struct tpp_proof *f)
{
	return f->path | f->old_receiver;
}

/* Enough for a shaper to show, and more than a short connection sends. */
#define TPP_FIRST_PAIRS 8

TPP_INLINE bool tpp_proof_has_pairs(const struct tpp_proof *f, __u64 now)
{
	return tpp_proof_trusts(f) ?
		       f->pairs :
		       now < f->proven_until && f->pairs >= TPP_FIRST_PAIRS;
}

TPP_INLINE bool tpp_proof_is_stale(const struct tpp_proof *f, __u64 now)
{
	return !f->used || now > f->used + TPP_PEER_IDLE;
}

#define TPP_FIRST_HOLD TPP_NS_PER_S /* each later one is four times as long */
#define TPP_MOST_STRIKES 5
#define TPP_STRIKES_LIFE \
	(10 * TPP_NS_PER_S) /* after a hold, or as long as it */

/* Leaves a flow alone for a while, since stamping it seems to have done harm. */
TPP_INLINE void tpp_proof_hold(struct tpp_proof *f, __u32 why, __u64 now)
{
	__u64 next = TPP_FIRST_HOLD << 2 * tpp_index(f->strikes, 8);

	/* A stall keeps the option off too, so it outranks a delay. */
	if (now < f->held_until) {
		f->why_held = tpp_min(f->why_held, why);
		return;
	}
	if (now > f->held_until + tpp_max(next, TPP_STRIKES_LIFE))
		f->strikes = 0;
	f->strikes += f->strikes < TPP_MOST_STRIKES;
	f->held_until =
		now + (TPP_FIRST_HOLD << 2 * tpp_index(f->strikes - 1, 8));
	f->why_held = why;
}

/* Why, as an enum tpp_skip + 1; or 0 if it is not. */
TPP_INLINE __u32 tpp_proof_held(const struct tpp_proof *f, __u64 now)
{
	return now < f->held_until ? f->why_held + 1 : 0;
}

/* Has the peer's new flows held as long as this one. */
TPP_INLINE void tpp_peer_hold(struct tpp_peer *peer, const struct tpp_proof *f)
{
	if (!peer || f->held_until <= peer->held_until)
		return;
	peer->held_until = f->held_until;
	peer->strikes = f->strikes;
	peer->why_held = f->why_held;
}

#endif /* TPP_CORE_PROOF_TABLE_H */
