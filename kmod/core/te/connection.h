/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Following TCP connections at a sender's first hop, from their handshake on.
 * Whatever we are not sure of, we leave alone.
 */
#ifndef TPP_CORE_CONNECTION_H
#define TPP_CORE_CONNECTION_H

#include "../packet/tcp.h"

/* A sender that skips this much has another way out, or a new connection. */
#define TPP_MAX_SKIP (16U << 20)
#define TPP_MAX_SYN_DATA 65535

/* `sent` says that the packet is the sender's, not its peer's. */
TPP_INLINE void tpp_connection_name(union tpp_connection_key *key,
				    const struct tpp_pkt *p, bool sent)
{
	const union tpp_flow *f = &p->flow;

	key->sender = *(sent ? &f->src : &f->dst);
	key->peer = *(sent ? &f->dst : &f->src);
	key->ports = sent ? (__u32)f->sport << 16 | f->dport :
			    (__u32)f->dport << 16 | f->sport;
}

TPP_INLINE int tpp_connection_way(const struct tpp_connection_set *set,
				  __u64 hash,
				  const union tpp_connection_key *key)
{
	for (int way = 0; way < TPP_WAYS; way++)
		if (tpp_way_has(&set->hash[way], hash) &&
		    tpp_same_key(&set->connection[way].key, key))
			return way;
	return -1;
}

/* The one that has been idle longest, unless all are in use. */
TPP_FUNC int tpp_connection_victim(const struct tpp_connection_set *set,
				   __u64 now)
{
	__u64 oldest = ~0ULL;

	if (TPP_UNSET(set))
		return -1;
	for (__u64 way = 0; way < TPP_WAYS; way++) {
		__u64 key =
			set->connection[way].last / TPP_WAYS * TPP_WAYS + way;

		oldest = tpp_min(oldest, key);
	}
	return oldest + TPP_FLOW_IDLE < now ? (int)(oldest % TPP_WAYS) : -1;
}

/* The place of the connection with this key, or -1. Only a SYN `opens` one. */
TPP_FUNC int tpp_connection_find(tpp_ctx_t *c,
				 const union tpp_connection_key *key,
				 __u32 opens)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u64 now = tpp_env_now_coarse(), hash;
	struct tpp_connection_set *set;
	struct tpp_connection *conn;
	bool fresh;
	int way;

	if (TPP_UNSET(key) || !sw)
		return -1;
	hash = tpp_hash_of(sw, key);
	set = tpp_env_connections(c, tpp_index(hash, TPP_CONNECTION_SETS));
	if (!set)
		return -1;
	way = tpp_connection_way(set, hash, key);
	fresh = way < 0;
	if (fresh && opens)
		way = tpp_connection_victim(set, now);
	if (way < 0)
		return -1;
	conn = &set->connection[tpp_index(way, TPP_WAYS)];
	if (fresh || conn->epoch != sw->te_epoch) {
		tpp_zero(conn, sizeof(*conn));
		conn->key = *key;
		conn->epoch = sw->te_epoch;
		tpp_way_open(&set->hash[tpp_index(way, TPP_WAYS)], hash);
	}
	conn->last = now;
	return (int)tpp_index(hash, TPP_CONNECTION_SETS) * TPP_WAYS + way;
}

TPP_INLINE struct tpp_connection *tpp_connection_at(tpp_ctx_t *c, int place)
{
	struct tpp_connection_set *set =
		place < 0 ? NULL :
			    tpp_env_connections(c, (__u32)place / TPP_WAYS);

	return set ? &set->connection[tpp_index(place, TPP_WAYS)] : NULL;
}

/* That of w->pkt, with its header in w->tcp; or NULL. */
TPP_INLINE struct tpp_connection *
tpp_connection_of(tpp_ctx_t *c, struct tpp_work *w, bool sent)
{
	if (!tpp_is_segment(&w->pkt) ||
	    tpp_pkt_load(c, w->pkt.l4, &w->tcp, sizeof(w->tcp)))
		return NULL;
	tpp_connection_name(&w->connection, &w->pkt, sent);
	return tpp_connection_at(
		c, tpp_connection_find(
			   c, &w->connection,
			   (w->tcp.flags & (TPP_TCP_SYN | TPP_TCP_ACK)) ==
				   TPP_TCP_SYN));
}

TPP_INLINE void tpp_connection_open(struct tpp_connection *conn)
{
	/* Windows are scaled only if both SYNs ask for it. */
	conn->scale = conn->may_scale && conn->offered_scale != TPP_NO_SCALE ?
			      conn->offered_scale :
			      0;
	conn->mss = tpp_max(conn->offered_mss, TPP_MIN_MSS);
	conn->peer_next = conn->offered_next;
	conn->guard = conn->acked;
	conn->limit = 0;
	conn->sound = false;
	conn->shown = conn->window = 0;
	conn->state = TPP_TCP_OPEN;
}

/* The sender's own SYN, or its answer to the peer's. */
TPP_INLINE void tpp_connection_own_syn(const struct tpp_work *w,
				       struct tpp_connection *conn)
{
	conn->acked = tpp_ntoh32(w->tcp.seq);
	conn->sent = tpp_tcp_end(w);
	conn->may_scale = w->options.scale != TPP_NO_SCALE;
	conn->state = TPP_TCP_UNKNOWN;
	if (w->options.foreign)
		return;
	if (!(w->tcp.flags & TPP_TCP_ACK))
		conn->state = TPP_TCP_OPENING;
	else if (conn->offered && tpp_ntoh32(w->tcp.ack) - conn->offered_next <=
					  TPP_MAX_SYN_DATA)
		tpp_connection_open(conn);
}

/* Anyone can forge a SYN, so by itself it changes no open connection. */
TPP_INLINE void tpp_connection_peer_syn(const struct tpp_work *w,
					struct tpp_connection *conn)
{
	__u32 ack = tpp_ntoh32(w->tcp.ack);

	conn->offered = !w->options.foreign;
	conn->offered_scale = w->options.scale;
	conn->offered_mss = w->options.mss;
	conn->offered_next = tpp_ntoh32(w->tcp.seq) + 1;
	if (conn->offered && conn->state == TPP_TCP_OPENING &&
	    (w->tcp.flags & TPP_TCP_ACK) && tpp_after(ack, conn->acked) &&
	    !tpp_after(ack, conn->sent)) {
		conn->acked = ack;
		tpp_connection_open(conn);
	}
}

/* For a bare TCP packet from a sender whose first hop this is. */
TPP_FUNC int tpp_connection_sent(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_connection *conn;
	__u32 end;

	if (TPP_UNSET(w))
		return 0;
	conn = tpp_connection_of(c, w, true);
	if (!conn)
		return 0;
	end = tpp_tcp_end(w);
	if (w->tcp.flags & TPP_TCP_SYN) {
		tpp_scan_options(c, w);
		tpp_connection_own_syn(w, conn);
	} else if ((w->tcp.flags & TPP_TCP_RST) ||
		   tpp_after(end, conn->sent + TPP_MAX_SKIP) ||
		   tpp_after(conn->acked - TPP_MAX_SKIP, end)) {
		conn->state = TPP_TCP_UNKNOWN;
	} else {
		if (tpp_after(end, conn->sent))
			conn->sent = end;
		if ((w->tcp.flags & TPP_TCP_ACK) &&
		    tpp_after(tpp_ntoh32(w->tcp.ack), conn->peer_next))
			conn->peer_next = tpp_ntoh32(w->tcp.ack);
	}
	return 0;
}

#endif /* TPP_CORE_CONNECTION_H */
