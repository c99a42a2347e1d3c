// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reconfiguration by mobility factor.
 *
 * It ends because a flow only ever moves flows of lower QoS, so chains are no
 * longer than there are levels, and each link of one tries a bounded number of
 * moves. It ends soon because it stops at a count of steps. That is no clock,
 * so the same requests always get the same answers.
 */
#include <stdlib.h>

#include "admit.h"
#include "scarcity.h"

#define MAX_WORK 300000
#define YEN_STEPS 200 /* for each link of each path that is found */
#define MAX_CANDIDATES 48 /* ranked at one port */
#define MAX_TRIES (size_t)4 /* of those, for one move */
#define MAX_MOVES 32 /* to clear one path */
#define ROOM_PER_LEVEL 0.1 /* of a link */

struct search {
	struct allocation *allocation;
	uint64_t last_step;
	double ceiling; /* the share of a link that a move may fill */
	/* Arcs that no flow with a fixed bound could leave. Many paths share them. */
	uint32_t stuck[NETWORK_MAX_PATHS], stuck_count;
};

struct candidate {
	struct flow *flow;
	bool is_free; /* it has a path with room, and so starts no chain */
	double mobility;
};

/* Some of a flow's paths, and what stood in its way on each. */
struct attempt {
	struct flow *flow;
	int first, end;
	uint32_t
		avoid; /* the arc that it is being moved off, or NETWORK_NONE */
	struct network_path former; /* if it is being moved */
	struct obstacle why[NETWORK_MAX_PATHS];
};

static bool try_paths(struct search *search, struct attempt *attempt);

static bool may_go_on(const struct search *search)
{
	return search->allocation->work < search->last_step &&
	       !search->allocation->out_of_memory;
}

static void find_choices(struct allocation *allocation, struct flow *flow)
{
	int count = network_paths(allocation->network, flow->demand.from,
				  flow->demand.to, allocation->settings.paths,
				  &flow->choices, NULL);

	allocation->out_of_memory |= count < 0;
	flow->choice_count = count < 0 ? 0 : count;
	for (int i = 0; i < count; i++)
		allocation->work += YEN_STEPS * flow->choices[i].length;
}

static uint32_t count_below(const struct port *port, uint32_t qos)
{
	uint32_t count = 0;

	while (qos--)
		count += port->flows[qos];
	return count;
}

/* The paper's B, and in `pool` its Ms. */
static uint32_t count_bottlenecks(const struct allocation *allocation,
				  const struct flow *flow,
				  const struct network_path *path,
				  uint32_t *pool)
{
	uint32_t count = 0;

	*pool = 0;
	for (uint32_t i = 0; i < path->length; i++) {
		uint32_t arc = path->arcs[i], below;

		if (allocation_has_room(allocation, arc, flow->demand.rate) ||
		    path_crosses(&flow->path, arc))
			continue;
		below = count_below(&allocation->ports[arc], flow->demand.qos);
		if (!count++ || below < *pool)
			*pool = below;
	}
	return count;
}

/* Equation 4, on the way round `arc` that has fewest bottlenecks. */
static bool rate_mobility(struct allocation *allocation,
			  struct candidate *candidate, uint32_t arc)
{
	struct flow *flow = candidate->flow;
	uint32_t fewest = UINT32_MAX, pool = 0;
	double worst;

	if (!flow->choices)
		find_choices(allocation, flow);
	for (int i = 0; i < flow->choice_count && fewest; i++) {
		const struct network_path *path = &flow->choices[i];
		uint32_t count, its_pool;
		struct obstacle ignored;

		allocation->work += 2 * path->length;
		if (path_crosses(path, arc) ||
		    !allocation_suits(allocation, &flow->demand, path,
				      &ignored))
			continue;
		count = count_bottlenecks(allocation, flow, path, &its_pool);
		if (count < fewest && (!count || its_pool)) {
			fewest = count;
			pool = its_pool;
		}
	}
	if (fewest == UINT32_MAX)
		return false;
	worst = (double)flow->choices[flow->choice_count - 1].cost;
	candidate->is_free = !fewest;
	candidate->mobility = (worst - (double)flow->path.cost) / worst *
			      (pool + 1) / (fewest + 1);
	return true;
}

static int by_mobility(const void *a, const void *b)
{
	const struct candidate *left = a, *right = b;

	return cmp_int(right->is_free, left->is_free)		?:
		       cmp_int(right->mobility, left->mobility) ?:
		       cmp_int(left->flow, right->flow);
}

/* Keeps the largest flows below `qos`, since fewest of them need to move. */
static size_t gather(struct allocation *allocation, const struct port *port,
		     uint32_t qos, struct candidate *list)
{
	size_t count = 0;

	for_each_queue(queue, port) {
		allocation->work += queue->count;
		for (uint32_t i = 0; i < queue->count; i++) {
			struct flow *flow = queue->members[i].flow;
			size_t at = count;

			if (flow->demand.qos >= qos)
				continue;
			for (; at && list[at - 1].flow->demand.rate <
					     flow->demand.rate;
			     at--)
				list[at] = list[at - 1];
			list[at].flow = flow;
			count += count < MAX_CANDIDATES;
		}
	}
	return count;
}

/* Such flows may take any path that has room, so they need no ranking or chain. */
static bool move_one_anywhere(struct search *search, uint32_t arc,
			      const struct candidate *list, size_t count)
{
	struct allocation *allocation = search->allocation;

	for (size_t i = 0; i < count && i < MAX_TRIES && may_go_on(search);
	     i++) {
		size_t mark = allocation->entries;

		allocation_remove(allocation, list[i].flow);
		if (scarcity_place(allocation, list[i].flow, arc))
			return true;
		allocation_undo(allocation, mark);
	}
	if (search->stuck_count < NETWORK_MAX_PATHS)
		search->stuck[search->stuck_count++] = arc;
	return false;
}

static bool is_stuck(const struct search *search, uint32_t arc)
{
	return path_crosses(
		&(struct network_path){ search->stuck,
					.length = search->stuck_count },
		arc);
}

static bool move_one_off(struct search *search, uint32_t arc, uint32_t qos)
{
	struct candidate list[MAX_CANDIDATES + 1];
	struct allocation *allocation = search->allocation;
	size_t found = gather(allocation, &allocation->ports[arc], qos, list),
	       count = 0;

	/* A port's flows all have one kind of bound. */
	if (found && scarcity_applies(allocation, list->flow))
		return move_one_anywhere(search, arc, list, found);
	for (size_t i = 0; i < found && may_go_on(search); i++)
		if (rate_mobility(allocation, &list[i], arc))
			list[count++] = list[i];
	qsort(list, count, sizeof(*list), by_mobility);
	for (size_t i = 0; i < count && i < MAX_TRIES && may_go_on(search);
	     i++) {
		size_t mark = allocation->entries;
		struct attempt attempt = { list[i].flow,
					   .end = list[i].flow->choice_count,
					   .avoid = arc,
					   .former = list[i].flow->path };

		allocation_remove(allocation, attempt.flow);
		if (try_paths(search, &attempt))
			return true;
		allocation_undo(allocation, mark);
	}
	return false;
}

/* A wait or a burst may be too great anywhere; it grows most where it is full. */
static uint32_t find_bottleneck(const struct allocation *allocation,
				const struct network_path *path,
				const struct obstacle *why)
{
	uint32_t fullest = NETWORK_NONE;
	double most = 0;

	if (why->kind == NO_BANDWIDTH || why->kind == NO_SCHEDULE ||
	    why->kind == NO_CLASS)
		return why->arc;
	for (uint32_t i = 0; i < path->length; i++) {
		const struct port *port = &allocation->ports[path->arcs[i]];

		if ((double)port->claim > most * (double)port->spec.capacity) {
			most = (double)port->claim /
			       (double)port->spec.capacity;
			fullest = path->arcs[i];
		}
	}
	return fullest;
}

static void hold(struct allocation *allocation, const struct network_path *path,
		 uint64_t rate)
{
	for (uint32_t i = 0; i < path->length; i++)
		allocation->ports[path->arcs[i]].held += rate;
}

/* `why` comes as what stopped the flow on this path. */
static bool reconfigure(struct search *search, struct flow *flow,
			const struct network_path *path, struct obstacle why)
{
	struct allocation *allocation = search->allocation;
	size_t mark = allocation->entries;
	bool moved =
		allocation->settings.reconfigure && why.kind >= NO_BANDWIDTH;

	for (int i = 0; moved && i < MAX_MOVES && may_go_on(search); i++) {
		uint32_t arc = find_bottleneck(allocation, path, &why);

		/* Those that move must not take what the flow needs elsewhere. */
		hold(allocation, path, flow->demand.rate);
		moved = arc != NETWORK_NONE && !is_stuck(search, arc) &&
			move_one_off(search, arc, flow->demand.qos);
		hold(allocation, path, -flow->demand.rate);
		if (moved && allocation_place(allocation, flow, path, &why))
			return true;
	}
	allocation_undo(allocation, mark);
	return false;
}

static bool stays_low(const struct search *search,
		      const struct attempt *attempt,
		      const struct network_path *path)
{
	const struct network_path *former = &attempt->former;
	const struct flow *flow = attempt->flow;

	/* Only the highest level may move a flow to a full path, and clear that. */
	for (uint32_t i = 0; search->ceiling < 1 && i < path->length; i++) {
		const struct port *port =
			&search->allocation->ports[path->arcs[i]];

		if (!path_crosses(former, path->arcs[i]) &&
		    (double)(port->claim + flow->demand.rate) >
			    search->ceiling * (double)port->spec.capacity)
			return false;
	}
	return true;
}

/* First as they are, then by clearing one. */
static bool try_paths(struct search *search, struct attempt *attempt)
{
	bool is_moved = attempt->avoid != NETWORK_NONE;
	struct flow *flow = attempt->flow;

	for (int i = attempt->first; i < attempt->end; i++) {
		const struct network_path *path = &flow->choices[i];

		attempt->why[i].kind = NO_PATH;
		if (is_moved &&
		    (path_crosses(path, attempt->avoid) ||
		     !stays_low(search, attempt, path) || !may_go_on(search)))
			continue;
		if (allocation_place(search->allocation, flow, path,
				     &attempt->why[i]))
			return true;
	}
	for (int i = attempt->first; i < attempt->end; i++)
		if (reconfigure(search, flow, &flow->choices[i],
				attempt->why[i]))
			return true;
	return false;
}

/*
 * If every flow could pack the network as tightly as it would go, nothing would
 * be left to gain when one of high QoS comes late. So the moves made for a flow
 * must leave room for each level between it and the highest that is in use.
 */
static double find_ceiling(const struct allocation *allocation,
			   const struct flow *flow)
{
	uint32_t top = RESERVATION_MAX_QOS;

	while (top > flow->demand.qos && !allocation->flows[top])
		top--;
	return 1 - ROOM_PER_LEVEL * (top - flow->demand.qos);
}

/*
 * Finding 16 paths takes a hundred times as long as finding that none has room. They
 * are then needed only to move lower levels, or to explain a named flow's refusal.
 */
static bool is_hopeless(struct allocation *allocation, const struct flow *flow)
{
	for (uint32_t qos = 0; qos < flow->demand.qos; qos++)
		if (allocation->flows[qos])
			return false;
	return !flow->name && scarcity_applies(allocation, flow) &&
	       scarcity_cuts_off(allocation, flow);
}

bool admit(struct allocation *allocation, struct flow *flow,
	   struct obstacle *why)
{
	struct attempt attempt = { flow, .avoid = NETWORK_NONE };
	struct search search = { allocation,
				 .ceiling = find_ceiling(allocation, flow) };
	bool placed;

	if (scarcity_applies(allocation, flow) &&
	    scarcity_place(allocation, flow, NETWORK_NONE))
		return true;
	if (is_hopeless(allocation, flow)) {
		*why = (struct obstacle){ NO_PATH, NETWORK_NONE, 0, NULL };
		return false;
	}
	find_choices(allocation, flow);
	/* It is the lower QoS that should go the long way round. */
	while (attempt.end < flow->choice_count &&
	       flow->choices[attempt.end].cost == flow->choices->cost)
		attempt.end++;
	search.last_step = allocation->work + MAX_WORK / 2;
	placed = try_paths(&search, &attempt);
	if (!placed) {
		attempt.first = attempt.end;
		attempt.end = flow->choice_count;
		search.last_step += MAX_WORK / 2;
		placed = try_paths(&search, &attempt);
	}
	*why = attempt.why[0];
	return placed;
}
