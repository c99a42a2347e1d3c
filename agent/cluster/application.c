// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* An application, between its file and its stored form. */
#include <inttypes.h>
#include <string.h>

#include <tpp/memmap.h>

#include "application.h"

static yaml_node_pair_t *find_pair(struct doc *doc, const char *key)
{
	yaml_node_t *root = yaml_document_get_root_node(&doc->yaml);

	for (yaml_node_pair_t *pair = root->data.mapping.pairs.start;
	     pair < root->data.mapping.pairs.top; pair++) {
		const yaml_node_t *name =
			yaml_document_get_node(&doc->yaml, pair->key);

		if (name->type == YAML_SCALAR_NODE &&
		    !strcasecmp((const char *)name->data.scalar.value, key))
			return pair;
	}
	return NULL;
}

/* Reads a key that is no part of a policy, and takes it out. */
static int take(struct doc *doc, const struct doc_key *key, void *field)
{
	yaml_node_t *root = yaml_document_get_root_node(&doc->yaml);
	yaml_node_pair_t *pair = find_pair(doc, key->name);
	int value;

	if (!pair)
		return 0;
	value = pair->value;
	root->data.mapping.pairs.top--;
	memmove(pair, pair + 1,
		(root->data.mapping.pairs.top - pair) * sizeof(*pair));
	return key->read(doc, yaml_document_get_node(&doc->yaml, value), key,
			 field);
}

static int add_scalar(struct doc *doc, const char *text)
{
	return yaml_document_add_scalar(&doc->yaml, NULL,
					(const yaml_char_t *)text, -1,
					YAML_PLAIN_SCALAR_STYLE);
}

/* A policy must have an ID. Adding one may move every node. */
static int add_placeholder_id(struct doc *doc)
{
	int key = add_scalar(doc, "id"), value = add_scalar(doc, "1");

	if (!key || !value ||
	    !yaml_document_append_mapping_pair(&doc->yaml, 1, key, value))
		return out_of_memory(doc->err);
	return 0;
}

int application_read(struct doc *doc, struct application *app)
{
	const struct doc_key version = { "version",
					 .read = doc_cluster_version };
	const struct doc_key registers = { "registers", doc_number,
					   .max = TPP_PORT_REGS };
	struct policy *policy = &app->policy;
	const yaml_node_t *root;
	uint32_t ignored;
	bool has_id;
	int ret = doc_root(doc, &root);

	if (ret)
		return ret;
	if (root->type != YAML_MAPPING_NODE)
		return policy_read(doc, root, policy);
	app->registers = 0;
	has_id = find_pair(doc, "id");
	ret = take(doc, &version, &ignored) ?:
		      take(doc, &registers, &app->registers);
	if (!ret && !has_id)
		ret = add_placeholder_id(doc);
	root = yaml_document_get_root_node(&doc->yaml);
	if (!ret)
		ret = policy_read(doc, root, policy);
	if (ret)
		return ret;
	if (!has_id)
		policy->info.id = 0;
	if (!find_pair(doc, "app_id"))
		policy->app_id = 0;
	if (cluster_check_name(policy->info.name, TPP_NAME_LEN - 1, doc->err))
		return doc_fail(doc, root, "%s", doc->err->message);
	return 0;
}

static json_t *grants_to_json(const struct tpp_app_info *app,
			      unsigned int access)
{
	char text[TPP_RANGE_TEXT_LEN];
	json_t *list = json_array();

	for (size_t i = 0; i < app->grant_count; i++)
		if (app->grants[i].access & access)
			json_array_append_new(list,
					      json_string(tpp_grant_format(
						      &app->grants[i], text)));
	return list;
}

static json_t *members_to_json(const struct policy_members *members)
{
	json_t *list = json_array();

	for (size_t i = 0; i < members->count; i++)
		json_array_append_new(list, json_string(members->names[i]));
	return list;
}

json_t *policy_to_json(const struct policy *policy)
{
	bool has_priority = policy->max_priority != POLICY_NO_PRIORITY;
	json_t *traffic = json_array();

	for (size_t i = 0; i < policy->traffic_count; i++)
		json_array_append_new(traffic, json_string(policy->traffic[i]));
	/* clang-format off */
	return json_pack("{ss si so so so so so so so*}",
		"name", policy->info.name,
		"id", policy->info.id,
		"app_id", json_sprintf("%#" PRIx64, policy->app_id),
		"users", members_to_json(&policy->users),
		"groups", members_to_json(&policy->groups),
		"read", grants_to_json(&policy->info, TPP_ACCESS_READ),
		"write", grants_to_json(&policy->info, TPP_ACCESS_WRITE),
		"traffic", traffic,
		"max_priority", has_priority ? json_integer(policy->max_priority) : NULL);
	/* clang-format on */
}

int policy_from_json(const json_t *stored, struct policy *policy,
		     struct tpp_error *err)
{
	struct doc doc;
	int ret = doc_from_json(&doc, stored, err);

	if (!ret) {
		ret = policy_read(&doc, yaml_document_get_root_node(&doc.yaml),
				  policy);
		doc_free(&doc);
	}
	return ret ? tpp_fail(err, ret, "%s", err->message) : 0;
}

uint32_t policy_link_registers(const struct policy *policy)
{
	const struct tpp_grant *grants = policy->info.grants;
	uint32_t mask = 0;

	for (size_t i = 0; i < policy->info.grant_count; i++)
		for (unsigned int n = 0; n < TPP_PORT_REGS; n++)
			if (grants[i].first <= TPP_REG_BASE + n &&
			    TPP_REG_BASE + n <= grants[i].last)
				mask |= 1U << n;
	return mask;
}
