// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The flows of one queue, what they claim together, and how long they wait. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "queue.h"

/*
 * Waits are rounded up to this many binary digits, 3% at worst. Most changes
 * then stop at the first port, and those that go round a cycle come to an end.
 */
#define WAIT_DIGITS 6
#define FIRST_ROOM 4

static struct queue *find_or_add(struct port *port, uint16_t input)
{
	struct queue **queues, *queue;
	uint32_t at = 0;

	while (at < port->queue_count && port->queues[at]->input < input)
		at++;
	if (at < port->queue_count && port->queues[at]->input == input)
		return port->queues[at];
	queues = reallocarray(port->queues, port->queue_count + 1,
			      sizeof(*queues));
	if (!queues)
		return NULL;
	port->queues = queues;
	queue = calloc(1, sizeof(*queue));
	if (!queue)
		return NULL;
	queue->port = port;
	queue->input = input;
	queue->slotted = port->slotted;
	memmove(queues + at + 1, queues + at,
		(port->queue_count++ - at) * sizeof(*queues));
	return queues[at] = queue;
}

struct queue *queue_prepare(struct port *port, uint16_t input)
{
	struct queue *queue = find_or_add(port, input);
	struct member *members;
	uint32_t room;

	if (!queue || queue->count < queue->room)
		return queue;
	room = 2 * queue->room ?: FIRST_ROOM;
	members = reallocarray(queue->members, room, sizeof(*members));
	if (!members)
		return NULL;
	queue->members = members;
	queue->room = room;
	return queue;
}

static uint64_t excess(const struct flow *flow)
{
	return flow->demand.peak - flow->demand.rate;
}

static void count_in(struct tally *tally, const struct flow *flow)
{
	const struct demand *demand = &flow->demand;

	if (!tally->rate || demand->rate < tally->least_rate)
		tally->least_rate = demand->rate;
	if (!tally->rate || flow->longest_epoch < tally->longest_epoch)
		tally->longest_epoch = flow->longest_epoch;
	if (excess(flow) && demand->peaks > tally->peaks)
		tally->peaks = demand->peaks;
	tally->worst_case += demand->bound == BOUND_WORST;
	tally->rate += demand->rate;
}

/* The appendix's robust form: any `peaks` of the flows may be at their peak. */
static void update_claim(struct queue *queue)
{
	uint64_t claim = queue->tally.rate;

	for (uint32_t i = 0; i < queue->count && i < queue->tally.peaks; i++)
		claim += excess(queue->members[i].flow);
	queue->port->claim += claim - queue->claim;
	queue->claim = claim;
}

void queue_add(struct queue *queue, struct flow *flow, uint32_t hop)
{
	uint32_t at = queue->count++;

	for (; at && excess(queue->members[at - 1].flow) < excess(flow); at--)
		queue->members[at] = queue->members[at - 1];
	queue->members[at] = (struct member){ flow, hop };
	queue->shapes = !hop;
	queue->port->flows[flow->demand.qos]++;
	count_in(&queue->tally, flow);
	update_claim(queue);
}

void queue_drop(struct queue *queue, const struct flow *flow)
{
	uint32_t kept = 0;

	queue->tally = (struct tally){ 0 };
	for (uint32_t i = 0; i < queue->count; i++) {
		if (queue->members[i].flow == flow)
			continue;
		count_in(&queue->tally, queue->members[i].flow);
		queue->members[kept++] = queue->members[i];
	}
	queue->count = kept;
	queue->port->flows[flow->demand.qos]--;
	update_claim(queue);
}

static double burst_bits(const struct queue *queue)
{
	return (double)queue->burst / 1000;
}

static struct service service_of(const struct queue *queue)
{
	const struct port *port = queue->port;
	uint64_t own = queue->shapes ? queue->tally.least_rate : queue->claim;
	double others = 0;

	if (port->slotted)
		return slot_service(&port->spec, port->epoch, queue->slot);
	for_each_queue(other, port)
		if (other != queue)
			others += burst_bits(other);
	return class_service(&port->spec, port->claim - own, others);
}

static uint64_t round_up(double ns)
{
	uint64_t us = (uint64_t)(ns / NS_PER_US) + 1;
	int spare = 64 - __builtin_clzll(us) - WAIT_DIGITS;

	return spare > 0 ? ((us - 1) | ((1ULL << spare) - 1)) + 1 : us;
}

bool queue_find_wait(const struct queue *queue, uint64_t *wait_us,
		     uint64_t *mean_wait)
{
	const struct port *port = queue->port;
	struct service service = service_of(queue);
	double buffer = 8 * (double)port->spec.buffer,
	       burst = burst_bits(queue);

	/* No packet finds more than a full buffer ahead of it. */
	*wait_us = round_up(service.latency +
			    1e9 * fmin(burst, buffer) / service.rate);
	*mean_wait = port->slotted ? port->epoch / 2 : *wait_us * NS_PER_US;
	/* The paper's own test, which the schedule has met, leaves bursts out. */
	if (port->slotted && !queue->tally.worst_case)
		return true;
	return burst + (double)queue->claim * service.latency / 1e9 <= buffer;
}

uint64_t queue_wait_of(const struct queue *queue, const struct flow *flow)
{
	return flow->demand.bound == BOUND_MEAN ? queue->mean_wait :
						  queue->wait_us * NS_PER_US;
}
