// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Applications, their IDs and registers, and their deployments. */
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/memmap.h>

#include "plan/admission/reservations.h"
#include "registry.h"

/* Every application but the one being set. */
struct others {
	struct policy *policies;
	size_t count;
};

json_t *registry_new(void)
{
	return json_pack("{si s{} s{} s{}}", "version", CLUSTER_VERSION, "apps",
			 "deployments", "switches");
}

static json_t *entry_of(const json_t *registry, const char *part,
			const char *name)
{
	return json_object_get(json_object_get(registry, part), name);
}

static int read_others(const json_t *registry, const char *except,
		       struct others *others, struct tpp_error *err)
{
	json_t *apps = json_object_get(registry, "apps"), *entry;
	const char *name;

	others->policies =
		calloc(json_object_size(apps) + 1, sizeof(struct policy));
	if (!others->policies)
		return out_of_memory(err);
	json_object_foreach(apps, name, entry)
		if (strcmp(name, except) &&
		    policy_from_json(json_object_get(entry, "policy"),
				     &others->policies[others->count++], err))
			return tpp_fail(err, -EINVAL,
					"the stored application '%s': %s", name,
					err->message);
	if (others->count >= CLUSTER_MAX_APPS)
		return tpp_fail(
			err, -ENOSPC,
			"a cluster holds %d applications at most; remove one",
			CLUSTER_MAX_APPS);
	return 0;
}

static bool id_is_taken(const struct others *others, uint16_t id)
{
	for (size_t i = 0; i < others->count; i++)
		if (others->policies[i].info.id == id)
			return true;
	return false;
}

/*
 * Both come from the name, so that packets of an application that has just been
 * removed are unlikely to pass for those of the next.
 */
static void choose_ids(struct policy *policy, const json_t *old,
		       const struct others *others)
{
	uint64_t hash = digest_of(policy->info.name, strlen(policy->info.name));

	if (!policy->app_id)
		policy->app_id = hash;
	if (!policy->info.id)
		policy->info.id =
			member_number(json_object_get(old, "policy"), "id");
	for (; !policy->info.id; hash++)
		if (!id_is_taken(others, hash | REGISTRY_FIRST_APP_ID))
			policy->info.id = hash | REGISTRY_FIRST_APP_ID;
}

static bool is_free(uint32_t taken, uint64_t first, unsigned int count)
{
	return first <= TPP_PORT_REGS - count &&
	       !(taken & ((1ULL << count) - 1) << first);
}

/* `*first` comes as where they lay before, and stays if they still fit there. */
static int allocate(struct policy *policy, unsigned int count, uint64_t *first,
		    uint32_t taken, struct tpp_error *err)
{
	struct tpp_grant grant = { 0 };
	char text[TPP_RANGE_TEXT_LEN];

	if (!is_free(taken, *first, count))
		*first = 0;
	while (*first < TPP_PORT_REGS && !is_free(taken, *first, count))
		++*first;
	if (*first == TPP_PORT_REGS)
		return tpp_fail(
			err, -ENOSPC,
			"there is no run of %u free registers, and %d of %d are free in all; ask for fewer, or remove an application",
			count, TPP_PORT_REGS - __builtin_popcount(taken),
			TPP_PORT_REGS);
	grant.first = TPP_REG_BASE + *first;
	grant.last = grant.first + count - 1;
	return tpp_grants_parse(tpp_grant_format(&grant, text), TPP_ACCESS_RW,
				policy->info.grants, &policy->info.grant_count,
				err);
}

static uint32_t taken_registers(const struct others *others,
				const struct fabric *fabric)
{
	uint32_t taken = 0;

	for (size_t i = 0; i < others->count; i++)
		taken |= policy_link_registers(&others->policies[i]);
	for_each_fabric_node(node, fabric)
		taken |= node->link_registers;
	return taken;
}

/* The same check that each host will make. */
static int check_permitted(const json_t *registry,
			   const struct deployment *deployment,
			   struct tpp_error *err)
{
	const json_t *entry = entry_of(registry, "apps", deployment->name);
	struct config_rule rule = { 0 };
	struct policy policy;
	int ret =
		policy_from_json(json_object_get(entry, "policy"), &policy, err) ?:
			deployment_rule(deployment, &policy, 1, &rule, err);

	free((void *)rule.info.program);
	return ret;
}

static int store_app(json_t *registry, const struct policy *policy,
		     json_t *allocation, bool implicit, struct tpp_error *err)
{
	json_t *entry =
		json_pack("{so so* sb}", "policy", policy_to_json(policy),
			  "registers", allocation, "implicit", implicit);
	struct policy again;

	if (json_object_set_new(json_object_get(registry, "apps"),
				policy->info.name, entry))
		return out_of_memory(err);
	/* What is stored must be something that agents can read. */
	return policy_from_json(json_object_get(entry, "policy"), &again, err);
}

static int set_app(json_t *registry, const struct fabric *fabric,
		   const struct application *app, bool implicit,
		   struct tpp_error *err)
{
	struct policy policy = app->policy;
	const json_t *old = entry_of(registry, "apps", policy.info.name);
	uint64_t first =
		member_number(json_object_get(old, "registers"), "first");
	struct others others = { 0 };
	int ret = read_others(registry, policy.info.name, &others, err);

	if (!ret)
		choose_ids(&policy, old, &others);
	if (!ret && app->registers)
		ret = allocate(&policy, app->registers, &first,
			       taken_registers(&others, fabric) |
				       policy_link_registers(&policy),
			       err);
	for (size_t i = 0; !ret && i < others.count; i++)
		ret = policy_check_pair(&policy, &others.policies[i], err);
	free(others.policies);
	if (ret)
		return ret;
	return store_app(registry, &policy,
			 app->registers ?
				 json_pack("{si si}", "first", (int)first,
					   "count", (int)app->registers) :
				 NULL,
			 implicit, err);
}

int registry_set_app(json_t *registry, const struct fabric *fabric,
		     const struct application *app, struct tpp_error *err)
{
	const char *name = app->policy.info.name;
	const json_t *stored = entry_of(registry, "deployments", name);
	struct deployment deployment;
	int ret = set_app(registry, fabric, app, false, err) ?:
			  reservations_check_app(registry, name, err);

	if (ret || !stored)
		return ret;
	if (deployment_from_json(stored, &deployment, err) ||
	    check_permitted(registry, &deployment, err))
		return tpp_fail(
			err, -EBUSY,
			"run 'tpp undeploy %s' first, since this would not permit what is deployed: %s",
			name, err->message);
	return 0;
}

int registry_del_app(json_t *registry, const char *name, struct tpp_error *err)
{
	if (entry_of(registry, "deployments", name))
		return tpp_fail(
			err, -EBUSY,
			"application '%s' is deployed; run 'tpp undeploy %s' first",
			name, name);
	json_object_del(json_object_get(registry, "apps"), name);
	return reservations_check_app(registry, name, err);
}

static int check_hosts(const struct host_list *hosts,
		       const struct fabric *fabric, struct tpp_error *err)
{
	for (size_t i = 0; i < hosts->count; i++) {
		bool found = false;

		for_each_fabric_node(node, fabric)
			found |= node->is_host &&
				 !fnmatch(hosts->patterns[i], node->name, 0);
		if (!found)
			return tpp_fail(
				err, -ENOENT,
				"hosts: no host of the cluster matches '%s'; 'tpp cluster status' lists them",
				hosts->patterns[i]);
	}
	return 0;
}

/* It may read all but the registers, and may not outrank anyone's rules. */
static int add_implicit_app(json_t *registry, const struct fabric *fabric,
			    const char *name, struct tpp_error *err)
{
	struct application app = { 0 };
	struct tpp_app_info *info = &app.policy.info;

	snprintf(info->name, sizeof(info->name), "%s", name);
	return tpp_grants_parse("standard", TPP_ACCESS_READ, info->grants, &info->grant_count, err) ?:
		       set_app(registry, fabric, &app, true, err);
}

static bool is_implicit(const json_t *registry, const char *name)
{
	return json_is_true(
		json_object_get(entry_of(registry, "apps", name), "implicit"));
}

int registry_deploy(json_t *registry, const struct fabric *fabric,
		    const struct deployment *deployment, struct tpp_error *err)
{
	const char *name = deployment->name;
	struct deployment again;
	int ret = check_hosts(&deployment->senders, fabric, err) ?:
			  check_hosts(&deployment->aggregators, fabric, err);

	if (!ret && !entry_of(registry, "apps", name))
		ret = add_implicit_app(registry, fabric, name, err);
	if (ret)
		return ret;
	if (json_object_set_new(json_object_get(registry, "deployments"), name,
				deployment_to_json(deployment)))
		return out_of_memory(err);
	ret = deployment_from_json(entry_of(registry, "deployments", name), &again, err) ?:
		      check_permitted(registry, &again, err);
	if (ret && is_implicit(registry, name))
		return tpp_fail(
			err, ret,
			"%s (for more than reading at priority 0, register '%s' with 'tpp cluster set')",
			err->message, name);
	return ret;
}

void registry_undeploy(json_t *registry, const char *name)
{
	json_object_del(json_object_get(registry, "deployments"), name);
	if (is_implicit(registry, name))
		json_object_del(json_object_get(registry, "apps"), name);
}
