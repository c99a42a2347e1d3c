/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The policies in force, and the only way by which applications reach the
 * datapath. They come from several sources, and no two share a name, an ID or
 * a register. What a client sets over an application of the file lasts until
 * the file's policy for it changes.
 *
 * Each change also removes the rules that users may no longer have.
 */
#ifndef TPPD_POLICIES_H
#define TPPD_POLICIES_H

#include "common/set.h"
#include "datapath/datapath.h"
#include "policy/policy.h"

struct config;
struct rules;

struct policies {
	struct datapath *dp;
	struct rules *rules;
	struct set held;
};

void policies_init(struct policies *policies, struct datapath *dp,
		   struct rules *rules);
void policies_free(struct policies *policies);

/* These last until the next change, and are NULL if there is none. */
const struct policy *policies_find(const struct policies *policies,
				   uint16_t id);
/* The policy after `last`, or the first after NULL. */
const struct policy *policies_next(const struct policies *policies,
				   const struct policy *last);
/* Where a policy that is in force came from. */
enum tpp_policy_source policies_source(const struct policy *policy);

#define policies_for_each(item, policies)                                     \
	for (const struct policy *item = policies_next(policies, NULL); item; \
	     item = policies_next(policies, item))

/*
 * Makes the applications of `to` all that the file and the cluster
 * have, in one step so that one can yield to the other. They take over from a
 * client's applications with the same wire ID. A clash with any other is refused and
 * changes nothing, as policies_check() tells beforehand. The caller first deletes its
 * own rules for applications that go, or gets -EBUSY; after that or any failure of
 * the datapath, it calls this again with the old configuration.
 */
int policies_configure(struct policies *policies, const struct config *to,
		       struct tpp_error *err);
int policies_check(const struct policies *policies, const struct config *to,
		   struct tpp_error *err);

/* A client's changes. */
int policies_set(struct policies *policies, const struct policy *policy,
		 struct tpp_error *err);
int policies_del(struct policies *policies, uint16_t id, struct tpp_error *err);

#endif /* TPPD_POLICIES_H */
