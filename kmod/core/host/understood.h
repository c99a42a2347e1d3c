/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Keeping version 2 from peers whose surveys show a box that lacks it. Where no
 * survey has been answered it is sent: older boxes do its packet no harm, and the
 * result shows that they were there.
 */
#ifndef TPP_CORE_UNDERSTOOD_H
#define TPP_CORE_UNDERSTOOD_H

#include "skips.h"

/* For w->pkt, from a port of this MTU. It has the peer surveyed from now on. */
TPP_FUNC int tpp_path_lacks_v2(tpp_ctx_t *c, struct tpp_work *w, __u32 mtu)
{
	struct tpp_peer *peer;
	__u64 now;

	if (TPP_UNSET(w))
		return false;
	peer = tpp_peer_find(c, &w->pkt.flow.src, &w->pkt.flow.dst);
	if (!peer)
		return false;
	now = tpp_env_now_coarse();
	if (now > peer->used + TPP_PEER_TOUCH)
		tpp_peer_touch(c, w, peer, mtu, now);
	if (!peer->wants_survey)
		peer->wants_survey = true;
	return now < peer->v1_only_until;
}

/* Takes the rule in w->walk from w->pkt, if its program would not be understood. */
TPP_INLINE void tpp_check_understood(tpp_ctx_t *c, struct tpp_work *w,
				     const struct tpp_rule *rule, __u32 mtu)
{
	if (!TPP_HDR_IS_V2((const struct tpp_hdr *)rule->head))
		return;
	/* The other carriers meet their peers themselves. */
	if (rule->carrier == TPP_CARRIER_TCP && tpp_is_segment(&w->pkt) &&
	    !tpp_peer_find(c, &w->pkt.flow.src, &w->pkt.flow.dst) &&
	    tpp_env_in_prefix(c, &w->pkt.flow.dst))
		tpp_peer_meet(c, w, mtu, TPP_CARRIER_AUTO);
	if (!tpp_path_lacks_v2(c, w, mtu))
		return;
	tpp_count(w, SKIP_OLD_BOX);
	w->skipped = TPP_WHY_SKIP_OLD_BOX + 1;
	tpp_skip_report(c, w);
	w->skipped = w->walk.winner = 0;
}

#endif /* TPP_CORE_UNDERSTOOD_H */
