/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Peers on the packet path: who may be stamped to, and what they send back. */
#ifndef TPP_CORE_PEER_H
#define TPP_CORE_PEER_H

#include "outer.h"
#include "../packet/parse.h"
#include "probe.h"

/* How stale a peer's note of its last packet may get. */
#define TPP_PEER_TOUCH (100 * TPP_NS_PER_MS)

TPP_INLINE struct tpp_peer *tpp_peer_find(tpp_ctx_t *c,
					  const union tpp_addr *local,
					  const union tpp_addr *remote)
{
	struct tpp_peer_key key = { *local, *remote };

	return tpp_env_peer(c, &key);
}

/* Notes the way that w->pkt goes, which the probes then take too. */
TPP_INLINE void tpp_peer_touch(tpp_ctx_t *c, const struct tpp_work *w,
			       struct tpp_peer *peer, __u32 mtu, __u64 now)
{
	peer->used = now;
	peer->port_mtu = mtu;
	peer->link.ifindex = w->pkt.flow.out_ifindex;
	tpp_parse_link(c, &peer->link, w->pkt.l3);
}

/* Begins to probe the destination of w->pkt, if it may be stamped at all. */
TPP_FUNC int tpp_peer_meet(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu,
			   __u32 carrier)
{
	struct tpp_peer peer = { .wants_ethernet = carrier };
	struct tpp_peer_key key;

	if (TPP_UNSET(w))
		return 0;
	key.local = w->pkt.flow.src;
	key.remote = w->pkt.flow.dst;
	if (!tpp_env_in_prefix(c, &key.remote))
		return tpp_fate(w, SKIP_NO_PREFIX, 0);
	tpp_peer_touch(c, w, &peer, mtu, tpp_env_now_coarse());
	if (tpp_env_peer_add(c, &key, &peer))
		return tpp_fate(w, SKIP_NO_MEMORY, 0);
	return tpp_fate(w, SKIP_NO_PEER, 0);
}

/* With no probe answered, the least MTU that the protocol allows a path. */
TPP_INLINE __u32 tpp_peer_mtu(const struct tpp_peer *peer, bool v4, __u64 now)
{
	if (now < peer->mtu_until)
		return peer->mtu;
	return v4 ? 576 : 1280;
}

TPP_INLINE void tpp_peer_too_big(struct tpp_peer *peer, __u32 mtu)
{
	peer->try_mtu = mtu;
	if (mtu < peer->mtu)
		peer->mtu = mtu;
}

/* Returns whether w->pkt, with `probe` behind its TPP, answers one of ours. */
TPP_INLINE bool tpp_peer_replied(tpp_ctx_t *c, const struct tpp_work *w,
				 const struct tpp_probe *probe)
{
	struct tpp_peer *peer =
		tpp_peer_find(c, &w->pkt.flow.dst, &w->pkt.flow.src);
	__u32 size = tpp_ntoh16(probe->size);
	__u64 now = tpp_env_now_coarse(), nonce;

	tpp_copy(&nonce, probe->nonce, sizeof(nonce));
	if (!peer || !nonce || nonce != peer->nonce)
		return false;
	if (size > tpp_peer_mtu(peer, w->pkt.flow.family == 4, now) ||
	    size == peer->mtu) {
		peer->mtu = size;
		peer->mtu_until = now + TPP_MTU_LEASE;
	}
	peer->alive_until[tpp_index(probe->carrier, 2)] = now + TPP_ALIVE_LEASE;
	if (w->pkt.flow.dport != TPP_UDP_PORT)
		peer->tag = w->pkt.flow.dport;
	return true;
}

#endif /* TPP_CORE_PEER_H */
