// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A file of requests. docs/schemes/planning.md describes it. */
#include "cli/cli.h"
#include "workload.h"

struct item {
	struct demand_text text; /* first, for its keys' offsets */
	char name[CLUSTER_NAME_LEN];
};

struct top_level {
	const yaml_node_t *requests;
	uint32_t version;
};

static const struct doc_key top_keys[] = {
	{ "requests", doc_node, offsetof(struct top_level, requests),
	  .required = true },
	DOC_KEY_VERSION(struct top_level),
	{ 0 },
};

struct reader {
	struct doc doc;
	struct workload *workload;
	const struct network *network;
	enum demand_bound bound;
	json_t *names;
};

static int read_item(struct reader *reader, const yaml_node_t *node)
{
	struct doc_key keys[] = {
		[DEMAND_KEYS] = { "name", doc_string,
				  offsetof(struct item, name),
				  .max = CLUSTER_NAME_LEN - 1 },
		{ 0 },
	};
	struct workload *workload = reader->workload;
	struct item item = { .text.demand.bound = reader->bound };
	struct doc *doc = &reader->doc;
	int ret;

	demand_keys(keys);
	snprintf(item.name, sizeof(item.name), "#%zu", workload->count + 1);
	ret = doc_mapping(doc, node, keys, &item);
	if (ret)
		return ret;
	if (demand_resolve(&item.text, reader->network, doc->err))
		return doc_fail(doc, node, "%s", doc->err->message);
	if (json_object_get(reader->names, item.name))
		return doc_fail(doc, node,
				"two requests are named '%s'; rename one",
				item.name);
	json_object_set_new_nocheck(reader->names, item.name, json_true());
	workload->requests[workload->count++] =
		(struct request){ item.text.demand,
				  cli_format("%s", item.name) };
	return 0;
}

static int read_root(struct reader *reader)
{
	struct doc *doc = &reader->doc;
	struct top_level top = { 0 };
	size_t count;
	int ret = doc_root(doc, &top.requests);

	if (!ret && top.requests->type != YAML_SEQUENCE_NODE)
		ret = doc_mapping(doc, top.requests, top_keys, &top);
	if (!ret)
		ret = doc_list(doc, top.requests, "requests",
			       WORKLOAD_MAX_LISTED, &count);
	if (ret)
		return ret;
	reader->workload->requests =
		cli_alloc(count + 1, sizeof(struct request));
	for (size_t i = 0; !ret && i < count; i++)
		ret = read_item(reader, doc_item(doc, top.requests, i));
	return ret;
}

int workload_read(struct workload *workload, const struct network *network,
		  const char *path, enum demand_bound bound)
{
	struct reader reader = { .workload = workload,
				 .network = network,
				 .bound = bound,
				 .names = cli_check_alloc(json_object()) };
	struct tpp_error err;
	char *text;
	size_t len;
	int ret = network_read_file(path, &text, &len, &err) ?:
			  doc_parse(&reader.doc, text, len, &err);

	free(text);
	if (!ret) {
		ret = read_root(&reader);
		doc_free(&reader.doc);
	}
	json_decref(reader.names);
	if (ret)
		network_blame_file(path, ret, &err);
	return ret ? cli_fail("%s", err.message) : 0;
}
