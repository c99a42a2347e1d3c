// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads one rule, and checks it against the policy of its application. */
#include <stdlib.h>
#include <string.h>

#include <tpp/filter.h>
#include <tpp/program.h>

#include "common/document_parameters.h"
#include "lang/carriers.h"
#include "lang/tuning.h"
#include "rule_read.h"

struct rule_entry {
	const yaml_node_t *program, *filter, *app, *rate, *balance, *route;
	const yaml_node_t *carrier;
	char cc[TPP_CC_SOURCE_LEN];
	uint32_t sample, priority, hops;
	uint64_t interval;
	bool wide, echo, share;
};

#define RULE(member) .offset = offsetof(struct rule_entry, member)
static const struct doc_key rule_keys[] = {
	{ "program", doc_node, RULE(program) },
	{ "rate", doc_node, RULE(rate), .switches_on = true },
	{ "balance", doc_node, RULE(balance), .switches_on = true },
	{ "route", doc_node, RULE(route), .switches_on = true },
	{ "cc", doc_string, RULE(cc), .max = TPP_CC_SOURCE_LEN - 1 },
	{ "filter", doc_node, RULE(filter) },
	{ "sample", doc_number, RULE(sample), .min = 1, .max = TPP_MAX_SAMPLE },
	{ "priority", doc_number, RULE(priority), .max = TPP_MAX_PRIORITY },
	{ "interval", doc_time, RULE(interval),
	  .min = TPP_MIN_INTERVAL_MS * NS_PER_MS,
	  .max = TPP_MAX_INTERVAL_MS * NS_PER_MS },
	{ "app", doc_node, RULE(app) },
	{ "hops", doc_number, RULE(hops), .min = 1, .max = TPP_MAX_HOPS },
	{ "wide", doc_bool, RULE(wide) },
	{ "echo", doc_bool, RULE(echo) },
	{ "share", doc_bool, RULE(share) },
	{ "carrier", doc_node, RULE(carrier) },
	{ 0 },
};

static int find_app(struct doc *doc, const yaml_node_t *node,
		    const struct policy *apps, size_t count,
		    const struct policy **app)
{
	struct tpp_suggestion near = { 0 };
	int ret = doc_text(doc, node, "app", &near.word);

	if (ret)
		return ret;
	for (*app = apps; *app < apps + count; ++*app)
		if (!strcmp((*app)->info.name, near.word))
			return 0;
	for (size_t i = 0; i < count; i++)
		tpp_suggest(&near, apps[i].info.name);
	if (near.best[0])
		return doc_fail(
			doc, node,
			"unknown application '%.64s'; did you mean '%s'?",
			near.word, near.best);
	return doc_fail(doc, node,
			"unknown application '%.64s'; add it under 'apps'",
			near.word);
}

int config_read_carrier(struct doc *doc, const yaml_node_t *node,
			const void *program, uint8_t *carrier)
{
	const char *text, *refusal;
	int ret;

	*carrier = TPP_CARRIER_AUTO;
	if (!node)
		return 0;
	ret = doc_text(doc, node, "carrier", &text);
	if (ret)
		return ret;
	if (tpp_carrier_parse(text, carrier, doc->err))
		return doc_fail(doc, node, "carrier: %s", doc->err->message);
	refusal = program ? tpp_carrier_refusal(*carrier, program) : NULL;
	return refusal ? doc_fail(doc, node, "carrier: %s; use auto", refusal) :
			 0;
}

static int read_program(struct doc *doc, const struct rule_entry *entry,
			const struct tpp_app_info *app,
			struct tpp_rule_info *rule)
{
	struct tpp_asm_options options = {
		.size = sizeof(options),
		.hops = entry->hops,
		.flags = (entry->wide ? TPP_F_WIDE : 0) |
			 (entry->echo ? TPP_F_ECHO : 0),
		.app = app ? app->id : TPP_APP_BUILTIN,
	};
	struct tpp_program program;
	const char *text;
	void *bytes;
	int ret = doc_text(doc, entry->program, "program", &text);

	if (ret)
		return ret;
	if (tpp_assemble(text, strlen(text), &options, &program, doc->err) ||
	    tpp_program_check_grants(program.bytes, program.len,
				     app ? app->grants : NULL,
				     app ? app->grant_count : 0, doc->err))
		return doc_blame(doc, entry->program, "program");
	doc_review_program(doc, entry->program, text, &options);
	if (program.bytes[offsetof(struct tpp_hdr, flags)] &
	    ~(TPP_F_WIDE | TPP_F_ECHO))
		return doc_fail(
			doc, entry->program,
			"program: a rule cannot carry a route or ask to be reflected; remove that");
	bytes = malloc(program.len);
	if (!bytes)
		return out_of_memory(doc->err);
	rule->program = memcpy(bytes, program.bytes, program.len);
	rule->program_len = program.len;
	return config_read_carrier(doc, entry->carrier, bytes, &rule->carrier);
}

static int read_work(struct doc *doc, const yaml_node_t *node,
		     const struct rule_entry *entry,
		     const struct policy *policy, struct tpp_rule_info *rule)
{
	const struct tpp_app_info *app = policy ? &policy->info : NULL;
	struct tpp_hdr *empty;
	uint8_t carrier;
	int ret;

	if (!!entry->program + !!entry->rate + !!entry->balance +
		    !!entry->route + !!*entry->cc !=
	    1)
		return doc_fail(
			doc, node,
			"a rule needs one of 'program', 'rate', 'balance', 'route' and 'cc', and only one");
	if (entry->program)
		return read_program(doc, entry, app, rule);
	ret = config_read_carrier(doc, entry->carrier, NULL, &carrier);
	if (ret)
		return ret;
	if (entry->sample != 1 || entry->interval ||
	    (carrier != TPP_CARRIER_AUTO && carrier != TPP_CARRIER_UDP) ||
	    entry->hops || entry->wide || entry->echo || entry->share)
		return doc_fail(
			doc, node,
			"a 'rate', 'balance' or 'route' rule may also have only 'filter', 'priority' and 'app', and a 'cc' rule only 'filter' and 'priority'");
	empty = malloc(sizeof(*empty));
	if (!empty)
		return out_of_memory(doc->err);
	tpp_empty_program(empty, app ? app->id : TPP_APP_BUILTIN);
	rule->program = empty;
	rule->program_len = sizeof(*empty);
	if (*entry->cc) {
		rule->action = TPP_ACTION_CC;
		memcpy(rule->cc, entry->cc, sizeof(rule->cc));
		return 0;
	}
	rule->action = entry->rate  ? TPP_ACTION_RATE :
		       entry->route ? TPP_ACTION_ROUTE :
				      TPP_ACTION_BALANCE;
	ret = doc_parameters(doc,
			     entry->rate	  ?:
				     entry->route ?:
						    entry->balance,
			     tpp_tuning_table(rule->action), &rule->tuning,
			     NULL, NULL);
	if (!ret && entry->route &&
	    (tpp_tuning_check(&rule->tuning, rule->action, doc->err) ||
	     policy_check_route(policy, doc->err)))
		return doc_fail(doc, node, "%s", doc->err->message);
	return ret;
}

static int read_filter(struct doc *doc, const yaml_node_t *node,
		       struct config_rule *rule)
{
	const char *text;
	int ret = doc_text(doc, node, "filter", &text);

	if (ret)
		return ret;
	/* Like a port, a rule waits for a device that is not there yet. */
	ret = tpp_filter_parse(text, &rule->info.match, doc->err);
	if (ret && ret != -ENODEV)
		return doc_blame(doc, node, "filter");
	if (!ret && !(rule->info.match.tests & (TPP_MATCH_IN | TPP_MATCH_OUT)))
		return 0;
	rule->device_filter = strdup(text);
	return rule->device_filter ? 0 : out_of_memory(doc->err);
}

int config_read_rule(struct doc *doc, const yaml_node_t *node,
		     const struct policy *apps, size_t app_count,
		     struct config_rule *rule)
{
	struct rule_entry entry = { .sample = 1 };
	const struct policy *app = NULL;
	int ret = doc_mapping(doc, node, rule_keys, &entry);

	rule->line = node->start_mark.line + 1;
	rule->column = node->start_mark.column + 1;
	rule->info.size = sizeof(rule->info);
	rule->info.sample = entry.sample;
	rule->info.priority = entry.priority;
	rule->info.flags = entry.share ? TPP_RULE_F_SHARE : 0;
	rule->info.interval_ms = entry.interval / NS_PER_MS;
	if (!ret && entry.app)
		ret = find_app(doc, entry.app, apps, app_count, &app);
	if (!ret)
		ret = read_work(doc, node, &entry, app, &rule->info);
	if (!ret && entry.filter)
		ret = read_filter(doc, entry.filter, rule);
	if (!ret && app && !rule->device_filter &&
	    policy_check_claim(app, &rule->info.match, entry.priority,
			       doc->err))
		return doc_fail(doc, node, "%s", doc->err->message);
	return ret;
}
