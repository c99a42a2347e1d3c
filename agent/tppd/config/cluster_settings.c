// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the 'cluster' section. */
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cluster_settings.h"

#define FIELD(member)                              \
	offsetof(struct cluster_settings, member), \
		.max = sizeof(((struct cluster_settings *)0)->member) - 1
static const struct doc_key keys[] = {
	{ "broker", doc_path, FIELD(broker), .required = true },
	{ "node", doc_cluster_name, FIELD(node) },
	{ "state", doc_path, FIELD(state) },
	{ "aggregators", doc_path, FIELD(aggregators) },
	{ "aggregator_user", doc_string, FIELD(aggregator_user) },
	{ 0 },
};

int cluster_settings_read(struct doc *doc, const yaml_node_t *node,
			  struct cluster_settings **settings)
{
	static const struct cluster_settings defaults = {
		.state = "/var/lib/tpp/cluster.json",
		.aggregators = "/etc/tpp/aggregators",
		.aggregator_user = "nobody",
	};

	*settings = malloc(sizeof(defaults));
	if (!*settings)
		return out_of_memory(doc->err);
	memcpy(*settings, &defaults, sizeof(defaults));
	(*settings)->line = node->start_mark.line + 1;
	(*settings)->column = node->start_mark.column + 1;
	return doc_mapping(doc, node, keys, *settings);
}

static int find_node(struct cluster_settings *settings, struct tpp_error *err)
{
	char *node = settings->node;

	if (*node)
		return 0;
	gethostname(node, sizeof(settings->node) - 1);
	*strchrnul(node, '.') = '\0';
	if (cluster_check_name(node, sizeof(settings->node) - 1, NULL))
		return tpp_fail(
			err, -EINVAL,
			"the host's name, '%s', cannot name a node; add 'node: NAME'",
			node);
	return 0;
}

static int find_user(struct cluster_settings *settings, struct tpp_error *err)
{
	const struct passwd *user = getpwnam(settings->aggregator_user);

	if (!user)
		return tpp_fail(
			err, -ENOENT,
			"there is no user '%s'; create it, or name another as 'aggregator_user'",
			settings->aggregator_user);
	if (!user->pw_uid || !user->pw_gid)
		return tpp_fail(
			err, -EPERM,
			"remote users can start aggregators, so they never run as root or its group; name another 'aggregator_user'");
	settings->uid = user->pw_uid;
	settings->gid = user->pw_gid;
	return 0;
}

int cluster_settings_resolve(struct cluster_settings *settings,
			     struct tpp_error *err)
{
	struct broker_file checked;
	int ret = find_node(settings, err) ?: find_user(settings, err);

	if (!ret)
		ret = broker_file_load(&checked, settings->broker, err);
	if (ret)
		return tpp_fail_at(err, ret, settings->line, settings->column,
				   "cluster: %s", err->message);
	return 0;
}
