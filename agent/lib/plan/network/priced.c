// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * igraph's Dijkstra, on a graph whose edges are the network's arcs. A node that is no
 * switch is two vertices, one for leaving and one for arriving, so no path crosses it.
 */
#include <stdlib.h>

#include <igraph.h>

#include "priced.h"

struct priced {
	const struct network *network;
	igraph_t graph;
	igraph_vector_t prices;
	igraph_vector_int_t
		inbound; /* by vertex: the arc that reached it, or -1 */
	uint32_t from;
	uint32_t arrival[]; /* by node: the vertex at which paths to it end */
};

static bool make_graph(struct priced *priced)
{
	const struct network *network = priced->network;
	uint32_t vertices = network->node_count;
	igraph_vector_int_t ends;
	bool made;

	if (igraph_vector_int_init(&ends,
				   2 * (igraph_integer_t)network->arc_count))
		return false;
	for (uint32_t i = 0; i < network->node_count; i++)
		priced->arrival[i] =
			network->nodes[i].is_switch ? i : vertices++;
	for (size_t i = 0; i < network->arc_count; i++) {
		VECTOR(ends)[2 * i] = network->arcs[i].from;
		VECTOR(ends)[2 * i + 1] = priced->arrival[network->arcs[i].to];
	}
	made = !igraph_create(&priced->graph, &ends, vertices, IGRAPH_DIRECTED);
	igraph_vector_int_destroy(&ends);
	return made;
}

struct priced *priced_new(const struct network *network)
{
	struct priced *priced = calloc(
		1, sizeof(*priced) + network->node_count * sizeof(uint32_t));

	/* By default igraph aborts on an error, and prints warnings. */
	igraph_set_error_handler(igraph_error_handler_ignore);
	igraph_set_warning_handler(igraph_warning_handler_ignore);
	if (!priced || igraph_vector_init(&priced->prices, network->arc_count))
		goto free_priced;
	if (igraph_vector_int_init(&priced->inbound, 0))
		goto free_prices;
	priced->network = network;
	if (make_graph(priced))
		return priced;
	igraph_vector_int_destroy(&priced->inbound);
free_prices:
	igraph_vector_destroy(&priced->prices);
free_priced:
	free(priced);
	return NULL;
}

void priced_free(struct priced *priced)
{
	if (!priced)
		return;
	igraph_destroy(&priced->graph);
	igraph_vector_int_destroy(&priced->inbound);
	igraph_vector_destroy(&priced->prices);
	free(priced);
}

double *priced_prices(struct priced *priced)
{
	return VECTOR(priced->prices);
}

bool priced_search(struct priced *priced, uint32_t from, uint32_t to)
{
	priced->from = from;
	return !igraph_get_shortest_paths_dijkstra(
		&priced->graph, NULL, NULL, from,
		to == NETWORK_NONE ? igraph_vss_all() :
				     igraph_vss_1(priced->arrival[to]),
		&priced->prices, IGRAPH_OUT, NULL, &priced->inbound);
}

uint32_t priced_path(const struct priced *priced, uint32_t to, uint32_t *arcs,
		     uint32_t room)
{
	uint32_t length = 0;

	for (uint32_t vertex = priced->arrival[to]; vertex != priced->from;) {
		igraph_integer_t arc = VECTOR(priced->inbound)[vertex];

		if (arc < 0 || length == room ||
		    VECTOR(priced->prices)[arc] >= PRICE_CLOSED)
			return 0;
		arcs[length++] = arc;
		vertex = priced->network->arcs[arc].from;
	}
	for (uint32_t i = 0; i < length / 2; i++) {
		uint32_t arc = arcs[i];

		arcs[i] = arcs[length - 1 - i];
		arcs[length - 1 - i] = arc;
	}
	return length;
}
