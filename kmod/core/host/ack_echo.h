/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Echoes of the TCP option. The receiver keeps a connection's latest result, and
 * puts it in the next segment that goes the other way, usually the ACK. So an
 * echo costs no packet, and needs no agent.
 */
#ifndef TPP_CORE_ACK_ECHO_H
#define TPP_CORE_ACK_ECHO_H

#include "report.h"

/* Outlasts any delayed ACK. An older result would mislead the sender. */
#define TPP_ECHO_LIFE TPP_NS_PER_S

/* Of the connection of `p`, in its direction or the `other`. */
TPP_INLINE __u64 tpp_echo_key(tpp_ctx_t *c, const struct tpp_pkt *p, bool other)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const union tpp_flow *f = &p->flow;
	const union tpp_addr *src = other ? &f->dst : &f->src;
	const union tpp_addr *dst = other ? &f->src : &f->dst;
	__u64 hash = tpp_mix(sw ? sw->secret : 0,
			     other ? (__u32)f->dport << 16 | f->sport :
				     (__u32)f->sport << 16 | f->dport);

	for (int i = 0; i < 2; i++)
		hash = tpp_mix(tpp_mix(hash, (TPP_FORCE __u64)src->half[i]),
			       (TPP_FORCE __u64)dst->half[i]);
	return tpp_key_hash(tpp_mix(hash, tpp_tunnel_key(p, other)));
}

/* Keeps w->note. Returns whether that displaced a note of the last second. */
TPP_FUNC int tpp_echo_note_put(tpp_ctx_t *c, struct tpp_work *w, __u64 key)
{
	struct tpp_echo_set *set =
		tpp_env_echoes(c, tpp_index(key, TPP_ECHO_SETS));
	__u64 now = tpp_env_now_coarse(), oldest = ~0ULL, way = 0;
	bool displaced;

	if (TPP_UNSET(w) || !set || !tpp_env_lock(&set->lock))
		return true;
	for (int i = 0; i < TPP_ECHO_WAYS; i++) {
		__u64 age = set->key[i] == key ? 0 : set->written[i] + 1;

		if (age < oldest) {
			oldest = age;
			way = i;
			tpp_pin(way);
		}
	}
	way = tpp_index(way, TPP_ECHO_WAYS);
	displaced = set->key[way] && now < set->written[way] + TPP_ECHO_LIFE;
	set->key[way] = key;
	set->written[way] = now;
	set->note[way] = w->note;
	tpp_env_unlock(&set->lock);
	return displaced;
}

#define TPP_ECHO_FRESH 1 /* only one that is younger than TPP_ECHO_LIFE */
#define TPP_ECHO_TAKE 2 /* and forget it */

/* Copies a note to w->note. Returns whether there is one. */
TPP_FUNC int tpp_echo_note_get(tpp_ctx_t *c, struct tpp_work *w, __u64 key,
			       __u32 how)
{
	struct tpp_echo_set *set =
		tpp_env_echoes(c, tpp_index(key, TPP_ECHO_SETS));
	int found = set ? tpp_way_of(set->key, key) : -1;
	__u64 way = tpp_index(found, TPP_ECHO_WAYS), now;
	bool good;

	_Static_assert(TPP_ECHO_WAYS == TPP_WAYS, "tpp_way_of() searches it");
	if (TPP_UNSET(w) || !set || found < 0)
		return false;
	now = tpp_env_now_coarse();
	if (!tpp_env_lock(&set->lock))
		return false;
	good = set->key[way] == key;
	w->note = set->note[way];
	if ((how & TPP_ECHO_FRESH) && now >= set->written[way] + TPP_ECHO_LIFE)
		good = false;
	if (good && (how & TPP_ECHO_TAKE))
		set->key[way] = set->written[way] = 0;
	tpp_env_unlock(&set->lock);
	return good;
}

/*
 * At the receiver, for a result in w->option that asks to go back. The echo of a
 * `duplicate` says so by lacking the flag ECHO, unless it takes the original's place.
 */
TPP_INLINE void tpp_echo_keep(tpp_ctx_t *c, struct tpp_work *w, bool duplicate)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	__u64 until = tpp_env_now_coarse() + TPP_ECHO_LIFE, key;

	if (!sw || !tpp_env_in_prefix(c, &tpp_outermost(w)->flow.src)) {
		tpp_count(w, REPLY_REFUSED);
		return;
	}
	key = tpp_echo_key(c, &w->pkt, false);
	if (duplicate && tpp_echo_note_get(c, w, key, TPP_ECHO_FRESH))
		duplicate = !(w->note.option.limit & TPP_OPTION_ECHO);
	w->note.option = w->option;
	if (duplicate)
		w->note.option.limit &= ~TPP_OPTION_ECHO;
	if (tpp_echo_note_put(c, w, key))
		tpp_count(w, ECHOES_MERGED);
	if (sw->echoes_until != until)
		sw->echoes_until = until;
}

/*
 * Puts its connection's waiting result, if there is one, in the outgoing w->pkt.
 * Returns whether it did. With no room, the result waits for the next segment.
 */
TPP_FUNC int tpp_echo_send(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	__u64 key, until;
	int off;

	if (TPP_UNSET(w) || !sw)
		return false;
	until = tpp_once(sw->echoes_until);
	if (tpp_env_now_coarse() >= until) {
		tpp_cmpxchg64(&sw->echoes_until, until, 0);
		return false;
	}
	if (!tpp_option_suits(&w->pkt))
		return false;
	key = tpp_echo_key(c, &w->pkt, true);
	if (!tpp_echo_note_get(c, w, key, TPP_ECHO_FRESH))
		return false;
	off = tpp_carrier_open(c, w, TPP_CARRIER_TCP, 0, 0);
	if (off < 0 || !tpp_echo_note_get(c, w, key, TPP_ECHO_TAKE))
		return false;
	w->option = w->note.option;
	w->option.hop |= TPP_OPTION_DONE;
	if (tpp_carrier_write(c, w, TPP_CARRIER_TCP, off, 0, 0))
		return tpp_counted(w, REPLY_LIMITED, false);
	return tpp_counted(w, ECHOED, true);
}

/* At the sender, for a segment that asks for an echo. */
TPP_FUNC int tpp_echo_expect(tpp_ctx_t *c, struct tpp_work *w)
{
	const union tpp_flow *f;
	struct tpp_ends *socket;
	__u64 key;

	if (TPP_UNSET(w))
		return 0;
	f = &w->pkt.flow;
	socket = &w->note.socket;
	if (!tpp_socket_ends(c, socket))
		return 0;
	key = tpp_echo_key(c, &w->pkt, false);
	if (socket->sport != f->sport || socket->dport != f->dport ||
	    !tpp_addr_equal(&socket->src, &f->src) ||
	    !tpp_addr_equal(&socket->dst, &f->dst))
		return tpp_echo_note_put(c, w, key);
	/* An earlier connection may have been translated to these. */
	return tpp_echo_note_get(c, w, key, TPP_ECHO_TAKE);
}

/* Turns the record of a segment that has brought an echo into the echo's. */
TPP_FUNC int tpp_echo_describe(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_ends *sent;

	if (TPP_UNSET(w))
		return 0;
	sent = &w->note.socket;
	if (!tpp_echo_note_get(c, w, tpp_echo_key(c, &w->pkt, true), 0))
		*sent = (struct tpp_ends){ w->pkt.flow.dst, w->pkt.flow.src,
					   w->pkt.flow.dport, w->pkt.flow.sport,
					   0 };
	*(union tpp_addr *)w->rec.src = sent->src;
	*(union tpp_addr *)w->rec.dst = sent->dst;
	w->rec.sport = sent->sport;
	w->rec.dport = sent->dport;
	w->rec.kind = TPP_RECORD_ECHO;
	w->rec.length = 0;
	w->rec.segments = 1;
	if (!(w->option.limit & TPP_OPTION_ECHO))
		w->rec.reserved[0] |= TPP_RECORD_F_DUPLICATE;
	return 0;
}

#endif /* TPP_CORE_ACK_ECHO_H */
