/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Choosing the rule that stamps a packet.
 *
 * A shape is a mask over the fields of a packet. Each rule is filed under one
 * shape that covers only bits which the rule fixes, in the bucket that those
 * bits hash to. A packet visits one bucket for each shape in use, of which
 * there are few, however many rules there are. ruleset.h does the filing.
 *
 * "The first rule, by rank, whose draw succeeds" is also "the best rank among
 * the rules whose draws succeed", so the buckets need no merging. Among rules
 * that share a priority's packets, each whose draw succeeds has the same chance.
 */
#ifndef TPP_CORE_CLASSIFY_H
#define TPP_CORE_CLASSIFY_H

#include "interval.h"
#include "../base/match.h"
#include "../packet/nat.h"

#define TPP_MAX_WALK (TPP_RULE_SHAPES * (TPP_MAX_CHAIN + 1))

TPP_INLINE const struct tpp_rule *tpp_rule_at(const struct tpp_rules *rules,
					      __u32 slot)
{
	return &rules->rule[tpp_index(slot, TPP_RULE_SLOTS)];
}

TPP_INLINE bool tpp_loses_draw(const struct tpp_rule *rule)
{
	return rule->sample > 1 && (__u64)tpp_env_random() * rule->sample >> 32;
}

TPP_INLINE void tpp_walk_shape(const struct tpp_rules *rules,
			       struct tpp_work *w, const union tpp_flow *flow)
{
	__u32 i = tpp_index(w->walk.shape++, TPP_RULE_SHAPES);
	const struct tpp_shape *shape = &rules->shape[i];

	if (tpp_once(shape->rules))
		w->walk.next = tpp_once(
			rules->bucket[tpp_bucket(flow, &shape->mask, i)]);
}

/*
 * For a rule that shares, and has won its draw. The walk goes on through the others
 * of its priority, and the Nth replaces the winner one time in N.
 */
TPP_INLINE bool tpp_takes_turn(struct tpp_work *w, __u64 rank)
{
	__u64 bar = rank >> 32 << 32;

	if (w->walk.bar != bar)
		w->walk.sharers = 0;
	w->walk.bar = bar;
	return !((__u64)tpp_env_random() * ++w->walk.sharers >> 32);
}

TPP_INLINE void tpp_walk_rule(tpp_ctx_t *c, const struct tpp_rules *rules,
			      struct tpp_work *w, const union tpp_flow *flow)
{
	__u32 slot = w->walk.next;
	const struct tpp_rule *rule = tpp_rule_at(rules, slot);
	__u64 rank = tpp_rank(rule);

	/* Chains are sorted, so nothing behind this rule can win either. */
	w->walk.next = rank > w->walk.bar ? tpp_once(rule->next) : 0;
	if (rank <= w->walk.bar || rule->shape + 1 != w->walk.shape ||
	    !tpp_matches(&rule->match, flow))
		return;
	if (rule->action) {
		__u64 *best = &w->walk.action[tpp_index(rule->action - 1, 4)];

		*best = tpp_max(*best, rank);
		return;
	}
	w->walk.matched = slot;
	if (!w->walk.dry && tpp_loses_draw(rule) &&
	    !(rule->interval_ms && tpp_interval_over(c, w)))
		return;
	if ((rank & TPP_RANK_FIRM) || w->walk.dry) {
		w->walk.bar = rank;
		w->walk.next = 0;
	} else if (!tpp_takes_turn(w, rank)) {
		return;
	}
	w->walk.winner = slot;
	w->walk.rank = rank;
}

/* Returns whether the walk is over. */
TPP_INLINE int tpp_walk_once(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const union tpp_flow *flow;

	if (TPP_UNSET(w) || !rules)
		return true;
	flow = w->walk.dry ? &w->inner.flow : &w->pkt.flow;
	if (!w->walk.next)
		tpp_walk_shape(rules, w, flow);
	if (w->walk.next)
		tpp_walk_rule(c, rules, w, flow);
	return !w->walk.next && w->walk.shape >= tpp_once(rules->shapes);
}

TPP_FUNC int tpp_walk(tpp_ctx_t *c, struct tpp_work *w)
{
	return tpp_walk_once(c, w);
}

static __attribute__((unused)) long tpp_walk_step(__u32 i, struct tpp_loop *l)
{
	(void)i;
	return !!tpp_walk(l->c, l->w);
}

/*
 * Sets w->walk.matched, w->walk.action, and w->walk.winner to a slot or 0. A dry
 * walk tests w->inner.flow instead of the packet's own, and every draw succeeds.
 */
TPP_INLINE void tpp_classify(tpp_ctx_t *c, struct tpp_work *w, bool dry)
{
	struct tpp_loop loop = { c, w };

	tpp_zero(&w->walk, sizeof(w->walk));
	w->walk.dry = dry;
	/* Most walks are one step, which costs less than a call to it. */
	if (dry ? !tpp_walk(c, w) : !tpp_walk_once(c, w))
		tpp_repeat(TPP_MAX_WALK, tpp_walk_step, &loop);
}

/* As tpp_walk(), for the flow before NAT, which is in w->tunnel.flow. */
TPP_FUNC int tpp_walk_untranslated(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_rule *rule;

	if (TPP_UNSET(w) || !rules)
		return true;
	if (!w->walk.next)
		tpp_walk_shape(rules, w, &w->tunnel.flow);
	if (w->walk.next) {
		rule = tpp_rule_at(rules, w->walk.next);
		/* A rule that matches the packet as it is has had its draw. */
		if (tpp_matches(&rule->match, &w->pkt.flow))
			w->walk.next = tpp_once(rule->next);
		else
			tpp_walk_rule(c, rules, w, &w->tunnel.flow);
	}
	return !w->walk.next && w->walk.shape >= tpp_once(rules->shapes);
}

static __attribute__((unused)) long
tpp_walk_untranslated_step(__u32 i, struct tpp_loop *l)
{
	(void)i;
	return !!tpp_walk_untranslated(l->c, l->w);
}

/*
 * After tpp_classify(), for a forwarded packet. A filter may also name its flow as
 * it was before NAT, which is all that is known of a container behind masquerade.
 */
TPP_FUNC int tpp_classify_untranslated(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_loop loop = { c, w };

	if (TPP_UNSET(w) || !tpp_is_translated(c, w))
		return 0;
	w->tunnel.flow = w->pkt.flow;
	w->tunnel.flow.src = w->note.socket.src;
	w->tunnel.flow.dst = w->note.socket.dst;
	w->tunnel.flow.sport = w->note.socket.sport;
	w->tunnel.flow.dport = w->note.socket.dport;
	w->walk.shape = w->walk.next = 0;
	tpp_repeat(TPP_MAX_WALK, tpp_walk_untranslated_step, &loop);
	return 0;
}

TPP_INLINE bool tpp_is_managed(const struct tpp_work *w)
{
	return w->walk.action[TPP_ACTION_RATE - 1] |
	       w->walk.action[TPP_ACTION_BALANCE - 1];
}

/* A program has set its rate, and knows which route it takes. */
TPP_INLINE bool tpp_is_leased(const struct tpp_work *w)
{
	__u64 rank = w->walk.action[TPP_ACTION_RATE - 1];

	return rank && !(rank & TPP_RANK_FIRM);
}

TPP_INLINE bool tpp_is_routed(const struct tpp_work *w)
{
	return w->walk.action[TPP_ACTION_ROUTE - 1];
}

#endif /* TPP_CORE_CLASSIFY_H */
