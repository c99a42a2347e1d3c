// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Choosing a deadline class at each port, and keeping each class in its budget. */
#include <string.h>
#include <sys/param.h>

#include "budgets.h"

static uint64_t budget_of(const struct port *port, unsigned int class)
{
	return port_overhead(&port->spec) +
	       TPP_CLASS_FRAMES(class) * port->spec.frame;
}

static uint64_t bytes_in(uint64_t rate, uint64_t ns)
{
	return (uint64_t)((double)rate * (double)ns / 8 / NS_PER_S) + 1;
}

static uint64_t frame_bytes(const struct allocation *allocation,
			    const struct flow *flow)
{
	uint32_t arc = flow->hops[0]->port - allocation->ports;

	return TPP_SLOTS_FRAME(network_mtu(&allocation->network->arcs[arc]));
}

/* All but the limit. */
static struct regulation regulation_in(const struct allocation *allocation,
				       const struct flow *flow, uint32_t hop,
				       unsigned int class)
{
	const struct port *port = flow->hops[hop]->port;
	struct regulation regulation = {
		.rate = hop ? TPP_TRANSIT_RATE(flow->demand.peak) :
			      flow->demand.peak,
		.burst = allocation_burst(allocation, flow),
		.budget = budget_of(port, class),
		.class = class,
	};

	if (!port->slotted)
		regulation.burst +=
			bytes_in(regulation.rate, regulation.budget);
	return regulation;
}

/* It may come a budget early, wait that long to be reshaped, and then for its own. */
static uint64_t backlog_for(const struct allocation *allocation,
			    const struct flow *flow, uint64_t budget)
{
	return allocation_burst(allocation, flow) +
	       frame_bytes(allocation, flow) +
	       bytes_in(TPP_TRANSIT_RATE(flow->demand.peak), 3 * budget);
}

void flow_regulation(const struct allocation *allocation,
		     const struct flow *flow, uint32_t hop,
		     struct regulation *regulation)
{
	uint32_t before = hop - !!hop;

	*regulation = regulation_in(allocation, flow, hop,
				    classes_get(flow->classes, hop));
	regulation->limit =
		backlog_for(allocation, flow,
			    MAX(regulation->budget,
				budget_of(flow->hops[before]->port,
					  classes_get(flow->classes, before))));
}

static void add(struct class_sums *sums, const struct regulation *regulation,
		uint64_t frame, int sign)
{
	sums->rate[regulation->class] += sign * regulation->rate;
	sums->burst[regulation->class] += sign * (regulation->burst + frame);
	sums->frames += sign * frame;
	sums->flows += sign;
}

/* Under HTB the slowest flow of a class has the most to wait for. 0 if it has none. */
static void find_slowest(const struct port *port, uint64_t *slowest)
{
	memset(slowest, 0, TPP_CLASSES * sizeof(*slowest));
	if (port->slotted)
		return;
	for_each_queue(queue, port) {
		for (uint32_t i = 0; i < queue->count; i++) {
			const struct member *member = &queue->members[i];
			uint64_t *least = &slowest[classes_get(
				member->flow->classes, member->hop)];

			*least = MIN(*least ?: UINT64_MAX,
				     member->flow->demand.peak);
		}
	}
}

static bool keeps_budgets(const struct port *port,
			  const struct class_sums *sums,
			  const uint64_t *slowest)
{
	double capacity = (double)port->spec.capacity, rate = 0;
	double bytes = port->slotted ? 0 : (double)sums->frames;
	double ahead = capacity * (double)port_overhead(&port->spec);

	for (unsigned int class = 0; class < TPP_CLASSES; ++class) {
		double own = (double)sums->rate[class];
		double left = capacity - rate;

		/* Its own rate is neither another's, nor does its own r * d delay it. */
		if (!port->slotted)
			left += 2 * (double)slowest[class] - own;
		rate += own;
		bytes += (double)sums->burst[class];
		if (own > 0 && (rate >= capacity ||
				ahead + 8e9 * bytes >
					left * (double)budget_of(port, class)))
			return false;
	}
	return true;
}

/* The classes that the port could give the flow, a bit each. */
static unsigned int find_open(const struct allocation *allocation,
			      const struct flow *flow, uint32_t hop)
{
	const struct port *port = flow->hops[hop]->port;
	uint64_t slowest[TPP_CLASSES];
	unsigned int open = 0;

	find_slowest(port, slowest);
	for (unsigned int class = 0; class < TPP_CLASSES; ++class) {
		struct regulation regulation =
			regulation_in(allocation, flow, hop, class);
		struct class_sums sums = port->fixed;
		uint64_t was = slowest[class];

		if (backlog_for(allocation, flow, regulation.budget) >
		    port->spec.buffer)
			break;
		add(&sums, &regulation, frame_bytes(allocation, flow), 1);
		slowest[class] = MIN(was ?: UINT64_MAX, flow->demand.peak);
		open |= keeps_budgets(port, &sums, slowest) << class;
		slowest[class] = was;
	}
	return open;
}

/* What the next open class at this hop would add; or UINT64_MAX. */
static uint64_t cost_of_next(const struct port *port, unsigned int open)
{
	unsigned int rest = open & (open - 1);

	return rest ? budget_of(port, __builtin_ctz(rest)) -
			       budget_of(port, __builtin_ctz(open)) :
		      UINT64_MAX;
}

/*
 * A flow takes the slowest classes that its delay allows, which leaves the quick
 * ones to those who need them. The cheapest step comes first, and of equal ones
 * that at the fullest port.
 */
static void spend(const struct flow *flow, unsigned int *open, uint64_t spare)
{
	for (;;) {
		uint64_t least = UINT64_MAX, claim = 0;
		uint32_t best = 0;

		for (uint32_t i = 0; i < flow->hop_count; i++) {
			const struct port *port = flow->hops[i]->port;
			uint64_t cost = cost_of_next(port, open[i]);

			if (cost < least ||
			    (cost == least && port->claim > claim)) {
				least = cost;
				claim = port->claim;
				best = i;
			}
		}
		if (least > spare)
			return;
		spare -= least;
		open[best] &= open[best] - 1;
	}
}

bool budgets_choose(const struct allocation *allocation,
		    const struct flow *flow, const struct network_path *path,
		    uint64_t *classes, struct obstacle *why)
{
	unsigned int open[ALLOCATION_MAX_HOPS] = { 0 };
	uint64_t bound = path->delay;

	for (uint32_t i = 0; i < flow->hop_count; i++) {
		const struct port *port = flow->hops[i]->port;

		open[i] = find_open(allocation, flow, i);
		if (!open[i]) {
			*why = (struct obstacle){ NO_CLASS,
						  port - allocation->ports, 0,
						  NULL };
			return false;
		}
		bound += budget_of(port, __builtin_ctz(open[i]));
	}
	if (bound > flow->demand.delay) {
		*why = (struct obstacle){ TOO_SLOW, NETWORK_NONE, 0, flow };
		return false;
	}
	spend(flow, open, flow->demand.delay - bound);
	memset(classes, 0, sizeof(flow->classes));
	for (uint32_t i = 0; i < flow->hop_count; i++)
		classes_set(classes, i, __builtin_ctz(open[i]));
	return true;
}

void budgets_count(const struct allocation *allocation, struct flow *flow,
		   int sign)
{
	flow->bound = flow->path.delay;
	for (uint32_t i = 0; i < flow->hop_count; i++) {
		struct regulation regulation = regulation_in(
			allocation, flow, i, classes_get(flow->classes, i));

		add(&flow->hops[i]->port->fixed, &regulation,
		    frame_bytes(allocation, flow), sign);
		flow->bound += regulation.budget;
	}
}

bool budgets_hold(const struct port *port)
{
	uint64_t slowest[TPP_CLASSES];

	for_each_queue(queue, port) {
		for (uint32_t i = 0; i < queue->count; i++) {
			const struct flow *flow = queue->members[i].flow;

			if (flow->demand.bound != BOUND_FIXED ||
			    flow->bound > flow->demand.delay)
				return false;
		}
	}
	find_slowest(port, slowest);
	return keeps_budgets(port, &port->fixed, slowest);
}
