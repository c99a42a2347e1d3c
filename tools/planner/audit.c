// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Works every rate, burst and wait out again from the formulas of tpp_slots.h:
 * from scratch, unrounded, in seconds and bits. It shares no arithmetic with
 * admission on purpose.
 */
#include <math.h>
#include <stdlib.h>

#include "audit.h"
#include "cli/cli.h"

#define MAX_ROUNDS 5000
#define SLACK 1e-9 /* of a second, or as a share of a rate */

/* One flow at one port. */
struct visit {
	const struct flow *flow;
	uint32_t arc, input;
	bool is_first;
	struct share *share;
};

/* The visits of one input to one port. */
struct share {
	uint32_t arc, input, flows, peaks;
	bool is_first, needs_buffer;
	double rate, least_rate, slot, burst, wait;
};

struct output {
	double capacity, frame, epoch, rate, burst, taken;
	bool slotted, is_bad;
};

struct auditor {
	const struct allocation *allocation;
	struct visit *visits; /* by flow, and along its path */
	struct share *shares;
	struct output *outputs; /* by arc */
	size_t visit_count, share_count;
};

static double frame_bits(const struct auditor *auditor, uint32_t arc)
{
	return 8.0 * TPP_SLOTS_FRAME(network_mtu(
			     &auditor->allocation->network->arcs[arc]));
}

static void list_visits(struct auditor *auditor, const struct flow *flow)
{
	const struct network *network = auditor->allocation->network;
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

static int by_share(const void *a, const void *b)
{
	const struct visit *left = *(void *const *)a,
			   *right = *(void *const *)b;

	return cmp_int(left->arc, right->arc)		  ?:
		       cmp_int(left->input, right->input) ?:
		       cmp_int(above_rate(right), above_rate(left));
}

static void fill_shares(struct auditor *auditor, struct visit **sorted)
{
	struct share *share = NULL;

	for (size_t i = 0; i < auditor->visit_count; i++)
		sorted[i] = &auditor->visits[i];
	qsort(sorted, auditor->visit_count, sizeof(*sorted), by_share);
	for (size_t i = 0; i < auditor->visit_count; i++) {
		struct visit *visit = sorted[i];
		const struct demand *demand = &visit->flow->demand;

		if (!share || share->arc != visit->arc ||
		    share->input != visit->input) {
			share = &auditor->shares[auditor->share_count++];
			*share = (struct share){ visit->arc, visit->input,
						 .is_first = visit->is_first,
						 .least_rate = INFINITY };
		}
		visit->share = share;
		share->least_rate =
			fmin(share->least_rate, (double)demand->rate);
		share->needs_buffer |= demand->bound == BOUND_WORST;
		if (above_rate(visit) && demand->peaks > share->peaks)
			share->peaks = demand->peaks;
	}
	for (size_t i = 0; i < auditor->visit_count; i++) {
		const struct demand *demand = &sorted[i]->flow->demand;

		share = sorted[i]->share;
		share->rate +=
			(double)(share->flows++ < share->peaks ? demand->peak :
								 demand->rate);
	}
}

static double sure_part(const struct auditor *auditor,
			const struct share *share)
{
	double guard = (double)auditor->allocation->settings.guard / 1e9;

	return share->slot -
	       fmax(0, auditor->outputs[share->arc].frame - guard);
}

static void check_share(struct auditor *auditor, struct share *share)
{
	const struct allocation *allocation = auditor->allocation;
	const struct network_arc *arc = &allocation->network->arcs[share->arc];
	const struct network_node *node =
		&allocation->network->nodes[arc->from];
	struct output *output = &auditor->outputs[share->arc];
	const struct port *port = &allocation->ports[share->arc];

	output->capacity = (double)arc->capacity;
	output->frame = frame_bits(auditor, share->arc) / output->capacity;
	output->slotted = node->is_switch && node->slotted;
	output->rate += share->rate;
	if (!output->slotted)
		return;
	output->epoch = (double)port->epoch / 1e9;
	for (uint32_t i = 0; i < port->queue_count; i++)
		if (port->queues[i]->input == share->input)
			share->slot = (double)port->queues[i]->slot / 1e9;
	output->taken += share->slot + (double)allocation->settings.guard / 1e9;
	output->is_bad |=
		output->taken > output->epoch * (1 + SLACK) ||
		share->slot < output->frame ||
		share->rate * output->epoch >
			output->capacity * sure_part(auditor, share) *
				(1 + SLACK) ||
		share->rate * output->epoch >
			8 * (double)allocation->settings.buffer * (1 + SLACK);
}

static void sum_bursts(struct auditor *auditor)
{
	double burst = 0;

	for (size_t i = 0; i < auditor->share_count; i++) {
		auditor->shares[i].burst = 0;
		auditor->outputs[auditor->shares[i].arc].burst = 0;
	}
	for (size_t i = 0; i < auditor->visit_count; i++) {
		const struct visit *visit = &auditor->visits[i];
		const struct demand *demand = &visit->flow->demand;

		if (visit->is_first) {
			double frame = frame_bits(auditor, visit->arc);

			burst = fmax(8 * (double)demand->burst, frame) + frame;
		}
		visit->share->burst += burst;
		auditor->outputs[visit->arc].burst += burst;
		burst += (double)demand->peak * visit->share->wait;
	}
}

static double find_wait(const struct auditor *auditor,
			const struct share *share)
{
	double buffer = 8 * (double)auditor->allocation->settings.buffer;
	struct output *output = &auditor->outputs[share->arc];
	double fixed = 3 * output->frame +
		       fmax(2 * output->frame, TPP_SLOTS_CREDIT_NS / 1e9);
	double own = share->is_first ? share->least_rate : share->rate, sure;

	if (share->burst > buffer && (share->needs_buffer || !output->slotted))
		output->is_bad = true;
	if (!output->slotted)
		return (output->burst + output->capacity * fixed) /
		       (output->capacity - (output->rate - own));
	sure = sure_part(auditor, share);
	return output->epoch - sure + fixed +
	       fmin(share->burst, buffer) * output->epoch /
		       (output->capacity * sure);
}

/* From no waits at all, up to the least that explain themselves. */
static bool settle(struct auditor *auditor)
{
	for (int round = 0; round < MAX_ROUNDS; round++) {
		bool rose = false;

		sum_bursts(auditor);
		for (size_t i = 0; i < auditor->share_count; i++) {
			struct share *share = &auditor->shares[i];
			double wait = find_wait(auditor, share);

			rose |= !(fabs(wait - share->wait) < SLACK);
			share->wait = wait;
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
			delay += (double)auditor->allocation->network
					 ->arcs[flow->path.arcs[i]]
					 .delay /
				 1e9;
		for (; visit < end && visit->flow == flow; visit++) {
			const struct output *output =
				&auditor->outputs[visit->arc];

			delay += output->slotted && flow->demand.bound ==
							    BOUND_MEAN ?
					 output->epoch / 2 - SLACK :
					 visit->share->wait;
		}
		broken += !settled || flow->bound > flow->demand.delay ||
			  !(delay <= (double)flow->bound / 1e9 + SLACK);
	}
	return broken;
}

static void judge(struct auditor *auditor, struct audit *audit)
{
	for (size_t i = 0; i < auditor->share_count; i++)
		check_share(auditor, &auditor->shares[i]);
	*audit = (struct audit){ .broken_bounds = count_broken(
					 auditor, settle(auditor)) };
	for (uint32_t i = 0; i < auditor->allocation->network->arc_count; i++) {
		const struct output *output = &auditor->outputs[i];

		audit->oversubscribed += output->rate > output->capacity;
		audit->bad_schedules += output->is_bad;
	}
}

void audit_flows(const struct allocation *allocation, const struct flow *flows,
		 size_t count, struct audit *audit)
{
	struct auditor auditor = { .allocation = allocation };
	struct visit **sorted;
	size_t most = 1;

	for (size_t i = 0; i < count; i++)
		most += flows[i].path.length;
	sorted = cli_alloc(most, sizeof(*sorted));
	auditor.visits = cli_alloc(most, sizeof(struct visit));
	auditor.shares = cli_alloc(most, sizeof(struct share));
	auditor.outputs = cli_alloc(allocation->network->arc_count + 1,
				    sizeof(struct output));
	for (size_t i = 0; i < count; i++)
		if (flows[i].demand.bound != BOUND_FIXED)
			list_visits(&auditor, &flows[i]);
	fill_shares(&auditor, sorted);
	judge(&auditor, audit);
	audit_fixed_flows(allocation->network, flows, count, audit);
	free(sorted);
	free(auditor.visits);
	free(auditor.shares);
	free(auditor.outputs);
}
