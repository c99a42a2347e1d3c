// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads a policy from its YAML form. */
#include <ctype.h>
#include <grp.h>
#include <pwd.h>
#include <string.h>

#include <tpp/memmap.h>
#include <tpp/units.h>

#include "policy.h"

static int read_name(struct doc *doc, const yaml_node_t *node,
		     const struct doc_key *key, void *field)
{
	int ret = doc_string(doc, node, key, field);

	if (!ret && !strcmp(field, TPP_BUILTIN_NAME))
		return doc_fail(
			doc, node,
			"that is the built-in application's name; set its users under the top-level key '" TPP_BUILTIN_NAME
			"'");
	for (const char *c = field; !ret && *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("-_.", *c))
			return doc_fail(
				doc, node,
				"'%s' cannot name an application; use letters, digits, '-', '_' and '.'",
				(const char *)field);
	return ret;
}

static int read_wire_id(struct doc *doc, const yaml_node_t *node,
			const struct doc_key *key, void *field)
{
	uint32_t id = 0;
	int ret = doc_number(doc, node, key, &id);

	*(uint16_t *)field = id;
	return ret;
}

static int read_app_id(struct doc *doc, const yaml_node_t *node,
		       const struct doc_key *key, void *field)
{
	const char *text;
	int ret = doc_text(doc, node, key->name, &text);

	if (!ret && tpp_number_parse(text, 1, UINT64_MAX, field, doc->err))
		return doc_blame(doc, node, key->name);
	return ret;
}

/* The key's `min` is the access. */
static int read_grants(struct doc *doc, const yaml_node_t *list,
		       const struct doc_key *key, void *field)
{
	struct tpp_app_info *app = field;
	size_t count = 0;
	int ret = doc_list(doc, list, key->name, TPP_MAX_GRANTS, &count);

	for (size_t i = 0; !ret && i < count; i++) {
		const yaml_node_t *node = doc_item(doc, list, i);
		const char *text;

		ret = doc_text(doc, node, key->name, &text);
		if (!ret && tpp_grants_parse(text, key->min, app->grants,
					     &app->grant_count, doc->err))
			ret = doc_blame(doc, node, key->name);
	}
	return ret;
}

static uint32_t look_up(const char *name, bool is_group)
{
	const struct passwd *user;
	const struct group *group;
	uint64_t id;

	if (!tpp_number_parse(name, 0, POLICY_NOBODY - 1, &id, NULL))
		return id;
	if (is_group) {
		group = getgrnam(name);
		return group ? group->gr_gid : POLICY_NOBODY;
	}
	user = getpwnam(name);
	return user ? user->pw_uid : POLICY_NOBODY;
}

static int read_members(struct doc *doc, const yaml_node_t *list,
			const struct doc_key *key, void *field)
{
	struct policy_members *members = field;
	int ret = doc_list(doc, list, key->name, POLICY_MAX_MEMBERS,
			   &members->count);

	for (size_t i = 0; !ret && i < members->count; i++) {
		ret = doc_string(doc, doc_item(doc, list, i), key,
				 members->names[i]);
		if (!ret)
			members->ids[i] = look_up(members->names[i],
						  !strcmp(key->name, "groups"));
	}
	return ret;
}

static int read_traffic(struct doc *doc, const yaml_node_t *list,
			const struct doc_key *key, void *field)
{
	struct policy *policy = field;
	int ret = doc_list(doc, list, key->name, POLICY_MAX_TRAFFIC,
			   &policy->traffic_count);

	for (size_t i = 0; !ret && i < policy->traffic_count; i++) {
		const yaml_node_t *node = doc_item(doc, list, i);
		char *text = policy->traffic[i];

		ret = doc_string(doc, node, key, text);
		if (!ret && policy_check_traffic(text, doc->err))
			ret = doc_blame(doc, node, key->name);
	}
	return ret;
}

#define FIELD(member) .offset = offsetof(struct policy, member)
#define ID_KEY 1
/* The built-in application has only the keys from this one on. */
#define FIRST_BUILTIN_KEY 5
static const struct doc_key keys[] = {
	{ "name", read_name, FIELD(info.name), .required = true,
	  .max = TPP_NAME_LEN - 1 },
	[ID_KEY] = { "id", read_wire_id, FIELD(info.id), .required = true,
		     .min = 1, .max = UINT16_MAX },
	{ "app_id", read_app_id, FIELD(app_id) },
	{ "read", read_grants, FIELD(info), .min = TPP_ACCESS_READ },
	{ "write", read_grants, FIELD(info), .min = TPP_ACCESS_WRITE },
	[FIRST_BUILTIN_KEY] = { "users", read_members, FIELD(users),
				.max = POLICY_MEMBER_LEN - 1 },
	{ "groups", read_members, FIELD(groups), .max = POLICY_MEMBER_LEN - 1 },
	{ "traffic", read_traffic, .max = POLICY_TRAFFIC_LEN - 1 },
	{ "max_priority", doc_number, FIELD(max_priority),
	  .max = TPP_MAX_PRIORITY },
	[POLICY_KEYS] = { 0 },
};

static void reset(struct policy *policy)
{
	memset(policy, 0, sizeof(*policy));
	policy->info.size = sizeof(policy->info);
	policy->max_priority = POLICY_NO_PRIORITY;
}

int policy_read(struct doc *doc, const yaml_node_t *node, struct policy *policy)
{
	int ret;

	reset(policy);
	ret = doc_mapping(doc, node, keys, policy);
	if (!policy->app_id)
		policy->app_id = policy->info.id;
	return ret;
}

void policy_begin_read(struct policy *policy, struct doc_key *table)
{
	reset(policy);
	memcpy(table, keys, POLICY_KEYS * sizeof(*keys));
	table[ID_KEY].required = false;
}

int policy_read_builtin(struct doc *doc, const yaml_node_t *node,
			struct policy *policy)
{
	static const char name[] = TPP_BUILTIN_NAME;

	reset(policy);
	memcpy(policy->info.name, name, sizeof(name));
	return node ? doc_mapping(doc, node, keys + FIRST_BUILTIN_KEY, policy) :
		      0;
}
