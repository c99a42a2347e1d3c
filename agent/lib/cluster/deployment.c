// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A deployment, between its file, its stored form and its rule. */
#include <fnmatch.h>
#include <inttypes.h>
#include <string.h>

#include <tpp/filter.h>
#include <tpp/program.h>
#include <tpp/units.h>

#include "deployment.h"
#include "lang/carriers.h"

#define MIN_INTERVAL (10 * NS_PER_MS)
#define MAX_INTERVAL (3600 * NS_PER_S)

static const char *const builtins[] = {
	[AGGREGATOR_SUMMARY] = "summary",
	[AGGREGATOR_RESULTS] = "results",
};

static int read_hosts(struct doc *doc, const yaml_node_t *list,
		      const struct doc_key *key, void *field)
{
	struct host_list *hosts = field;
	int ret = doc_list(doc, list, key->name, DEPLOYMENT_MAX_PATTERNS,
			   &hosts->count);

	if (!ret && !hosts->count)
		return doc_fail(doc, list,
				"hosts: name some, or leave this out for all");
	for (size_t i = 0; !ret && i < hosts->count; i++)
		ret = doc_string(doc, doc_item(doc, list, i), key,
				 hosts->patterns[i]);
	if (hosts->count == 1 && !strcasecmp(hosts->patterns[0], "all"))
		memset(hosts, 0, sizeof(*hosts));
	return ret;
}

static int read_interval(struct doc *doc, const yaml_node_t *node,
			 const struct doc_key *key, void *field)
{
	uint64_t *interval = field;
	const char *text;
	int ret = doc_text(doc, node, key->name, &text);

	if (ret)
		return ret;
	if (tpp_time_parse(text, NS_PER_S, interval, doc->err))
		return doc_blame(doc, node, key->name);
	if (*interval < MIN_INTERVAL || *interval > MAX_INTERVAL)
		return doc_fail(doc, node, "interval: use 10ms to 1h");
	return 0;
}

/* Whoever owns a host decides what may run there, by filling a folder. */
static int read_command(struct doc *doc, const yaml_node_t *list,
			const struct doc_key *key, void *field)
{
	struct aggregator_spec *spec = field;
	const char *name = spec->command[0];
	int ret = doc_list(doc, list, key->name, AGGREGATOR_MAX_WORDS,
			   &spec->words);

	for (size_t i = 0; !ret && i < spec->words; i++)
		ret = doc_string(doc, doc_item(doc, list, i), key,
				 spec->command[i]);
	if (!ret && (!*name || *name == '.' || strpbrk(name, "/ \t\n")))
		return doc_fail(
			doc, list,
			"command: write [NAME, ARGUMENT...], where NAME is a file in each host's folder of aggregators, not a path or a shell's line");
	return ret;
}

#define FIELD(member) .offset = offsetof(struct deployment, member)
#define HOSTS(member) FIELD(member), .max = CLUSTER_NAME_LEN - 1
static const struct doc_key aggregator_keys[] = {
	{ "builtin", doc_word, FIELD(aggregator.kind),
	  .max = AGGREGATOR_RESULTS, .words = builtins },
	{ "interval", read_interval, FIELD(aggregator.interval) },
	{ "command", read_command, FIELD(aggregator),
	  .max = AGGREGATOR_WORD_LEN - 1 },
	{ "hosts", read_hosts, HOSTS(aggregators) },
	{ 0 },
};

static int read_aggregator(struct doc *doc, const yaml_node_t *node,
			   const struct doc_key *key, void *field)
{
	struct aggregator_spec *spec =
		&((struct deployment *)field)->aggregator;
	int ret;

	if (node->type == YAML_SCALAR_NODE)
		return doc_word(doc, node, key, &spec->kind);
	spec->kind = AGGREGATOR_COMMAND;
	ret = doc_mapping(doc, node, aggregator_keys, field);
	if (ret)
		return ret;
	if (spec->words && spec->kind != AGGREGATOR_COMMAND)
		return doc_fail(doc, node,
				"give 'builtin' or 'command', not both");
	if (!spec->words && spec->kind == AGGREGATOR_COMMAND)
		spec->kind = AGGREGATOR_SUMMARY;
	if (spec->interval && spec->kind != AGGREGATOR_SUMMARY)
		return doc_fail(doc, node,
				"only 'summary' has an interval; remove it");
	return 0;
}

static int read_filter(struct doc *doc, const yaml_node_t *node,
		       const struct doc_key *key, void *field)
{
	struct tpp_match match;
	const char *text;
	int ret = doc_text(doc, node, key->name, &text);

	if (ret || !*text)
		return ret;
	ret = tpp_filter_parse(text, &match, doc->err);
	/* The controller could not check it against the application's traffic. */
	if (ret == -ENODEV ||
	    (!ret && match.tests & (TPP_MATCH_IN | TPP_MATCH_OUT)))
		return doc_fail(
			doc, node,
			"filter: devices differ from host to host, so a deployment cannot name one; match addresses instead");
	return ret ? doc_blame(doc, node, key->name) :
		     doc_string(doc, node, key, field);
}

struct top_level {
	struct deployment deployment;
	const yaml_node_t *program, *carrier;
	uint32_t version;
};

static const struct doc_key keys[] = {
	{ "name", doc_cluster_name, FIELD(name), .required = true,
	  .max = TPP_NAME_LEN - 1 },
	{ "hosts", read_hosts, HOSTS(senders) },
	{ "filter", read_filter, FIELD(filter),
	  .max = DEPLOYMENT_FILTER_LEN - 1 },
	{ "sample", doc_number, FIELD(sample), .min = 1,
	  .max = TPP_MAX_SAMPLE },
	{ "priority", doc_number, FIELD(priority), .max = TPP_MAX_PRIORITY },
	{ "program", doc_node, offsetof(struct top_level, program),
	  .required = true },
	{ "hops", doc_number, FIELD(hops), .min = 1, .max = TPP_MAX_HOPS },
	{ "wide", doc_bool, FIELD(wide) },
	{ "carrier", doc_node, .offset = offsetof(struct top_level, carrier) },
	{ "aggregator", read_aggregator, .max = AGGREGATOR_RESULTS,
	  .words = builtins },
	{ "collector", doc_cluster_name, FIELD(aggregator.collector),
	  .max = CLUSTER_NAME_LEN - 1 },
	DOC_KEY_VERSION(struct top_level),
	{ 0 },
};

static int read_program(struct doc *doc, struct top_level *top)
{
	struct deployment *deployment = &top->deployment;
	const yaml_node_t *node = top->program;
	const struct doc_key key = { "program",
				     .max = DEPLOYMENT_PROGRAM_LEN - 1 };
	const struct tpp_asm_options options = {
		.size = sizeof(options),
		.hops = deployment->hops,
		.flags = deployment->wide ? TPP_F_WIDE : 0,
		/* It will be an application of its own, whatever its ID. */
		.app = TPP_APP_BUILTIN + 1,
	};
	char *text = deployment->program;
	struct tpp_program program;
	int ret = doc_string(doc, node, &key, text);

	if (!ret &&
	    tpp_assemble(text, strlen(text), &options, &program, doc->err))
		return doc_blame(doc, node, key.name);
	if (!ret)
		doc_review_program(doc, node, text, &options);
	return ret   ?:
		       config_read_carrier(doc, top->carrier, program.bytes,
					   &deployment->carrier);
}

int deployment_read(struct doc *doc, struct deployment *deployment)
{
	struct aggregator_spec *spec = &deployment->aggregator;
	const yaml_node_t *root;
	struct top_level top;
	int ret;

	memset(&top, 0, sizeof(top));
	top.deployment.sample = 1;
	ret = doc_root(doc, &root)			 ?:
		      doc_mapping(doc, root, keys, &top) ?:
		      read_program(doc, &top);
	if (ret)
		return ret;
	memcpy(deployment, &top.deployment, sizeof(*deployment));
	if (!*spec->collector)
		memcpy(spec->collector, deployment->name, TPP_NAME_LEN);
	if (spec->kind == AGGREGATOR_SUMMARY && !spec->interval)
		spec->interval = NS_PER_S;
	return 0;
}

int deployment_from_json(const json_t *stored, struct deployment *deployment,
			 struct tpp_error *err)
{
	struct doc doc;
	int ret = doc_from_json(&doc, stored, err);

	if (!ret) {
		ret = deployment_read(&doc, deployment);
		doc_free(&doc);
	}
	/* A place in the stored form would mean nothing to anyone. */
	return ret ? tpp_fail(err, ret, "%s", err->message) : 0;
}

static json_t *hosts_to_json(const struct host_list *hosts)
{
	json_t *list = hosts->count ? json_array() : NULL;

	for (size_t i = 0; i < hosts->count; i++)
		json_array_append_new(list, json_string(hosts->patterns[i]));
	return list;
}

static json_t *aggregator_to_json(const struct deployment *deployment)
{
	const struct aggregator_spec *spec = &deployment->aggregator;
	json_t *command = spec->words ? json_array() : NULL;

	for (size_t i = 0; i < spec->words; i++)
		json_array_append_new(command, json_string(spec->command[i]));
	return json_pack("{ss* so* so* so*}", "builtin",
			 spec->words ? NULL : builtins[spec->kind], "interval",
			 spec->interval ?
				 json_sprintf("%" PRIu64 "ns", spec->interval) :
				 NULL,
			 "command", command, "hosts",
			 hosts_to_json(&deployment->aggregators));
}

/* The keys that a rule of tppd's has too, after one more. */
static json_t *rule_to_json(const struct deployment *deployment,
			    const char *name_key)
{
	/* The default is left out, since nodes of release 0.1 lack the key. */
	const char *carrier = deployment->carrier == TPP_CARRIER_AUTO ?
				      NULL :
				      tpp_carrier_name(deployment->carrier);

	/* clang-format off */
	return json_pack("{ss ss ss si si so* sb ss*}",
		name_key, deployment->name,
		"program", deployment->program,
		"filter", deployment->filter,
		"sample", (int)deployment->sample,
		"priority", (int)deployment->priority,
		"hops", deployment->hops ? json_integer(deployment->hops) : NULL,
		"wide", deployment->wide,
		"carrier", carrier);
	/* clang-format on */
}

json_t *deployment_to_json(const struct deployment *deployment)
{
	json_t *stored = rule_to_json(deployment, "name");

	if (json_object_update_new(
		    stored,
		    json_pack("{so* so ss}", "hosts",
			      hosts_to_json(&deployment->senders), "aggregator",
			      aggregator_to_json(deployment), "collector",
			      deployment->aggregator.collector))) {
		json_decref(stored);
		return NULL;
	}
	return stored;
}

int cluster_read_rule(const json_t *entry, const struct policy *apps,
		      size_t app_count, struct config_rule *rule,
		      struct tpp_error *err)
{
	struct doc doc;
	int ret = doc_from_json(&doc, entry, err);

	if (!ret) {
		ret = config_read_rule(&doc,
				       yaml_document_get_root_node(&doc.yaml),
				       apps, app_count, rule);
		doc_free(&doc);
	}
	rule->line = rule->column = 0;
	return ret ? tpp_fail(err, ret, "%s", err->message) : 0;
}

int deployment_rule(const struct deployment *deployment,
		    const struct policy *apps, size_t app_count,
		    struct config_rule *rule, struct tpp_error *err)
{
	json_t *entry = rule_to_json(deployment, "app");
	int ret = cluster_read_rule(entry, apps, app_count, rule, err);

	json_decref(entry);
	return ret;
}

bool host_list_has(const struct host_list *list, const char *node)
{
	for (size_t i = 0; i < list->count; i++)
		if (!fnmatch(list->patterns[i], node, 0))
			return true;
	return !list->count;
}
