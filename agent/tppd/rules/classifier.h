/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The datapath's own table of rules, in tppd's memory. It tells which rule a flow
 * will meet before any packet of it has, and lets --check find the table's limits.
 */
#ifndef TPPD_CLASSIFIER_H
#define TPPD_CLASSIFIER_H

#include "datapath/datapath.h"

struct classifier;
union tpp_flow;

/* NULL without memory. Free it with free(). */
struct classifier *classifier_new(void);
/* As a datapath's rule_add, but for the grants of the rule's application. */
int classifier_add(struct classifier *classifier,
		   const struct tpp_rule_info *rule, uint32_t *id,
		   struct tpp_error *err);
/* The ID of the best rule that matches; or 0. */
uint32_t classifier_find(const struct classifier *classifier,
			 const union tpp_flow *flow);

#endif /* TPPD_CLASSIFIER_H */
