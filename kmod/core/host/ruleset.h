/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Adding and deleting rules, for whoever controls a datapath: the agent, or
 * the module. One caller at a time; packets read the table all the while, so
 * each change becomes visible through one last store.
 */
#ifndef TPP_CORE_RULESET_H
#define TPP_CORE_RULESET_H

#include "../carrier/ipv6_format.h"
#include "../base/match.h"
#include "../carrier/option_format.h"

/* A rule joins a shape in use rather than open one, if no more are ahead. */
#define TPP_SHORT_CHAIN 1

#define TPP_LAST_RULE_ID (~0U - 1)

/* The controller's own notes on a table. All zeros goes with an empty one. */
struct tpp_ruleset {
	__u32 last_id;
	__u32 fresh; /* slots used so far */
	/* Freed slots wait their turn, as a packet may still be reading one. */
	__u32 freed_head, freed_tail;
	__u16 freed[TPP_RULE_SLOTS];
	__u16 of_len[TPP_MAX_LEN / 2 +
		     1]; /* rules, by the length of their TPP */
};

struct tpp_rule_spec {
	struct tpp_match match;
	const __u8 *program;
	__u32 len;
	__u32 id; /* a wish, or 0 */
	__u32 sample;
	__u32 priority;
	__u32 interval_ms;
	__u32 flags;
	__u8 carrier;
	__u8 action;
};

static inline void tpp_prefix_mask(union tpp_addr *mask, __u32 len)
{
	for (__u32 i = 0; i < sizeof(mask->byte); i++) {
		__u32 bits = len > 8 * i ? tpp_min(len - 8 * i, 8U) : 0;

		mask->byte[i] = (__u8)(0xff00 >> bits);
	}
}

/* The leading bits that all ports of a range share, in steps of `step`. */
static inline __u16 tpp_range_mask(__u16 min, __u16 max, __u32 step)
{
	__u32 mask = 0xffff;

	while ((min ^ max) & mask)
		mask <<= step;
	return (__u16)mask;
}

/* The bits that a filter fixes. Coarse masks are fewer, so more are shared. */
static inline void tpp_match_mask(const struct tpp_match *m, bool coarse,
				  union tpp_flow *mask)
{
	__u32 fixed = m->tests & ~m->negate;
	__u32 round = coarse ? ~7U : ~0U, step = coarse ? 4 : 1;

	tpp_zero(mask, sizeof(*mask));
	if (fixed & TPP_MATCH_SRC)
		tpp_prefix_mask(&mask->src, m->src_len & round);
	if (fixed & TPP_MATCH_DST)
		tpp_prefix_mask(&mask->dst, m->dst_len & round);
	if (fixed & TPP_MATCH_SPORT)
		mask->sport = tpp_range_mask(m->sport_min, m->sport_max, step);
	if (fixed & TPP_MATCH_DPORT)
		mask->dport = tpp_range_mask(m->dport_min, m->dport_max, step);
	mask->proto = fixed & TPP_MATCH_PROTO && !coarse ? 0xff : 0;
	mask->dscp = fixed & TPP_MATCH_DSCP ? 0xff : 0;
	mask->mark = fixed & TPP_MATCH_MARK ? m->mark_mask : 0;
	mask->in_ifindex = fixed & TPP_MATCH_IN ? ~0U : 0;
	mask->out_ifindex = fixed & TPP_MATCH_OUT ? ~0U : 0;
}

static inline __u16 *tpp_chain(struct tpp_rules *t, const struct tpp_match *m,
			       __u32 shape)
{
	union tpp_flow f = {
		.sport = m->sport_min,
		.dport = m->dport_min,
		.proto = m->proto,
		.dscp = m->dscp,
		.mark = m->mark,
		.in_ifindex = m->in_ifindex,
		.out_ifindex = m->out_ifindex,
	};

	tpp_copy(&f.src, m->src, sizeof(f.src));
	tpp_copy(&f.dst, m->dst, sizeof(f.dst));
	return &t->bucket[tpp_bucket(&f, &t->shape[shape].mask, shape)];
}

static inline __u32 tpp_chain_len(const struct tpp_rules *t, __u32 slot)
{
	__u32 len = 0;

	for (; slot; slot = t->rule[slot].next)
		len++;
	return len;
}

static inline bool tpp_mask_within(const union tpp_flow *a,
				   const union tpp_flow *b)
{
	for (__u32 i = 0; i < sizeof(a->word) / sizeof(a->word[0]); i++)
		if (a->word[i] & ~b->word[i])
			return false;
	return true;
}

/* Takes a free shape for `mask`; -1 if one has that mask or none is free. */
static inline int tpp_shape_open(struct tpp_rules *t,
				 const union tpp_flow *mask, __u32 limit)
{
	int found = -1;

	for (int i = TPP_RULE_SHAPES - 1; i >= 0; i--) {
		const struct tpp_shape *s = &t->shape[i];

		if (!s->rules && (__u32)i < limit)
			found = i;
		else if (s->rules && tpp_mask_within(&s->mask, mask) &&
			 tpp_mask_within(mask, &s->mask))
			return -1;
	}
	if (found >= 0)
		t->shape[found].mask = *mask;
	return found;
}

static inline int tpp_shape_choose(struct tpp_rules *t,
				   const struct tpp_match *m)
{
	union tpp_flow exact, coarse, none = { .word = { 0 } };
	__u32 shortest = ~0U;
	int best = -1, opened;

	tpp_match_mask(m, false, &exact);
	tpp_match_mask(m, true, &coarse);
	for (int i = 0; i < TPP_RULE_SHAPES; i++) {
		__u32 len;

		if (!t->shape[i].rules ||
		    !tpp_mask_within(&t->shape[i].mask, &exact))
			continue;
		len = tpp_chain_len(t, *tpp_chain(t, m, i));
		if (len < shortest) {
			shortest = len;
			best = i;
		}
	}
	if (shortest <= TPP_SHORT_CHAIN)
		return best;
	/* The last shape is kept for the empty mask, which suits any rule. */
	opened = tpp_shape_open(t, &coarse, TPP_RULE_SHAPES - 1);
	if (opened < 0)
		opened = tpp_shape_open(t, &exact, TPP_RULE_SHAPES - 1);
	if (opened < 0 && best < 0)
		opened = tpp_shape_open(t, &none, TPP_RULE_SHAPES);
	return opened < 0 ? best : opened;
}

static inline bool tpp_may_match_tcp(const struct tpp_match *m)
{
	return !(m->tests & TPP_MATCH_PROTO) ||
	       (m->proto == TPP_PROTO_TCP) == !(m->negate & TPP_MATCH_PROTO);
}

/* The slot of a rule, or 0. */
static inline __u32 tpp_ruleset_find(const struct tpp_ruleset *set,
				     const struct tpp_rules *t, __u32 id)
{
	/* Until slots are reused, each holds the rule of its own number. */
	if (id && id <= set->fresh && t->rule[id].id == id)
		return id;
	for (__u32 slot = 1; id && slot <= set->fresh; slot++)
		if (t->rule[slot].id == id)
			return slot;
	return 0;
}

/* The ID that is wished for if it is free, else one that no rule has had. */
static inline __u32 tpp_ruleset_name(struct tpp_ruleset *set,
				     const struct tpp_rules *t, __u32 wish)
{
	if (wish > set->last_id && wish < TPP_LAST_RULE_ID)
		set->last_id = wish;
	else if (!wish || wish > set->last_id || tpp_ruleset_find(set, t, wish))
		return ++set->last_id;
	return wish;
}

/*
 * Fills a slot that no packet can reach yet, from a spec that has passed
 * tpp_check_rule(). The caller stores its image if it has_image, and then
 * links it or gives it back with tpp_ruleset_free(). Returns the slot, or 0
 * and a reason.
 */
static inline __u32 tpp_ruleset_prepare(struct tpp_ruleset *set,
					struct tpp_rules *t,
					const struct tpp_rule_spec *spec,
					const char **why)
{
	struct tpp_rule rule = { .match = spec->match };
	int shape;
	__u32 slot;

	*why = "the table holds its limit of 16000 rules; delete some";
	if (t->count >= TPP_MAX_RULES || set->last_id == TPP_LAST_RULE_ID)
		return 0;
	*why = "1024 rules already have filters that are very similar to this one; narrow it";
	shape = tpp_shape_choose(t, &spec->match);
	if (shape < 0 || tpp_chain_len(t, *tpp_chain(t, &spec->match, shape)) >=
				 TPP_MAX_CHAIN)
		return 0;
	if (set->fresh < TPP_RULE_SLOTS - 1)
		slot = ++set->fresh;
	else
		slot = set->freed[set->freed_head++ % TPP_RULE_SLOTS];
	rule.id = tpp_ruleset_name(set, t, spec->id);
	rule.sample = spec->sample;
	rule.interval_ms = spec->interval_ms;
	rule.priority = spec->priority;
	rule.len = spec->len;
	rule.carrier = spec->carrier;
	rule.action = spec->action;
	rule.flags = spec->flags;
	rule.shape = shape;
	rule.fits_ipv6 = (spec->carrier == TPP_CARRIER_AUTO ||
			  spec->carrier == TPP_CARRIER_IPV6) &&
			 !tpp_ipv6_refusal(spec->program);
	if ((spec->carrier == TPP_CARRIER_AUTO ||
	     spec->carrier == TPP_CARRIER_TCP) &&
	    tpp_may_match_tcp(&spec->match))
		tpp_option_compile(spec->program, &rule.option);
	tpp_copy(rule.head, spec->program,
		 tpp_min(spec->len, sizeof(rule.head)));
	for (__u32 i = TPP_HEAD_LEN; i < spec->len; i++)
		rule.has_image |= !!spec->program[i];
	t->rule[slot] = rule;
	return slot;
}

static inline void tpp_ruleset_free(struct tpp_ruleset *set,
				    struct tpp_rules *t, __u32 slot)
{
	tpp_publish(t->rule[slot].id, 0);
	/* A packet that copies from the slot's next rule must find this one gone. */
	tpp_write_barrier();
	set->freed[set->freed_tail++ % TPP_RULE_SLOTS] = slot;
}

static inline void tpp_ruleset_tally(struct tpp_ruleset *set,
				     struct tpp_rules *t,
				     const struct tpp_rule *rule, int change)
{
	__u32 shapes = TPP_RULE_SHAPES, half = TPP_MAX_LEN / 2;

	tpp_publish(t->shape[rule->shape].rules,
		    t->shape[rule->shape].rules + change);
	set->of_len[rule->len / 2] += change;
	while (shapes && !t->shape[shapes - 1].rules)
		shapes--;
	while (half && !set->of_len[half])
		half--;
	t->shapes = shapes;
	t->longest = 2 * half;
	if (rule->match.tests & TPP_MATCH_BLIND)
		t->blind += change;
	if (!rule->option.room && tpp_may_match_tcp(&rule->match))
		t->wrappers += change;
	tpp_publish(t->count, t->count + change);
}

static inline void tpp_ruleset_link(struct tpp_ruleset *set,
				    struct tpp_rules *t, __u32 slot)
{
	struct tpp_rule *rule = &t->rule[slot];
	__u16 *at = tpp_chain(t, &rule->match, rule->shape);

	while (*at && tpp_rank(&t->rule[*at]) > tpp_rank(rule))
		at = &t->rule[*at].next;
	rule->next = *at;
	tpp_publish(*at, slot);
	tpp_ruleset_tally(set, t, rule, 1);
}

static inline void tpp_ruleset_delete(struct tpp_ruleset *set,
				      struct tpp_rules *t, __u32 slot)
{
	struct tpp_rule *rule = &t->rule[slot];
	__u16 *at = tpp_chain(t, &rule->match, rule->shape);

	while (*at != slot)
		at = &t->rule[*at].next;
	tpp_publish(*at, rule->next);
	tpp_ruleset_tally(set, t, rule, -1);
	tpp_ruleset_free(set, t, slot);
}

static inline __u16 tpp_rule_app(const struct tpp_rule *rule)
{
	struct tpp_hdr hdr;

	tpp_copy(&hdr, rule->head, sizeof(hdr));
	return tpp_ntoh16(hdr.app);
}

#endif /* TPP_CORE_RULESET_H */
