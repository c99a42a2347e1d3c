/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * When a reserved flow may be wrapped.
 *
 * Other flows are wrapped only while their receiver keeps answering probes. Probes
 * and answers are best-effort traffic, so the overload that a reservation is for
 * would take its route away. But the controller has already found that the receiver
 * runs tppd, and withdraws the route when that tppd stops. So a reserved flow waits
 * for no answer, and gives up only on a refusal or after a long silence.
 */
#ifndef TPP_CORE_RESERVED_PEER_H
#define TPP_CORE_RESERVED_PEER_H

#include "../carrier/peer.h"
#include "../carrier/room.h"

/* What a firewall that drops the wrapper costs, before any answer and after one. */
#define TPP_RESERVED_FIRST_SILENCE (3 * TPP_NS_PER_S)
#define TPP_RESERVED_SILENCE (10 * TPP_NS_PER_S)

TPP_INLINE bool tpp_reserved_reaches(const struct tpp_peer *peer, __u64 now)
{
	__u64 alive = peer->alive_until[TPP_CARRIER_UDP];

	if (peer->refused)
		return false;
	return now < (alive ? alive + TPP_RESERVED_SILENCE :
			      peer->met + TPP_RESERVED_FIRST_SILENCE);
}

/*
 * A full queue drops padded probes first, so a size lapses slowly. Admission has
 * checked the size of all but TCP against every link. TCP's must be measured once,
 * since a bridge with a smaller MTU drops and tells nobody.
 */
TPP_INLINE __u32 tpp_reserved_mtu(const struct tpp_peer *peer,
				  const struct tpp_pkt *p, __u32 mtu, __u64 now)
{
	__u32 known = tpp_max(peer->widest, peer->try_mtu);

	if (p->flow.proto != TPP_PROTO_TCP && !peer->try_mtu)
		return mtu;
	if (!known)
		known = now < peer->met + TPP_RESERVED_SILENCE ?
				TPP_USUAL_MTU :
				tpp_peer_mtu(peer, p->flow.family == 4, now);
	return tpp_min(mtu, known);
}

/* As tpp_may_tag(). All but TCP's size is left to each packet. */
TPP_FUNC int tpp_may_reserve(tpp_ctx_t *c, struct tpp_work *w,
			     struct tpp_flow_entry *flow, __u32 mtu, __u32 more)
{
	struct tpp_peer *peer;

	if (TPP_UNSET(w) || TPP_UNSET(flow))
		return false;
	peer = tpp_peer_find(c, &w->pkt.flow.src, &w->pkt.flow.dst);
	if (!peer)
		return tpp_peer_meet(c, w, mtu, TPP_CARRIER_UDP);
	if (!peer->roams)
		peer->roams = true;
	/* Its largest segments would overtake the rest, which wait in the shaper. */
	if (w->pkt.flow.proto == TPP_PROTO_TCP && peer->widest &&
	    tpp_stamp_room(c, &w->pkt,
			   tpp_outer_len(w->pkt.flow.family == 4) +
				   TPP_HDR_LEN + more,
			   tpp_reserved_mtu(peer, &w->pkt, mtu, w->now)) < 0)
		flow->unfit = tpp_skip(w, SKIP_NO_ROOM, true);
	return !flow->unfit;
}

#endif /* TPP_CORE_RESERVED_PEER_H */
