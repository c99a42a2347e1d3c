// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The nodes and ports that a file names. */
#include <string.h>
#include <strings.h>

#include "private.h"

struct choice {
	const struct topology *topology;
	struct node_set *set;
};

size_t port_place(const struct lab *lab, const struct port *port)
{
	const struct link *links = lab->topology.links;
	size_t link = ((uintptr_t)port - (uintptr_t)links) / sizeof(*links);

	return 2 * link + (port == &links[link].b);
}

static bool add_named(const struct choice *choice, const char *name)
{
	const struct node *named = topology_find(choice->topology, name);
	bool all = !strcasecmp(name, "all");
	bool hosts = all || !strcasecmp(name, "hosts");
	bool switches = all || !strcasecmp(name, "switches");

	for_each_node(node, choice->topology)
		if (hosts || switches ? (node->is_host ? hosts : switches) :
					node == named)
			choice->set->has[node->index] = true;
	return hosts || switches || named;
}

static int add_item(const yaml_node_t *item, void *choice)
{
	const char *name;

	if (parameters_expand(item, "node", &name))
		return EXIT_FAILURE;
	if (name && add_named(choice, name))
		return 0;
	return source_fail(
		item,
		"the topology has no node '%.64s'; name one such as h1 or s1, or write hosts, switches or all",
		name ?: "");
}

int select_nodes(const struct lab *lab, const yaml_node_t *list,
		 const char *usual, struct node_set *set)
{
	struct choice choice = { &lab->topology, set };

	*set = (struct node_set){ 0 };
	if (!list)
		add_named(&choice, usual);
	return source_each_item(list, "nodes", add_item, &choice);
}

int select_ports(const struct lab *lab, const yaml_node_t *item,
		 const yaml_node_t *from, const yaml_node_t *to,
		 const char *usual,
		 int (*fn)(const struct port *port, void *arg), void *arg)
{
	struct node_set near, far;
	size_t count = 0;

	if (select_nodes(lab, from, usual, &near) ||
	    select_nodes(lab, to, usual, &far))
		return EXIT_FAILURE;
	for_each_node(node, &lab->topology) {
		for_each_port(port, node) {
			if (!near.has[node->index] ||
			    !far.has[port->peer->node->index])
				continue;
			if (fn(port, arg))
				return EXIT_FAILURE;
			count++;
		}
	}
	if (count)
		return 0;
	return source_fail(
		item,
		"no link leads from a node of 'from' to one of 'to'; each is '%s' unless given",
		usual);
}
