// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Adds, counts and takes away users' rules. */
#include <string.h>

#include "flows/flows.h"
#include "owners.h"
#include "permit.h"
#include "rules.h"

struct owned {
	struct set_node node;
	uint32_t id;
	struct caller owner;
	struct tpp_rule_info rule;
	uint8_t program[TPP_MAX_LEN];
};

void owners_init(struct owners *owners, struct datapath *dp)
{
	owners->dp = dp;
	set_init(&owners->rules, sizeof(struct owned), sizeof(uint32_t));
}

void owners_free(struct owners *owners)
{
	set_clear(&owners->rules);
}

const struct caller *owners_caller(const struct owners *owners, uint32_t id)
{
	const struct owned *owned = set_find(&owners->rules, &id);

	return owned ? &owned->owner : &caller_root;
}

uid_t owners_find(const struct owners *owners, uint32_t id)
{
	return owners_caller(owners, id)->uid;
}

static int check_room(const struct owners *owners, uid_t uid,
		      struct tpp_error *err)
{
	size_t count = 0;

	set_for_each(struct owned, owned, &owners->rules)
		count += owned->owner.uid == uid;
	if (count >= OWNERS_MAX_USER_RULES)
		return tpp_fail(
			err, -EDQUOT,
			"a user may have %d rules at most; remove one with 'tpp del'",
			OWNERS_MAX_USER_RULES);
	if (owners->rules.count >= OWNERS_MAX_RULES)
		return tpp_fail(
			err, -EDQUOT,
			"users other than root may have %d rules in all; 'tpp list' shows whose they are",
			OWNERS_MAX_RULES);
	return 0;
}

int owners_add(struct owners *owners, const struct caller *caller,
	       const struct tpp_rule_info *rule, uint32_t *id,
	       struct tpp_error *err)
{
	struct datapath *dp = owners->dp;
	struct owned *owned;
	int ret = caller->uid ? check_room(owners, caller->uid, err) : 0;

	if (!ret)
		ret = flows_add_rule(dp, rule, id, err);
	if (ret || !caller->uid)
		return ret;
	owned = set_get(&owners->rules, id);
	if (!owned) {
		flows_del_rule(dp, *id, err);
		return out_of_memory(err);
	}
	owned->owner = *caller;
	owned->rule = *rule;
	owned->rule.program =
		memcpy(owned->program, rule->program, rule->program_len);
	return 0;
}

int owners_del(struct owners *owners, const struct caller *caller, uint32_t id,
	       struct tpp_error *err)
{
	struct owned *owned = set_find(&owners->rules, &id);
	int ret;

	if (caller->uid && (!owned || owned->owner.uid != caller->uid))
		return tpp_fail(
			err, -EPERM,
			"user %u has no rule %u, and removing another's needs root; 'tpp list' shows the owners",
			caller->uid, id);
	ret = flows_del_rule(owners->dp, id, err);
	if (owned && (!ret || ret == -ENOENT))
		set_remove(&owners->rules, owned);
	return ret;
}

static void take_away(struct owners *owners, struct owned *owned,
		      const char *why)
{
	struct tpp_error err;

	say("removing rule %u of user %u: %s", owned->id, owned->owner.uid,
	    why);
	if (owners_del(owners, &owned->owner, owned->id, &err))
		say("%s", err.message);
}

void owners_review(struct owners *owners, const struct policies *policies)
{
	struct tpp_error why;

	set_for_each(struct owned, owned, &owners->rules)
		if (permit_rule(policies, &owned->owner, &owned->rule, &why))
			take_away(owners, owned, why.message);
}

void owners_evict(struct owners *owners, uint16_t app)
{
	set_for_each(struct owned, owned, &owners->rules)
		if (rule_app(&owned->rule) == app)
			take_away(owners, owned, "its application is going");
}

struct search {
	const struct owners *owners;
	const struct tpp_app_info *app;
	struct tpp_error *err;
};

static int check_not_roots(const struct tpp_rule_info *rule, void *arg)
{
	const struct search *search = arg;

	if (rule_app(rule) != search->app->id ||
	    owners_find(search->owners, rule->id))
		return 0;
	return tpp_fail(search->err, -EBUSY,
			"rule %u uses application '%s'; delete the rule first",
			rule->id, search->app->name);
}

int owners_check_sole(const struct owners *owners,
		      const struct tpp_app_info *app, struct tpp_error *err)
{
	struct search search = { owners, app, err };

	return owners->dp->ops->rule_list(owners->dp, check_not_roots, &search,
					  err);
}
