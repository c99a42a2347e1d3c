// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Names, versions and values, as every part of a cluster reads them. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/client.h>

#include "protocol.h"

const char *cluster_role_name(unsigned int role)
{
	static const char *const names[] = {
		[TPP_ROLE_HOST] = "host",
		[TPP_ROLE_FABRIC] = "fabric",
		[TPP_ROLE_EDGE] = "edge",
		[TPP_ROLE_UNTRUSTED] = "untrusted",
	};

	return names[role];
}

int cluster_check_name(const char *name, size_t max, struct tpp_error *err)
{
	size_t len = 0;

	while (isalnum((unsigned char)name[len]) || name[len] == '_' ||
	       (len && name[len] == '-'))
		len++;
	if (!len || len > max || name[len])
		return tpp_fail(
			err, -EINVAL,
			"'%.64s' cannot be a name in a cluster; use 1 to %zu letters, digits, '_' and '-', with no '-' first",
			name, max);
	return 0;
}

int doc_cluster_name(struct doc *doc, const yaml_node_t *node,
		     const struct doc_key *key, void *field)
{
	int ret = doc_string(doc, node, key, field);

	if (!ret && cluster_check_name(field, key->max, doc->err))
		return doc_blame(doc, node, key->name);
	return ret;
}

int doc_cluster_version(struct doc *doc, const yaml_node_t *node,
			const struct doc_key *key, void *field)
{
	const struct doc_key only = { key->name, .min = CLUSTER_VERSION,
				      .max = CLUSTER_VERSION };

	if (doc_number(doc, node, &only, field))
		return doc_fail(
			doc, node,
			"only 'version: %d' is known; write that, or upgrade",
			CLUSTER_VERSION);
	return 0;
}

bool cluster_version_fits(const json_t *value)
{
	return member_number(value, "version") == CLUSTER_VERSION;
}

int cluster_check_registry(const json_t *registry, struct tpp_error *err)
{
	const json_t *apps = json_object_get(registry, "apps");

	if (!cluster_version_fits(registry) || !json_is_object(apps) ||
	    json_object_size(apps) > CLUSTER_MAX_APPS ||
	    !json_is_object(json_object_get(registry, "deployments")) ||
	    !json_is_object(json_object_get(registry, "switches")))
		return tpp_fail(
			err, -EPROTO,
			"the registry is damaged, or not of version %d; upgrade, or restore the bucket " BUCKET_REGISTRY,
			CLUSTER_VERSION);
	return 0;
}

const char *member_text(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

uint64_t member_number(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

json_t *lenient_string(const char *text)
{
	json_t *string = json_string(text);
	char *plain = string ? NULL : strdup(text);

	if (!plain)
		return string;
	for (char *c = plain; *c; c++)
		if (!isascii(*c))
			*c = '?';
	string = json_string(plain);
	free(plain);
	return string;
}

int doc_from_json(struct doc *doc, const json_t *value, struct tpp_error *err)
{
	char *text = json_is_object(value) ? json_dumps(value, 0) : NULL;
	int ret = text ? doc_parse(doc, text, strlen(text), err) :
			 tpp_fail(err, -EINVAL, "a stored value is damaged");

	free(text);
	return ret;
}
