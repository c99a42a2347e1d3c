// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Files rules, and looks them up, with the core's code. */
#include <stdlib.h>

#include "classifier.h"
#include "common/util.h"
#include "core/host/check.h"
#include "datapath/rule_spec.h"

/* Only the pages that rules are in take memory. */
struct classifier {
	struct tpp_ruleset set;
	struct tpp_rules table;
};

struct classifier *classifier_new(void)
{
	return calloc(1, sizeof(struct classifier));
}

int classifier_add(struct classifier *classifier,
		   const struct tpp_rule_info *rule, uint32_t *id,
		   struct tpp_error *err)
{
	struct tpp_rule_spec spec = rule_spec_of(rule);
	const char *why = tpp_check_rule(&spec);
	uint32_t slot;

	if (why)
		return tpp_fail(err, -EINVAL, "%s", why);
	slot = tpp_ruleset_prepare(&classifier->set, &classifier->table, &spec,
				   &why);
	if (!slot)
		return tpp_fail(err, -ENOSPC, "%s", why);
	tpp_ruleset_link(&classifier->set, &classifier->table, slot);
	*id = classifier->table.rule[slot].id;
	return 0;
}

uint32_t classifier_find(const struct classifier *classifier,
			 const union tpp_flow *flow)
{
	const struct tpp_rules *t = &classifier->table;
	uint64_t best = 0;

	for (uint32_t i = 0; i < t->shapes; i++) {
		uint32_t slot =
			t->bucket[tpp_bucket(flow, &t->shape[i].mask, i)];

		/* Chains are sorted by rank. */
		for (; slot && tpp_rank(&t->rule[slot]) > best;
		     slot = t->rule[slot].next)
			if (tpp_matches(&t->rule[slot].match, flow))
				best = tpp_rank(&t->rule[slot]);
	}
	return best ? tpp_rank_id(best) : 0;
}
