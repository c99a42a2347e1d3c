// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Works every rate, burst and wait out again from the formulas of tpp_slots.h:
 * from scratch, unrounded, in seconds and bits. It shares no arithmetic with
 * admission on purpose.
 */
#include <math.h>
#include <stdlib.h>

#include "audit.h"

#define MAX_ROUNDS 5000
#define SLACK 1e-9 /* of a second, or as a share of a rate */

/* One flow at one port. */
struct visit {
	const struct flow *flow;
	uint32_t arc, input;
	bool is_first;
	struct lane *lane;
};

/* The visits of one input to one port. */
struct lane {
	uint32_t arc, input, flows, peaks;
	bool is_first, needs_buffer;
	double rate, least_rate, slot, burst, wait;
};

struct outlet {
	double capacity, frame, epoch, rate, burst, taken;
	bool slotted, is_bad;
};

struct auditor {
	const struct ledger *ledger;
	struct visit *visits; /* by flow, and along its path */
	struct lane *lanes;
	struct outlet *outlets; /* by arc */
	size_t visit_count, lane_count;
};

static double frame_bits(const struct auditor *auditor, uint32_t arc)
{
	return 8.0 * TPP_SLOTS_FRAME(
			     network_mtu(&auditor->ledger->network->arcs[arc]));
}

static void list_visits(struct auditor *auditor, const struct flow *flow)
{
	const struct network *network = auditor->ledger->network;
	size_t first = auditor->visit_count;

	for (uint32_t i = 0; i < flow->path.length; i++) {
		const uint32_t *arc = &flow->path.arcs[i];

		if (network->nodes[network->arcs[*arc].from].is_guest)
			continue;
		auditor->visits[auditor->visit_count] =
			(struct visit){ flow, *arc,
					i ? network->arcs[arc[-1]].in_port : 0,
					auditor->visit_count == first, NULL };
		auditor->visit_count++;
	}
}

static double above_rate(const struct visit *visit)
{
	return (double)(visit->flow->demand.peak - visit->flow->demand.rate);
}

static int by_lane(const void *a, const void *b)
{
	const struct visit *left = *(void *const *)a,
			   *right = *(void *const *)b;

	if (left->arc != right->arc)
		return left->arc < right->arc ? -1 : 1;
	if (left->input != right->input)
		return left->input < right->input ? -1 : 1;
	return (above_rate(left) < above_rate(right)) -
	       (above_rate(left) > above_rate(right));
}

static void fill_lanes(struct auditor *auditor, struct visit **sorted)
{
	struct lane *lane = NULL;

	for (size_t i = 0; i < auditor->visit_count; i++)
		sorted[i] = &auditor->visits[i];
	qsort(sorted, auditor->visit_count, sizeof(*sorted), by_lane);
	for (size_t i = 0; i < auditor->visit_count; i++) {
		struct visit *visit = sorted[i];
		const struct demand *demand = &visit->flow->demand;

		if (!lane || lane->arc != visit->arc ||
		    lane->input != visit->input) {
			lane = &auditor->lanes[auditor->lane_count++];
			*lane = (struct lane){ visit->arc, visit->input,
					       .is_first = visit->is_first,
					       .least_rate = INFINITY };
		}
		visit->lane = lane;
		lane->least_rate = fmin(lane->least_rate, (double)demand->rate);
		lane->needs_buffer |= demand->bound == BOUND_WORST;
		if (above_rate(visit) && demand->peaks > lane->peaks)
			lane->peaks = demand->peaks;
	}
	for (size_t i = 0; i < auditor->visit_count; i++) {
		const struct demand *demand = &sorted[i]->flow->demand;

		lane = sorted[i]->lane;
		lane->rate +=
			(double)(lane->flows++ < lane->peaks ? demand->peak :
							       demand->rate);
	}
}

static double sure_part(const struct auditor *auditor, const struct lane *lane)
{
	double guard = (double)auditor->ledger->settings.guard / 1e9;

	return lane->slot - fmax(0, auditor->outlets[lane->arc].frame - guard);
}

static void check_lane(struct auditor *auditor, struct lane *lane)
{
	const struct ledger *ledger = auditor->ledger;
	const struct network_arc *arc = &ledger->network->arcs[lane->arc];
	const struct network_node *node = &ledger->network->nodes[arc->from];
	struct outlet *outlet = &auditor->outlets[lane->arc];
	const struct port *port = &ledger->ports[lane->arc];

	outlet->capacity = (double)arc->capacity;
	outlet->frame = frame_bits(auditor, lane->arc) / outlet->capacity;
	outlet->slotted = node->is_switch && node->slotted;
	outlet->rate += lane->rate;
	if (!outlet->slotted)
		return;
	outlet->epoch = (double)port->epoch / 1e9;
	for (uint32_t i = 0; i < port->queue_count; i++)
		if (port->queues[i]->input == lane->input)
			lane->slot = (double)port->queues[i]->slot / 1e9;
	outlet->taken += lane->slot + (double)ledger->settings.guard / 1e9;
	outlet->is_bad |=
		outlet->taken > outlet->epoch * (1 + SLACK) ||
		lane->slot < outlet->frame ||
		lane->rate * outlet->epoch > outlet->capacity *
						     sure_part(auditor, lane) *
						     (1 + SLACK) ||
		lane->rate * outlet->epoch >
			8 * (double)ledger->settings.buffer * (1 + SLACK);
}

static void sum_bursts(struct auditor *auditor)
{
	double burst = 0;

	for (size_t i = 0; i < auditor->lane_count; i++) {
		auditor->lanes[i].burst = 0;
		auditor->outlets[auditor->lanes[i].arc].burst = 0;
	}
	for (size_t i = 0; i < auditor->visit_count; i++) {
		const struct visit *visit = &auditor->visits[i];
		const struct demand *demand = &visit->flow->demand;

		if (visit->is_first) {
			double frame = frame_bits(auditor, visit->arc);

			burst = fmax(8 * (double)demand->burst, frame) + frame;
		}
		visit->lane->burst += burst;
		auditor->outlets[visit->arc].burst += burst;
		burst += (double)demand->peak * visit->lane->wait;
	}
}

static double find_wait(const struct auditor *auditor, const struct lane *lane)
{
	double buffer = 8 * (double)auditor->ledger->settings.buffer;
	struct outlet *outlet = &auditor->outlets[lane->arc];
	double fixed = 3 * outlet->frame +
		       fmax(2 * outlet->frame, TPP_SLOTS_CREDIT_NS / 1e9);
	double own = lane->is_first ? lane->least_rate : lane->rate, sure;

	if (lane->burst > buffer && (lane->needs_buffer || !outlet->slotted))
		outlet->is_bad = true;
	if (!outlet->slotted)
		return (outlet->burst + outlet->capacity * fixed) /
		       (outlet->capacity - (outlet->rate - own));
	sure = sure_part(auditor, lane);
	return outlet->epoch - sure + fixed +
	       fmin(lane->burst, buffer) * outlet->epoch /
		       (outlet->capacity * sure);
}

/* From no waits at all, up to the least that explain themselves. */
static bool settle(struct auditor *auditor)
{
	for (int round = 0; round < MAX_ROUNDS; round++) {
		bool rose = false;

		sum_bursts(auditor);
		for (size_t i = 0; i < auditor->lane_count; i++) {
			struct lane *lane = &auditor->lanes[i];
			double wait = find_wait(auditor, lane);

			rose |= !(fabs(wait - lane->wait) < SLACK);
			lane->wait = wait;
		}
		if (!rose)
			return true;
	}
	return false;
}

static unsigned int count_broken(const struct auditor *auditor, bool settled)
{
	const struct visit *end = auditor->visits + auditor->visit_count;
	unsigned int broken = 0;

	for (const struct visit *visit = auditor->visits; visit < end;) {
		const struct flow *flow = visit->flow;
		double delay = 0;

		for (uint32_t i = 0; i < flow->path.length; i++)
			delay += (double)auditor->ledger->network
					 ->arcs[flow->path.arcs[i]]
					 .delay /
				 1e9;
		for (; visit < end && visit->flow == flow; visit++) {
			const struct outlet *outlet =
				&auditor->outlets[visit->arc];

			delay += outlet->slotted && flow->demand.bound ==
							    BOUND_MEAN ?
					 outlet->epoch / 2 - SLACK :
					 visit->lane->wait;
		}
		broken += !settled || flow->bound > flow->demand.delay ||
			  !(delay <= (double)flow->bound / 1e9 + SLACK);
	}
	return broken;
}

static void judge(struct auditor *auditor, struct audit *audit)
{
	for (size_t i = 0; i < auditor->lane_count; i++)
		check_lane(auditor, &auditor->lanes[i]);
	*audit = (struct audit){ .broken_bounds = count_broken(
					 auditor, settle(auditor)) };
	for (uint32_t i = 0; i < auditor->ledger->network->arc_count; i++) {
		const struct outlet *outlet = &auditor->outlets[i];

		audit->oversubscribed += outlet->rate > outlet->capacity;
		audit->bad_schedules += outlet->is_bad;
	}
}

bool audit_flows(const struct ledger *ledger, const struct flow *flows,
		 size_t count, struct audit *audit)
{
	struct auditor auditor = { .ledger = ledger };
	struct visit **sorted;
	size_t most = 1;
	bool has_memory;

	for (size_t i = 0; i < count; i++)
		most += flows[i].path.length;
	sorted = calloc(most, sizeof(*sorted));
	auditor.visits = calloc(most, sizeof(struct visit));
	auditor.lanes = calloc(most, sizeof(struct lane));
	auditor.outlets =
		calloc(ledger->network->arc_count + 1, sizeof(struct outlet));
	has_memory =
		sorted && auditor.visits && auditor.lanes && auditor.outlets;
	if (has_memory) {
		for (size_t i = 0; i < count; i++)
			list_visits(&auditor, &flows[i]);
		fill_lanes(&auditor, sorted);
		judge(&auditor, audit);
	}
	free(sorted);
	free(auditor.visits);
	free(auditor.lanes);
	free(auditor.outlets);
	return has_memory;
}
