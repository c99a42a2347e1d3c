// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The job that keeps reservations on links that exist. */
#include "controller.h"
#include "plan/admission/reservations.h"

/* Placing every reservation afresh can take longer than a command may. */
#define MEND_TIME (30 * NS_PER_S)

static int edit(json_t *registry, const struct fabric *fabric, const void *arg,
		struct tpp_error *err)
{
	(void)arg;
	return reservations_mend(registry, fabric, err);
}

static void tell(const json_t *before, json_t *after)
{
	const char *name;
	json_t *now;

	json_object_foreach(after, name, now) {
		const json_t *old = json_object_get(before, name);
		const json_t *route = json_object_get(old, "ports");

		if (route && json_object_get(now, "why"))
			say("reservation %s no longer fits: %s", name,
			    member_text(now, "why"));
		else if (old && !json_object_get(now, "why") &&
			 !json_equal(route, json_object_get(now, "ports")))
			say("reservation %s has a new route", name);
	}
}

/* All that admission depends on. NULL without memory. */
static json_t *describe(const json_t *registry, const struct fabric *fabric)
{
	json_t *facts = json_pack("[O]", registry);

	for_each_fabric_node(node, fabric) {
		json_array_append_new(
			facts, json_pack("[sbbbb]", node->name, node->is_switch,
					 node->has_module, node->has_classes,
					 node->is_stopping));
		for_each_fabric_port(port, node)
			json_array_append_new(
				facts,
				json_pack("[iibiIbIs?i]", port->number,
					  port->role, port->up, (int)port->mtu,
					  (json_int_t)port->capacity,
					  port->has_delay,
					  (json_int_t)port->delay,
					  port->peer ? port->peer->node->name :
						       NULL,
					  port->peer ? port->peer->number : 0));
	}
	return facts;
}

static int run(struct controller *controller, const struct fabric *fabric,
	       struct tpp_error *err)
{
	/* Every node reports after every change, mostly with nothing new. */
	static json_t *settled;
	const json_t *known = controller_registry(controller);
	json_t *before = json_object_get(known, REGISTRY_RESERVATIONS);
	json_t *result = NULL, *facts;
	struct change change = { edit, .deadline = now_ns() + MEND_TIME,
				 .result = &result };
	int ret = 0;

	if (!before)
		return 0;
	facts = describe(known, fabric);
	if (!json_equal(facts, settled))
		ret = controller_change(controller, &change, err);
	if (!ret && change.changed)
		tell(before, json_object_get(result, REGISTRY_RESERVATIONS));
	json_decref(result);
	json_decref(settled);
	settled = ret ? NULL : json_incref(facts);
	json_decref(facts);
	return ret;
}

const struct job reservations_job = { "reservations", run };
