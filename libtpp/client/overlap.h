/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* How filters, and so rules, lie to each other. */
#ifndef LIBTPP_OVERLAP_H
#define LIBTPP_OVERLAP_H

#include <stdbool.h>

#include <tpp/control.h>

/* True only if every packet that `inner` matches, `outer` matches too. */
bool tpp_match_within(const struct tpp_match *inner,
		      const struct tpp_match *outer);
/* True only if no packet matches both. */
bool tpp_match_apart(const struct tpp_match *a, const struct tpp_match *b);
/* The filter for one flow. */
struct tpp_match tpp_flow_match(const struct tpp_flow_id *flow);
/* Whether the result rode on a packet that the flow's socket sent or received. */
bool tpp_flow_has_record(const struct tpp_flow_id *flow,
			 const struct tpp_record *record);

/* Of two rules with one action, the higher draws first. */
uint64_t tpp_rule_rank(const struct tpp_rule_info *rule);
/* Returns whether two rules, which have IDs, conflict, and if so says how. */
bool tpp_rules_conflict(const struct tpp_rule_info *a,
			const struct tpp_rule_info *b,
			struct tpp_conflict_info *conflict);

#endif /* LIBTPP_OVERLAP_H */
