/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A rule with an interval stamps each destination at least that often, however
 * its draws fall. All such rules share one deadline for each peer.
 */
#ifndef TPP_CORE_INTERVAL_H
#define TPP_CORE_INTERVAL_H

#include "../carrier/peer.h"

/* True of a stranger too, so that it is met and probed without delay. */
TPP_FUNC int tpp_interval_over(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_peer *peer;

	if (TPP_UNSET(w))
		return false;
	peer = tpp_peer_of(c, w);
	return !peer || tpp_env_now_coarse() >= peer->due;
}

/* Once the winner of the walk has stamped a packet. */
TPP_INLINE void tpp_interval_restart(tpp_ctx_t *c, const struct tpp_work *w,
				     struct tpp_peer *peer, __u64 now)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	__u32 interval_ms;

	if (!rules || !w->walk.winner)
		return;
	interval_ms = rules->rule[tpp_index(w->walk.winner, TPP_RULE_SLOTS)]
			      .interval_ms;
	if (interval_ms)
		peer->due = now + interval_ms * TPP_NS_PER_MS;
}

#endif /* TPP_CORE_INTERVAL_H */
