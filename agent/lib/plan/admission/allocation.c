// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Placing and removing flows, and passing changes of wait downstream. Sums are
 * integers, so that taking a change back restores them exactly.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "budgets.h"
#include "plan/network/priced.h"
#include "queue.h"

#define FIRST_ENTRIES 256
/* What finding a wait costs, in steps that each touch one flow at one port. */
#define WAIT_STEPS 8
/* A wait that would fall by less than this part of itself is left alone. */
#define SPARE_SHARE 16
/* An epoch may take this part of what a flow has to spare at a port. */
#define EPOCH_SHARE 4

struct entry {
	enum {
		SET,
		WAITED,
		JOINED,
		LEFT
	} kind;
	void *target; /* a uint64_t, a queue, or a flow */
	union {
		uint64_t old[2];
		struct network_path path;
	};
};

struct allocation *allocation_new(struct network *network,
				  const struct allocation_settings *settings)
{
	struct allocation *allocation = calloc(1, sizeof(*allocation));
	struct port *ports = calloc(network->arc_count + 1, sizeof(*ports));

	if (!allocation || !ports) {
		free(allocation);
		free(ports);
		return NULL;
	}
	*allocation = (struct allocation){ network, *settings, .ports = ports };
	for (uint32_t i = 0; i < network->arc_count; i++) {
		const struct network_arc *arc = &network->arcs[i];
		const struct network_node *node = &network->nodes[arc->from];

		ports[i].spec = port_spec_of(arc->capacity, network_mtu(arc),
					     settings->guard, settings->buffer);
		ports[i].slotted = node->is_switch && node->slotted;
	}
	return allocation;
}

void allocation_free(struct allocation *allocation)
{
	if (!allocation)
		return;
	for (uint32_t i = 0; i < allocation->network->arc_count; i++) {
		struct port *port = &allocation->ports[i];

		for (uint32_t j = 0; j < port->queue_count; j++) {
			free(port->queues[j]->members);
			free(port->queues[j]);
		}
		free(port->queues);
	}
	for (struct found_path *next; allocation->found;
	     allocation->found = next) {
		next = allocation->found->next;
		free(allocation->found);
	}
	priced_free(allocation->priced);
	free(allocation->ports);
	free(allocation->journal);
	free(allocation);
}

/* A change that cannot be noted is not made. */
static bool note(struct allocation *allocation, struct entry entry)
{
	if (!allocation->out_of_memory &&
	    allocation->entries == allocation->room) {
		size_t room = 2 * allocation->room ?: FIRST_ENTRIES;
		struct entry *journal =
			reallocarray(allocation->journal, room, sizeof(entry));

		allocation->out_of_memory = !journal;
		allocation->journal = journal ?: allocation->journal;
		allocation->room = room;
	}
	if (!allocation->out_of_memory)
		allocation->journal[allocation->entries++] = entry;
	return !allocation->out_of_memory;
}

static void set(struct allocation *allocation, uint64_t *target, uint64_t value)
{
	if (*target != value &&
	    note(allocation, (struct entry){ SET, target, .old = { *target } }))
		*target = value;
}

static void make_stale(struct allocation *allocation, struct queue *queue)
{
	if (queue->is_stale)
		return;
	queue->is_stale = true;
	queue->next_stale = NULL;
	*(allocation->first_stale ? &allocation->last_stale->next_stale :
				    &allocation->first_stale) = queue;
	allocation->last_stale = queue;
}

/* Passes over those that have emptied, or whose waits are now fixed. */
static struct queue *take_stale(struct allocation *allocation)
{
	struct queue *queue;

	while ((queue = allocation->first_stale)) {
		allocation->first_stale = queue->next_stale;
		queue->is_stale = false;
		if (queue->count && !queue->port->fixed.flows)
			break;
	}
	return queue;
}

static void make_port_stale(struct allocation *allocation,
			    const struct port *port)
{
	for_each_queue(queue, port)
		make_stale(allocation, queue);
}

static void make_path_stale(struct allocation *allocation,
			    const struct flow *flow)
{
	for (uint32_t i = 0; i < flow->hop_count; i++)
		make_port_stale(allocation, flow->hops[i]->port);
}

/* Whether the arc leaves a guest, whose own queue is not ours to bound. */
static bool allocation_skips(const struct allocation *allocation, uint32_t arc)
{
	const struct network *network = allocation->network;

	return network->nodes[network->arcs[arc].from].is_guest;
}

bool allocation_has_room(const struct allocation *allocation, uint32_t arc,
			 uint64_t rate)
{
	const struct port *port = &allocation->ports[arc];

	return port->claim + port->held + rate < port->spec.capacity ||
	       allocation_skips(allocation, arc);
}

static bool refuse(struct obstacle *why, enum obstacle_kind kind, uint32_t arc,
		   uint64_t amount)
{
	*why = (struct obstacle){ kind, arc, amount, NULL };
	return false;
}

bool allocation_suits(const struct allocation *allocation,
		      const struct demand *demand,
		      const struct network_path *path, struct obstacle *why)
{
	uint64_t needed =
		demand->wrapped + sizeof(uint16_t) * (path->length - 1);
	uint64_t delay = path->delay;

	if (allocation->network->nodes[demand->to].is_stopping)
		return refuse(why, NO_RECEIVER, NETWORK_NONE, 0);
	if (path->length > ALLOCATION_MAX_HOPS)
		return refuse(why, TOO_LONG, NETWORK_NONE, path->length);
	for (uint32_t i = 0; i < path->length; i++) {
		uint32_t arc = path->arcs[i];
		const struct port *port = &allocation->ports[arc];
		const struct network_arc *link =
			&allocation->network->arcs[arc];

		if (allocation_skips(allocation, arc))
			continue;
		if (!port->spec.capacity)
			return refuse(why, NO_CAPACITY, arc, 0);
		if (demand->bound == BOUND_FIXED &&
		    allocation->network->nodes[link->from].lacks_classes)
			return refuse(why, NO_CLASSES, arc, 0);
		/* A guest gets its packets bare. */
		if (demand->wrapped && needed > network_mtu(link) &&
		    !allocation_skips(allocation, link->reverse))
			return refuse(why, NO_HEADROOM, arc, needed);
		if (demand->bound != BOUND_MEAN || !port->slotted)
			delay += port_overhead(&port->spec);
	}
	return delay <= demand->delay ||
	       refuse(why, TOO_FAR, NETWORK_NONE, delay);
}

static uint64_t first_frame(const struct allocation *allocation,
			    const struct flow *flow)
{
	uint32_t arc = flow->hops[0]->port - allocation->ports;

	return TPP_SLOTS_FRAME(network_mtu(&allocation->network->arcs[arc]));
}

uint64_t allocation_burst(const struct allocation *allocation,
			  const struct flow *flow)
{
	uint64_t frame = first_frame(allocation, flow);

	return flow->demand.burst > frame ? flow->demand.burst : frame;
}

/* Adds the flow's burst to each of its queues, or with a `sign` of -1 takes it. */
static void spread_burst(const struct allocation *allocation, struct flow *flow,
			 int sign)
{
	uint64_t burst =
		MILLIBITS_PER_BYTE * (allocation_burst(allocation, flow) +
				      first_frame(allocation, flow));

	for (uint32_t i = 0; i < flow->hop_count; i++) {
		flow->hops[i]->burst += sign * burst;
		burst += flow->peak_kbit * flow->hops[i]->wait_us;
	}
}

static void count_bursts(const struct allocation *allocation, struct flow *flow,
			 int sign)
{
	if (flow->demand.bound == BOUND_FIXED)
		budgets_count(allocation, flow, sign);
	else
		spread_burst(allocation, flow, sign);
}

/*
 * The paper shares a flow's delay equally among its ports, and lets half an
 * epoch fill that share. In the worst case a whole epoch passes, and most of
 * what is to spare must be left for the bursts of flows that come later.
 */
static uint64_t longest_epoch(const struct flow *flow)
{
	uint64_t spare = flow->demand.delay - flow->path.delay;

	if (flow->demand.bound == BOUND_MEAN)
		return 2 * (spare / flow->hop_count);
	for (uint32_t i = 0; i < flow->hop_count; i++)
		spare -= port_overhead(&flow->hops[i]->port->spec);
	return spare / flow->hop_count / EPOCH_SHARE;
}

static bool find_hops(struct allocation *allocation, struct flow *flow,
		      const struct network_path *path)
{
	uint16_t input = 0;

	flow->hop_count = 0;
	for (uint32_t i = 0; i < path->length; i++) {
		uint32_t arc = path->arcs[i];

		if (!allocation_skips(allocation, arc)) {
			struct queue *queue =
				queue_prepare(&allocation->ports[arc], input);

			allocation->out_of_memory |= !queue;
			flow->hops[flow->hop_count++] = queue;
		}
		input = allocation->network->arcs[arc].in_port;
	}
	return flow->hop_count && !allocation->out_of_memory;
}

static void join(struct allocation *allocation, struct flow *flow,
		 const struct network_path *path)
{
	flow->path = *path;
	flow->bound = path->delay;
	flow->peak_kbit = (flow->demand.peak + 999) / 1000;
	flow->longest_epoch = longest_epoch(flow);
	for (uint32_t i = 0; i < flow->hop_count; i++) {
		queue_add(flow->hops[i], flow, i);
		flow->bound += queue_wait_of(flow->hops[i], flow);
	}
	count_bursts(allocation, flow, 1);
	allocation->flows[flow->demand.qos]++;
}

static void leave(struct allocation *allocation, struct flow *flow)
{
	count_bursts(allocation, flow, -1);
	allocation->flows[flow->demand.qos]--;
	for (uint32_t i = 0; i < flow->hop_count; i++) {
		allocation->work += flow->hops[i]->count;
		queue_drop(flow->hops[i], flow);
	}
	flow->path.length = 0;
}

/* Returns a flow whose promise that breaks, if there is one. */
static const struct flow *pass_on(struct allocation *allocation,
				  struct queue *queue, uint64_t wait_us,
				  uint64_t mean_wait)
{
	/* These wrap when a wait falls, and the sums wrap back. */
	uint64_t more = wait_us - queue->wait_us;
	uint64_t more_mean = mean_wait - queue->mean_wait;
	const struct flow *late = NULL;

	queue->wait_us = wait_us;
	queue->mean_wait = mean_wait;
	for (uint32_t i = 0; i < queue->count; i++) {
		struct flow *flow = queue->members[i].flow;
		uint32_t hop = queue->members[i].hop;

		flow->bound += flow->demand.bound == BOUND_MEAN ?
				       more_mean :
				       more * NS_PER_US;
		if (flow->bound > flow->demand.delay)
			late = flow;
		allocation->work += flow->hop_count - hop;
		while (more && ++hop < flow->hop_count) {
			struct queue *next = flow->hops[hop];

			next->burst += flow->peak_kbit * more;
			/* Under HTB one input's burst delays all. */
			if (next->slotted)
				make_stale(allocation, next);
			else
				make_port_stale(allocation, next->port);
		}
	}
	return late;
}

static const struct flow *set_wait(struct allocation *allocation,
				   struct queue *queue, uint64_t wait_us,
				   uint64_t mean_wait)
{
	struct entry entry = { WAITED, queue,
			       .old = { queue->wait_us, queue->mean_wait } };

	if ((wait_us == queue->wait_us && mean_wait == queue->mean_wait) ||
	    !note(allocation, entry))
		return NULL;
	return pass_on(allocation, queue, wait_us, mean_wait);
}

/* Waits only rise here and only fall in relax(), which is why both loops end. */
static bool raise_waits(struct allocation *allocation, struct obstacle *why)
{
	for (struct queue *queue; (queue = take_stale(allocation));) {
		uint32_t arc = queue->port - allocation->ports;
		uint64_t wait_us, mean_wait;
		const struct flow *late;

		allocation->work += WAIT_STEPS;
		if (!queue_find_wait(queue, &wait_us, &mean_wait))
			return refuse(why, NO_BUFFER, arc, 0);
		late = set_wait(allocation, queue, MAX(wait_us, queue->wait_us),
				mean_wait);
		if (late) {
			*why = (struct obstacle){ TOO_SLOW, arc, 0, late };
			return false;
		}
	}
	return true;
}

/* A wait that is left too high is still a bound, and will not need raising. */
static void lower(struct allocation *allocation, struct queue *queue,
		  uint64_t spare_us)
{
	uint64_t wait_us, mean_wait;

	allocation->work += WAIT_STEPS;
	queue_find_wait(queue, &wait_us, &mean_wait);
	if (wait_us + spare_us >= queue->wait_us)
		wait_us = queue->wait_us;
	set_wait(allocation, queue, wait_us, MIN(mean_wait, queue->mean_wait));
}

static void relax(struct allocation *allocation)
{
	for (struct queue *queue; (queue = take_stale(allocation));)
		lower(allocation, queue, queue->wait_us / SPARE_SHARE);
}

void allocation_tighten(struct allocation *allocation)
{
	struct obstacle why;

	for (uint32_t i = 0; i < allocation->network->arc_count; i++) {
		for_each_queue(queue, &allocation->ports[i])
			set_wait(allocation, queue, 0, 0);
		make_port_stale(allocation, &allocation->ports[i]);
	}
	/* It cannot fail: none will rise past what it was. */
	raise_waits(allocation, &why);
}

static bool reschedule(struct allocation *allocation, struct port *port)
{
	struct slot_claim claims[TPP_MAX_SLOTS];
	size_t count = 0;
	uint64_t epoch;

	for_each_queue(queue, port) {
		if (count == TPP_MAX_SLOTS)
			return false;
		claims[count++] =
			(struct slot_claim){ queue->claim,
					     queue->tally.longest_epoch, 0 };
	}
	if (!port->slotted)
		return port->claim < port->spec.capacity;
	epoch = schedule_solve(&port->spec, claims, count);
	if (!epoch)
		return false;
	set(allocation, &port->epoch, epoch);
	count = 0;
	for_each_queue(queue, port)
		set(allocation, &queue->slot, claims[count++].ns);
	return true;
}

void allocation_enter(struct allocation *allocation, struct flow *flow,
		      const struct network_path *path)
{
	if (!find_hops(allocation, flow, path))
		return;
	/* An empty queue has kept the waits of its last flow. */
	for (uint32_t i = 0; i < flow->hop_count; i++)
		if (!flow->hops[i]->count)
			set_wait(allocation, flow->hops[i], 0, 0);
	if (!note(allocation, (struct entry){ JOINED, .target = flow }))
		return;
	join(allocation, flow, path);
	make_path_stale(allocation, flow);
}

/* A port's qdisc has slots or classes, and not both. */
static bool has_company(const struct allocation *allocation, bool fixed,
			const struct network_path *path, struct obstacle *why)
{
	for (uint32_t i = 0; i < path->length; i++) {
		const struct port *port = &allocation->ports[path->arcs[i]];

		if (port->claim && fixed == !port->fixed.flows)
			return refuse(why, OTHER_BOUNDS, path->arcs[i], !fixed);
	}
	return true;
}

static bool has_bandwidth(const struct allocation *allocation, uint64_t rate,
			  const struct network_path *path, struct obstacle *why)
{
	for (uint32_t i = 0; i < path->length; i++) {
		const struct port *port = &allocation->ports[path->arcs[i]];

		if (!allocation_has_room(allocation, path->arcs[i], rate))
			return refuse(why, NO_BANDWIDTH, path->arcs[i],
				      port->spec.capacity - port->claim);
	}
	return true;
}

static bool accommodate(struct allocation *allocation, struct flow *flow,
			struct obstacle *why)
{
	for (uint32_t i = 0; i < flow->hop_count; i++) {
		struct port *port = flow->hops[i]->port;

		if (!reschedule(allocation, port))
			return refuse(why, NO_SCHEDULE,
				      port - allocation->ports, 0);
	}
	/* A shorter epoch or a longer slot may be what makes the flow fit. */
	for (uint32_t i = 0; i < flow->hop_count; i++)
		lower(allocation, flow->hops[i], 0);
	if (flow->bound <= flow->demand.delay)
		return raise_waits(allocation, why);
	*why = (struct obstacle){ TOO_SLOW, NETWORK_NONE, 0, flow };
	return false;
}

static bool place_fixed(struct allocation *allocation, struct flow *flow,
			const struct network_path *path, struct obstacle *why)
{
	uint64_t classes[CLASS_WORDS];

	allocation->work += TPP_CLASSES * path->length;
	if (!find_hops(allocation, flow, path))
		return refuse(why, NO_PATH, NETWORK_NONE, 0);
	if (!budgets_choose(allocation, flow, path, classes, why))
		return false;
	for (size_t i = 0; i < CLASS_WORDS; i++)
		set(allocation, &flow->classes[i], classes[i]);
	allocation_enter(allocation, flow, path);
	return flow->path.length || refuse(why, NO_PATH, NETWORK_NONE, 0);
}

bool allocation_place(struct allocation *allocation, struct flow *flow,
		      const struct network_path *path, struct obstacle *why)
{
	bool fixed = flow->demand.bound == BOUND_FIXED;
	size_t mark;

	allocation->work += path->length;
	if (!allocation_suits(allocation, &flow->demand, path, why) ||
	    !has_company(allocation, fixed, path, why) ||
	    !has_bandwidth(allocation, flow->demand.rate, path, why))
		return false;
	if (fixed)
		return place_fixed(allocation, flow, path, why);
	relax(allocation);
	mark = allocation->entries;
	allocation_enter(allocation, flow, path);
	if (!flow->path.length)
		return refuse(why, NO_PATH, NETWORK_NONE, 0);
	if (!accommodate(allocation, flow, why)) {
		allocation_undo(allocation, mark);
		return false;
	}
	make_path_stale(allocation, flow);
	return true;
}

void allocation_remove(struct allocation *allocation, struct flow *flow)
{
	if (!flow->path.length ||
	    !note(allocation, (struct entry){ LEFT, flow, .path = flow->path }))
		return;
	make_path_stale(allocation, flow);
	leave(allocation, flow);
}

static bool schedule_holds(const struct port *port)
{
	uint64_t taken = 0;

	if (!port->slotted)
		return !port->claim || port->claim < port->spec.capacity;
	for_each_queue(queue, port) {
		if (!slot_carries(&port->spec, port->epoch, queue->slot,
				  queue->claim))
			return false;
		taken += queue->slot + port->spec.guard;
	}
	return taken <= port->epoch && port->epoch <= TPP_SLOTS_MAX_EPOCH_NS;
}

bool allocation_verify(struct allocation *allocation)
{
	struct obstacle why;

	for (uint32_t i = 0; i < allocation->network->arc_count; i++) {
		struct port *port = &allocation->ports[i];

		if (port->fixed.flows ? !budgets_hold(port) :
					!schedule_holds(port) &&
						!reschedule(allocation, port))
			return false;
	}
	return raise_waits(allocation, &why);
}

void allocation_undo(struct allocation *allocation, size_t mark)
{
	while (allocation->entries > mark) {
		const struct entry *entry =
			&allocation->journal[--allocation->entries];

		if (entry->kind == SET)
			*(uint64_t *)entry->target = entry->old[0];
		else if (entry->kind == WAITED)
			pass_on(allocation, entry->target, entry->old[0],
				entry->old[1]);
		else if (entry->kind == JOINED)
			leave(allocation, entry->target);
		else if (find_hops(allocation, entry->target, &entry->path))
			join(allocation, entry->target, &entry->path);
	}
	while (take_stale(allocation))
		;
}

int allocation_commit(struct allocation *allocation, struct tpp_error *err)
{
	relax(allocation);
	allocation->entries = 0;
	return allocation->out_of_memory ? out_of_memory(err) : 0;
}
