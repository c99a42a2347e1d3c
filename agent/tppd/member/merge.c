// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Turns the registry into applications, rules and aggregators. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cluster/application.h"
#include "cluster/reservation.h"
#include "merge.h"
#include "rules/rules.h"

static bool stamps(uint32_t role)
{
	return role == TPP_ROLE_HOST || role == TPP_ROLE_EDGE;
}

static bool is_host(const struct config *config)
{
	for (size_t i = 0; i < config->port_count; i++)
		if (stamps(config->ports[i].spec.role))
			return true;
	for (size_t i = 0; i < config->bridge_count; i++)
		if (stamps(config->bridges[i].role))
			return true;
	return false;
}

/* One with the same wire ID is simply taken over. */
static int check_clients(const struct policies *in_force,
			 const struct policy *app, struct tpp_error *err)
{
	policies_for_each(other, in_force)
		if (policies_source(other) == TPP_POLICY_CLIENT &&
		    other->info.id != app->info.id &&
		    policy_check_pair(app, other, err))
			return tpp_fail(
				err, -EEXIST,
				"it clashes with one that 'tpp app set' made on this node: %s",
				err->message);
	return 0;
}

static int read_app(const struct config *config, const json_t *entry,
		    struct policy *app, struct tpp_error *err)
{
	int ret = policy_from_json(json_object_get(entry, "policy"), app, err);

	if (!ret && config->app_count == TPP_MAX_APPS)
		return tpp_fail(err, -ENOSPC,
				"this node has %d applications already",
				TPP_MAX_APPS);
	for (size_t i = 0; !ret && i < config->app_count; i++)
		if (policy_check_pair(app, &config->apps[i], err))
			return tpp_fail(err, -EEXIST,
					"it clashes with this node's file: %s",
					err->message);
	return ret;
}

/* Takes over a rule whose reading ended with `ret`, and returns that. */
static int keep_rule(struct config *config, struct config_rule *rule, int ret)
{
	if (ret) {
		free((void *)rule->info.program);
		free(rule->device_filter);
	} else {
		config->rules[config->rule_count++] = *rule;
	}
	return ret;
}

static int add_rule(struct config *config, const struct deployment *deployment,
		    struct tpp_error *err)
{
	struct config_rule rule = { 0 };

	return keep_rule(config, &rule,
			 deployment_rule(deployment, config->apps,
					 config->app_count, &rule, err));
}

static int add_deployment(struct merge *merge, struct config *config,
			  const json_t *stored, const char *node,
			  struct tpp_error *err)
{
	const struct policy *app = &config->apps[config->app_count - 1];
	struct aggregator *aggregator;
	struct deployment deployment;
	int ret = deployment_from_json(stored, &deployment, err);

	if (!ret && strcmp(deployment.name, app->info.name))
		return tpp_fail(err, -EINVAL, "a stored value is damaged");
	if (!ret && host_list_has(&deployment.senders, node))
		ret = add_rule(config, &deployment, err);
	if (ret || !host_list_has(&deployment.aggregators, node))
		return ret;
	aggregator = calloc(1, sizeof(*aggregator));
	if (!aggregator)
		return out_of_memory(err);
	memcpy(aggregator->name, deployment.name, sizeof(aggregator->name));
	memcpy(&aggregator->spec, &deployment.aggregator,
	       sizeof(aggregator->spec));
	aggregator->app = app->info.id;
	aggregator->next = merge->aggregators;
	merge->aggregators = aggregator;
	return 0;
}

static int make_room(struct config *config, size_t more, struct tpp_error *err)
{
	void *apps = reallocarray(config->apps, config->app_count + more + 1,
				  sizeof(*config->apps));
	void *rules = reallocarray(config->rules, config->rule_count + more + 1,
				   sizeof(*config->rules));

	config->apps = apps ?: config->apps;
	config->rules = rules ?: config->rules;
	return apps && rules ? 0 : out_of_memory(err);
}

int merge_registry(struct merge *merge, struct config *config,
		   const struct policies *in_force, const json_t *registry,
		   const char *node, struct tpp_error *err)
{
	json_t *apps = json_object_get(registry, "apps"), *entry;
	const char *name;
	int ret = make_room(config, json_object_size(apps), err);

	*merge = (struct merge){ .failures = json_object(),
				 .switch_id = config->sw.id };
	if (ret || !merge->failures)
		return out_of_memory(err);
	for (size_t i = 0; i < config->app_count; i++)
		merge->link_registers |=
			policy_link_registers(&config->apps[i]);
	if (!config->sw.id)
		config->sw.id = member_number(
			json_object_get(registry, "switches"), node);
	json_object_foreach(apps, name, entry) {
		const json_t *deployment = json_object_get(
			json_object_get(registry, "deployments"), name);
		struct tpp_error why;

		ret = read_app(config, entry, &config->apps[config->app_count],
			       &why);
		if (!ret)
			ret = check_clients(in_force,
					    &config->apps[config->app_count],
					    &why);
		config->app_count += !ret;
		config->cluster_app_count += !ret;
		if (!ret && deployment && is_host(config))
			ret = add_deployment(merge, config, deployment, node,
					     &why);
		if (ret)
			json_object_set_new(merge->failures, name,
					    lenient_string(why.message));
	}
	return 0;
}

static int add_route(struct config *config, const json_t *entry,
		     struct tpp_error *err)
{
	struct config_rule rule = { 0 };
	int ret = cluster_read_rule(entry, config->apps, config->app_count,
				    &rule, err);

	if (!ret)
		rule.info.priority =
			MIN(config_find_policy(config, rule_app(&rule.info))
				    ->max_priority,
			    TPP_MAX_PRIORITY);
	return keep_rule(config, &rule, ret);
}

int merge_reservations(struct merge *merge, struct config *config,
		       json_t *rules, struct tpp_error *err)
{
	int ret = make_room(config, json_object_size(rules), err);
	struct tpp_error why;
	const char *name;
	json_t *entry;

	json_object_foreach(rules, name, entry) {
		if (ret || !add_route(config, entry, &why))
			continue;
		tpp_error_set(&why, 0, 0, "reservation %s has no route: %s",
			      name, why.message);
		json_object_set_new(merge->failures, RESERVATION_PROBLEM,
				    lenient_string(why.message));
	}
	return ret;
}

void merge_release(struct merge *merge)
{
	while (merge->aggregators) {
		struct aggregator *aggregator = merge->aggregators;

		merge->aggregators = aggregator->next;
		aggregator_stop(aggregator);
	}
	json_decref(merge->failures);
	merge->failures = NULL;
}
