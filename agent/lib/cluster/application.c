// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* An application, between its file and its stored form. */
#include <inttypes.h>
#include <string.h>

#include <tpp/memmap.h>

#include "application.h"

int application_read(struct doc *doc, struct application *app)
{
	struct doc_key keys[POLICY_KEYS + 3] = {
		[POLICY_KEYS] = { "registers", doc_number,
				  offsetof(struct application, registers),
				  .max = TPP_PORT_REGS },
		DOC_KEY_VERSION(struct application),
	};
	const yaml_node_t *root;
	int ret;

	policy_begin_read(&app->policy, keys);
	app->registers = 0;
	ret = doc_root(doc, &root) ?: doc_mapping(doc, root, keys, app);
	if (ret)
		return ret;
	if (cluster_check_name(app->policy.info.name, TPP_NAME_LEN - 1,
			       doc->err))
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
