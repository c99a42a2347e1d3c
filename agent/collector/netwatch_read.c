// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads netwatch's rules from the collector's configuration. */
#include <stdlib.h>
#include <string.h>

#include <tpp/units.h>

#include "netwatch.h"

#define CHECKS (CHECK_LENGTH + 1)

struct entry {
	char name[TPP_NAME_LEN];
	uint32_t check;
	const yaml_node_t *filter;
	const yaml_node_t *detail[CHECKS];
};

static const char *const checks[CHECKS] = { "isolation", "waypoint", "path",
					    "loop", "length" };
/* The key that each check needs, and no other takes. */
static const char *const details[CHECKS] = { "between", "via", "path", NULL,
					     "max_hops" };

#define FIELD(member) .offset = offsetof(struct entry, member)
static const struct doc_key keys[] = {
	{ "name", doc_string, FIELD(name), .required = true,
	  .max = TPP_NAME_LEN - 1 },
	{ "check", doc_word, FIELD(check), .required = true, .max = CHECKS - 1,
	  .words = checks },
	{ "filter", doc_node, FIELD(filter) },
	{ "between", doc_node, FIELD(detail[CHECK_ISOLATION]) },
	{ "via", doc_node, FIELD(detail[CHECK_WAYPOINT]) },
	{ "path", doc_node, FIELD(detail[CHECK_PATH]) },
	{ "max_hops", doc_node, FIELD(detail[CHECK_LENGTH]) },
	{ 0 },
};

static int read_between(struct doc *doc, const yaml_node_t *list,
			struct watch_rule *rule)
{
	size_t count;

	if (doc_list(doc, list, "between", 2, &count) || count != 2)
		return doc_fail(doc, list, "between: list two prefixes");
	for (size_t i = 0; i < count; i++) {
		const yaml_node_t *node = doc_item(doc, list, i);
		const char *text;

		if (doc_text(doc, node, "between", &text))
			return -EINVAL;
		if (tpp_prefix_parse(text, rule->between[i].addr,
				     &rule->between[i].len, doc->err))
			return doc_blame(doc, node, "between");
	}
	if (tpp_ip_family(rule->between[0].addr) !=
	    tpp_ip_family(rule->between[1].addr))
		return doc_fail(
			doc, list,
			"between: no packet goes from IPv4 to IPv6; write a rule for each");
	return 0;
}

static int read_detail(struct doc *doc, const yaml_node_t *node,
		       struct watch_rule *rule)
{
	static const struct doc_key hops = { "max_hops", .max = TPP_MAX_HOPS };
	const char *key = details[rule->check], *text;
	int ret;

	if (rule->check == CHECK_ISOLATION)
		return read_between(doc, node, rule);
	if (rule->check == CHECK_LENGTH)
		return doc_number(doc, node, &hops, &rule->max_hops);
	if (doc_text(doc, node, key, &text))
		return -EINVAL;
	if (rule->check == CHECK_WAYPOINT)
		ret = pattern_parse_within(&rule->pattern, text, doc->err);
	else
		ret = pattern_parse(&rule->pattern, text, doc->err);
	return ret ? doc_blame(doc, node, key) : 0;
}

static int check_entry(struct doc *doc, const yaml_node_t *node,
		       const struct entry *entry, const struct netwatch *watch)
{
	char safe[TPP_NAME_LEN];

	history_set_name(safe, sizeof(safe), entry->name, sizeof(entry->name));
	if (strcmp(safe, entry->name) != 0 || strchr(safe, ','))
		return doc_fail(doc, node,
				"name: use letters, digits, '-', '_' and '.'");
	for (size_t i = 0; i < watch->count; i++)
		if (!strcmp(watch->rules[i].name, entry->name))
			return doc_fail(doc, node,
					"two rules are named '%s'; rename one",
					entry->name);
	for (uint32_t i = 0; i < CHECKS; i++) {
		if (i != entry->check && entry->detail[i])
			return doc_fail(doc, entry->detail[i],
					"'%s' goes only with 'check: %s'",
					details[i], checks[i]);
		if (i == entry->check && details[i] && !entry->detail[i])
			return doc_fail(doc, node, "'check: %s' needs '%s'",
					checks[i], details[i]);
	}
	return 0;
}

static int add_rule(struct doc *doc, const yaml_node_t *node,
		    struct netwatch *watch)
{
	struct watch_rule *rule = &watch->rules[watch->count];
	struct entry entry = { 0 };
	const char *filter = NULL;

	if (doc_mapping(doc, node, keys, &entry) ||
	    check_entry(doc, node, &entry, watch) ||
	    (entry.filter && doc_text(doc, entry.filter, "filter", &filter)))
		return -EINVAL;
	if (entry.filter && flow_filter_parse(filter, &rule->flow, doc->err))
		return doc_blame(doc, entry.filter, "filter");
	memcpy(rule->name, entry.name, sizeof(rule->name));
	rule->check = entry.check;
	watch->count++;
	return entry.detail[entry.check] ?
		       read_detail(doc, entry.detail[entry.check], rule) :
		       0;
}

int netwatch_read(struct doc *doc, const yaml_node_t *node,
		  const struct doc_key *key, void *field)
{
	struct netwatch *watch = field;
	size_t count;
	int ret = doc_list(doc, node, key->name, NETWATCH_MAX_RULES, &count);

	if (ret)
		return ret;
	watch->rules = calloc(count + 1, sizeof(*watch->rules));
	if (!watch->rules)
		return out_of_memory(doc->err);
	for (size_t i = 0; i < count && !ret; i++)
		ret = add_rule(doc, doc_item(doc, node, i), watch);
	return ret;
}
