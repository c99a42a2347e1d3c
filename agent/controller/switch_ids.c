// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The job that gives every switch an ID of its own. */
#include "controller.h"
#include "registry.h"

static const char *holder_of(json_t *switches, uint32_t id)
{
	const char *name;
	json_t *value;

	json_object_foreach(switches, name, value)
		if (json_integer_value(value) == id)
			return name;
	return NULL;
}

/* A file's ID displaces one that was handed out, but not another file's. */
static int claim(json_t *switches, const struct fabric *fabric,
		 const struct fabric_node *node)
{
	const char *holder = holder_of(switches, node->configured_id);
	const struct fabric_node *rival =
		holder ? fabric_find(fabric, holder) : NULL;

	if (rival == node)
		return 0;
	json_object_del(switches, node->name);
	/* An unknown holder is one whose report has yet to reach us. */
	if (holder && (!rival || rival->configured_id == node->configured_id))
		return 0;
	if (rival)
		json_object_del(switches, rival->name);
	return json_object_set_new(switches, node->name,
				   json_integer(node->configured_id));
}

int registry_number_switches(json_t *registry, const struct fabric *fabric,
			     struct tpp_error *err)
{
	json_t *switches = json_object_get(registry, "switches");
	uint32_t next = 1;

	for_each_fabric_node(node, fabric)
		if (node->configured_id && claim(switches, fabric, node))
			return out_of_memory(err);
	for_each_fabric_node(node, fabric) {
		if (!node->is_switch || node->configured_id ||
		    json_object_get(switches, node->name))
			continue;
		while (holder_of(switches, next))
			next++;
		if (json_object_set_new(switches, node->name,
					json_integer(next)))
			return out_of_memory(err);
	}
	return 0;
}

static int edit(json_t *registry, const struct fabric *fabric, const void *arg,
		struct tpp_error *err)
{
	(void)arg;
	return registry_number_switches(registry, fabric, err);
}

static int run(struct controller *controller, const struct fabric *fabric,
	       struct tpp_error *err)
{
	struct change change = { .edit = edit };

	for_each_fabric_node(node, fabric)
		if (node->configured_id ?
			    node->switch_id != node->configured_id :
			    node->is_switch && !node->switch_id)
			return controller_change(controller, &change, err);
	return 0;
}

const struct job switch_ids_job = { "switch IDs", run };
