// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A link's price is its delay, plus a toll that grows exponentially with the share of
 * it that is reserved. So an idle network gives the shortest path, and a filling link
 * is left to the flows that have no other way.
 */
#include <math.h>
#include <stdlib.h>

#include "plan/network/priced.h"
#include "scarcity.h"

/*
 * With a fifth reserved the toll is worth one more hop, with half 1.5 ms, and on a
 * full link 220 ms. What is admitted hardly changes with either constant.
 */
#define TOLL_NS 10000
#define TOLL_GROWTH 10
/* A path that is too slow is looked for again, with tolls that count this much less. */
#define TOLL_DISCOUNT 32
#define MAX_SEARCHES 8
#define SEARCH_STEPS 8 /* for each arc */

struct closed {
	uint32_t arcs[MAX_SEARCHES + 1], count;
};

static void set_prices(struct allocation *allocation, const struct flow *flow,
		       double toll, const struct closed *closed)
{
	double *prices = priced_prices(allocation->priced);

	for (uint32_t i = 0; i < allocation->network->arc_count; i++) {
		const struct port *port = &allocation->ports[i];

		prices[i] = (double)(allocation->network->arcs[i].delay +
				     NETWORK_HOP_COST);
		if (!allocation_has_room(allocation, i, flow->demand.rate))
			prices[i] = PRICE_CLOSED;
		else if (port->claim)
			prices[i] +=
				toll * (exp(TOLL_GROWTH * (double)port->claim /
					    (double)port->spec.capacity) -
					1);
	}
	for (uint32_t i = 0; i < closed->count; i++)
		prices[closed->arcs[i]] = PRICE_CLOSED;
}

static bool find(struct allocation *allocation, const struct flow *flow,
		 struct found_path *found, struct network_path *path)
{
	const struct demand *demand = &flow->demand;

	*path = (struct network_path){ .arcs = found->arcs };
	allocation->work += SEARCH_STEPS * allocation->network->arc_count;
	if (!priced_search(allocation->priced, demand->from, demand->to)) {
		allocation->out_of_memory = true;
		return false;
	}
	path->length = priced_path(allocation->priced, demand->to, found->arcs,
				   ALLOCATION_MAX_HOPS);
	for (uint32_t i = 0; i < path->length; i++)
		path->delay += allocation->network->arcs[path->arcs[i]].delay;
	path->cost = path->delay + (uint64_t)path->length * NETWORK_HOP_COST;
	return path->length;
}

bool scarcity_place(struct allocation *allocation, struct flow *flow,
		    uint32_t avoid)
{
	struct found_path *found = malloc(sizeof(*found));
	struct closed closed = { { avoid }, avoid != NETWORK_NONE };
	struct network_path path;
	struct obstacle why;
	double toll = TOLL_NS;

	allocation->priced =
		allocation->priced ?: priced_new(allocation->network);
	allocation->out_of_memory |= !found || !allocation->priced;
	for (int i = 0; i < MAX_SEARCHES && !allocation->out_of_memory; i++) {
		set_prices(allocation, flow, toll, &closed);
		if (!find(allocation, flow, found, &path))
			break;
		if (allocation_place(allocation, flow, &path, &why)) {
			found->next = allocation->found;
			allocation->found = found;
			return true;
		}
		if (why.arc != NETWORK_NONE)
			closed.arcs[closed.count++] = why.arc;
		else if (toll * exp(TOLL_GROWTH) > NETWORK_HOP_COST)
			toll /= TOLL_DISCOUNT;
		else
			break;
	}
	free(found);
	return false;
}

bool scarcity_cuts_off(struct allocation *allocation, const struct flow *flow)
{
	struct network_path path;
	struct found_path found;

	if (allocation->out_of_memory)
		return true;
	set_prices(allocation, flow, 0, &(struct closed){ 0 });
	return !find(allocation, flow, &found, &path);
}
