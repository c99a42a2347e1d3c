// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The same check for flows with a fixed bound. It takes only each flow's path and
 * classes from admission, and adds up the waits that those really give.
 */
#include <math.h>
#include <stdlib.h>

#include "audit.h"
#include "cli/cli.h"
#include "plan/admission/budgets.h"

#define SLACK 1e-9 /* of a second */

/* In seconds and bits. */
struct output {
	double rate[TPP_CLASSES], burst[TPP_CLASSES], wait[TPP_CLASSES];
	double slowest[TPP_CLASSES], frames;
};

static double frame_bits(const struct network_arc *arc)
{
	return 8.0 * TPP_SLOTS_FRAME(network_mtu(arc));
}

static double overhead(const struct network_arc *arc)
{
	double frame = frame_bits(arc) / (double)arc->capacity;

	return 3 * frame + fmax(2 * frame, TPP_SLOTS_CREDIT_NS / 1e9);
}

/* Admission rounds a frame's time up to a nanosecond. */
static double budget(const struct network_arc *arc, unsigned int class)
{
	double frame = ceil(1e9 * frame_bits(arc) / (double)arc->capacity);

	return overhead(arc) + TPP_CLASS_FRAMES(class) * frame / 1e9;
}

static bool has_module(const struct network *network,
		       const struct network_arc *arc)
{
	return network->nodes[arc->from].is_switch &&
	       network->nodes[arc->from].slotted;
}

static void add_flow(const struct network *network, const struct flow *flow,
		     struct output *outputs)
{
	uint32_t skipped = flow->path.length - flow->hop_count;
	double frame = frame_bits(&network->arcs[flow->path.arcs[skipped]]);

	for (uint32_t hop = 0; hop < flow->hop_count; hop++) {
		uint32_t index = flow->path.arcs[skipped + hop];
		const struct network_arc *arc = &network->arcs[index];
		unsigned int class = classes_get(flow->classes, hop);
		double rate =
			(double)(hop ? TPP_TRANSIT_RATE(flow->demand.peak) :
				       flow->demand.peak);

		if (!outputs[index].rate[class] ||
		    rate < outputs[index].slowest[class])
			outputs[index].slowest[class] = rate;
		outputs[index].rate[class] += rate;
		outputs[index].frames += frame;
		outputs[index].burst[class] +=
			fmax(8 * (double)flow->demand.burst, frame) + frame +
			(has_module(network, arc) ? 0 :
						    rate * budget(arc, class));
	}
}

static void judge_port(const struct network *network,
		       const struct network_arc *arc, struct output *output,
		       struct audit *audit)
{
	bool htb = !has_module(network, arc), late = false;
	double capacity = (double)arc->capacity, rate = 0;
	double bits = htb ? output->frames : 0;

	for (unsigned int class = 0; class < TPP_CLASSES; ++class) {
		double others = rate, own = 0;

		if (!output->rate[class])
			continue;
		rate += output->rate[class];
		bits += output->burst[class];
		if (htb) {
			others = rate - output->slowest[class];
			own = output->slowest[class] * budget(arc, class);
		}
		output->wait[class] = (bits - own + capacity * overhead(arc)) /
				      (capacity - others);
		late |= !(output->wait[class] > 0 &&
			  output->wait[class] <= budget(arc, class) + SLACK);
	}
	audit->oversubscribed += rate > capacity;
	audit->bad_schedules += late;
}

static bool is_broken(const struct network *network, const struct flow *flow,
		      const struct output *outputs)
{
	uint32_t skipped = flow->path.length - flow->hop_count;
	double delay = 0;

	for (uint32_t i = 0; i < flow->path.length; i++) {
		uint32_t arc = flow->path.arcs[i];

		delay += (double)network->arcs[arc].delay / 1e9;
		if (i >= skipped)
			delay += outputs[arc].wait[classes_get(flow->classes,
							       i - skipped)];
	}
	return flow->bound > flow->demand.delay ||
	       !(delay <= (double)flow->bound / 1e9 + SLACK);
}

void audit_fixed_flows(const struct network *network, const struct flow *flows,
		       size_t count, struct audit *audit)
{
	struct output *outputs =
		cli_alloc(network->arc_count + 1, sizeof(*outputs));

	for (size_t i = 0; i < count; i++)
		if (flows[i].path.length &&
		    flows[i].demand.bound == BOUND_FIXED)
			add_flow(network, &flows[i], outputs);
	for (uint32_t i = 0; i < network->arc_count; i++)
		judge_port(network, &network->arcs[i], &outputs[i], audit);
	for (size_t i = 0; i < count; i++)
		if (flows[i].path.length &&
		    flows[i].demand.bound == BOUND_FIXED)
			audit->broken_bounds +=
				is_broken(network, &flows[i], outputs);
	free(outputs);
}
