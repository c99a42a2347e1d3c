// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the datapath's applications in line with the policies in force. */
#include <stdlib.h>

#include "permit.h"
#include "policies.h"
#include "rules.h"

struct held {
	struct set_node node;
	uint16_t id;
	enum tpp_policy_source source;
	struct policy policy;
	struct policy *filed; /* the file's, while a client's stands over it */
};

static const struct held *holder_of(const struct policy *policy)
{
	return (const void *)((const char *)policy -
			      offsetof(struct held, policy));
}

void policies_init(struct policies *policies, struct datapath *dp,
		   struct rules *rules)
{
	policies->dp = dp;
	policies->rules = rules;
	set_init(&policies->held, sizeof(struct held), sizeof(uint16_t));
}

void policies_free(struct policies *policies)
{
	set_for_each(struct held, held, &policies->held)
		free(held->filed);
	set_clear(&policies->held);
}

const struct policy *policies_find(const struct policies *policies, uint16_t id)
{
	const struct held *held = set_find(&policies->held, &id);

	return held ? &held->policy : NULL;
}

const struct policy *policies_next(const struct policies *policies,
				   const struct policy *last)
{
	const struct held *held =
		set_next(&policies->held, last ? holder_of(last) : NULL);

	return held ? &held->policy : NULL;
}

enum tpp_policy_source policies_source(const struct policy *policy)
{
	const struct held *held = holder_of(policy);

	return held->filed ? TPP_POLICY_CLIENT : held->source;
}

static const char *source_words(enum tpp_policy_source source)
{
	return source == TPP_POLICY_FILE ? "in tppd's configuration" :
					   "the cluster's";
}

static enum tpp_policy_source source_of(const struct config *config,
					const struct policy *app)
{
	size_t filed = config->app_count - config->cluster_app_count;

	return app == &config->builtin || app < config->apps + filed ?
		       TPP_POLICY_FILE :
		       TPP_POLICY_CLUSTER;
}

/* Whether its source gave the same last time, so that what is held stays. */
static bool is_unchanged(const struct policies *policies,
			 const struct config *config, const struct policy *app)
{
	const struct held *held = set_find(&policies->held, &app->info.id);

	return held && held->source == source_of(config, app) &&
	       policy_equal(held->filed ?: &held->policy, app);
}

static int tell_datapath(struct policies *policies,
			 const struct tpp_app_info *app, struct tpp_error *err)
{
	int ret = app->id ? policies->dp->ops->app_set(policies->dp, app, err) :
			    0;

	return ret ? tpp_fail(err, ret, "application '%s': %s", app->name,
			      err->message) :
		     0;
}

/*
 * Has an application give up the registers that `next` does not keep, which the
 * datapath then zeroes. So two applications can swap theirs.
 */
static int release(struct policies *policies, struct held *held,
		   const struct policy *next, struct tpp_error *err)
{
	struct tpp_app_info kept;

	if (!held || !policy_releases(&held->policy, next, &kept))
		return 0;
	return tell_datapath(policies, &kept, err);
}

static int hold(struct policies *policies, enum tpp_policy_source source,
		const struct policy *policy, struct tpp_error *err)
{
	bool is_new = !set_find(&policies->held, &policy->info.id);
	struct held *held = set_get(&policies->held, &policy->info.id);
	int ret = held ? tell_datapath(policies, &policy->info, err) :
			 out_of_memory(err);

	if (ret && held && is_new)
		set_remove(&policies->held, held);
	if (ret)
		return ret;
	free(held->filed);
	held->filed = NULL;
	held->source = source;
	held->policy = *policy;
	return 0;
}

/* Users' rules must not stand in the way of taking their application away. */
static int drop(struct policies *policies, struct held *held,
		struct tpp_error *err)
{
	int ret;

	set_for_each(struct rule, rule, &policies->rules->all)
		if (rule->owner && rule->app == held->id)
			rules_revoke(policies->rules, rule,
				     "its application is being removed");
	ret = policies->dp->ops->app_del(policies->dp, held->id, err);
	if (ret && ret != -ENOENT)
		return ret;
	free(held->filed);
	set_remove(&policies->held, held);
	return 0;
}

/* Lists what `to` leaves in force; those of its own that change, last. */
static size_t list_outcome(const struct policies *policies,
			   const struct config *to, const struct policy **list,
			   size_t *staying)
{
	size_t len = 0;

	set_for_each(struct held, held, &policies->held) {
		const struct policy *app = config_find_policy(to, held->id);

		if (!held->id || (app ? is_unchanged(policies, to, app) :
					held->source == TPP_POLICY_CLIENT))
			list[len++] = &held->policy;
	}
	*staying = len;
	for (size_t i = 0; i < to->app_count; i++)
		if (!is_unchanged(policies, to, &to->apps[i]))
			list[len++] = &to->apps[i];
	return len;
}

int policies_check(const struct policies *policies, const struct config *to,
		   struct tpp_error *err)
{
	const struct policy **list =
		calloc(policies->held.count + to->app_count + 1,
		       sizeof(const struct policy *));
	size_t len, staying;
	int ret = 0;

	if (!list)
		return out_of_memory(err);
	len = list_outcome(policies, to, list, &staying);
	if (len - !!policies_find(policies, TPP_APP_BUILTIN) > TPP_MAX_APPS)
		ret = tpp_fail(
			err, -ENOSPC,
			"there may be at most %d applications, from all sources together; remove some",
			TPP_MAX_APPS);
	for (size_t i = staying; !ret && i < len; i++)
		for (size_t j = 0; !ret && j < i; j++)
			ret = policy_check_pair(list[i], list[j], err);
	free(list);
	return ret;
}

/* Deletes the rules that users may no longer have. */
static void review_rules(struct policies *policies)
{
	struct tpp_error why;

	set_for_each(struct rule, rule, &policies->rules->all)
		if (rule->owner &&
		    permit_rule(policies, rule->owner, &rule->info, &why))
			rules_revoke(policies->rules, rule, why.message);
}

/* After a failure: gives back the grants that release() took. */
static void restore(struct policies *policies)
{
	struct tpp_error err;

	policies_for_each(policy, policies)
		if (tell_datapath(policies, &policy->info, &err))
			warn_limited("%s", err.message);
}

static int follow(struct policies *policies, const struct config *to,
		  const struct policy *app, struct tpp_error *err)
{
	return is_unchanged(policies, to, app) ?
		       0 :
		       hold(policies, source_of(to, app), app, err);
}

static int replace(struct policies *policies, const struct config *to,
		   struct tpp_error *err)
{
	int ret = 0;

	set_for_each(struct held, held, &policies->held) {
		const struct policy *app = config_find_policy(to, held->id);

		if (!app && held->source != TPP_POLICY_CLIENT)
			ret = drop(policies, held, err);
		else if (app && held->id && !is_unchanged(policies, to, app))
			ret = release(policies, held, app, err);
		if (ret)
			return ret;
	}
	for (size_t i = 0; !ret && i < to->app_count; i++)
		ret = follow(policies, to, &to->apps[i], err);
	return ret ?: follow(policies, to, &to->builtin, err);
}

int policies_configure(struct policies *policies, const struct config *to,
		       struct tpp_error *err)
{
	int ret = policies_check(policies, to, err);

	if (ret)
		return ret;
	ret = replace(policies, to, err);
	if (ret)
		restore(policies);
	review_rules(policies);
	return ret;
}

static int check_client(const struct policies *policies,
			const struct held *held, const struct policy *policy,
			struct tpp_error *err)
{
	int ret = 0;

	if (held && held->source == TPP_POLICY_CLUSTER)
		return tpp_fail(
			err, -EBUSY, "application '%s' is %s; change it there",
			held->policy.info.name, source_words(held->source));
	policies_for_each(other, policies)
		if (!ret && other->info.id != policy->info.id)
			ret = policy_check_pair(policy, other, err);
	return ret;
}

int policies_set(struct policies *policies, const struct policy *policy,
		 struct tpp_error *err)
{
	struct held *held = set_find(&policies->held, &policy->info.id);
	int ret = check_client(policies, held, policy, err);
	struct policy *filed = NULL;

	if (ret)
		return ret;
	if (held && held->source == TPP_POLICY_FILE) {
		filed = malloc(sizeof(*filed));
		if (!filed)
			return out_of_memory(err);
		*filed = held->filed ? *held->filed : held->policy;
	}
	/* Under a new name or ID it is another, and starts with clean registers. */
	ret = release(policies, held, policy, err) ?:
						     hold(policies,
				  filed ? TPP_POLICY_FILE : TPP_POLICY_CLIENT, policy,
							  err);
	if (ret) {
		free(filed);
		restore(policies);
		return ret;
	}
	if (filed)
		held->filed = filed;
	review_rules(policies);
	return 0;
}

struct search {
	const struct tpp_app_info *app;
	struct tpp_error *err;
};

static int check_not_roots(const struct tpp_rule_info *rule, void *arg)
{
	const struct search *search = arg;

	if (rule_app(rule) != search->app->id || rule->owner)
		return 0;
	return tpp_fail(search->err, -EBUSY,
			"rule %u uses application '%s'; delete the rule first",
			rule->id, search->app->name);
}

int policies_del(struct policies *policies, uint16_t id, struct tpp_error *err)
{
	struct held *held = set_find(&policies->held, &id);

	if (!held || !id)
		return tpp_fail(
			err, -ENOENT,
			"there is no application %u to remove; 'tpp app list' shows those there are",
			id);
	if (held->source != TPP_POLICY_CLIENT)
		return tpp_fail(
			err, -EBUSY,
			"application '%s' is %s; remove it there%s",
			held->policy.info.name, source_words(held->source),
			held->source == TPP_POLICY_FILE ? " and reload" : "");
	return rules_list(policies->rules, check_not_roots, &(struct search){ &held->policy.info, err }, err) ?:
		       drop(policies, held, err);
}
