// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What commands are told of the cluster, and of a change on its way through it. */
#include <string.h>

#include "cluster/deployment.h"
#include "controller.h"
#include "plan/admission/reservations.h"

static uint64_t registry_revision(const struct controller *controller)
{
	return member_number(controller->registry.revisions, KEY_CURRENT);
}

/* The first other node whose file has the same switch_id; or NULL. */
static const char *rival_of(const struct fabric *fabric,
			    const struct fabric_node *node)
{
	for_each_fabric_node(other, fabric)
		if (other != node &&
		    other->configured_id == node->configured_id)
			return other->name;
	return NULL;
}

static json_t *problems_of(const struct fabric *fabric,
			   const struct fabric_node *node, const json_t *report)
{
	json_t *list = json_array(), *why;
	const char *app;

	if (*member_text(report, "error"))
		json_array_append(list, json_object_get(report, "error"));
	json_object_foreach(json_object_get(report, "problems"), app, why)
		if (json_is_string(why))
			json_array_append_new(
				list, json_sprintf("%s: %s", app,
						   json_string_value(why)));
	if (!node->configured_id || node->switch_id == node->configured_id)
		return list;
	if (rival_of(fabric, node))
		json_array_append_new(
			list,
			json_sprintf(
				"switch_id %u is in the file of %s too, so their results are mixed up; give one another",
				node->configured_id, rival_of(fabric, node)));
	else
		json_array_append_new(
			list,
			json_sprintf(
				"switch_id %u is not registered to it; see that no other node's file has the same",
				node->configured_id));
	return list;
}

static json_t *node_status(const struct controller *controller,
			   const struct fabric *fabric,
			   const struct fabric_node *node)
{
	const json_t *report =
		json_object_get(controller->reports.values, node->name);

	/* clang-format off */
	return json_pack("{ss sb sb so? sb sI so}",
		"name", node->name,
		"host", node->is_host,
		"switch", node->is_switch,
		"id", node->switch_id ? json_integer(node->switch_id) : NULL,
		"up", controller_hears(controller, node->name),
		"revision", (json_int_t)member_number(report, "revision"),
		"problems", problems_of(fabric, node, report));
	/* clang-format on */
}

/* Another controller may just have told the asker of a change. */
static int latest_registry(struct controller *controller,
			   const json_t **registry, struct tpp_error *err)
{
	int ret = bucket_watch_check(&controller->registry, err);

	*registry = controller_registry(controller);
	if (ret || !*registry)
		return tpp_fail(err, -EAGAIN, "%s",
				ret ? err->message :
				      "there is no registry yet");
	return cluster_check_registry(*registry, err);
}

int view_reservations(struct controller *controller, json_t *reply,
		      struct tpp_error *err)
{
	static const char *const parts[] = { REGISTRY_RESERVATIONS,
					     REGISTRY_SCHEDULES };
	const json_t *registry;
	int ret = latest_registry(controller, &registry, err);

	for (size_t i = 0; !ret && i < 2; i++) {
		json_t *part = json_incref(json_object_get(registry, parts[i]));

		if (json_object_set_new(reply, parts[i], part ?: json_object()))
			ret = out_of_memory(err);
	}
	return ret;
}

int view_status(struct controller *controller, json_t *reply,
		struct tpp_error *err)
{
	const struct fabric *fabric;
	const json_t *registry;
	json_t *nodes;
	int ret = latest_registry(controller, &registry, err) ?:
			  controller_fabric(controller, &fabric, err);

	if (ret)
		return ret;
	nodes = json_array();
	for_each_fabric_node(node, fabric)
		json_array_append_new(nodes,
				      node_status(controller, fabric, node));
	/* clang-format off */
	return json_object_update_new(reply, json_pack("{sI sO sO so}",
		"revision", (json_int_t)registry_revision(controller),
		"apps", json_object_get(registry, "apps"),
		"deployments", json_object_get(registry, "deployments"),
		"nodes", nodes)) ? out_of_memory(err) : 0;
	/* clang-format on */
}

struct progress {
	const char *name;
	uint64_t revision;
	json_t *done, *waiting, *failed;
};

static void judge(struct progress *progress, const char *node,
		  const json_t *report)
{
	json_t *problem =
		json_object_get(report, "error") ?:
			json_object_get(json_object_get(report, "problems"),
					progress->name);

	if (member_number(report, "revision") < progress->revision ||
	    json_is_null(problem))
		json_array_append_new(progress->waiting, json_string(node));
	else if (problem)
		json_object_set(progress->failed, node, problem);
	else
		json_array_append_new(progress->done, json_string(node));
}

/* Switches need its application; a host that it leaves out needs nothing. */
static bool concerns(const struct deployment *deployment,
		     const struct fabric_node *node)
{
	return node->is_switch ||
	       host_list_has(&deployment->senders, node->name) ||
	       host_list_has(&deployment->aggregators, node->name);
}

/* Reservations are routed round a dead node, so it must not hold them up. */
static bool is_excused(const struct controller *controller, const char *name,
		       const struct fabric_node *node)
{
	return !strcmp(name, RESERVATION_PROBLEM) &&
	       !controller_hears(controller, node->name) &&
	       !reservations_concern(controller_registry(controller),
				     node->name);
}

int view_progress(struct controller *controller, const char *name,
		  uint64_t revision, json_t *reply, struct tpp_error *err)
{
	const json_t *stored = json_object_get(
		json_object_get(controller_registry(controller), "deployments"),
		name);
	struct progress progress = {
		name, .revision = revision ?: registry_revision(controller)
	};
	struct deployment deployment;
	const struct fabric *fabric;
	int ret = controller_fabric(controller, &fabric, err);

	if (!ret && registry_revision(controller) < revision)
		return tpp_fail(err, -EAGAIN,
				"the controller has yet to see that revision");
	if (!ret && stored)
		ret = deployment_from_json(stored, &deployment, err);
	if (ret)
		return ret;
	progress.done = json_array();
	progress.waiting = json_array();
	progress.failed = json_object();
	for_each_fabric_node(node, fabric)
		if (stored ? concerns(&deployment, node) :
			     !is_excused(controller, name, node))
			judge(&progress, node->name,
			      json_object_get(controller->reports.values,
					      node->name));
	/* clang-format off */
	return json_object_update_new(reply, json_pack("{so so so}",
		"done", progress.done,
		"waiting", progress.waiting,
		"failed", progress.failed)) ? out_of_memory(err) : 0;
	/* clang-format on */
}
