/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Peers on the packet path: who may be stamped to, and what they send back. */
#ifndef TPP_CORE_PEER_H
#define TPP_CORE_PEER_H

#include "carrier.h"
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

/* The receiver of w->pkt, or the other end of its tunnel. */
TPP_INLINE struct tpp_peer *tpp_peer_of(tpp_ctx_t *c, const struct tpp_work *w)
{
	const struct tpp_pkt *p = tpp_outermost(w);

	return tpp_peer_find(c, &p->flow.src, &p->flow.dst);
}

/* Whether each flow must be proven before it is wrapped. */
TPP_INLINE bool tpp_proves(tpp_ctx_t *c)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	return sw && !(sw->flags & TPP_SWITCH_F_NO_PROOF);
}

/* Whether so even where no pair can come: see host/proof.h. */
TPP_INLINE bool tpp_proves_strictly(tpp_ctx_t *c)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	return sw && (sw->flags & TPP_SWITCH_F_STRICT_PROOF);
}

/* Whether it runs release 0.1, which answers copies but cannot pair them. */
TPP_INLINE bool tpp_peer_is_old(const struct tpp_peer *peer)
{
	return peer->surveys && !peer->box;
}

/* Notes the way that w->pkt goes, which the probes then take too. */
TPP_INLINE void tpp_peer_touch(tpp_ctx_t *c, const struct tpp_work *w,
			       struct tpp_peer *peer, __u32 mtu, __u64 now)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	peer->used = now;
	peer->overlay_terms = sw ? tpp_overlay_terms(&sw->overlays) : 0;
	peer->port_mtu = mtu;
	peer->link.ifindex = w->pkt.flow.out_ifindex;
	tpp_parse_link(c, &peer->link, tpp_outermost(w)->l3);
}

/*
 * Begins to probe the destination of w->pkt, if it may be stamped at all, for
 * what `carrier` needs. Returns whether it may, having counted why not.
 */
TPP_FUNC int tpp_peer_meet(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu,
			   __u32 carrier)
{
	struct tpp_peer_key key;

	if (TPP_UNSET(w))
		return false;
	key.local = tpp_outermost(w)->flow.src;
	key.remote = tpp_outermost(w)->flow.dst;
	if (!tpp_env_in_prefix(c, &key.remote))
		return tpp_skip(w, SKIP_NO_PREFIX, false);
	tpp_zero(&w->peer, sizeof(w->peer));
	w->peer.wants_ethernet = carrier == TPP_CARRIER_ETHERNET;
	w->peer.wants_survey = carrier == TPP_CARRIER_AUTO ||
			       (carrier != TPP_CARRIER_TCP && tpp_proves(c));
	w->peer.met = tpp_env_now_coarse();
	tpp_peer_touch(c, w, &w->peer, mtu, w->peer.met);
	tpp_env_peer_add(c, &key, &w->peer);
	return true;
}

/* The same for a packet that needs a wrapper, and so must leave bare. */
TPP_INLINE bool tpp_peer_await(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu,
			       __u32 carrier)
{
	if (!tpp_peer_meet(c, w, mtu, carrier))
		return false;
	if (tpp_peer_find(c, &w->pkt.flow.src, &w->pkt.flow.dst))
		return tpp_skip(w, SKIP_NO_PEER, false);
	return tpp_skip(w, SKIP_NO_MEMORY, false);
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
	if (mtu < peer->widest)
		peer->widest = mtu;
}

/*
 * A box takes a new name when its agent restarts. Only several boxes with one
 * address bring an earlier name back, or one new name after another.
 */
TPP_INLINE void tpp_peer_named(struct tpp_peer *peer, __u16 box, __u64 now)
{
	if (peer->surveys && box != peer->box) {
		if (now >= peer->changed_until)
			peer->changes = 0;
		if (peer->changes >= 2 ||
		    (peer->changes && box == peer->former_box))
			peer->anycast_until = now + TPP_SURVEY_LEASE;
		peer->changes += peer->changes < 2;
		peer->changed_until = now + TPP_SURVEY_LEASE;
		peer->former_box = peer->box;
	}
	peer->box = box;
}

/* A receiver that knows the option copies the survey's counts to its answer. */
TPP_INLINE void tpp_peer_surveyed(tpp_ctx_t *c, struct tpp_peer *peer,
				  const struct tpp_hdr *answer, __u64 now)
{
	struct tpp_switch *sw = tpp_env_switch(c);

	if (sw &&
	    (!(answer->flags & TPP_F_SURVEY) || answer->sp != answer->hop))
		sw->old_box_until = peer->old_box_until =
			now + TPP_SURVEY_LEASE;
	if (answer->hop_words != (__u8)(answer->hop + 1))
		peer->v1_only_until = now + TPP_SURVEY_LEASE;
	if (answer->hop >= peer->hops || now >= peer->hops_until) {
		peer->hops = answer->hop;
		peer->hops_until = now + TPP_SURVEY_LEASE;
	}
	tpp_peer_named(peer, tpp_ntoh16(answer->app), now);
	peer->surveys += peer->surveys < TPP_FIRST_SURVEYS;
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
	if (probe->carrier == TPP_CARRIER_TCP) {
		if (peer->overlay_terms &&
		    size == (peer->overlay_terms | TPP_TERMS_AGREED))
			peer->overlay_until = now + TPP_ALIVE_LEASE;
		tpp_peer_surveyed(c, peer, &w->tpp.hdr, now);
		return true;
	}
	if (size > tpp_peer_mtu(peer, w->pkt.flow.family == 4, now) ||
	    size == peer->mtu) {
		peer->mtu = size;
		peer->mtu_until = now + TPP_MTU_LEASE;
		if (size >= peer->widest) {
			peer->widest = size;
			peer->widest_at = now >> TPP_WIDEST_SHIFT;
		}
	}
	/* A full queue lets some large probes by, and a smaller MTU none. */
	if (peer->widest &&
	    now >> TPP_WIDEST_SHIFT > peer->widest_at + TPP_WIDEST_LEASE)
		peer->widest = tpp_peer_mtu(peer, w->pkt.flow.family == 4, now);
	peer->refused = false;
	peer->alive_until[tpp_index(probe->carrier, 2)] = now + TPP_ALIVE_LEASE;
	if (w->pkt.flow.dport != TPP_UDP_PORT)
		peer->tag = w->pkt.flow.dport;
	return true;
}

#endif /* TPP_CORE_PEER_H */
