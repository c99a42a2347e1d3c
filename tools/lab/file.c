// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A topology from a file. tpp-planner reads it, since tpp has no igraph. */
#include <string.h>
#include <sys/param.h>

#include <jansson.h>

#include "cli/cli.h"
#include "process.h"

/* The TTL of 64 that packets start with must outlast the longest path. */
#define MAX_HOPS 62

struct import {
	struct topology *topology;
	const char *path;
	json_t *indexes; /* of our nodes, by the file's names */
};

static const char *text_of(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

static bool is(const json_t *object, const char *key)
{
	return json_is_true(json_object_get(object, key));
}

static struct node *add_node(struct import *import, const json_t *item,
			     bool is_host)
{
	struct node *node = topology_add_node(import->topology, is_host);

	snprintf(node->label, sizeof(node->label), "%s", text_of(item, "name"));
	json_object_set_new(import->indexes, text_of(item, "name"),
			    json_integer(node->index));
	return node;
}

static struct node *node_at(const struct import *import, const json_t *link,
			    const char *end)
{
	return &import->topology->nodes[json_integer_value(
		json_object_get(import->indexes, text_of(link, end)))];
}

static uint64_t number_of(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

/* The N of a name such as hN, if there are that many; else 0. */
static size_t own_number(const json_t *item, char letter, size_t count)
{
	const char *name = text_of(item, "name");
	size_t number = *name ? strtoul(name + 1, NULL, 10) : 0;

	if (strcmp(name, label_format("%c%zu", letter, number).text) != 0)
		return 0;
	return number <= count ? number : 0;
}

/*
 * The hosts or the switches, in the file's order, except that one which the file
 * calls hN or sN gets that place. No name then means two nodes.
 */
static size_t line_up(const json_t *nodes, const char *role,
		      const json_t **order)
{
	size_t i, count = 0, next = 0;
	const json_t *item;
	char letter = *role;

	json_array_foreach(nodes, i, item) {
		count += is(item, role);
		/* Each switch's own host has its number. */
		if (is(item, "host") && is(item, "switch"))
			letter = 's';
	}
	memset(order, 0, TOPOLOGY_MAX_NODES * sizeof(*order));
	json_array_foreach(nodes, i, item)
		if (is(item, role) && own_number(item, letter, count))
			order[own_number(item, letter, count) - 1] = item;
	json_array_foreach(nodes, i, item) {
		if (!is(item, role) || own_number(item, letter, count))
			continue;
		while (order[next])
			next++;
		order[next] = item;
	}
	return count;
}

/* A host that the file does not have must not be what limits its switch. */
static void match_switch(struct link *link)
{
	bool has_rates = true, has_mtus = true;
	unsigned int mtu = 0;
	uint64_t rate = 0;

	for_each_port(port, link->b.node) {
		if (port == &link->b)
			continue;
		has_rates &= port->rate > 0;
		has_mtus &= port->mtu > 0;
		rate = MAX(rate, port->rate);
		mtu = MAX(mtu, port->mtu);
	}
	link->a.rate = link->b.rate = has_rates ? rate : 0;
	link->a.mtu = link->b.mtu = has_mtus ? mtu : 0;
}

/* A node that is both a switch and an end of flows becomes two. */
static int add_graph(struct import *import, const json_t *graph)
{
	json_t *nodes = json_object_get(graph, "nodes"), *item;
	json_t *links = json_object_get(graph, "links");
	const json_t *order[TOPOLOGY_MAX_NODES];
	size_t i, count, twins = 0;

	json_array_foreach(nodes, i, item)
		twins += is(item, "host") && is(item, "switch");
	if (json_array_size(nodes) + twins > TOPOLOGY_MAX_NODES ||
	    json_array_size(links) + twins > TOPOLOGY_MAX_LINKS)
		return cli_fail(
			"%s needs %zu nodes and %zu links, and a lab holds at most %d and %d",
			import->path, json_array_size(nodes) + twins,
			json_array_size(links) + twins, TOPOLOGY_MAX_NODES,
			TOPOLOGY_MAX_LINKS);
	count = line_up(nodes, "host", order);
	for (i = 0; i < count; i++)
		add_node(import, order[i], true);
	count = line_up(nodes, "switch", order);
	for (i = 0; i < count; i++) {
		struct node *host = node_at(import, order[i], "name");
		struct node *node = add_node(import, order[i], false);

		if (is(order[i], "host"))
			topology_add_link(import->topology, host, node);
	}
	json_array_foreach(links, i, item) {
		struct link *link = topology_add_link(
			import->topology, node_at(import, item, "a"),
			node_at(import, item, "b"));

		if (!is(item, "guessed"))
			link->a.rate = link->b.rate = number_of(item, "rate");
		link->a.delay = link->b.delay = number_of(item, "delay_ns");
		link->a.mtu = link->b.mtu = number_of(item, "mtu");
	}
	for (i = 0; i < twins; i++)
		match_switch(&import->topology->links[i]);
	return 0;
}

static int check_node(const struct import *import, const struct paths *paths,
		      const struct node *node)
{
	if (node->is_host &&
	    (node->port_count != 1 || node->ports->peer->node->is_host))
		return cli_fail(
			"%s: in a lab, host '%s' must have one link, and to a switch",
			import->path, node->label);
	for_each_node(other, import->topology)
		if (paths->hops[node->index][other->index] > MAX_HOPS)
			return cli_fail(
				"%s: no path of up to %d links joins '%s' and '%s'; link them",
				import->path, MAX_HOPS, node->label,
				other->label);
	return 0;
}

static int check_graph(const struct import *import)
{
	struct paths *paths = paths_find(import->topology);
	int status = 0;

	for_each_node(node, import->topology)
		status = status ?: check_node(import, paths, node);
	free(paths);
	return status;
}

int topology_load(struct topology *topology, const char *path)
{
	struct import import = { topology, path,
				 cli_check_alloc(json_object()) };
	/* An experiment reads its topology for every trial. */
	static bool has_warned;
	json_t *plan = NULL, *item;
	char *said = NULL;
	int status;
	size_t i;

	path_extend();
	status = process_read(
		ARGV("tpp-planner", "plan", "--json", "--graph", "--", path),
		&said);
	if (!status)
		plan = json_loads(said, 0, NULL);
	if (!status && !json_object_get(plan, "graph"))
		status = cli_fail(
			"tpp-planner's answer makes no sense; install the one that came with this tpp");
	if (!status)
		status = add_graph(&import, json_object_get(plan, "graph")) ?:
				 check_graph(&import);
	json_array_foreach(json_object_get(plan, "assumed"), i, item)
		if (!status && !has_warned)
			cli_warn("assumed: %s", json_string_value(item) ?: "");
	if (!status && !has_warned &&
	    json_array_size(json_object_get(plan, "assumed")))
		cli_warn(
			"a lab gives --rate in place of an assumed speed, and --delay replaces every delay");
	has_warned = true;
	json_decref(import.indexes);
	json_decref(plan);
	free(said);
	return status;
}
