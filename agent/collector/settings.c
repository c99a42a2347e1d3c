// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads tpp-collector's configuration. */
#include <stdlib.h>

#include "settings.h"

#define SETTINGS_VERSION 1
#define DAY (86400 * NS_PER_S)

static int read_store(struct doc *doc, const yaml_node_t *node,
		      const struct doc_key *key, void *field)
{
	int ret = doc_string(doc, node, key, field);

	if (!ret && store_check(field, doc->err))
		return doc_blame(doc, node, key->name);
	return ret;
}

#define FIELD(member) .offset = offsetof(struct collector_settings, member)
static const struct doc_key keys[] = {
	{ "version", doc_number, FIELD(version), .min = SETTINGS_VERSION,
	  .max = SETTINGS_VERSION },
	{ "store", read_store, FIELD(store), .max = PATH_MAX - 1 },
	{ "socket", doc_string, FIELD(socket), .max = STREAM_SOCKET_LEN - 1 },
	{ "max_age", doc_time, FIELD(retention.max_age), .min = NS_PER_S,
	  .max = 3650 * DAY },
	{ "max_size", doc_size, FIELD(retention.max_size), .min = 1 << 20,
	  .max = 1ULL << 50 },
	{ "watch", netwatch_read, FIELD(watch) },
	{ "broker", doc_string, FIELD(broker), .max = PATH_MAX - 1 },
	{ "forward", doc_bool, FIELD(forward) },
	{ 0 },
};

static int read_settings(struct doc *doc, struct collector_settings *settings)
{
	const yaml_node_t *root = yaml_document_get_root_node(&doc->yaml);

	if (!root)
		return tpp_fail_at(
			doc->err, -EINVAL, 1, 1,
			"the file is empty; it needs at least 'version: 1'");
	if (doc_mapping(doc, root, keys, settings))
		return -EINVAL;
	if (settings->forward && !*settings->broker)
		return doc_fail(doc, root, "'forward' needs 'broker'");
	if (settings->forward && settings->watch.count)
		return doc_fail(
			doc, root,
			"a collector that forwards checks no rules; move 'watch' to those that store");
	return 0;
}

int collector_settings_load(struct collector_settings *settings,
			    const char *path, struct tpp_error *err)
{
	struct doc doc;
	int ret;

	*settings = (struct collector_settings){
		.socket = STREAM_DEFAULT_SOCKET,
		.retention = { .max_age = DAY, .max_size = 1 << 30 },
	};
	snprintf(settings->store, sizeof(settings->store), "%s",
		 store_default());
	if (!path)
		return 0;
	ret = doc_load(&doc, path, err);
	if (ret)
		return ret;
	ret = read_settings(&doc, settings);
	doc_free(&doc);
	return ret;
}

void collector_settings_free(struct collector_settings *settings)
{
	free(settings->watch.rules);
}
