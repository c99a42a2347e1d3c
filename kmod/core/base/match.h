/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Testing a packet against one filter, and hashing it under a shape. */
#ifndef TPP_CORE_MATCH_H
#define TPP_CORE_MATCH_H

#include "state.h"

#define TPP_MATCH_PORTS (TPP_MATCH_SPORT | TPP_MATCH_DPORT)
/* What a SYN from the peer cannot tell us about our own packets. */
#define TPP_MATCH_BLIND \
	(TPP_MATCH_DSCP | TPP_MATCH_MARK | TPP_MATCH_IN | TPP_MATCH_OUT)

#define TPP_TEST(bit, holds)                                                \
	do {                                                                \
		if ((m->tests & (bit)) && !(holds) == !(m->negate & (bit))) \
			return false;                                       \
	} while (0)

/* `m` is aligned to eight bytes, as in struct tpp_rule. */
TPP_INLINE bool tpp_matches(const struct tpp_match *m, const union tpp_flow *f)
{
	if ((m->family && m->family != f->family) ||
	    ((m->tests & TPP_MATCH_PORTS) && !f->has_ports))
		return false;
	TPP_TEST(TPP_MATCH_DPORT,
		 f->dport >= m->dport_min && f->dport <= m->dport_max);
	TPP_TEST(TPP_MATCH_PROTO, f->proto == m->proto);
	TPP_TEST(TPP_MATCH_DST,
		 tpp_addr_within(&f->dst, (const void *)m->dst, m->dst_len));
	TPP_TEST(TPP_MATCH_SRC,
		 tpp_addr_within(&f->src, (const void *)m->src, m->src_len));
	TPP_TEST(TPP_MATCH_SPORT,
		 f->sport >= m->sport_min && f->sport <= m->sport_max);
	if (!(m->tests & TPP_MATCH_BLIND))
		return true;
	TPP_TEST(TPP_MATCH_DSCP, f->dscp == m->dscp);
	TPP_TEST(TPP_MATCH_MARK, (f->mark & m->mark_mask) == m->mark);
	TPP_TEST(TPP_MATCH_IN, f->in_ifindex == m->in_ifindex);
	TPP_TEST(TPP_MATCH_OUT, f->out_ifindex == m->out_ifindex);
	return true;
}

TPP_INLINE __u64 tpp_mix(__u64 hash, __u64 word)
{
	hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
	return hash ^ hash >> 32;
}

TPP_INLINE __u32 tpp_bucket(const union tpp_flow *f, const union tpp_flow *mask,
			    __u32 shape)
{
	__u64 hash = shape;

	for (__u32 i = 0; i < sizeof(f->word) / sizeof(f->word[0]); i++)
		hash = tpp_mix(hash, f->word[i] & mask->word[i]);
	return tpp_index(hash, TPP_RULE_BUCKETS);
}

#define TPP_RANK_FIRM (1ULL << 32)

/*
 * Higher draws first: by priority, then those that neither share nor are leased,
 * then by age. Rules with an action come before all that stamp, since the first of
 * those to win ends the walk.
 */
TPP_INLINE __u64 tpp_rank(const struct tpp_rule *rule)
{
	__u64 yields = rule->flags & (TPP_RULE_F_SHARE | TPP_RULE_F_LEASE);

	/* Without a branch, which the verifier would follow both ways. */
	return (__u64)rule->action << 49 | (__u64)rule->priority << 33 |
	       ((yields - 1) & TPP_RANK_FIRM) | (__u32)~rule->id;
}

/* A rank of 0 is no rule's. */
TPP_INLINE __u32 tpp_rank_id(__u64 rank)
{
	return rank ? ~(__u32)rank : 0;
}

#endif /* TPP_CORE_MATCH_H */
