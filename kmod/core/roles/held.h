/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Results that wait for their last hop. A box with guests strips at the fabric
 * port, and runs the TPP when the bare packet reaches the edge port. In between
 * lie GRO, batches, queues and perhaps another CPU, so the result is kept in a
 * shared table, under a key that is made of the packet's own contents.
 */
#ifndef TPP_CORE_HELD_H
#define TPP_CORE_HELD_H

#include "../host/report.h"

/* By then the packet has been dropped, or has ended in this box. */
#define TPP_HELD_LIFE (200 * TPP_NS_PER_MS)
#define TPP_HELD_SWEEP (20 * TPP_NS_PER_MS)

/* Real keys have their top bit set. Whoever sets BUSY owns the way. */
#define TPP_HELD_FREE 0ULL
#define TPP_HELD_BUSY 1ULL

/* With `skip`: the key leaves out the destination address. */
#define TPP_HELD_ANY_GUEST 0x80000000U

/*
 * Of the segment of w->pkt whose payload starts `skip` bytes into that of the
 * whole. TCP's numbers name a segment whatever NAT does to it. Of others, NAT may
 * change the destination port, and the address too if that was the box's own.
 */
TPP_FUNC __u64 tpp_held_key(tpp_ctx_t *c, struct tpp_work *w, __u32 skip)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u64 word[2] = { 0 }, hash;
	const struct tpp_pkt *p;
	__be32 number[2];
	bool any_guest;
	__u32 off;

	if (TPP_UNSET(w) || !sw)
		return 0;
	p = &w->pkt;
	any_guest = skip & TPP_HELD_ANY_GUEST;
	skip &= ~TPP_HELD_ANY_GUEST;
	if (tpp_is_segment(p) &&
	    !tpp_pkt_load(c, p->l4 + offsetof(struct tpp_tcp, seq), number,
			  sizeof(number)))
		return tpp_key_hash(
			tpp_mix(sw->secret,
				(__u64)(tpp_ntoh32(number[0]) + skip) << 32 |
					tpp_ntoh32(number[1])));
	off = p->l4 + sizeof(struct tpp_udp) + skip;
	if (off + sizeof(word) <= p->l3 + p->ip_len)
		tpp_pkt_load(c, off, word, sizeof(word));
	hash = tpp_mix(sw->secret, (__u32)p->flow.proto << 16 | p->flow.sport);
	for (int i = 0; i < 2; i++)
		hash = tpp_mix(hash, word[i]);
	for (int i = 0; i < 2; i++)
		hash = tpp_mix(hash, (TPP_FORCE __u64)p->flow.src.half[i]);
	for (int i = 0; i < 2 && !any_guest; i++)
		hash = tpp_mix(hash, (TPP_FORCE __u64)p->flow.dst.half[i]);
	return tpp_key_hash(hash);
}

TPP_INLINE struct tpp_held_set *tpp_held_set(tpp_ctx_t *c, __u64 key)
{
	return tpp_env_held(c, tpp_index(key, TPP_HELD_SETS));
}

/* Takes a way that has this key for ourselves. Returns it, or -1. */
TPP_INLINE int tpp_held_claim(struct tpp_held_set *set, __u64 key)
{
	for (int way = 0; way < TPP_HELD_WAYS; way++)
		if (tpp_once(set->key[way]) == key &&
		    tpp_cmpxchg64(&set->key[way], key, TPP_HELD_BUSY) == key)
			return way;
	return -1;
}

TPP_INLINE __u64 tpp_held_len(__u64 len)
{
	len = tpp_size(len);
	return tpp_min(len, TPP_HELD_LEN);
}

/* Moves a result to the working memory. Returns whether there was one. */
TPP_FUNC int tpp_held_take(tpp_ctx_t *c, struct tpp_work *w, __u64 key)
{
	struct tpp_held_set *set = tpp_held_set(c, key);
	int claimed = set ? tpp_held_claim(set, key) : -1;
	__u64 way = tpp_index(claimed, TPP_HELD_WAYS);

	if (TPP_UNSET(w) || !set || claimed < 0)
		return false;
	tpp_env_copy((__u8 *)w + offsetof(struct tpp_work, echo),
		     set->result[way], tpp_held_len(set->len[way]));
	tpp_cmpxchg64(&set->key[way], TPP_HELD_BUSY, TPP_HELD_FREE);
	return true;
}

/* Reports a result as it is, since its packet has not come. */
TPP_INLINE void tpp_held_give_up(tpp_ctx_t *c, struct tpp_work *w, __u64 key)
{
	if (key <= TPP_HELD_BUSY || !tpp_held_take(c, w, key))
		return;
	tpp_count(w, LAST_HOP_MISSED);
	tpp_deliver(c, w);
}

/* Keeps a way free for the next result, at the cost of the oldest. */
TPP_FUNC int tpp_held_make_way(tpp_ctx_t *c, struct tpp_work *w, __u64 key)
{
	const struct tpp_held_set *set = tpp_held_set(c, key);
	__u64 oldest = ~0ULL;

	if (TPP_UNSET(w) || !set)
		return 0;
	for (int way = 0; way < TPP_HELD_WAYS; way++) {
		__u64 held = tpp_once(set->key[way]);

		if (held == TPP_HELD_FREE)
			return 0;
		if (set->since[way] < oldest) {
			oldest = set->since[way];
			key = held;
		}
	}
	tpp_held_give_up(c, w, key);
	return 0;
}

/* Sets aside the result in the working memory, which has come off w->pkt. */
TPP_FUNC int tpp_held_put(tpp_ctx_t *c, struct tpp_work *w, __u32 any_guest)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	__u64 key = tpp_held_key(c, w, any_guest ? TPP_HELD_ANY_GUEST : 0);
	__u64 now = tpp_env_now_coarse(), way;
	struct tpp_held_set *set = tpp_held_set(c, key);
	int claimed;

	if (TPP_UNSET(w) || !sw)
		return 0;
	claimed = set ? tpp_held_claim(set, TPP_HELD_FREE) : -1;
	if (!set || claimed < 0)
		return tpp_counted(w, LAST_HOP_MISSED, tpp_deliver(c, w));
	way = tpp_index(claimed, TPP_HELD_WAYS);
	set->since[way] = now;
	set->len[way] = sizeof(w->echo) + sizeof(w->rec) + w->rec.tpp_len +
			TPP_BUF_SLACK;
	tpp_env_copy(set->result[way],
		     (__u8 *)w + offsetof(struct tpp_work, echo),
		     tpp_held_len(set->len[way]));
	tpp_cmpxchg64(&set->key[way], TPP_HELD_BUSY, key);
	if (tpp_once(sw->held_until) != now + TPP_HELD_LIFE)
		tpp_once(sw->held_until) = now + TPP_HELD_LIFE;
	return tpp_held_make_way(c, w, key);
}

TPP_FUNC int tpp_held_expire(tpp_ctx_t *c, struct tpp_work *w, __u32 place)
{
	const struct tpp_held_set *set = tpp_env_held(
		c, tpp_index(place / TPP_HELD_WAYS, TPP_HELD_SETS));
	__u64 way = tpp_index(place, TPP_HELD_WAYS);

	if (TPP_UNSET(w) || !set)
		return true;
	if (w->now >= set->since[way] + TPP_HELD_LIFE)
		tpp_held_give_up(c, w, tpp_once(set->key[way]));
	return false;
}

static __attribute__((unused)) long tpp_held_step(__u32 i, struct tpp_loop *l)
{
	return !!tpp_held_expire(l->c, l->w, i);
}

/* Reports those that have waited too long. It needs no packet. */
TPP_FUNC int tpp_held_sweep(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_loop loop = { c, w };
	__u64 swept, until;

	if (TPP_UNSET(w) || !sw)
		return 0;
	until = tpp_once(sw->held_until);
	swept = tpp_once(sw->held_swept);
	w->now = tpp_env_now_coarse();
	if (w->now < swept + TPP_HELD_SWEEP ||
	    tpp_cmpxchg64(&sw->held_swept, swept, w->now) != swept)
		return 0;
	tpp_repeat(TPP_HELD_SETS * TPP_HELD_WAYS, tpp_held_step, &loop);
	if (w->now >= until)
		tpp_cmpxchg64(&sw->held_until, until, 0);
	return 0;
}

#endif /* TPP_CORE_HELD_H */
