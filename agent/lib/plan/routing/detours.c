// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Searches each pod for detours, and leads flows to them from their ingress. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "pods.h"

#define FAR UINT8_MAX
#define DETOUR_HOPS 3
#define LARGE_SHARE 0.1
/* A smaller gain is noise. */
#define LEAST_GAIN 0.01

struct detours {
	const struct network *network;
	const struct load *loads;
	struct pods pods;
	uint8_t **distances; /* by node: every switch's from it, once needed */
	uint32_t *queue;
	/* The loads of the pod in hand, laid out as its arcs are. */
	float down[POD_MAX_AGGS * POD_MAX_RACKS],
		up[POD_MAX_AGGS * POD_MAX_RACKS];
};

struct detours *detours_new(const struct network *network,
			    const struct load *loads)
{
	struct detours *detours = calloc(1, sizeof(*detours));

	if (!detours)
		return NULL;
	detours->network = network;
	detours->loads = loads;
	detours->distances = calloc(network->node_count + 1, sizeof(uint8_t *));
	detours->queue = calloc(network->node_count + 1, sizeof(uint32_t));
	if (detours->distances && detours->queue &&
	    pods_find(&detours->pods, network))
		return detours;
	detours_free(detours);
	return NULL;
}

void detours_free(struct detours *detours)
{
	if (!detours)
		return;
	for (uint32_t i = 0;
	     detours->distances && i < detours->network->node_count; i++)
		free(detours->distances[i]);
	free(detours->distances);
	free(detours->queue);
	pods_free(&detours->pods);
	free(detours);
}

static void keep_two_best(struct detour best[2], struct detour found)
{
	if (found.worst < best[0].worst) {
		best[1] = best[0];
		best[0] = found;
	} else if (found.worst < best[1].worst) {
		best[1] = found;
	}
}

/*
 * The way from one rack up and down to another is the same for every switch
 * above, except the one that it passes. Finding the best two once, and not for
 * each of those, takes the search from the fourth power of a pod to the third.
 */
static void search_to(const struct detours *detours, struct pod *pod,
		      uint16_t to)
{
	const struct detour none = { INFINITY, 0, 0 };
	const uint32_t racks = pod->racks;

	for (uint32_t agg = 0; agg < pod->aggs; agg++)
		pod->best[agg * racks + to][0] =
			pod->best[agg * racks + to][1] = none;
	for (uint32_t rack = 0; rack < racks; rack++) {
		struct detour onward[2] = { none, none };

		if (rack == to)
			continue;
		for (uint32_t agg = 0; agg < pod->aggs; agg++)
			keep_two_best(
				onward,
				(struct detour){
					MAX(detours->up[agg * racks + rack],
					    detours->down[agg * racks + to]),
					rack, agg });
		for (uint32_t agg = 0; agg < pod->aggs; agg++) {
			struct detour whole = onward[onward[0].agg == agg];

			whole.worst = MAX(whole.worst,
					  detours->down[agg * racks + rack]);
			keep_two_best(pod->best[agg * racks + to], whole);
		}
	}
}

static float arc_load(const struct detours *detours, uint32_t arc)
{
	return arc == NETWORK_NONE ? INFINITY :
				     (float)load_measured(&detours->loads[arc]);
}

void detours_round(struct detours *detours)
{
	for (uint32_t i = 0; i < detours->pods.count; i++) {
		struct pod *pod = &detours->pods.list[i];

		for (uint32_t cell = 0; cell < pod->aggs * pod->racks; cell++) {
			uint32_t arc = pod->down[cell];

			detours->down[cell] = arc_load(detours, arc);
			detours->up[cell] = arc_load(
				detours, arc == NETWORK_NONE ? arc : arc ^ 1);
		}
		for (uint32_t to = 0; to < pod->racks; to++)
			search_to(detours, pod, to);
	}
}

/* NULL without memory. */
static const uint8_t *distances_to(struct detours *detours, uint32_t node)
{
	const struct network *network = detours->network;
	uint8_t *distances = detours->distances[node];
	uint32_t count = 1;

	if (distances)
		return distances;
	distances = detours->distances[node] = malloc(network->node_count);
	if (!distances)
		return NULL;
	memset(distances, FAR, network->node_count);
	distances[node] = 0;
	detours->queue[0] = node;
	for (uint32_t i = 0; i < count; i++) {
		uint32_t at = detours->queue[i];

		if (distances[at] == TPP_MAX_ROUTE - DETOUR_HOPS)
			break;
		for_each_arc_from(arc, network, at) {
			uint32_t to = network->arcs[arc].to;

			if (distances[to] != FAR ||
			    !network->nodes[to].is_switch)
				continue;
			distances[to] = distances[at] + 1;
			detours->queue[count++] = to;
		}
	}
	return distances;
}

/* Adds a shortest way, of the least loaded links. Returns its last but one node. */
static uint32_t lead_in(const struct detours *detours, const uint8_t *distances,
			uint32_t at, struct tpp_port_list *ports)
{
	const struct network *network = detours->network;
	uint32_t before = at;

	while (distances[at]) {
		uint32_t best = NETWORK_NONE;

		for_each_arc_from(arc, network, at)
			if (distances[network->arcs[arc].to] < distances[at] &&
			    arc_load(detours, arc) < arc_load(detours, best))
				best = arc;
		ports->port[ports->count++] = network->arcs[best].out_port;
		before = at;
		at = network->arcs[best].to;
	}
	return before;
}

/* Its chance is the share of the direct link's load that it would save. */
static bool offer_at(const struct detours *detours, const struct pod *pod,
		     uint32_t agg, uint32_t from, uint16_t to,
		     struct offer *offer)
{
	const struct network_arc *arcs = detours->network->arcs;
	const struct detour *detour = pod->best[agg * pod->racks + to];
	float direct = arc_load(detours, pod->down[agg * pod->racks + to]);
	uint32_t before, legs[DETOUR_HOPS];

	if (DETOUR_WEIGHT * detour->worst + LEAST_GAIN >= direct)
		return false;
	*offer = (struct offer){ 0 };
	before = lead_in(detours, detours->distances[pod->agg_nodes[agg]], from,
			 &offer->ports);
	/* Back to the rack that it came up from would be a loop. */
	detour += arcs[pod->down[agg * pod->racks + detour->rack]].to == before;
	if (DETOUR_WEIGHT * detour->worst + LEAST_GAIN >= direct)
		return false;
	legs[0] = pod->down[agg * pod->racks + detour->rack];
	legs[1] = pod->down[detour->agg * pod->racks + detour->rack] ^ 1;
	legs[2] = pod->down[detour->agg * pod->racks + to];
	for (int i = 0; i < DETOUR_HOPS; i++)
		offer->ports.port[offer->ports.count++] =
			arcs[legs[i]].out_port;
	offer->chance = 1 - DETOUR_WEIGHT * detour->worst / direct;
	return true;
}

static int by_chance(const void *a, const void *b)
{
	const struct offer *left = a, *right = b;

	return cmp_int(right->chance, left->chance);
}

/* NULL unless the node is a rack in a pod that has detours. */
static const struct pod *pod_of(const struct detours *detours, uint32_t rack)
{
	const struct seat *seat = &detours->pods.seats[rack];

	return seat->is_rack && seat->pod != NETWORK_NONE ?
		       &detours->pods.list[seat->pod] :
		       NULL;
}

unsigned int detours_offer(struct detours *detours, uint32_t from, uint32_t to,
			   struct offer offers[TPP_MAX_OFFERS])
{
	const struct pod *pod = pod_of(detours, to);
	const uint8_t *whole =
		pod && from != to ? distances_to(detours, to) : NULL;
	uint16_t rack = detours->pods.seats[to].place;
	unsigned int count = 0, ways = 0;
	struct offer found[POD_MAX_AGGS];

	for (uint32_t agg = 0; whole && agg < pod->aggs; agg++) {
		const uint8_t *part =
			distances_to(detours, pod->agg_nodes[agg]);

		if (!part || part[from] + 1 != whole[from] ||
		    pod->down[agg * pod->racks + rack] == NETWORK_NONE)
			continue;
		ways++;
		count += offer_at(detours, pod, agg, from, rack, &found[count]);
	}
	qsort(found, count, sizeof(*found), by_chance);
	count = MIN(count, TPP_MAX_OFFERS);
	/* Only the flows that would have come by that switch are its to divert. */
	for (unsigned int i = 0; i < count; i++) {
		offers[i] = found[i];
		offers[i].chance /= ways;
	}
	return count;
}

double detours_large(const struct detours *detours, uint32_t to)
{
	const struct pod *pod = pod_of(detours, to);
	double narrowest = INFINITY;

	for (uint32_t agg = 0; pod && agg < pod->aggs; agg++) {
		uint32_t arc = pod->down[agg * pod->racks +
					 detours->pods.seats[to].place];

		if (arc != NETWORK_NONE && detours->loads[arc].capacity > 0)
			narrowest =
				fmin(narrowest, detours->loads[arc].capacity);
	}
	return LARGE_SHARE * narrowest;
}
