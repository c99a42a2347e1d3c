// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A topology from a file. tpp-planner reads it, since tpp has no igraph. */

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

/* A node that is both a switch and an end of flows becomes two. */
static int add_graph(struct import *import, const json_t *graph)
{
	json_t *nodes = json_object_get(graph, "nodes"), *item;
	json_t *links = json_object_get(graph, "links");
	size_t i, twins = 0;

	json_array_foreach(nodes, i, item)
		twins += is(item, "host") && is(item, "switch");
	if (json_array_size(nodes) + twins > TOPOLOGY_MAX_NODES ||
	    json_array_size(links) + twins > TOPOLOGY_MAX_LINKS)
		return cli_fail(
			"%s needs %zu nodes and %zu links, and a lab holds at most %d and %d",
			import->path, json_array_size(nodes) + twins,
			json_array_size(links) + twins, TOPOLOGY_MAX_NODES,
			TOPOLOGY_MAX_LINKS);
	json_array_foreach(nodes, i, item)
		if (is(item, "host"))
			add_node(import, item, true);
	json_array_foreach(nodes, i, item) {
		struct node *host = node_at(import, item, "name"), *node;

		if (!is(item, "switch"))
			continue;
		node = add_node(import, item, false);
		if (is(item, "host"))
			topology_add_link(import->topology, host, node);
	}
	json_array_foreach(links, i, item) {
		struct link *link = topology_add_link(
			import->topology, node_at(import, item, "a"),
			node_at(import, item, "b"));

		if (!is(item, "guessed"))
			link->a.rate = link->b.rate = json_integer_value(
				json_object_get(item, "rate"));
	}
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
		if (!status)
			cli_warn("assumed: %s", json_string_value(item) ?: "");
	if (!status && json_array_size(json_object_get(plan, "assumed")))
		cli_warn(
			"a lab gives --rate in place of an assumed speed, and adds no delay");
	json_decref(import.indexes);
	json_decref(plan);
	free(said);
	return status;
}
