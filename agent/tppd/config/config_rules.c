// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The configuration's applications and rules. */
#include <stdlib.h>

#include "config.h"

static int read_app(struct doc *doc, const yaml_node_t *node,
		    const struct policy *apps, struct policy *app)
{
	int ret = policy_read(doc, node, app);

	if (ret)
		return ret;
	ret = policy_check_members(app, doc->err);
	for (const struct policy *other = apps; !ret && other < app; other++)
		ret = policy_check_pair(app, other, doc->err);
	return ret ? doc_fail(doc, node, "%s", doc->err->message) : 0;
}

int config_read_builtin(struct doc *doc, const yaml_node_t *node,
			struct config *config)
{
	int ret = policy_read_builtin(doc, node, &config->builtin);

	if (!ret && node && policy_check_members(&config->builtin, doc->err))
		return doc_fail(doc, node, "%s", doc->err->message);
	return ret;
}

int config_read_apps(struct doc *doc, const yaml_node_t *list,
		     struct config *config)
{
	int ret = doc_list(doc, list, "apps", TPP_MAX_APPS, &config->app_count);

	config->apps = calloc(config->app_count + 1, sizeof(*config->apps));
	if (!config->apps)
		return out_of_memory(doc->err);
	for (size_t i = 0; !ret && i < config->app_count; i++)
		ret = read_app(doc, doc_item(doc, list, i), config->apps,
			       &config->apps[i]);
	return ret;
}

int config_read_rules(struct doc *doc, const yaml_node_t *list,
		      struct config *config)
{
	size_t count = 0;
	int ret = doc_list(doc, list, "rules", TPP_MAX_RULES, &count);

	config->rules = calloc(count + 1, sizeof(*config->rules));
	if (!config->rules)
		return out_of_memory(doc->err);
	config->rule_count = count;
	for (size_t i = 0; !ret && i < count; i++)
		ret = config_read_rule(doc, doc_item(doc, list, i),
				       config->apps, config->app_count,
				       &config->rules[i]);
	return ret;
}
