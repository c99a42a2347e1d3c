// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the datapath's rules in line with the configuration's. */
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/filter.h>
#include <tpp/program.h>

#include "flows/flows.h"
#include "rules.h"

uint16_t rule_app(const struct tpp_rule_info *rule)
{
	struct tpp_hdr header = { 0 };

	if (rule->program_len >= sizeof(header))
		memcpy(&header, rule->program, sizeof(header));
	return ntohs(header.app);
}

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

static int compare_content(const struct tpp_rule_info *a,
			   const struct tpp_rule_info *b)
{
	return ORDER(a->priority, b->priority)				 ?:
		       ORDER(a->sample, b->sample)			 ?:
		       ORDER(a->carrier, b->carrier)			 ?:
		       ORDER(a->interval_ms, b->interval_ms)		 ?:
		       ORDER(a->duty, b->duty)				 ?:
		       memcmp(&a->tuning, &b->tuning, sizeof(a->tuning)) ?:
		       ORDER(a->program_len, b->program_len)		 ?:
		       memcmp(&a->match, &b->match, sizeof(a->match))	 ?:
		       memcmp(a->program, b->program, a->program_len);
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

/* The configuration's rules as they stand now; `id` is the place in the file. */
struct wanted {
	struct tpp_rule_info *rules;
	size_t count;
};

static int resolve(struct wanted *wanted, const struct config *config,
		   bool explain, struct tpp_error *err)
{
	size_t count = config ? config->rule_count : 0;

	wanted->count = 0;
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

/*
 * Moves the rules of `a` that have no equal in `b` to the end of `a`, and
 * returns how many are left ahead of them. Equal rules pair off one to one.
 */
static size_t partition(struct tpp_rule_info *a, size_t a_count,
			struct tpp_rule_info *b, size_t b_count)
{
	size_t paired = 0, j = 0;

	sort(a, a_count, by_content);
	sort(b, b_count, by_content);
	for (size_t i = 0; i < a_count; i++) {
		struct tpp_rule_info rule = a[i];

		while (j < b_count && compare_content(&b[j], &rule) < 0)
			j++;
		if (j == b_count || compare_content(&b[j], &rule))
			continue;
		j++;
		a[i] = a[paired];
		a[paired++] = rule;
	}
	return paired;
}

static void remove_at(struct rules *rules, size_t i)
{
	free((void *)rules->installed[i].program);
	rules->installed[i] = rules->installed[--rules->count];
}

static int prune(struct rules *rules, const struct config *config,
		 bool spare_routes, struct tpp_error *err)
{
	struct wanted wanted;
	int ret = resolve(&wanted, config, false, err);
	size_t keep;

	if (ret)
		return ret;
	keep = partition(rules->installed, rules->count, wanted.rules,
			 wanted.count);
	free(wanted.rules);
	for (size_t i = rules->count; i-- > keep;) {
		const struct tpp_rule_info *rule = &rules->installed[i];

		if (spare_routes && rule->duty == TPP_DUTY_ROUTE && config &&
		    config_find_app(config, rule_app(rule)))
			continue;
		ret = flows_del_rule(rules->dp, rule->id, err);
		if (ret && ret != -ENOENT)
			return ret;
		remove_at(rules, i);
	}
	return 0;
}

int rules_prune(struct rules *rules, const struct config *config,
		struct tpp_error *err)
{
	return prune(rules, config, true, err);
}

static int install(struct rules *rules, const struct config *config,
		   struct tpp_rule_info rule, struct tpp_error *err)
{
	const struct config_rule *source = &config->rules[rule.id];
	void *program = malloc(rule.program_len);
	uint32_t id;
	int ret;

	if (!program)
		return out_of_memory(err);
	rule.id = 0;
	ret = flows_add_rule(rules->dp, &rule, &id, err);
	if (ret) {
		free(program);
		return tpp_fail_at(err, ret, source->line, source->column, "%s",
				   err->message);
	}
	rule.id = id;
	rule.program = memcpy(program, rule.program, rule.program_len);
	rules->installed[rules->count++] = rule;
	return 0;
}

int rules_install(struct rules *rules, const struct config *config,
		  struct tpp_error *err)
{
	struct tpp_rule_info *grown;
	struct wanted wanted;
	size_t have;
	int ret;

	if (!config)
		return 0;
	grown = reallocarray(rules->installed,
			     rules->count + config->rule_count + 1,
			     sizeof(*grown));
	if (!grown)
		return out_of_memory(err);
	rules->installed = grown;
	rules->follow_devices = false;
	for (size_t i = 0; i < config->rule_count; i++)
		rules->follow_devices |= !!config->rules[i].device_filter;
	ret = resolve(&wanted, config, true, err);
	if (ret)
		return ret;
	have = partition(wanted.rules, wanted.count, rules->installed,
			 rules->count);
	/* Among equal priorities the older draws first: keep the file's order. */
	sort(wanted.rules + have, wanted.count - have, by_id);
	for (size_t i = have; !ret && i < wanted.count; i++)
		ret = install(rules, config, wanted.rules[i], err);
	free(wanted.rules);
	return ret ?: prune(rules, config, false, err);
}

bool rules_include(const struct rules *rules, uint32_t id)
{
	for (size_t i = 0; i < rules->count; i++)
		if (rules->installed[i].id == id)
			return true;
	return false;
}

struct sieve {
	const struct rules *rules;
	tpp_rule_fn fn;
	void *arg;
};

static int pass_foreign(const struct tpp_rule_info *rule, void *arg)
{
	const struct sieve *sieve = arg;
	const struct rules *rules = sieve->rules;

	if (rules->count &&
	    bsearch(rule, rules->installed, rules->count, sizeof(*rule), by_id))
		return 0;
	return sieve->fn(rule, sieve->arg);
}

int rules_list_foreign(struct rules *rules, tpp_rule_fn fn, void *arg,
		       struct tpp_error *err)
{
	struct sieve sieve = { rules, fn, arg };

	sort(rules->installed, rules->count, by_id);
	return rules->dp->ops->rule_list(rules->dp, pass_foreign, &sieve, err);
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
	const struct rules *rules = survey->rules;
	const struct tpp_app_info *app;

	survey->foreign++;
	app = config_find_app(survey->old, rule_app(rule));
	if (app && !config_find_app(survey->config, app->id) &&
	    !owners_find(rules->owners, rule->id))
		return tpp_fail(
			survey->err, -EBUSY,
			"rule %u still uses application '%s'; keep it, or run 'tpp del %u' first",
			rule->id, app->name, rule->id);
	return 0;
}

int rules_check(struct rules *rules, const struct config *old,
		const struct config *config, struct tpp_error *err)
{
	struct survey survey = { rules, old, config, 0, err };
	int ret = rules_list_foreign(rules, check_foreign, &survey, err);

	if (!ret && survey.foreign + config->rule_count > TPP_MAX_RULES)
		return tpp_fail(
			err, -ENOSPC,
			"these %zu rules and the %zu that clients added pass the limit of %d; remove some",
			config->rule_count, survey.foreign, TPP_MAX_RULES);
	return ret;
}

void rules_forget(struct rules *rules, uint32_t id)
{
	for (size_t i = 0; i < rules->count; i++) {
		if (rules->installed[i].id == id) {
			remove_at(rules, i);
			return;
		}
	}
}

void rules_free(struct rules *rules)
{
	while (rules->count)
		remove_at(rules, rules->count - 1);
	free(rules->installed);
}
