// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Merging a file's edges into links, and guessing what it does not say. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "draft.h"

#define USUAL_RATE 10000000000ULL
#define EARTH_RADIUS_KM 6371
#define RADIANS (M_PI / 180)

int draft_add_node(struct draft *draft, const char *name,
		   struct position position)
{
	int index;

	if (fabs(position.latitude) > 90 || fabs(position.longitude) > 180)
		return tpp_fail(
			draft->err, -EINVAL,
			"node '%s' is not on Earth; give a latitude from -90 to 90 and a longitude from -180 to 180",
			name);
	index = network_add_node(draft->network, name, draft->err);
	if (index < 0)
		return index;
	draft->network->nodes[index].is_switch = true;
	draft->network->nodes[index].slotted = true;
	draft->positions[index] = position;
	if (isnan(position.longitude))
		draft->positions[index].latitude = NAN;
	return index;
}

/* Returns the arc from `a` to `b`, which is new and empty if need be. */
static int find_arc(struct draft *draft, uint32_t a, uint32_t b)
{
	const json_t *known;
	char key[24];
	int arc;

	snprintf(key, sizeof(key), "%u %u", MIN(a, b), MAX(a, b));
	known = json_object_get(draft->by_ends, key);
	if (known) {
		arc = (int)json_integer_value(known);
		return arc + (draft->network->arcs[arc].from != a);
	}
	arc = network_add_link(draft->network, a, b, 0, DRAFT_NO_DELAY,
			       draft->err);
	if (arc >= 0 &&
	    json_object_set_new(draft->by_ends, key, json_integer(arc)))
		return out_of_memory(draft->err);
	return arc;
}

/* A packet may take any of parallel edges, so the slowest and narrowest count. */
static void widen(struct network_arc *arc, const struct draft_link *link)
{
	arc->capacity =
		MIN(arc->capacity + (link->rate ?: USUAL_RATE), DRAFT_MAX_RATE);
	arc->is_guessed |= !link->rate;
	if (arc->delay == DRAFT_NO_DELAY ||
	    (link->delay != DRAFT_NO_DELAY && link->delay > arc->delay))
		arc->delay = link->delay;
	if (!arc->mtu || (link->mtu && link->mtu < arc->mtu))
		arc->mtu = link->mtu;
}

int draft_add_link(struct draft *draft, struct draft_link link)
{
	struct network_arc *arcs;
	int arc;

	if (link.a == link.b) {
		draft->loops++;
		return 0;
	}
	arc = find_arc(draft, link.a, link.b);
	if (arc < 0)
		return arc;
	arcs = draft->network->arcs;
	draft->parallels += arcs[arc].capacity > 0;
	draft->unrated += !link.rate;
	widen(&arcs[arc], &link);
	if (!draft->is_directed)
		widen(&arcs[arc ^ 1], &link);
	return 0;
}

static void make_links_two_way(struct network *network)
{
	unsigned int count = 0;

	for (uint32_t i = 0; i < network->arc_count; i++) {
		struct network_arc *arc = &network->arcs[i];
		const struct network_arc *back = &network->arcs[arc->reverse];

		if (arc->capacity)
			continue;
		arc->capacity = back->capacity;
		arc->delay = back->delay;
		arc->is_guessed = back->is_guessed;
		count++;
	}
	network_assume(network, count, "one-way edges, taken to run both ways");
}

static bool is_placed(const struct draft *draft, uint32_t node)
{
	return !isnan(draft->positions[node].latitude);
}

/* Averages directions from the Earth's centre, which the date line cannot upset. */
static void place_amid_neighbours(struct draft *draft, uint32_t node)
{
	double x = 0, y = 0, z = 0;

	for_each_arc_from(arc, draft->network, node) {
		uint32_t next = draft->network->arcs[arc].to;
		double north = draft->positions[next].latitude * RADIANS;
		double east = draft->positions[next].longitude * RADIANS;

		if (!is_placed(draft, next))
			continue;
		x += cos(north) * cos(east);
		y += cos(north) * sin(east);
		z += sin(north);
	}
	draft->positions[node] =
		(struct position){ atan2(z, hypot(x, y)) / RADIANS,
				   atan2(y, x) / RADIANS };
}

/* Outwards from those that have coordinates. Returns how many it placed. */
static uint32_t place_the_rest(struct draft *draft, uint32_t *queue)
{
	const struct network *network = draft->network;
	uint32_t given, tail = 0;

	for (uint32_t node = 0; node < network->node_count; node++)
		if (is_placed(draft, node))
			queue[tail++] = node;
	given = tail;
	for (uint32_t head = 0; head < tail; head++) {
		for_each_arc_from(arc, network, queue[head]) {
			uint32_t next = network->arcs[arc].to;

			if (is_placed(draft, next))
				continue;
			place_amid_neighbours(draft, next);
			queue[tail++] = next;
		}
	}
	return tail - given;
}

static uint64_t fibre_delay(struct position a, struct position b)
{
	double north = sin((a.latitude - b.latitude) * RADIANS / 2);
	double east = sin((a.longitude - b.longitude) * RADIANS / 2);
	double haversine = north * north + cos(a.latitude * RADIANS) *
						   cos(b.latitude * RADIANS) *
						   east * east;

	return llround(2 * EARTH_RADIUS_KM * asin(sqrt(fmin(haversine, 1))) *
		       DRAFT_FIBRE_NS_PER_KM);
}

static void find_delays(struct draft *draft, uint32_t *queue)
{
	struct network *network = draft->network;
	uint32_t placed = place_the_rest(draft, queue);
	unsigned int measured = 0, unknown = 0;

	for (uint32_t i = 0; i < network->arc_count; i++) {
		struct network_arc *arc = &network->arcs[i];

		if (arc->delay != DRAFT_NO_DELAY)
			continue;
		arc->delay = 0;
		arc->lacks_delay = !is_placed(draft, arc->from);
		if (is_placed(draft, arc->from))
			arc->delay = fibre_delay(draft->positions[arc->from],
						 draft->positions[arc->to]);
		*(is_placed(draft, arc->from) ? &measured : &unknown) += i % 2;
	}
	network_assume(network, measured ? placed : 0,
		       "nodes without coordinates, put amid their neighbours");
	network_assume(
		network, measured,
		"links whose delay is 5us for each km of a great circle");
	network_assume(network, unknown,
		       "links with neither delay nor coordinates, given none");
}

static void find_ends(struct network *network)
{
	for (uint32_t i = 0; i < network->node_count; i++)
		if (network->nodes[i].is_host)
			return;
	for (uint32_t i = 0; i < network->node_count; i++)
		network->nodes[i].is_host = true;
	json_array_append_new(
		network->assumed,
		json_string(
			"there are no hosts, so flows start and end at every node"));
}

int draft_refuse_format(struct draft *draft)
{
	return tpp_fail(
		draft->err, -EINVAL,
		"this is no topology that can be read; the formats are " DRAFT_FORMATS
		", as plain text");
}

int draft_finish(struct draft *draft)
{
	struct network *network = draft->network;
	char rate[TPP_TEXT_LEN], unrated[2 * TPP_TEXT_LEN];
	uint32_t *queue;

	if (!network->arc_count)
		return tpp_fail(
			draft->err, -EINVAL,
			"it has no links; is it a topology? The formats are " DRAFT_FORMATS);
	queue = calloc(network->node_count, sizeof(*queue));
	if (!queue)
		return out_of_memory(draft->err);
	network_assume(network, draft->loops,
		       "edges from a node to itself, left out");
	network_assume(network, draft->parallels,
		       "parallel edges, added to another's capacity");
	snprintf(unrated, sizeof(unrated), "edges without a speed, given %s",
		 tpp_rate_format(USUAL_RATE, rate));
	network_assume(network, draft->unrated, unrated);
	make_links_two_way(network);
	find_delays(draft, queue);
	find_ends(network);
	free(queue);
	return 0;
}
