// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the datapath's rules in line with the configuration's. */
#include <stdlib.h>
#include <string.h>

#include <tpp/filter.h>
#include <tpp/program.h>

#include "client/overlap.h"
#include "rules.h"

/* Comparing every two takes too long beyond this. */
#define MOST_COMPARED 1000

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

/* A congestion control brings its own, which the configuration does not show. */
static int compare_programs(const struct tpp_rule_info *a,
			    const struct tpp_rule_info *b)
{
	if (a->action == TPP_ACTION_CC)
		return strcmp(a->cc, b->cc);
	return ORDER(a->program_len, b->program_len) ?:
		       memcmp(a->program, b->program, a->program_len);
}

static int compare_content(const struct tpp_rule_info *a,
			   const struct tpp_rule_info *b)
{
	return ORDER(a->priority, b->priority)				 ?:
		       ORDER(a->sample, b->sample)			 ?:
		       ORDER(a->carrier, b->carrier)			 ?:
		       ORDER(a->interval_ms, b->interval_ms)		 ?:
		       ORDER(a->flags, b->flags)			 ?:
		       ORDER(a->action, b->action)			 ?:
		       memcmp(&a->tuning, &b->tuning, sizeof(a->tuning)) ?:
		       memcmp(&a->match, &b->match, sizeof(a->match))	 ?:
		       compare_programs(a, b);
}

static int by_id(const void *a, const void *b)
{
	const struct tpp_rule_info *left = a, *right = b;

	return ORDER(left->id, right->id);
}

static int by_content(const void *a, const void *b)
{
	return compare_content(a, b) ?: by_id(a, b);
}

static void sort(struct tpp_rule_info *rules, size_t count,
		 int (*compare)(const void *, const void *))
{
	if (count)
		qsort(rules, count, sizeof(*rules), compare);
}

struct list {
	struct tpp_rule_info *rules;
	size_t count;
};

/* The configuration's rules as they stand now; `id` is the place in the file. */
static int resolve(struct list *wanted, const struct config *config,
		   bool explain, struct tpp_error *err)
{
	size_t count = config ? config->rule_count : 0;

	wanted->rules = calloc(count + 1, sizeof(*wanted->rules));
	if (!wanted->rules)
		return out_of_memory(err);
	for (size_t i = 0; i < count; i++) {
		const struct config_rule *rule = &config->rules[i];
		struct tpp_rule_info *info = &wanted->rules[wanted->count];
		struct tpp_error why;

		*info = rule->info;
		info->id = i;
		if (!rule->device_filter ||
		    !tpp_filter_parse(rule->device_filter, &info->match, &why))
			wanted->count++;
		else if (explain)
			warn_limited("the rule on line %u waits: %s",
				     rule->line, why.message);
	}
	return 0;
}

static int list_installed(struct list *installed, const struct rules *rules,
			  struct tpp_error *err)
{
	installed->rules =
		calloc(rules->configured + 1, sizeof(*installed->rules));
	if (!installed->rules)
		return out_of_memory(err);
	set_for_each(struct rule, rule, &rules->all)
		if (rule->configured)
			installed->rules[installed->count++] = rule->info;
	return 0;
}

/*
 * Moves the rules of `a` that have no equal in `b` to the end of `a`, and
 * returns how many are left ahead of them. Equal rules pair off one to one.
 */
static size_t partition(struct list *a, struct list *b)
{
	size_t paired = 0, j = 0;

	sort(a->rules, a->count, by_content);
	sort(b->rules, b->count, by_content);
	for (size_t i = 0; i < a->count; i++) {
		struct tpp_rule_info rule = a->rules[i];

		while (j < b->count && compare_content(&b->rules[j], &rule) < 0)
			j++;
		if (j == b->count || compare_content(&b->rules[j], &rule))
			continue;
		j++;
		a->rules[i] = a->rules[paired];
		a->rules[paired++] = rule;
	}
	return paired;
}

static int prune(struct rules *rules, const struct config *config,
		 bool spare_routes, struct tpp_error *err)
{
	struct list wanted = { 0 }, installed = { 0 };
	int ret = resolve(&wanted, config, false, err) ?:
			  list_installed(&installed, rules, err);
	size_t keep = partition(&installed, &wanted);

	for (size_t i = keep; !ret && i < installed.count; i++) {
		const struct tpp_rule_info *rule = &installed.rules[i];

		if (spare_routes && rule->action == TPP_ACTION_ROUTE &&
		    config && rule_app(rule) != TPP_APP_BUILTIN &&
		    config_find_policy(config, rule_app(rule)))
			continue;
		ret = rules_del(rules, NULL, rule->id, err);
		ret = ret == -ENOENT ? 0 : ret;
	}
	free(wanted.rules);
	free(installed.rules);
	return ret;
}

int rules_prune(struct rules *rules, const struct config *config,
		struct tpp_error *err)
{
	return prune(rules, config, true, err);
}

static int install(struct rules *rules, const struct config *config,
		   struct tpp_rule_info rule, uint32_t *first,
		   struct tpp_error *err)
{
	const struct config_rule *source = &config->rules[rule.id];
	uint32_t id = 0;
	int ret;

	rule.id = 0;
	ret = rules_add(rules, NULL, &rule, &id, err);
	*first = *first ?: id;
	return ret ? tpp_fail_at(err, ret, source->line, source->column, "%s",
				 err->message) :
		     0;
}

/* Logs the first conflict of each rule from `first` on with an older one. */
static void explain_conflicts(const struct rules *rules, uint32_t first)
{
	struct tpp_conflict_info conflict;

	if (rules->all.count > MOST_COMPARED) {
		say("not looking for rules that take each other's packets among more than %d",
		    MOST_COMPARED);
		return;
	}
	for (const struct rule *rule = rules_find(rules, first); rule;
	     rule = set_next(&rules->all, rule)) {
		const struct rule *older = set_next(&rules->all, NULL);

		while (older != rule &&
		       !tpp_rules_conflict(&rule->info, &older->info,
					   &conflict))
			older = set_next(&rules->all, older);
		if (older != rule)
			warn_limited("%s", conflict.text);
	}
}

int rules_install(struct rules *rules, const struct config *config,
		  struct tpp_error *err)
{
	struct list wanted = { 0 }, installed = { 0 };
	uint32_t first = 0;
	size_t have;
	int ret;

	if (!config)
		return 0;
	rules->follow_devices = false;
	for (size_t i = 0; i < config->rule_count; i++)
		rules->follow_devices |= !!config->rules[i].device_filter;
	/* --check may run on another machine, whose devices say nothing. */
	ret = resolve(&wanted, config, rules->apps->env.netstate, err) ?:
		      list_installed(&installed, rules, err);
	have = partition(&wanted, &installed);
	/* Among equal priorities the older draws first: keep the file's order. */
	sort(wanted.rules + have, wanted.count - have, by_id);
	for (size_t i = have; !ret && i < wanted.count; i++)
		ret = install(rules, config, wanted.rules[i], &first, err);
	free(wanted.rules);
	free(installed.rules);
	ret = ret ?: prune(rules, config, false, err);
	if (!ret && first && rules->apps->env.netstate)
		explain_conflicts(rules, first);
	return ret;
}

struct survey {
	const struct rules *rules;
	const struct config *old, *config;
	size_t foreign;
	struct tpp_error *err;
};

static int check_foreign(const struct tpp_rule_info *rule, void *arg)
{
	struct survey *survey = arg;
	const struct policy *app;

	if (rules_is_configured(survey->rules, rule->id))
		return 0;
	survey->foreign++;
	app = config_find_policy(survey->old, rule_app(rule));
	if (app && !config_find_policy(survey->config, app->info.id) &&
	    !rule->owner)
		return tpp_fail(
			survey->err, -EBUSY,
			"rule %u still uses application '%s'; keep it, or run 'tpp del %u' first",
			rule->id, app->info.name, rule->id);
	return 0;
}

int rules_check(const struct rules *rules, const struct config *old,
		const struct config *config, struct tpp_error *err)
{
	struct survey survey = { rules, old, config, 0, err };
	int ret = rules_list(rules, check_foreign, &survey, err);

	if (!ret && survey.foreign + config->rule_count > TPP_MAX_RULES)
		return tpp_fail(
			err, -ENOSPC,
			"these %zu rules and the %zu that clients added pass the limit of %d; remove some",
			config->rule_count, survey.foreign, TPP_MAX_RULES);
	return ret;
}
