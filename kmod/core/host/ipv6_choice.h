/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Whether a flow that would be wrapped takes the IPv6 option instead. Many networks
 * drop hop-by-hop headers, so `auto` gives up the option when its copies are lost.
 */
#ifndef TPP_CORE_IPV6_CHOICE_H
#define TPP_CORE_IPV6_CHOICE_H

#include "proof.h"

/* Each flow would go unseen until it had failed, so their peer keeps count too. */
#define TPP_IPV6_WAIT (250 * TPP_NS_PER_MS)
#define TPP_IPV6_PAUSE (60 * TPP_NS_PER_S)
/* Each change of carrier begins a proof, so a flow with two rules keeps to one. */
#define TPP_WRAPPER_KEPT TPP_NS_PER_S
#define TPP_FOR_GOOD (~0ULL)

/* A copy in the option is leaving for this peer. */
TPP_INLINE void tpp_ipv6_asked(struct tpp_peer *peer)
{
	if (!peer->ipv6_asked)
		peer->ipv6_asked = tpp_env_now_coarse();
}

/* One has come back, for the flow in w->inner. */
TPP_FUNC int tpp_ipv6_answered(tpp_ctx_t *c, const struct tpp_work *w)
{
	struct tpp_peer *peer;

	if (TPP_UNSET(w))
		return 0;
	peer = tpp_peer_find(c, &w->inner.flow.src, &w->inner.flow.dst);
	if (peer)
		peer->ipv6_asked = 0;
	return 0;
}

TPP_INLINE bool tpp_ipv6_is_lost(struct tpp_peer *peer, __u64 now)
{
	__u64 asked = tpp_once(peer->ipv6_asked);

	if (asked && now > asked + TPP_IPV6_WAIT) {
		peer->ipv6_lost_until = now + TPP_IPV6_PAUSE;
		peer->ipv6_asked = 0;
	}
	return now < peer->ipv6_lost_until;
}

/*
 * A copy in the option counts against any limit on its flow's rate. So under `auto`,
 * a flow that is too short or slow to carry TPPs itself keeps the wrapper's copies.
 */
TPP_INLINE bool tpp_ipv6_is_worth_trying(const struct tpp_work *w,
					 const struct tpp_proof *f, __u64 now)
{
	return f->ipv6 || (tpp_proof_has_pairs(f, now) &&
			   !(w->risk.bare & TPP_BARE_EMPTY));
}

/* For a flow that is being proven, whose rule `names` the option or just `fits` it. */
TPP_FUNC int tpp_ipv6_serves(tpp_ctx_t *c, struct tpp_work *w,
			     struct tpp_peer *peer, __u32 names, __u32 fits)
{
	__u64 now = tpp_env_now_coarse();
	struct tpp_proof *f;

	if (TPP_UNSET(w) || TPP_UNSET(peer))
		return false;
	f = tpp_proof_at(
		c, w->risk.place ?:
			   (__u32)tpp_proof_find(c, &w->pkt, TPP_AS_SENT));
	if (!f || tpp_proof_is_stale(f, now))
		return !!names;
	if (names || f->ipv6_reset)
		return !f->ipv6_reset;
	if (!fits)
		f->wrapper_until =
			tpp_max(f->wrapper_until, now + TPP_WRAPPER_KEPT);
	else if (tpp_ipv6_is_lost(peer, now) ||
		 (f->ipv6 && tpp_proof_failure(w, f, peer, now)))
		f->wrapper_until = TPP_FOR_GOOD;
	/* A switch of release 0.1 would pass the option, and add no hop. */
	return now >= f->wrapper_until && tpp_ipv6_is_worth_trying(w, f, now) &&
	       peer->surveys >= TPP_FIRST_SURVEYS && now >= peer->old_box_until;
}

/* For an IPv6 packet that may be wrapped to this peer. */
TPP_INLINE bool tpp_takes_ipv6(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_peer *peer)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_pkt *p = &w->pkt;
	const struct tpp_rule *rule;

	if (!rules || tpp_is_steered(w) || tpp_peer_is_old(peer) ||
	    p->l4 != p->l3 + sizeof(struct tpp_ip6))
		return false;
	rule = tpp_rule_at(rules, w->walk.winner ?: w->walk.matched);
	/* Only a proof can show that the path passes it, so `auto` needs one. */
	if (!tpp_proves(c))
		return rule->carrier == TPP_CARRIER_IPV6;
	/* Its copy would be an ACK, which a firewall expects only in between. */
	if (p->flow.proto == TPP_PROTO_TCP &&
	    (p->l4_type & (TPP_TCP_SYN | TPP_TCP_RST | TPP_TCP_ACK)) !=
		    TPP_TCP_ACK)
		return false;
	return tpp_ipv6_serves(c, w, peer, rule->carrier == TPP_CARRIER_IPV6,
			       rule->fits_ipv6);
}

#endif /* TPP_CORE_IPV6_CHOICE_H */
