// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Compares filters test by test, and finds which rule of two loses packets. */
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "core/base/match.h"
#include "naming.h"
#include "overlap.h"

/* How the values that pass one test of filter `a` lie to those of `b`. */
struct relation {
	bool inside, around, apart;
};

static struct relation relate_ranges(uint32_t a_min, uint32_t a_max,
				     uint32_t b_min, uint32_t b_max)
{
	return (struct relation){ a_min >= b_min && a_max <= b_max,
				  b_min >= a_min && b_max <= a_max,
				  a_max < b_min || b_max < a_min };
}

static struct relation relate_values(uint32_t a, uint32_t b)
{
	return relate_ranges(a, a, b, b);
}

static struct relation relate_prefixes(const uint8_t *a, unsigned int a_len,
				       const uint8_t *b, unsigned int b_len)
{
	unsigned int len = MIN(MIN(a_len, b_len), 128);
	bool agree =
		!memcmp(a, b, len / 8) &&
		(!(len % 8) || !((a[len / 8] ^ b[len / 8]) >> (8 - len % 8)));

	return (struct relation){ agree && a_len >= b_len,
				  agree && b_len >= a_len, !agree };
}

static struct relation relate_marks(const struct tpp_match *a,
				    const struct tpp_match *b)
{
	bool agree = !((a->mark ^ b->mark) & a->mark_mask & b->mark_mask);

	/* With a bit outside its mask, a mark matches nothing at all. */
	if (a->mark & ~a->mark_mask || b->mark & ~b->mark_mask)
		return (struct relation){ 0 };
	return (struct relation){ agree && !(b->mark_mask & ~a->mark_mask),
				  agree && !(a->mark_mask & ~b->mark_mask),
				  !agree };
}

static struct relation relate(const struct tpp_match *a,
			      const struct tpp_match *b, unsigned int test)
{
	switch (test) {
	case TPP_MATCH_SRC:
		return relate_prefixes(a->src, a->src_len, b->src, b->src_len);
	case TPP_MATCH_DST:
		return relate_prefixes(a->dst, a->dst_len, b->dst, b->dst_len);
	case TPP_MATCH_PROTO:
		return relate_values(a->proto, b->proto);
	case TPP_MATCH_SPORT:
		return relate_ranges(a->sport_min, a->sport_max, b->sport_min,
				     b->sport_max);
	case TPP_MATCH_DPORT:
		return relate_ranges(a->dport_min, a->dport_max, b->dport_min,
				     b->dport_max);
	case TPP_MATCH_DSCP:
		return relate_values(a->dscp, b->dscp);
	case TPP_MATCH_MARK:
		return relate_marks(a, b);
	case TPP_MATCH_IN:
		return relate_values(a->in_ifindex, b->in_ifindex);
	default:
		return relate_values(a->out_ifindex, b->out_ifindex);
	}
}

bool tpp_match_within(const struct tpp_match *inner,
		      const struct tpp_match *outer)
{
	if ((outer->family && inner->family != outer->family) ||
	    outer->tests & ~inner->tests)
		return false;
	for (unsigned int test = 1; test & TPP_MATCH_ALL; test <<= 1) {
		struct relation is;

		if (!(outer->tests & test))
			continue;
		is = relate(inner, outer, test);
		if (inner->negate & test ?
			    !(outer->negate & test && is.around) :
			    !(outer->negate & test ? is.apart : is.inside))
			return false;
	}
	return true;
}

bool tpp_match_apart(const struct tpp_match *a, const struct tpp_match *b)
{
	if (a->family && b->family && a->family != b->family)
		return true;
	for (unsigned int test = 1; test & TPP_MATCH_ALL; test <<= 1) {
		struct relation is;

		if (!(a->tests & b->tests & test) ||
		    a->negate & b->negate & test)
			continue;
		is = relate(a, b, test);
		if (a->negate & test ? is.around :
		    b->negate & test ? is.inside :
				       is.apart)
			return true;
	}
	return false;
}

struct tpp_match tpp_flow_match(const struct tpp_flow_id *flow)
{
	struct tpp_match match = {
		.tests = TPP_MATCH_SRC | TPP_MATCH_DST | TPP_MATCH_PROTO |
			 TPP_MATCH_PORTS,
		.family = tpp_ip_family(flow->dst),
		.src_len = 128,
		.dst_len = 128,
		.proto = flow->proto,
		.sport_min = flow->sport,
		.sport_max = flow->sport,
		.dport_min = flow->dport,
		.dport_max = flow->dport,
	};

	memcpy(match.src, flow->src, sizeof(match.src));
	memcpy(match.dst, flow->dst, sizeof(match.dst));
	return match;
}

bool tpp_flow_has_record(const struct tpp_flow_id *flow,
			 const struct tpp_record *record)
{
	bool inward = record->kind == TPP_RECORD_RECEIVED;

	/* An event is about a port, whichever flow set it off. */
	return record->kind < TPP_RECORD_QUEUE_UP &&
	       flow->sport == (inward ? record->dport : record->sport) &&
	       flow->dport == (inward ? record->sport : record->dport) &&
	       flow->proto == record->proto &&
	       !memcmp(flow->src, inward ? record->dst : record->src,
		       sizeof(flow->src)) &&
	       !memcmp(flow->dst, inward ? record->src : record->dst,
		       sizeof(flow->dst));
}

uint64_t tpp_rule_rank(const struct tpp_rule_info *rule)
{
	return tpp_rank(&(struct tpp_rule){ .id = rule->id,
					    .priority = rule->priority,
					    .flags = rule->flags });
}

static const char *remedy(const struct tpp_rule_info *winner,
			  const struct tpp_rule_info *loser)
{
	if (winner->action || loser->action)
		return "narrow a filter, or change a priority";
	if (winner->priority == loser->priority)
		return "add both with --share to take turns, or give the first a sample";
	return "give the first a sample, or add both with --share at one priority";
}

static bool kind_of(const struct tpp_rule_info *winner,
		    const struct tpp_rule_info *loser, uint8_t *kind)
{
	bool level = winner->priority == loser->priority;
	bool leaves_some = winner->sample > 1 ||
			   (level && winner->flags & TPP_RULE_F_SHARE);

	if (leaves_some) {
		*kind = TPP_CONFLICT_ALIKE;
		return tpp_echoes_alike(winner, loser);
	}
	*kind = tpp_match_within(&loser->match, &winner->match) ?
			TPP_CONFLICT_SHADOW :
			TPP_CONFLICT_OVERLAP;
	/* An exception that has the higher priority is what priorities are for. */
	return *kind == TPP_CONFLICT_SHADOW || level;
}

/* A congestion control's rule stamps. */
static uint8_t competes_as(const struct tpp_rule_info *rule)
{
	return rule->action == TPP_ACTION_CC ? TPP_ACTION_STAMP : rule->action;
}

bool tpp_rules_conflict(const struct tpp_rule_info *a,
			const struct tpp_rule_info *b,
			struct tpp_conflict_info *conflict)
{
	const struct tpp_rule_info *winner, *loser;
	uint8_t kind;

	if (a->id == b->id || competes_as(a) != competes_as(b) ||
	    tpp_match_apart(&a->match, &b->match))
		return false;
	winner = tpp_rule_rank(a) > tpp_rule_rank(b) ? a : b;
	loser = winner == a ? b : a;
	if (!kind_of(winner, loser, &kind))
		return false;
	*conflict = (struct tpp_conflict_info){ sizeof(*conflict), winner->id,
						loser->id, kind, "" };
	if (kind == TPP_CONFLICT_ALIKE)
		snprintf(
			conflict->text, sizeof(conflict->text),
			"rule %u has the same program as rule %u, so echoes of packets that match both name only rule %u",
			winner->id, loser->id, winner->id);
	else
		snprintf(
			conflict->text, sizeof(conflict->text),
			kind == TPP_CONFLICT_SHADOW ?
				"rule %u takes every packet of rule %u, which gets none; %s" :
				"rule %u takes the packets that rule %u matches too; %s",
			winner->id, loser->id, remedy(winner, loser));
	return true;
}
