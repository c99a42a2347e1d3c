// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Builds the topology. A report may say anything, so nothing is assumed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/client.h>
#include <tpp/units.h>

#include "fabric.h"

static int by_name(const void *a, const void *b)
{
	return strverscmp(a, b);
}

static int by_number(const void *a, const void *b)
{
	const struct fabric_port *left = a, *right = b;

	return left->number - right->number;
}

static void read_port(struct fabric_node *node, const json_t *entry)
{
	struct fabric_port *port = &node->ports[node->port_count++];

	port->node = node;
	port->number = member_number(entry, "number");
	port->capacity = member_number(entry, "capacity");
	port->delay = member_number(entry, "delay_ns");
	port->has_delay = json_is_integer(json_object_get(entry, "delay_ns")) &&
			  port->delay <= FABRIC_MAX_DELAY;
	port->mtu = member_number(entry, "mtu");
	port->up = json_is_true(json_object_get(entry, "up"));
	snprintf(port->name, sizeof(port->name), "%s",
		 member_text(entry, "name"));
	port->role = TPP_ROLE_HOST;
	while (port->role < TPP_ROLE_UNTRUSTED &&
	       strcmp(cluster_role_name(port->role),
		      member_text(entry, "role")))
		port->role++;
	node->is_host |=
		port->role == TPP_ROLE_HOST || port->role == TPP_ROLE_EDGE;
	node->is_switch |=
		port->role == TPP_ROLE_FABRIC || port->role == TPP_ROLE_EDGE;
}

static bool read_node(struct fabric_node *node, const json_t *report)
{
	const json_t *ports = json_object_get(report, "ports"), *item;
	size_t i;

	node->configured_id = member_number(report, "switch_id");
	node->has_module = !strcmp(member_text(report, "datapath"), "kmod");
	node->has_classes = json_is_true(json_object_get(report, "classes"));
	node->is_stopping = json_is_true(json_object_get(report, "stopping"));
	node->link_registers = member_number(report, "link_registers");
	json_array_foreach(json_object_get(report, "addresses"), i, item)
		if (node->address_count < FABRIC_MAX_ADDRESSES &&
		    !tpp_ip_parse(json_string_value(item) ?: "",
				  node->addresses[node->address_count], NULL))
			node->address_count++;
	node->ports = calloc(json_array_size(ports) + 1, sizeof(*node->ports));
	if (!node->ports)
		return false;
	json_array_foreach(ports, i, item)
		read_port(node, item);
	qsort(node->ports, node->port_count, sizeof(*node->ports), by_number);
	return true;
}

const struct fabric_node *fabric_find(const struct fabric *fabric,
				      const char *name)
{
	return bsearch(name, fabric->nodes, fabric->node_count,
		       sizeof(*fabric->nodes), by_name);
}

static struct fabric_port *find_port(const struct fabric_node *node,
				     uint16_t number)
{
	const struct fabric_port key = { .number = number };

	return node ? bsearch(&key, node->ports, node->port_count, sizeof(key),
			      by_number) :
		      NULL;
}

static void note_peers(const struct fabric *fabric,
		       const struct fabric_node *node, const json_t *report)
{
	const json_t *entry;
	size_t i;

	json_array_foreach(json_object_get(report, "ports"), i, entry)
		find_port(node, member_number(entry, "number"))->peer =
			find_port(
				fabric_find(fabric, member_text(entry, "peer")),
				member_number(entry, "peer_port"));
}

static void link_ports(struct fabric *fabric, const json_t *reports)
{
	size_t ends = 0;

	for_each_fabric_node(node, fabric)
		note_peers(fabric, node, json_object_get(reports, node->name));
	for_each_fabric_node(node, fabric) {
		for (size_t i = 0; i < node->port_count; i++) {
			struct fabric_port *port = &node->ports[i];

			if (port->peer &&
			    (port->peer == port || port->peer->peer != port))
				port->peer = NULL;
			ends += !!port->peer;
		}
	}
	fabric->link_count = ends / 2;
}

struct fabric *fabric_build(json_t *reports, const json_t *switch_ids)
{
	struct fabric *fabric = calloc(1, sizeof(*fabric));
	const char *name;
	json_t *report;

	if (fabric)
		fabric->nodes = calloc(json_object_size(reports) + 1,
				       sizeof(*fabric->nodes));
	if (!fabric || !fabric->nodes) {
		free(fabric);
		return NULL;
	}
	json_object_foreach(reports, name, report)
		if (cluster_version_fits(report) &&
		    !cluster_check_name(name, CLUSTER_NAME_LEN - 1, NULL))
			snprintf(fabric->nodes[fabric->node_count++].name,
				 CLUSTER_NAME_LEN, "%s", name);
	qsort(fabric->nodes, fabric->node_count, sizeof(*fabric->nodes),
	      by_name);
	for (size_t i = 0; i < fabric->node_count; i++) {
		struct fabric_node *node = &fabric->nodes[i];

		node->switch_id = member_number(switch_ids, node->name);
		if (!read_node(node, json_object_get(reports, node->name))) {
			fabric_free(fabric);
			return NULL;
		}
	}
	link_ports(fabric, reports);
	return fabric;
}

void fabric_free(struct fabric *fabric)
{
	if (!fabric)
		return;
	for_each_fabric_node(node, fabric)
		free(node->ports);
	free(fabric->nodes);
	free(fabric);
}

static json_t *node_to_json(const struct fabric_node *node)
{
	json_t *addresses = json_array();
	char text[TPP_TEXT_LEN];

	for (size_t i = 0; i < node->address_count; i++)
		json_array_append_new(
			addresses,
			json_string(tpp_ip_format(node->addresses[i], text)));
	return json_pack("{ss sb sb so? so}", "name", node->name, "host",
			 node->is_host, "switch", node->is_switch, "id",
			 node->switch_id ? json_integer(node->switch_id) : NULL,
			 "addresses", addresses);
}

static json_t *link_to_json(const struct fabric_port *a)
{
	const struct fabric_port *b = a->peer;

	/* clang-format off */
	return json_pack("{ss so si sI ss so si sI}",
		"a", a->node->name, "a_dev", lenient_string(a->name),
		"a_port", a->number, "a_capacity", (json_int_t)a->capacity,
		"b", b->node->name, "b_dev", lenient_string(b->name),
		"b_port", b->number, "b_capacity", (json_int_t)b->capacity);
	/* clang-format on */
}

static bool is_first_end(const struct fabric_port *port)
{
	return port->node == port->peer->node ? port < port->peer :
						port->node < port->peer->node;
}

json_t *fabric_to_json(const struct fabric *fabric)
{
	json_t *nodes = json_array(), *links = json_array();

	for_each_fabric_node(node, fabric) {
		json_array_append_new(nodes, node_to_json(node));
		for_each_fabric_port(port, node)
			if (port->peer && is_first_end(port))
				json_array_append_new(links,
						      link_to_json(port));
	}
	return json_pack("{si so so}", "version", CLUSTER_VERSION, "nodes",
			 nodes, "links", links);
}
