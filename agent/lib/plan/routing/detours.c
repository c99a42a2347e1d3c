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
	struct recent {
		float latest, lasting; /* the lesser of the last two rounds */
	} * recent; /* by arc */
	/* By node: the best shortest way to it, for the pair in hand. */
	struct way {
		uint64_t search; /* that found it */
		float worst; /* of its lasting loads */
		uint32_t arc; /* its last */
	} * ways;
	uint64_t searches;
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
	detours->recent = calloc(network->arc_count + 1, sizeof(struct recent));
	detours->ways = calloc(network->node_count + 1, sizeof(struct way));
	if (detours->distances && detours->queue && detours->recent &&
	    detours->ways && pods_find(&detours->pods, network))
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
	free(detours->recent);
	free(detours->ways);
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
	for (uint32_t arc = 0; arc < detours->network->arc_count; arc++) {
		struct recent *recent = &detours->recent[arc];
		float load = arc_load(detours, arc);

		*recent = (struct recent){ load, MIN(load, recent->latest) };
	}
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

/*
 * Ends an offer, which has come to `agg` from the node `before`, with the best
 * detour from there. Returns that one's worst load, which is infinite if it has none.
 */
static float go_round(const struct detours *detours, const struct pod *pod,
		      uint32_t agg, uint32_t before, uint16_t to,
		      struct tpp_port_list *ports)
{
	const struct network_arc *arcs = detours->network->arcs;
	const struct detour *detour = pod->best[agg * pod->racks + to];
	uint32_t legs[DETOUR_HOPS];

	/* Back to the rack that it came up from would be a loop. */
	if (isfinite(detour->worst) &&
	    arcs[pod->down[agg * pod->racks + detour->rack]].to == before)
		detour++;
	if (!isfinite(detour->worst))
		return INFINITY;
	legs[0] = pod->down[agg * pod->racks + detour->rack];
	legs[1] = pod->down[detour->agg * pod->racks + detour->rack] ^ 1;
	legs[2] = pod->down[detour->agg * pod->racks + to];
	for (int i = 0; i < DETOUR_HOPS; i++)
		ports->port[ports->count++] = arcs[legs[i]].out_port;
	return detour->worst;
}

/* The share of `load` that a detour with this worst link would save; or 0. */
static double gain(float worst, float load)
{
	return DETOUR_WEIGHT * worst + LEAST_GAIN < load ?
		       1 - DETOUR_WEIGHT * worst / load :
		       0;
}

/* Weighs each detour against the one link that it replaces. Returns how many. */
static unsigned int offer_as_the_paper(struct detours *detours,
				       const struct pod *pod,
				       const uint8_t *whole, uint32_t from,
				       uint16_t to, struct offer *found)
{
	unsigned int count = 0, ways = 0;

	for (uint32_t agg = 0; agg < pod->aggs; agg++) {
		const uint8_t *part =
			distances_to(detours, pod->agg_nodes[agg]);
		uint32_t cell = agg * pod->racks + to, before;
		float direct = arc_load(detours, pod->down[cell]);
		struct offer *offer = &found[count];

		if (!part || part[from] + 1 != whole[from] ||
		    pod->down[cell] == NETWORK_NONE)
			continue;
		ways++;
		if (gain(pod->best[cell]->worst, direct) <= 0)
			continue;
		*offer = (struct offer){ 0 };
		before = lead_in(detours, part, from, &offer->ports);
		offer->chance = gain(
			go_round(detours, pod, agg, before, to, &offer->ports),
			direct);
		count += offer->chance > 0;
	}
	/* Only the flows that would have come by that switch are its to divert. */
	for (unsigned int i = 0; i < count; i++)
		found[i].chance /= ways;
	return count;
}

/* Fills in `ways` for the switches on the shortest paths that `whole` measures. */
static void find_ways(struct detours *detours, const uint8_t *whole,
		      uint32_t from)
{
	const struct network *network = detours->network;
	uint64_t search = ++detours->searches;
	uint32_t count = 1;

	detours->ways[from] = (struct way){ search, 0, NETWORK_NONE };
	detours->queue[0] = from;
	for (uint32_t i = 0; i < count; i++) {
		uint32_t at = detours->queue[i];

		for_each_arc_from(arc, network, at) {
			uint32_t next = network->arcs[arc].to;
			struct way *way = &detours->ways[next];
			float worst;

			if (whole[next] >= whole[at])
				continue;
			worst = MAX(detours->ways[at].worst,
				    detours->recent[arc].lasting);
			if (way->search != search)
				detours->queue[count++] = next;
			else if (way->worst <= worst)
				continue;
			*way = (struct way){ search, worst, arc };
		}
	}
}

/* Lists the `hops` ports of the way to `node`. Returns their worst latest load. */
static float list_way(const struct detours *detours, uint32_t node,
		      unsigned int hops, struct tpp_port_list *ports)
{
	float worst = 0;

	ports->count = hops;
	while (hops--) {
		uint32_t arc = detours->ways[node].arc;

		ports->port[hops] = detours->network->arcs[arc].out_port;
		worst = MAX(worst, detours->recent[arc].latest);
		node = detours->network->arcs[arc].from;
	}
	return worst;
}

/* A detour gains only by going round one of these, so most pairs need no search. */
static bool has_hot_downlink(const struct detours *detours,
			     const struct pod *pod, uint16_t to)
{
	for (uint32_t agg = 0; agg < pod->aggs; agg++) {
		uint32_t arc = pod->down[agg * pod->racks + to];

		if (arc != NETWORK_NONE &&
		    detours->recent[arc].lasting >= DETOUR_HOT)
			return true;
	}
	return false;
}

/* Weighs each detour, from end to end, against the best shortest path. */
static unsigned int offer_as_last_resort(struct detours *detours,
					 const struct pod *pod,
					 const uint8_t *whole, uint32_t from,
					 uint32_t to, struct offer *found)
{
	uint16_t rack = detours->pods.seats[to].place;
	unsigned int count = 0, ways = 0;
	float coolest;

	if (!has_hot_downlink(detours, pod, rack))
		return 0;
	find_ways(detours, whole, from);
	coolest = detours->ways[to].worst;
	for (uint32_t agg = 0; coolest >= DETOUR_HOT && agg < pod->aggs;
	     agg++) {
		uint32_t node = pod->agg_nodes[agg], before = from;
		const struct way *way = &detours->ways[node];
		struct offer *offer = &found[count];
		float there, onward;

		if (way->search != detours->searches ||
		    pod->down[agg * pod->racks + rack] == NETWORK_NONE)
			continue;
		ways++;
		if (node != from)
			before = detours->network->arcs[way->arc].from;
		*offer = (struct offer){ 0 };
		there = list_way(detours, node, whole[from] - 1, &offer->ports);
		onward = go_round(detours, pod, agg, before, rack,
				  &offer->ports);
		offer->chance = gain(MAX(there, onward), coolest);
		count += offer->chance > 0;
	}
	/* An idle detour is one more path, and gets one path's share of the flows. */
	for (unsigned int i = 0; i < count; i++)
		found[i].chance /= ways + count;
	return count;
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

unsigned int detours_offer(struct detours *detours, enum detour_rule rule,
			   uint32_t from, uint32_t to,
			   struct offer offers[TPP_MAX_OFFERS])
{
	const struct pod *pod = pod_of(detours, to);
	const uint8_t *whole =
		pod && from != to ? distances_to(detours, to) : NULL;
	struct offer found[POD_MAX_AGGS];
	unsigned int count;

	if (!whole || whole[from] == FAR)
		return 0;
	if (rule == DETOUR_PAPER)
		count = offer_as_the_paper(detours, pod, whole, from,
					   detours->pods.seats[to].place,
					   found);
	else
		count = offer_as_last_resort(detours, pod, whole, from, to,
					     found);
	qsort(found, count, sizeof(*found), by_chance);
	count = MIN(count, TPP_MAX_OFFERS);
	memcpy(offers, found, count * sizeof(*found));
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
