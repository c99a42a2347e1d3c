/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The rules that users other than root added, each with the credentials that it
 * was allowed on. Any rule that is not here is root's.
 */
#ifndef TPPD_OWNERS_H
#define TPPD_OWNERS_H

#include "caller.h"
#include "policies.h"

#define OWNERS_MAX_USER_RULES 64
/* Half of TPP_MAX_CHAIN, so that users' rules never crowd out root's. */
#define OWNERS_MAX_RULES 512

struct owners {
	struct datapath *dp;
	struct set rules;
};

void owners_init(struct owners *owners, struct datapath *dp);
void owners_free(struct owners *owners);

/* These two change the datapath, within what the caller owns and may have. */
int owners_add(struct owners *owners, const struct caller *caller,
	       const struct tpp_rule_info *rule, uint32_t *id,
	       struct tpp_error *err);
int owners_del(struct owners *owners, const struct caller *caller, uint32_t id,
	       struct tpp_error *err);
uid_t owners_find(const struct owners *owners, uint32_t id);
const struct caller *owners_caller(const struct owners *owners, uint32_t id);

/* Deletes those that the policies would no longer allow. */
void owners_review(struct owners *owners, const struct policies *policies);
/* Deletes those of an application. */
void owners_evict(struct owners *owners, uint16_t app);
/* -EBUSY if root has a rule for the application too. */
int owners_check_sole(const struct owners *owners,
		      const struct tpp_app_info *app, struct tpp_error *err);

#endif /* TPPD_OWNERS_H */
