// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Adds, lists and deletes rules, whoever asks. */
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/program.h>

#include "lang/tuning.h"
#include "rules.h"

uint16_t rule_app(const struct tpp_rule_info *rule)
{
	struct tpp_hdr header = { 0 };

	if (rule->program_len >= sizeof(header))
		memcpy(&header, rule->program, sizeof(header));
	return ntohs(header.app);
}

bool rule_steers(const struct tpp_rule_info *rule)
{
	return rule->action && rule->action <= TPP_ACTION_ROUTE &&
	       !(rule->flags & TPP_RULE_F_LEASE);
}

static const struct app_ops *ops_for(const struct tpp_rule_info *rule)
{
	return rule->flags & TPP_RULE_F_LEASE ? app_for_leases() :
						app_for_action(rule->action);
}

void rules_init(struct rules *rules, struct datapath *dp, struct apps *apps)
{
	*rules = (struct rules){ .dp = dp, .apps = apps };
	set_init(&rules->all, sizeof(struct rule), sizeof(uint32_t));
}

void rules_free(struct rules *rules)
{
	set_for_each(struct rule, rule, &rules->all) {
		free((void *)rule->info.program);
		free(rule->owner);
	}
	set_clear(&rules->all);
	if (rules->namer)
		tpp_namer_clear(rules->namer);
	free(rules->namer);
}

struct rule *rules_find(const struct rules *rules, uint32_t id)
{
	return set_find(&rules->all, &id);
}

const struct caller *rules_owner(const struct rules *rules, uint32_t id)
{
	const struct rule *rule = rules_find(rules, id);

	return rule && rule->owner ? rule->owner : &caller_root;
}

bool rules_is_configured(const struct rules *rules, uint32_t id)
{
	const struct rule *rule = rules_find(rules, id);

	return rule && rule->configured;
}

uint32_t rules_name(const struct rules *rules, const struct tpp_record *record)
{
	if (record->kind != TPP_RECORD_ECHO || !rules->echoing || !rules->namer)
		return 0;
	if (!rules->namer->count) {
		set_for_each(struct rule, rule, &rules->all)
			if (tpp_namer_add(&rule->info, rules->namer))
				warn_limited("out of memory for naming rules");
	}
	return tpp_namer_find(rules->namer, record);
}

static int check_quota(const struct rules *rules, uid_t uid,
		       struct tpp_error *err)
{
	size_t count = 0;

	set_for_each(struct rule, rule, &rules->all)
		count += rule->owner && rule->owner->uid == uid;
	if (count >= RULES_MAX_OF_A_USER)
		return tpp_fail(
			err, -EDQUOT,
			"a user may have %d rules at most; remove one with 'tpp del'",
			RULES_MAX_OF_A_USER);
	if (rules->of_users >= RULES_MAX_OF_USERS)
		return tpp_fail(
			err, -EDQUOT,
			"users other than root may have %d rules in all; 'tpp list' shows whose they are",
			RULES_MAX_OF_USERS);
	return 0;
}

static int check(struct rules *rules, const struct caller *caller,
		 const struct tpp_rule_info *info, struct tpp_error *err)
{
	const struct app_ops *ops = ops_for(info);
	int ret = caller && caller->uid ? check_quota(rules, caller->uid, err) :
					  0;

	if (!ret && info->action && !ops)
		return tpp_fail(err, -EINVAL, "the rule's action is unknown");
	if (!ret && info->flags & TPP_RULE_F_SOCKET &&
	    rules->of_sockets >= TPP_MAX_SOCKET_RULES)
		return tpp_fail(
			err, -ENOSPC,
			"at most %d rules may belong to sockets; use one rule for many",
			TPP_MAX_SOCKET_RULES);
	if (!ret && !rules->namer) {
		rules->namer = calloc(1, sizeof(*rules->namer));
		ret = rules->namer ? 0 : out_of_memory(err);
	}
	ret = ret ?: tpp_tuning_check(&info->tuning, info->action, err);
	if (ret || !ops)
		return ret;
	ret = ops->check_rule(&rules->apps->env, info, err);
	return ret || ops->stamping_rule ? ret :
					   apps_take_signals(rules->apps, err);
}

/* NULL under --check too, where no application runs. */
static void *state_for(const struct rules *rules, const struct rule *rule)
{
	return rule->ops ? app_state(&rules->apps->env, rule->ops) : NULL;
}

static void tally(struct rules *rules, const struct rule *rule, int change)
{
	rules->by_action[rule->info.action] += change;
	rules->configured += rule->configured ? change : 0;
	rules->of_users += rule->owner ? change : 0;
	rules->of_clients += rule->client ? change : 0;
	rules->of_sockets += rule->info.flags & TPP_RULE_F_SOCKET ? change : 0;
	rules->steering_added += change > 0 && rule_steers(&rule->info);
	if (rule->info.flags & TPP_RULE_F_LEASE &&
	    rule->info.action == TPP_ACTION_RATE)
		rules->leased_rates += change;
	if (rule->info.program && tpp_rule_echoes(&rule->info)) {
		rules->echoing += change;
		tpp_namer_clear(rules->namer);
	}
}

static void forget(struct rules *rules, struct rule *rule)
{
	void *state = rule ? state_for(rules, rule) : NULL;

	if (!rule)
		return;
	tally(rules, rule, -1);
	if (state)
		rule->ops->del_rule(state, rule);
	free((void *)rule->info.program);
	free(rule->owner);
	set_remove(&rules->all, rule);
}

static void *copy_of(const void *bytes, size_t len)
{
	void *copy = malloc(len);

	return copy ? memcpy(copy, bytes, len) : NULL;
}

static int keep(struct rules *rules, const struct caller *caller,
		const struct tpp_rule_info *info, uint32_t id,
		struct tpp_error *err)
{
	bool is_users = caller && caller->uid;
	struct rule *rule;
	void *state;

	/* One that had this ID may have been taken from the module without us. */
	forget(rules, rules_find(rules, id));
	rule = set_get(&rules->all, &id);
	if (!rule)
		return out_of_memory(err);
	rule->app = rule_app(info);
	rule->configured = !caller;
	rule->owner = is_users ? copy_of(caller, sizeof(*caller)) : NULL;
	rule->client = info->flags & TPP_RULE_F_CLIENT ? caller : NULL;
	rule->ops = ops_for(info);
	rule->info = *info;
	rule->info.id = id;
	rule->info.program = copy_of(info->program, info->program_len);
	tally(rules, rule, 1);
	if (!rule->info.program || (is_users && !rule->owner))
		return out_of_memory(err);
	state = state_for(rules, rule);
	return state ? rule->ops->add_rule(state, rule, err) : 0;
}

/* We follow a rule's owner ourselves. The module ends the rule if we die. */
static int install(struct datapath *dp, struct tpp_rule_info *info,
		   struct tpp_program *program, uint32_t *id,
		   struct tpp_error *err)
{
	const struct app_ops *ops = ops_for(info);
	struct tpp_rule_info own = *info;
	int ret = ops && ops->stamping_rule ?
			  ops->stamping_rule(&own, program, err) :
			  0;

	if (ret)
		return ret;
	/* Its echoes are known by the program that is really sent. */
	info->program = own.program;
	info->program_len = own.program_len;
	memset(&own.socket, 0, sizeof(own.socket));
	if (own.flags & RULE_F_TRANSIENT)
		own.flags =
			(own.flags & ~TPP_RULE_F_SOCKET) | TPP_RULE_F_CLIENT;
	return dp->ops->rule_add(dp, &own, id, err);
}

int rules_add(struct rules *rules, const struct caller *caller,
	      const struct tpp_rule_info *info, uint32_t *id,
	      struct tpp_error *err)
{
	struct tpp_rule_info kept = *info;
	struct tpp_program program;
	struct tpp_error ignored;
	int ret = check(rules, caller, info, err) ?:
			  install(rules->dp, &kept, &program, id, err);

	if (ret)
		return ret;
	ret = keep(rules, caller, &kept, *id, err);
	if (ret)
		rules_del(rules, NULL, *id, &ignored);
	return ret;
}

int rules_del(struct rules *rules, const struct caller *caller, uint32_t id,
	      struct tpp_error *err)
{
	int ret;

	if (caller && caller->uid && rules_owner(rules, id)->uid != caller->uid)
		return tpp_fail(
			err, -EPERM,
			"user %u has no rule %u, and removing another's needs root; 'tpp list' shows the owners",
			caller->uid, id);
	ret = rules->dp->ops->rule_del(rules->dp, id, err);
	if (!ret || ret == -ENOENT)
		forget(rules, rules_find(rules, id));
	return ret;
}

void rules_end(struct rules *rules, uint32_t id)
{
	struct tpp_error err;
	int ret = rules_find(rules, id) ? rules_del(rules, NULL, id, &err) : 0;

	if (!ret || ret == -ENOENT)
		return;
	warn_limited("cannot delete rule %u: %s", id, err.message);
	/* What it belonged to is going, whatever the datapath does. */
	forget(rules, rules_find(rules, id));
}

void rules_end_client(struct rules *rules, const struct caller *client)
{
	if (!rules->of_clients)
		return;
	set_for_each(struct rule, rule, &rules->all)
		if (rule->client == client)
			rules_end(rules, rule->id);
}

void rules_revoke(struct rules *rules, const struct rule *rule, const char *why)
{
	struct tpp_error err;

	say("removing rule %u of user %u: %s", rule->id, rule->owner->uid, why);
	if (rules_del(rules, NULL, rule->id, &err))
		say("%s", err.message);
}

struct listing {
	const struct rules *rules;
	tpp_rule_fn fn;
	void *arg;
};

static int list_one(const struct tpp_rule_info *listed, void *arg)
{
	const struct listing *listing = arg;
	const struct rule *rule = rules_find(listing->rules, listed->id);
	struct tpp_rule_info info = *listed;

	info.owner = rule && rule->owner ? rule->owner->uid : 0;
	if (rule)
		info.flags = rule->info.flags;
	if (rule && rule->ops)
		info.tuning = rule->info.tuning;
	if (rule && rule->ops && rule->ops->describe_rule)
		rule->ops->describe_rule(state_for(listing->rules, rule), rule,
					 &info);
	return listing->fn(&info, listing->arg);
}

int rules_list(const struct rules *rules, tpp_rule_fn fn, void *arg,
	       struct tpp_error *err)
{
	struct listing listing = { rules, fn, arg };

	return rules->dp->ops->rule_list(rules->dp, list_one, &listing, err);
}
