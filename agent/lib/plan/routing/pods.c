// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds the pods from the graph alone, since switches do not know their tier. */
#include <stdlib.h>
#include <string.h>

#include "pods.h"

/* A detour passes a rack that is neither the flow's first nor its last. */
#define POD_MIN_RACKS 3
#define POD_MIN_AGGS 2

static bool is_rack(const struct network *network, uint32_t node)
{
	if (!network->nodes[node].is_switch)
		return false;
	for_each_arc_from(arc, network, node)
		if (!network->nodes[network->arcs[arc].to].is_switch)
			return true;
	return network->nodes[node].is_host;
}

/* Lists in `members` all that share a pod with its first. Returns how many. */
static uint32_t gather(struct pods *pods, const struct network *network,
		       uint32_t *members)
{
	uint32_t count = 1;

	pods->seats[*members].seen = true;
	for (uint32_t i = 0; i < count; i++) {
		for_each_arc_from(arc, network, members[i]) {
			uint32_t to = network->arcs[arc].to;
			struct seat *seat = &pods->seats[to];

			if (seat->seen || !network->nodes[to].is_switch ||
			    seat->is_rack == pods->seats[members[i]].is_rack)
				continue;
			seat->seen = true;
			members[count++] = to;
		}
	}
	return count;
}

static bool add_pod(struct pods *pods, const struct network *network,
		    const uint32_t *members, uint32_t count)
{
	struct pod *pod = &pods->list[pods->count];
	size_t cells;

	*pod = (struct pod){ 0 };
	for (uint32_t i = 0; i < count; i++) {
		struct seat *seat = &pods->seats[members[i]];

		seat->place = seat->is_rack ? pod->racks++ : pod->aggs++;
	}
	if (pod->racks < POD_MIN_RACKS || pod->racks > POD_MAX_RACKS ||
	    pod->aggs < POD_MIN_AGGS || pod->aggs > POD_MAX_AGGS)
		return true;
	cells = (size_t)pod->racks * pod->aggs;
	pod->agg_nodes = calloc(pod->aggs, sizeof(*pod->agg_nodes));
	pod->down = calloc(cells, sizeof(*pod->down));
	pod->best = calloc(cells, sizeof(*pod->best));
	pods->count++;
	if (!pod->agg_nodes || !pod->down || !pod->best)
		return false;
	memset(pod->down, 0xff, cells * sizeof(*pod->down));
	for (uint32_t i = 0; i < count; i++) {
		struct seat *seat = &pods->seats[members[i]];

		seat->pod = pods->count - 1;
		if (seat->is_rack)
			continue;
		pod->agg_nodes[seat->place] = members[i];
		for_each_arc_from(arc, network, members[i]) {
			const struct seat *below =
				&pods->seats[network->arcs[arc].to];

			if (below->is_rack)
				pod->down[seat->place * pod->racks +
					  below->place] = arc;
		}
	}
	return true;
}

bool pods_find(struct pods *pods, const struct network *network)
{
	uint32_t nodes = network->node_count;
	uint32_t *members = calloc(nodes + 1, sizeof(*members));
	bool fits;

	pods->seats = calloc(nodes + 1, sizeof(*pods->seats));
	pods->list = calloc(nodes / (POD_MIN_RACKS + POD_MIN_AGGS) + 1,
			    sizeof(*pods->list));
	fits = members && pods->seats && pods->list;
	for (uint32_t i = 0; fits && i < nodes; i++)
		pods->seats[i] =
			(struct seat){ NETWORK_NONE,
				       .is_rack = is_rack(network, i) };
	for (uint32_t i = 0; fits && i < nodes; i++) {
		if (!pods->seats[i].is_rack || pods->seats[i].seen)
			continue;
		*members = i;
		fits = add_pod(pods, network, members,
			       gather(pods, network, members));
	}
	free(members);
	return fits;
}

void pods_free(struct pods *pods)
{
	for (uint32_t i = 0; i < pods->count; i++) {
		free(pods->list[i].agg_nodes);
		free(pods->list[i].down);
		free(pods->list[i].best);
	}
	free(pods->list);
	free(pods->seats);
}
