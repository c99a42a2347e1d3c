/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A client's rule as the core's table takes it. */
#ifndef TPPD_RULE_SPEC_H
#define TPPD_RULE_SPEC_H

#include <tpp/client.h>

#include "core/host/ruleset.h"

static inline struct tpp_rule_spec
rule_spec_of(const struct tpp_rule_info *rule)
{
	return (struct tpp_rule_spec){
		.match = rule->match,
		.program = rule->program,
		.len = rule->program_len,
		.id = rule->id,
		.sample = rule->sample,
		.priority = rule->priority,
		.carrier = rule->carrier,
		.interval_ms = rule->interval_ms,
		.flags = rule->flags,
		.action = rule->action,
	};
}

#endif /* TPPD_RULE_SPEC_H */
