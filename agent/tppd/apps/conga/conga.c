// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * CONGA*: we keep each path's load in the plan, and the gap that the paths' delays
 * call for. The datapath moves flowlets by those. Under letflow and plb the same
 * probes only show that a path is alive.
 */
#include <math.h>
#include <sys/param.h>

#include <tpp/memmap.h>

#include "conga_law.h"
#include "flows/flows.h"

#define PROBE_SHARE 0.005 /* of a destination's traffic */
#define MOST_PERIODS 16 /* between probes, to keep within that */
/* On a slow path those would be too often: one to a GSO packet's time will do. */
#define MOST_BITS (65536 * 8.0)
#define SLOWEST_PROBES (250.0 * NS_PER_MS)
#define LONE_PERIODS 64 /* with no other path to go to */
#define STEADY 0.02 /* a smaller change is no news */
/* Loads are averaged over the time that eight GSO packets take, or 50 ms. */
#define SPAN_BITS (8 * 65536 * 8.0)
#define SPAN_MOST (50.0 * NS_PER_MS)

enum {
	LINK,
	SENT,
	QUEUE,
	CLOCK,
	WORDS
};

static void probe(struct destination *dest, struct path *path)
{
	struct probe probe = {
		.insns = { [LINK] = PROBE_READ(TPP_LINK_BASE + TPP_LINK_ID),
			   [SENT] =
				   PROBE_READ(TPP_LINK_BASE + TPP_LINK_TX_LOAD),
			   [QUEUE] =
				   PROBE_READ(TPP_QUEUE_BASE + TPP_QUEUE_BYTES),
			   [CLOCK] = PROBE_READ(TPP_SWITCH_BASE +
						TPP_SWITCH_CLOCK) },
		.count = WORDS,
		.hops = path->hop_count,
		.action = TPP_ACTION_BALANCE,
	};

	destination_probe(dest, path_expect(path, now_ns()), &probe);
}

static double known(uint32_t word)
{
	return word == PROBE_ABSENT ? 0 : word;
}

static double span_of(double capacity)
{
	return fmin(1e9 * SPAN_BITS / fmax(capacity, 1), SPAN_MOST);
}

static uint64_t longest_interval(const struct path *path, uint64_t period)
{
	double capacity = path_capacity(path);
	double slow = capacity > 0 ? 1e9 * MOST_BITS / capacity : 0;

	return MAX(MOST_PERIODS * period, (uint64_t)fmin(slow, SLOWEST_PROBES));
}

/* A round trip would not do: its way back is another path, with other queues. */
static void time_transit(struct path *path, const struct answer *found)
{
	uint32_t transit;

	if (!path->hop_count)
		return;
	transit = found->words[path->hop_count - 1][CLOCK] -
		  (uint32_t)(found->sent / NS_PER_US);
	path->transit[1] = path->measured ? path->transit[0] : transit;
	path->transit[0] = transit;
}

static uint64_t answer(struct destination *dest, struct path *path,
		       const struct answer *found)
{
	const struct tpp_tuning *tuning = tuning_of(dest, TPP_ACTION_BALANCE);
	uint64_t period = tuning->period_us * NS_PER_US;
	uint64_t interval = destination_affords(
		dest, prober_cost(&dest->key, WORDS, WORDS * path->hop_count),
		PROBE_SHARE);
	double change = 0;

	for (unsigned int i = 0; i < path->hop_count; i++) {
		double load = conga_link_load(known(found->words[i][SENT]) /
						      TPP_LOAD_ONE,
					      known(found->words[i][QUEUE]));

		change = fmax(change, fabs(load - path->hops[i].load));
		if (path->measured)
			load = conga_smooth(
				path->hops[i].load, load,
				(double)path->interval[TPP_ACTION_BALANCE - 1],
				span_of(path->hops[i].capacity));
		path->hops[i].load = load;
	}
	time_transit(path, found);
	path->measured = true;
	if (dest->path_count == 1)
		return MAX(LONE_PERIODS * period,
			   longest_interval(path, period));
	if (change < STEADY || tuning->policy != TPP_BALANCE_CONGA)
		interval = MAX(interval,
			       2 * path->interval[TPP_ACTION_BALANCE - 1]);
	return MIN(MAX(interval, period), longest_interval(path, period));
}

/* No choice avoids it, so its load would only hide the differences. */
static bool is_on_every_path(const struct destination *dest, uint32_t link)
{
	unsigned int crossings = 0;

	for_each_path(path, dest) {
		for (unsigned int i = 0; i < path->hop_count; i++)
			crossings += path->hops[i].link == link;
	}
	return dest->path_count > 1 && crossings >= dest->path_count;
}

static double load_of(const struct destination *dest, const struct path *path,
		      double *capacity)
{
	const struct tpp_tuning *tuning = tuning_of(dest, TPP_ACTION_BALANCE);
	double loads[TPP_MAX_PATH_LINKS];
	size_t count = 0;

	*capacity = 0;
	for (unsigned int i = 0; i < path->hop_count; i++) {
		const struct hop *hop = &path->hops[i];

		if (is_on_every_path(dest, hop->link))
			continue;
		loads[count++] = hop->load;
		if (hop->capacity > 0 &&
		    (*capacity == 0 || hop->capacity < *capacity))
			*capacity = hop->capacity;
	}
	return conga_path_load(tuning->metric == TPP_METRIC_SUM, loads, count);
}

/* How long a flow's move takes to show in a path's load. */
static double lag_of(const struct path *path, double capacity)
{
	return span_of(capacity) + (double)path->rtt +
	       (double)path->interval[TPP_ACTION_BALANCE - 1];
}

static uint32_t last_link(const struct path *path)
{
	return path->hop_count ? path->hops[path->hop_count - 1].link : 0;
}

/* Transits compare only by one clock, and with one link left to cross. */
static bool paths_rejoin(const struct destination *dest)
{
	const struct path *first = NULL;

	for_each_path(path, dest) {
		first = first ?: path;
		if (!last_link(path) || last_link(path) != last_link(first))
			return false;
	}
	return true;
}

/* How much longer than usual its answer is taking, as a growing queue makes it. */
static double lateness_us(const struct path *path, uint64_t now)
{
	uint64_t due = path->silent_since + path->rtt;

	return path->unanswered && now > due ? (double)(now - due) / NS_PER_US :
					       0;
}

static uint32_t measure_gap(const struct destination *dest)
{
	struct conga_delay delays[TPP_MAX_PATHS];
	bool rejoin = paths_rejoin(dest);
	const struct path *first = NULL;
	uint64_t now = now_ns();
	double slowest = 0;
	size_t count = 0;

	for_each_path(path, dest) {
		double capacity = path_capacity(path), latest, before;

		if (path->state != TPP_PATH_UP)
			continue;
		if (!path->measured)
			return TPP_MAX_GAP_US;
		first = first ?: path;
		/* Without a common clock, a delay lies somewhere within the round trip. */
		latest = rejoin ? (int32_t)(path->transit[0] -
					    first->transit[0]) :
				  (double)path->rtt / NS_PER_US;
		before = rejoin ? (int32_t)(path->transit[1] -
					    first->transit[0]) :
				  0;
		delays[count++] =
			(struct conga_delay){ fmin(latest, before),
					      fmax(latest, before) +
						      lateness_us(path, now) };
		if (capacity > 0 && (slowest == 0 || capacity < slowest))
			slowest = capacity;
	}
	return (uint32_t)fmin(ceil(conga_gap(delays, count, slowest)),
			      UINT32_MAX);
}

static bool any_is_measured(const struct destination *dest)
{
	for_each_path(path, dest) {
		if (path->measured)
			return true;
	}
	return false;
}

static void plan(struct destination *dest, struct tpp_plan *to)
{
	const struct tpp_tuning *tuning = tuning_of(dest, TPP_ACTION_BALANCE);
	double loads[TPP_MAX_PATHS], capacities[TPP_MAX_PATHS], lag = 0;
	struct tpp_plan_path *paths[TPP_MAX_PATHS];
	uint8_t weights[TPP_MAX_PATHS];
	size_t count = 0;

	for (unsigned int i = 0; i < TPP_MAX_PATHS; i++) {
		const struct path *path = dest->paths[i];

		if (!path || path->state != TPP_PATH_UP)
			continue;
		paths[count] = &to->path[i];
		loads[count] = load_of(dest, path, &capacities[count]);
		/* The last paths to answer are those with queues. */
		if (!path->measured && any_is_measured(dest))
			loads[count] = 1;
		to->path[i].load = (uint32_t)(loads[count] * TPP_LOAD_ONE);
		to->path[i].capacity = (uint32_t)(capacities[count] / 1e3);
		lag += lag_of(path, capacities[count++]);
	}
	if (tuning->policy == TPP_BALANCE_PLB) {
		to->flags |= TPP_PLAN_F_PLB;
		return;
	}
	to->gap_us = tuning->gap_us ?: TPP_USUAL_GAP_US;
	if (tuning->policy == TPP_BALANCE_LETFLOW) {
		to->flags |= TPP_PLAN_F_RANDOM;
		return;
	}
	if (!tuning->gap_us) {
		to->flags |= TPP_PLAN_F_MEASURED;
		to->gap_us = measure_gap(dest);
	}
	to->hold_us = count ? (uint32_t)(lag / (double)count / NS_PER_US) : 0;
	conga_weigh(loads, capacities, count, weights);
	for (size_t i = 0; i < count; i++)
		paths[i]->weight = weights[i];
}

const struct app_ops conga_app_ops = {
	.shares = &flows_app_ops,
	.action = TPP_ACTION_BALANCE,
	.check_rule = flows_check_rule,
	.add_rule = flows_add_rule,
	.del_rule = flows_del_rule,
	.probe = probe,
	.answer = answer,
	.plan = plan,
};
