/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Telling a rule and a peer why their packet went unstamped. */
#ifndef TPP_CORE_SKIPS_H
#define TPP_CORE_SKIPS_H

#include "classify.h"

/* Notes why w->pkt is not wrapped. A busy peer's note is seldom written. */
TPP_FUNC int tpp_peer_note_skip(tpp_ctx_t *c, struct tpp_work *w, __u32 why)
{
	__u64 window = tpp_env_now_coarse() >> TPP_SKIP_WINDOW_SHIFT;
	__u32 bit = 1U << tpp_index(why, 32);
	struct tpp_peer *peer;

	if (TPP_UNSET(w))
		return 0;
	peer = tpp_peer_of(c, w);
	if (!peer)
		return 0;
	if (peer->skip_window != window) {
		peer->skips[1] =
			peer->skip_window + 1 == window ? peer->skips[0] : 0;
		peer->skips[0] = 0;
		peer->skip_window = window;
	}
	if (peer->skips[0] & bit)
		return 0;
	peer->skips[0] |= bit;
	if (bit & TPP_PATH_SKIPS) {
		peer->skip_sport = w->pkt.flow.sport;
		peer->skip_dport = w->pkt.flow.dport;
		peer->skip_proto = w->pkt.flow.proto;
	}
	return 0;
}

/* For w->pkt, which has been w->skipped. */
TPP_FUNC int tpp_skip_report(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	struct tpp_rule *rule;
	__u32 why;

	if (TPP_UNSET(w) || !rules)
		return 0;
	why = tpp_index(w->skipped - 1, 32);
	if (why != TPP_WHY_SKIP_NO_PREFIX)
		tpp_peer_note_skip(c, w, why);
	if (!w->walk.winner)
		return 0;
	tpp_env_count_rule(c, w->walk.winner, TPP_RULE_UNSTAMPED);
	rule = (struct tpp_rule *)tpp_rule_at(rules, w->walk.winner);
	if (!(rule->skips & 1U << why))
		rule->skips |= 1U << why;
	return 0;
}

#endif /* TPP_CORE_SKIPS_H */
