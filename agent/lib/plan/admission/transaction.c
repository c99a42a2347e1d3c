// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Between the registry and an allocation. Routes and schedules are stored, and waits
 * follow from them, so any controller arrives at the same state.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "budgets.h"
#include "transaction.h"

#define PORT_KEY_LEN 8

#define for_each_reservation(each, transaction)             \
	for (struct reservation *each = (transaction)->all; \
	     each < (transaction)->all + (transaction)->count; each++)

json_t *demand_to_json(const struct network *network,
		       const struct demand *demand)
{
	/* clang-format off */
	return json_pack("{ss ss sI sI si sI sI sb sb si si}",
		"from", network->nodes[demand->from].name,
		"to", network->nodes[demand->to].name,
		"rate", (json_int_t)demand->rate,
		"peak", (json_int_t)demand->peak,
		"peaks", (int)demand->peaks,
		"burst", (json_int_t)demand->burst,
		"delay_ns", (json_int_t)demand->delay,
		"mean", demand->bound == BOUND_MEAN,
		"fixed", demand->bound == BOUND_FIXED,
		"qos", (int)demand->qos,
		"wrapped", (int)demand->wrapped);
	/* clang-format on */
}

static bool read_demand(const struct network *network, const json_t *stored,
			struct demand *demand)
{
	*demand = (struct demand){
		.from = network_find(network, member_text(stored, "from")),
		.to = network_find(network, member_text(stored, "to")),
		.rate = member_number(stored, "rate"),
		.peak = member_number(stored, "peak"),
		.peaks = member_number(stored, "peaks"),
		.burst = member_number(stored, "burst"),
		.delay = member_number(stored, "delay_ns"),
		.bound = json_is_true(json_object_get(stored, "fixed")) ?
				 BOUND_FIXED :
				 json_is_true(json_object_get(stored, "mean")),
		.qos = member_number(stored, "qos"),
		.wrapped = member_number(stored, "wrapped"),
	};
	return demand->rate >= TPP_SLOTS_MIN_RATE &&
	       demand->rate <= demand->peak &&
	       demand->peak <= TPP_SLOTS_MAX_RATE &&
	       demand->burst <= DEMAND_MAX_BURST &&
	       demand->delay <= DEMAND_MAX_DELAY &&
	       demand->qos <= RESERVATION_MAX_QOS;
}

static json_t *item_of(const json_t *stored, const char *key, size_t index)
{
	return json_array_get(json_object_get(stored, key), index);
}

/* The arc that the stored path takes from its node number `step`. */
static uint32_t find_step(const struct network *network, const json_t *stored,
			  uint32_t node, size_t step)
{
	const char *next =
		json_string_value(item_of(stored, "nodes", step + 1));
	const json_t *out = step ? item_of(stored, "ports", step - 1) : NULL;
	const json_t *in = item_of(stored, "inputs", step);

	if (!next || (step && !network->nodes[node].is_switch))
		return NETWORK_NONE;
	for_each_arc_from(index, network, node) {
		const struct network_arc *arc = &network->arcs[index];

		if (!strcmp(network->nodes[arc->to].name, next) &&
		    (!out || arc->out_port == json_integer_value(out)) &&
		    (!in || arc->in_port == json_integer_value(in)))
			return index;
	}
	return NETWORK_NONE;
}

static void read_path(const struct transaction *transaction,
		      struct reservation *entry)
{
	const struct demand *demand = &entry->flow.demand;
	struct network_path path = { .arcs = entry->arcs };
	uint32_t node = demand->from;
	struct obstacle why;

	while (node != demand->to && path.length < ALLOCATION_MAX_HOPS) {
		uint32_t arc = find_step(transaction->network, entry->stored,
					 node, path.length);

		if (arc == NETWORK_NONE)
			return;
		entry->arcs[path.length++] = arc;
		path.delay += transaction->network->arcs[arc].delay;
		node = transaction->network->arcs[arc].to;
	}
	for (uint32_t i = 0; i < path.length; i++)
		classes_set(entry->flow.classes, i,
			    (uint64_t)json_integer_value(
				    item_of(entry->stored, "classes", i)) %
				    TPP_CLASSES);
	path.cost = path.delay + (uint64_t)path.length * NETWORK_HOP_COST;
	if (node == demand->to &&
	    allocation_suits(transaction->allocation, demand, &path, &why))
		entry->former = path;
}

static int read_reservation(struct transaction *transaction, const char *name,
			    json_t *stored, struct tpp_error *err)
{
	struct reservation *entry = &transaction->all[transaction->count++];
	struct demand *demand = &entry->flow.demand;

	entry->stored = stored;
	entry->flow.name = name;
	if (!read_demand(transaction->network, stored, demand))
		return tpp_fail(
			err, -EPROTO,
			"the stored reservation '%s' is damaged; release it",
			name);
	entry->has_ends =
		demand->from != NETWORK_NONE && demand->to != NETWORK_NONE;
	if (entry->has_ends)
		read_path(transaction, entry);
	else
		tpp_error_set(&entry->why, 0, 0, "%s is not in the cluster",
			      member_text(stored, demand->to == NETWORK_NONE ?
							  "to" :
							  "from"));
	return 0;
}

static void read_schedule(const struct transaction *transaction, uint32_t index)
{
	const struct network_arc *arc = &transaction->network->arcs[index];
	json_t *all =
		json_object_get(transaction->registry, REGISTRY_SCHEDULES);
	struct port *port = &transaction->allocation->ports[index];
	const json_t *stored, *slot;
	char key[PORT_KEY_LEN];
	size_t i;

	snprintf(key, sizeof(key), "%u", arc->out_port);
	stored = json_object_get(
		json_object_get(all,
				transaction->network->nodes[arc->from].name),
		key);
	port->epoch = member_number(stored, "epoch_ns");
	for_each_queue(queue, port)
		json_array_foreach(json_object_get(stored, "slots"), i, slot)
			if (member_number(slot, "input") == queue->input)
				queue->slot = member_number(slot, "ns");
}

/* If a port has become slower, all start afresh, each from the path it had. */
static void take_up(struct transaction *transaction)
{
	for_each_reservation(each, transaction)
		if (each->former.length)
			allocation_enter(transaction->allocation, &each->flow,
					 &each->former);
	for (uint32_t i = 0; i < transaction->network->arc_count; i++)
		if (transaction->allocation->ports[i].claim &&
		    transaction->allocation->ports[i].slotted)
			read_schedule(transaction, i);
	if (!allocation_verify(transaction->allocation))
		allocation_undo(transaction->allocation, 0);
}

static bool takes_part(const struct reservation *entry, bool retry)
{
	return entry->has_ends &&
	       (retry || !strcmp(member_text(entry->stored, "state"),
				 RESERVATION_ACTIVE));
}

static int mend(struct transaction *transaction, bool retry,
		struct tpp_error *err)
{
	struct casualty *all = calloc(transaction->count + 1, sizeof(*all));
	size_t count = 0;

	if (!all)
		return out_of_memory(err);
	for_each_reservation(each, transaction)
		if (takes_part(each, retry))
			all[count++] =
				(struct casualty){ &each->flow,
						   .former = each->former };
	recover(transaction->allocation, all, count);
	count = 0;
	for_each_reservation(each, transaction) {
		if (!takes_part(each, retry))
			continue;
		if (!each->flow.path.length)
			obstacle_explain(transaction->allocation, &each->flow,
					 &all[count].why, &each->why);
		count++;
	}
	free(all);
	return allocation_commit(transaction->allocation, err);
}

int transaction_open(struct transaction *transaction, json_t *registry,
		     const struct fabric *fabric, bool retry,
		     struct tpp_error *err)
{
	json_t *all = json_object_get(registry, REGISTRY_RESERVATIONS), *stored;
	const struct allocation_settings settings = ALLOCATION_DEFAULTS;
	const char *name;
	int ret;

	*transaction = (struct transaction){ .registry = registry };
	ret = network_from_fabric(&transaction->network, fabric, err) ?:
		      network_add_guests(transaction->network, fabric, err);
	if (ret)
		return ret;
	network_add_delays(transaction->network, fabric);
	transaction->allocation =
		allocation_new(transaction->network, &settings);
	transaction->all =
		calloc(json_object_size(all) + 1, sizeof(struct reservation));
	if (!transaction->allocation || !transaction->all)
		return out_of_memory(err);
	json_object_foreach(all, name, stored) {
		ret = read_reservation(transaction, name, stored, err);
		if (ret)
			return ret;
	}
	take_up(transaction);
	return mend(transaction, retry, err);
}

struct reservation *transaction_find(struct transaction *transaction,
				     const char *name)
{
	for_each_reservation(each, transaction)
		if (!strcmp(each->flow.name, name))
			return each;
	return NULL;
}

static const struct reservation *reservation_of(const struct flow *flow)
{
	return (const void *)((const char *)flow -
			      offsetof(struct reservation, flow));
}

static json_t *regulation_to_json(const struct allocation *allocation,
				  const struct flow *flow, uint32_t hop)
{
	struct regulation regulation;

	flow_regulation(allocation, flow, hop, &regulation);
	/* clang-format off */
	return json_pack("{sO si sI sI sI sI}",
		"number", json_object_get(reservation_of(flow)->stored, "number"),
		"class", (int)regulation.class,
		"budget_ns", (json_int_t)regulation.budget,
		"rate", (json_int_t)regulation.rate,
		"burst", (json_int_t)regulation.burst,
		"limit", (json_int_t)regulation.limit);
	/* clang-format on */
}

/* They are taken in turn, since a released one's packets may still be on their way. */
static json_t *choose_number(const struct transaction *transaction)
{
	uint64_t next =
		member_number(transaction->registry, REGISTRY_NEXT_NUMBER) %
		TPP_FIXED_NUMBERS;
	bool taken[TPP_FIXED_NUMBERS] = { 0 };

	for_each_reservation(each, transaction)
		if (json_object_get(each->stored, "number"))
			taken[member_number(each->stored, "number") %
			      TPP_FIXED_NUMBERS] = true;
	while (taken[next])
		next = (next + 1) % TPP_FIXED_NUMBERS;
	if (json_object_set_new(transaction->registry, REGISTRY_NEXT_NUMBER,
				json_integer((json_int_t)next + 1)))
		return NULL;
	return json_integer((json_int_t)next);
}

static int save_classes(const struct transaction *transaction,
			const struct reservation *entry)
{
	const struct flow *flow = &entry->flow;
	json_t *classes = json_array();
	int ret = 0;

	if (!json_object_get(entry->stored, "number"))
		ret = json_object_set_new(entry->stored, "number",
					  choose_number(transaction));
	for (uint32_t i = 0; i < flow->hop_count; i++)
		ret |= json_array_append_new(
			classes, json_integer(classes_get(flow->classes, i)));
	return ret |
	       json_object_update_new(
		       entry->stored,
		       json_pack("{so so}", "classes", classes, "first",
				 regulation_to_json(transaction->allocation,
						    flow, 0)));
}

/* Names the links that the bound has to leave out, if there are any. */
static int save_unknown_delays(const struct network *network,
			       const struct reservation *entry)
{
	const struct network_path *path = &entry->flow.path;
	json_t *links = json_array();
	int ret = 0;

	for (uint32_t i = 0; i < path->length; i++) {
		const struct network_arc *arc = &network->arcs[path->arcs[i]];

		if (arc->lacks_delay)
			ret |= json_array_append_new(
				links, json_pack("[ss]",
						 network->nodes[arc->from].name,
						 network->nodes[arc->to].name));
	}
	if (json_array_size(links))
		ret |= json_object_set(entry->stored, "unknown_delays", links);
	else
		json_object_del(entry->stored, "unknown_delays");
	json_decref(links);
	return ret;
}

static int save_route(const struct transaction *transaction,
		      const struct reservation *entry)
{
	json_t *nodes = json_array(), *ports = json_array();
	const struct network *network = transaction->network;
	const struct flow *flow = &entry->flow;
	json_t *inputs = json_array();
	int ret = json_array_append(nodes,
				    json_object_get(entry->stored, "from"));

	for (uint32_t i = 0; i < flow->path.length; i++) {
		const struct network_arc *arc =
			&network->arcs[flow->path.arcs[i]];

		ret |= json_array_append_new(
			nodes, json_string(network->nodes[arc->to].name));
		if (i)
			ret |= json_array_append_new(
				ports, json_integer(arc->out_port));
		if (i + 1 < flow->path.length)
			ret |= json_array_append_new(
				inputs, json_integer(arc->in_port));
	}
	json_object_del(entry->stored, "why");
	ret |= save_unknown_delays(network, entry);
	if (flow->demand.bound == BOUND_FIXED)
		ret |= save_classes(transaction, entry);
	/* clang-format off */
	return ret | json_object_update_new(entry->stored,
		json_pack("{ss sI sI so so so}",
			"state", RESERVATION_ACTIVE,
			"burst", (json_int_t)allocation_burst(transaction->allocation, flow),
			"bound_ns", (json_int_t)flow->bound,
			"nodes", nodes,
			"ports", ports,
			"inputs", inputs));
	/* clang-format on */
}

static int save_refusal(const struct reservation *entry)
{
	static const char *const gone[] = { "bound_ns",	     "nodes",	"ports",
					    "inputs",	     "classes", "first",
					    "unknown_delays" };

	if (!*entry->why.message)
		return 0;
	for (size_t i = 0; i < sizeof(gone) / sizeof(gone[0]); i++)
		json_object_del(entry->stored, gone[i]);
	return json_object_update_new(
		entry->stored,
		json_pack("{ss so}", "state", RESERVATION_UNPLACED, "why",
			  lenient_string(entry->why.message)));
}

static json_t *schedule_to_json(const struct port *port)
{
	json_t *slots = json_array();

	/* clang-format off */
	for_each_queue(queue, port)
		if (json_array_append_new(slots, json_pack("{si sI sI sI}",
			"input", queue->input,
			"ns", (json_int_t)queue->slot,
			"rate", (json_int_t)queue->claim,
			"burst", (json_int_t)((queue->burst - 1) / MILLIBITS_PER_BYTE) + 1))) {
			json_decref(slots);
			return NULL;
		}
	return json_pack("{sI sI so}",
		"epoch_ns", (json_int_t)port->epoch,
		"guard_ns", (json_int_t)(port->slotted ? port->spec.guard : 0),
		"slots", slots);
	/* clang-format on */
}

static json_t *classes_to_json(const struct allocation *allocation,
			       const struct port *port)
{
	json_t *flows = json_array();
	int ret = 0;

	for_each_queue(queue, port)
		for (uint32_t i = 0; i < queue->count; i++)
			ret |= json_array_append_new(
				flows,
				regulation_to_json(allocation,
						   queue->members[i].flow,
						   queue->members[i].hop));
	if (ret) {
		json_decref(flows);
		return NULL;
	}
	/* The qdisc wants an epoch even with no slots in it. */
	return json_pack("{si si s[] so}", "epoch_ns",
			 port->slotted ? TPP_SLOTS_MAX_EPOCH_NS : 0, "guard_ns",
			 0, "slots", "flows", flows);
}

static int save_schedules(const struct transaction *transaction)
{
	json_t *all = json_object();
	int ret = 0;

	for (uint32_t i = 0; i < transaction->network->arc_count; i++) {
		const struct network_arc *arc = &transaction->network->arcs[i];
		const struct network_node *node =
			&transaction->network->nodes[arc->from];
		const struct port *port = &transaction->allocation->ports[i];
		char key[PORT_KEY_LEN];

		if (!port->claim || !node->is_switch)
			continue;
		if (!json_object_get(all, node->name))
			json_object_set_new(all, node->name, json_object());
		snprintf(key, sizeof(key), "%u", arc->out_port);
		ret |= json_object_set_new(
			json_object_get(all, node->name), key,
			port->fixed.flows ?
				classes_to_json(transaction->allocation, port) :
				schedule_to_json(port));
	}
	return ret | json_object_set_new(transaction->registry,
					 REGISTRY_SCHEDULES, all);
}

int transaction_save(struct transaction *transaction, struct tpp_error *err)
{
	int ret;

	allocation_tighten(transaction->allocation);
	ret = allocation_commit(transaction->allocation, err);
	if (ret)
		return ret;
	for_each_reservation(each, transaction)
		ret |= each->flow.path.length ? save_route(transaction, each) :
						save_refusal(each);
	if (!transaction->count) {
		json_object_del(transaction->registry, REGISTRY_RESERVATIONS);
		json_object_del(transaction->registry, REGISTRY_SCHEDULES);
		return 0;
	}
	return ret || save_schedules(transaction) ? out_of_memory(err) : 0;
}

void transaction_close(struct transaction *transaction)
{
	allocation_free(transaction->allocation);
	network_free(transaction->network);
	free(transaction->all);
}
