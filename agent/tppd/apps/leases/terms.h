/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Whether a lease may be had, and the rules that stand for it. */
#ifndef LEASES_TERMS_H
#define LEASES_TERMS_H

#include "rules/rules.h"

/* The rule that gives the lease's flow this action. It points to `program`. */
struct tpp_rule_info terms_rule(const struct tpp_lease_info *terms,
				enum tpp_action action,
				struct tpp_hdr *program);

/* Refuses values that are out of range. */
int terms_check(const struct tpp_lease_info *terms, struct tpp_error *err);
/* Refuses what the policies in force do not let the caller do. */
int terms_permit(const struct policies *policies, const struct caller *caller,
		 const struct tpp_lease_info *terms, struct tpp_error *err);
/* The part of that which is about the path. */
int terms_permit_path(const struct policies *policies, uid_t uid,
		      const struct tpp_lease_info *terms,
		      struct tpp_error *err);
/* -EBUSY if a rule may rate, balance or route the flow. */
int terms_check_free(const struct rules *rules, const struct tpp_flow_id *flow,
		     struct tpp_error *err);

#endif /* LEASES_TERMS_H */
