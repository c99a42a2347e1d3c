// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Building a network, and finding things in it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <tpp/client.h>

#include "network.h"

struct network *network_new(void)
{
	struct network *network = calloc(1, sizeof(*network));

	if (!network)
		return NULL;
	network->assumed = json_array();
	network->by_name = json_object();
	if (network->assumed && network->by_name)
		return network;
	network_free(network);
	return NULL;
}

void network_free(struct network *network)
{
	if (!network)
		return;
	path_cache_free(network->cache);
	json_decref(network->assumed);
	json_decref(network->by_name);
	free(network->nodes);
	free(network->arcs);
	free(network);
}

/* Doubles at each power of two, so no array needs to remember its room. */
static void *make_room(void *array, size_t count, size_t size)
{
	return count & (count - 1) ?
		       array :
		       reallocarray(array, count ? 2 * count : 2, size);
}

int network_add_node(struct network *network, const char *name,
		     struct tpp_error *err)
{
	uint32_t index = network->node_count;
	struct network_node *nodes;

	if (index == NETWORK_MAX_NODES)
		return tpp_fail(err, -E2BIG, "a network holds %d nodes at most",
				NETWORK_MAX_NODES);
	if (network_find(network, name) != NETWORK_NONE)
		return tpp_fail(err, -EEXIST,
				"two nodes are named '%s'; rename one", name);
	nodes = make_room(network->nodes, index, sizeof(*nodes));
	if (!nodes)
		return out_of_memory(err);
	network->nodes = nodes;
	nodes[index] = (struct network_node){ .first_arc = NETWORK_NONE,
					      .last_arc = NETWORK_NONE };
	snprintf(nodes[index].name, sizeof(nodes->name), "%s", name);
	if (json_object_set_new_nocheck(network->by_name, nodes[index].name,
					json_integer(index)))
		return out_of_memory(err);
	return (int)network->node_count++;
}

static void add_arc(struct network *network, struct network_arc arc)
{
	struct network_node *node = &network->nodes[arc.from];
	uint32_t index = network->arc_count++;

	arc.reverse = index ^ 1;
	arc.next = NETWORK_NONE;
	arc.out_port = ++node->degree;
	network->arcs[index] = arc;
	if (node->last_arc == NETWORK_NONE)
		node->first_arc = index;
	else
		network->arcs[node->last_arc].next = index;
	node->last_arc = index;
}

int network_add_link(struct network *network, uint32_t a, uint32_t b,
		     uint64_t capacity, uint64_t delay, struct tpp_error *err)
{
	struct network_arc *arcs,
		arc = { .capacity = capacity, .delay = delay };
	uint32_t index = network->arc_count;

	if (index == 2 * NETWORK_MAX_LINKS)
		return tpp_fail(err, -E2BIG, "a network holds %d links at most",
				NETWORK_MAX_LINKS);
	arcs = make_room(network->arcs, index, sizeof(*arcs));
	if (!arcs)
		return out_of_memory(err);
	network->arcs = arcs;
	for (int back = 0; back < 2; back++) {
		arc.from = back ? b : a;
		arc.to = back ? a : b;
		add_arc(network, arc);
	}
	arcs[index].in_port = arcs[index + 1].out_port;
	arcs[index + 1].in_port = arcs[index].out_port;
	return (int)index;
}

void network_assume(struct network *network, unsigned int count,
		    const char *what)
{
	if (count)
		json_array_append_new(network->assumed,
				      json_sprintf("%s: %u", what, count));
}

uint32_t network_find(const struct network *network, const char *name)
{
	const json_t *index = json_object_get(network->by_name, name);

	return index ? json_integer_value(index) : NETWORK_NONE;
}

int network_lookup(const struct network *network, const char *name,
		   uint32_t *node, struct tpp_error *err)
{
	struct tpp_suggestion near = { .word = name };
	unsigned int alike = 0;

	*node = network_find(network, name);
	if (*node != NETWORK_NONE)
		return 0;
	for (uint32_t i = 0; i < network->node_count; i++) {
		if (!strcasecmp(network->nodes[i].name, name)) {
			*node = i;
			alike++;
		}
	}
	if (alike == 1)
		return 0;
	for (uint32_t i = 0; i < network->node_count; i++)
		tpp_suggest(&near, network->nodes[i].name);
	if (*near.best)
		return tpp_fail(err, -ENOENT,
				"there is no node '%.70s'; did you mean '%s'?",
				name, near.best);
	return tpp_fail(err, -ENOENT, "there is no node '%.70s'", name);
}

uint32_t network_arc_at(const struct network *network, uint32_t node,
			uint16_t out_port)
{
	for_each_arc_from(arc, network, node)
		if (network->arcs[arc].out_port == out_port)
			return arc;
	return NETWORK_NONE;
}

static int copy_node(struct network *network, const struct fabric_node *from,
		     struct tpp_error *err)
{
	int index = network_add_node(network, from->name, err);
	struct network_node *node;

	if (index < 0)
		return index;
	node = &network->nodes[index];
	node->is_host = from->is_host;
	node->is_switch = from->is_switch;
	node->slotted = from->has_module;
	node->lacks_classes = !from->has_classes;
	node->is_stopping = from->is_stopping;
	node->switch_id = from->switch_id;
	node->address_count = from->address_count;
	memcpy(node->addresses, from->addresses, sizeof(node->addresses));
	return 0;
}

static void copy_port(struct network *network, uint32_t index,
		      const struct fabric_port *port)
{
	struct network_arc *arc = &network->arcs[index];

	arc->out_port = network->arcs[arc->reverse].in_port = port->number;
	arc->capacity = port->capacity;
	arc->mtu = port->mtu;
}

static int copy_links(struct network *network, const struct fabric *fabric,
		      const struct fabric_node *node, struct tpp_error *err)
{
	for_each_fabric_port(port, node) {
		const struct fabric_port *peer = port->peer;
		int arc;

		if (!peer || !port->up || !peer->up || peer->node <= node)
			continue;
		arc = network_add_link(network, node - fabric->nodes,
				       peer->node - fabric->nodes, 0, 0, err);
		if (arc < 0)
			return arc;
		copy_port(network, arc, port);
		copy_port(network, arc + 1, peer);
	}
	return 0;
}

int network_from_fabric(struct network **network, const struct fabric *fabric,
			struct tpp_error *err)
{
	struct network *made = network_new();
	int ret = made ? 0 : out_of_memory(err);

	for (size_t i = 0; !ret && i < fabric->node_count; i++)
		ret = copy_node(made, &fabric->nodes[i], err);
	for (size_t i = 0; !ret && i < fabric->node_count; i++)
		ret = copy_links(made, fabric, &fabric->nodes[i], err);
	if (ret)
		network_free(made);
	*network = ret ? NULL : made;
	return ret;
}

static int add_guest(struct network *network, uint32_t node,
		     const struct fabric_port *port, struct tpp_error *err)
{
	char name[NETWORK_NAME_LEN];
	int guest, arc;

	snprintf(name, sizeof(name), "%s:%u", port->node->name, port->number);
	guest = network_add_node(network, name, err);
	if (guest < 0)
		return guest;
	network->nodes[guest].is_host = true;
	network->nodes[guest].is_guest = true;
	network->nodes[guest].is_stopping = port->node->is_stopping;
	if (!port->up)
		return 0;
	arc = network_add_link(network, node, guest, 0, 0, err);
	if (arc < 0)
		return arc;
	copy_port(network, arc, port);
	network->arcs[arc + 1].mtu = port->mtu;
	return 0;
}

int network_add_guests(struct network *network, const struct fabric *fabric,
		       struct tpp_error *err)
{
	for_each_fabric_node(node, fabric) {
		for_each_fabric_port(port, node) {
			int ret =
				port->role == TPP_ROLE_EDGE ?
					add_guest(network, node - fabric->nodes,
						  port, err) :
					0;

			/* A report may give two ports one number. */
			if (ret && ret != -EEXIST)
				return ret;
		}
	}
	return 0;
}

static void set_delay(struct network_arc *arc, const struct fabric_port *port)
{
	arc->lacks_delay = !port->has_delay;
	arc->delay = port->has_delay ? port->delay : 0;
}

void network_add_delays(struct network *network, const struct fabric *fabric)
{
	for_each_fabric_node(node, fabric) {
		for_each_fabric_port(port, node) {
			uint32_t arc = network_arc_at(
				network, node - fabric->nodes, port->number);

			if (arc == NETWORK_NONE)
				continue;
			/* What only one end states holds both ways. */
			set_delay(&network->arcs[arc],
				  port->has_delay || !port->peer ? port :
								   port->peer);
			if (!port->peer)
				set_delay(&network->arcs[arc ^ 1], port);
		}
	}
}
