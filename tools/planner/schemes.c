// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The controller's admission, and what it is compared with. Strict priority
 * knows all requests beforehand and serves the highest QoS first, each on its
 * shortest path, with the same schedules and promises. Bandwidth-only is that
 * without them: it takes a flow if its rate and its propagation delay fit.
 * SWAN-like is that again, on the first of a flow's paths that has room.
 */
#include "cli/cli.h"
#include "plan/admission/admit.h"
#include "plan/network/priced.h"
#include "schemes.h"

const char *const scheme_names[] = { "tuneman",
				     "no-reconfiguration",
				     "strict-priority",
				     "bandwidth-only",
				     "fixed-bounds",
				     "swan-like",
				     NULL };

struct run {
	enum scheme scheme;
	struct allocation *allocation;
	struct outcome *outcome;
	uint64_t *taken; /* by arc, for bandwidth-only */
	struct priced *priced;
	uint64_t *times;
	size_t timed;
};

static const struct network_path *
shortest_for(const struct allocation *allocation, const struct demand *demand)
{
	const struct network_path *path;
	int count = network_paths(allocation->network, demand->from, demand->to,
				  1, &path, NULL);

	if (count < 0)
		cli_check_alloc(NULL);
	return count > 0 ? path : NULL;
}

static bool take_path(struct run *run, struct flow *flow,
		      const struct network_path *path)
{
	const struct network_arc *arcs = run->allocation->network->arcs;

	if (path->delay > flow->demand.delay)
		return false;
	for (uint32_t i = 0; i < path->length; i++)
		if (run->taken[path->arcs[i]] + flow->demand.rate >
		    arcs[path->arcs[i]].capacity)
			return false;
	for (uint32_t i = 0; i < path->length; i++)
		run->taken[path->arcs[i]] += flow->demand.rate;
	flow->path = *path;
	return true;
}

static int paths_for(const struct allocation *allocation,
		     const struct demand *demand,
		     const struct network_path **paths)
{
	int count = network_paths(allocation->network, demand->from, demand->to,
				  allocation->settings.paths, paths, NULL);

	if (count < 0)
		cli_check_alloc(NULL);
	return count;
}

static bool any_path_has_room(struct run *run, const struct demand *demand)
{
	const struct network *network = run->allocation->network;
	uint32_t arcs[ALLOCATION_MAX_HOPS];

	for (uint32_t i = 0; i < network->arc_count; i++)
		priced_prices(run->priced)[i] =
			run->taken[i] + demand->rate >
					network->arcs[i].capacity ?
				PRICE_CLOSED :
				1;
	if (!priced_search(run->priced, demand->from, demand->to))
		cli_check_alloc(NULL);
	return priced_path(run->priced, demand->to, arcs, ALLOCATION_MAX_HOPS);
}

static void take_bandwidth(struct run *run, struct flow *flow)
{
	const struct network_path *paths =
		shortest_for(run->allocation, &flow->demand);
	int count;

	/* Finding the other paths takes far longer, and most flows need none. */
	if (!paths || take_path(run, flow, paths) ||
	    run->allocation->settings.paths == 1 ||
	    !any_path_has_room(run, &flow->demand))
		return;
	count = paths_for(run->allocation, &flow->demand, &paths);
	for (int i = 0; i < count; i++)
		if (take_path(run, flow, &paths[i]))
			break;
}

static bool is_servable(const struct allocation *idle,
			const struct demand *demand)
{
	const struct network_path *paths = shortest_for(idle, demand);
	struct obstacle why;
	int count;

	if (!paths || allocation_suits(idle, demand, paths, &why))
		return paths;
	/* In the worst case each port takes longer than a path's cost counts for it. */
	if (demand->bound != BOUND_MEAN && paths->cost > demand->delay)
		return false;
	count = paths_for(idle, demand, &paths);
	for (int i = 0; i < count; i++)
		if (allocation_suits(idle, demand, &paths[i], &why))
			return true;
	return false;
}

size_t workload_keep_servable(struct workload *workload,
			      struct network *network,
			      const struct allocation_settings *settings)
{
	struct allocation *idle =
		cli_check_alloc(allocation_new(network, settings));
	size_t offered = workload->count;

	workload->count = 0;
	for (size_t i = 0; i < offered; i++)
		if (is_servable(idle, &workload->requests[i].demand))
			workload->requests[workload->count++] =
				workload->requests[i];
	allocation_free(idle);
	return offered - workload->count;
}

static void offer(struct run *run, size_t index)
{
	struct flow *flow = &run->outcome->flows[index];
	uint64_t start = tpp_now_ns();
	struct tpp_error text;
	struct obstacle why;

	if (!scheme_promises_delay(run->scheme)) {
		take_bandwidth(run, flow);
	} else if (!admit(run->allocation, flow, &why) && flow->name) {
		obstacle_explain(run->allocation, flow, &why, &text);
		run->outcome->refusals[index] = cli_format("%s", text.message);
	}
	if (allocation_commit(run->allocation, NULL))
		cli_check_alloc(NULL);
	run->times[run->timed++] = tpp_now_ns() - start;
}

static void count_in(struct score *score, const struct flow *flow,
		     const struct network_path *shortest)
{
	if (!flow->path.length) {
		score->refused++;
		return;
	}
	score->admitted++;
	score->bandwidth += flow->demand.rate;
	score->on_shortest += shortest && flow->path.cost == shortest->cost;
}

static int by_value(const void *a, const void *b)
{
	return cmp_int(*(const uint64_t *)a, *(const uint64_t *)b);
}

static void sum_up(struct run *run, size_t count)
{
	struct outcome *outcome = run->outcome;

	for (size_t i = 0; i < count; i++) {
		const struct flow *flow = &outcome->flows[i];
		const struct network_path *shortest =
			shortest_for(run->allocation, &flow->demand);

		count_in(&outcome->all, flow, shortest);
		count_in(&outcome->levels[flow->demand.qos], flow, shortest);
	}
	qsort(run->times, count, sizeof(*run->times), by_value);
	outcome->median_ns = run->times[count / 2];
	outcome->p99_ns = run->times[count * 99 / 100];
	if (scheme_promises_delay(run->scheme))
		audit_flows(run->allocation, outcome->flows, count,
			    &outcome->audit);
}

void scheme_run(enum scheme scheme, struct network *network,
		struct allocation_settings settings,
		const struct workload *workload, struct outcome *outcome)
{
	bool is_strict = scheme == SCHEME_STRICT_PRIORITY ||
			 scheme == SCHEME_BANDWIDTH_ONLY;
	bool by_priority =
		is_strict || scheme == SCHEME_SWAN_LIKE || workload->by_qos;
	struct run run = { scheme, .outcome = outcome };
	size_t count = workload->count;

	settings.reconfigure =
		scheme == SCHEME_TUNEMAN || scheme == SCHEME_FIXED_BOUNDS;
	settings.paths = is_strict ? 1 : settings.paths;
	run.allocation = cli_check_alloc(allocation_new(network, &settings));
	run.taken = cli_alloc(network->arc_count, sizeof(*run.taken));
	run.priced = cli_check_alloc(priced_new(network));
	run.times = cli_alloc(count + 1, sizeof(*run.times));
	*outcome = (struct outcome){
		.allocation = run.allocation,
		.flows = cli_alloc(count + 1, sizeof(struct flow)),
		.refusals = cli_alloc(count + 1, sizeof(char *)),
	};
	for (size_t i = 0; i < count; i++) {
		outcome->flows[i].demand = workload->requests[i].demand;
		outcome->flows[i].name = workload->requests[i].name;
		if (scheme == SCHEME_FIXED_BOUNDS) {
			outcome->flows[i].demand.bound = BOUND_FIXED;
			outcome->flows[i].demand.peaks = DEMAND_ALL_PEAKS;
		}
	}
	for (uint32_t qos = by_priority ? QOS_LEVELS : 1; qos--;)
		for (size_t i = 0; i < count; i++)
			if (!by_priority || outcome->flows[i].demand.qos == qos)
				offer(&run, i);
	sum_up(&run, count);
	priced_free(run.priced);
	free(run.taken);
	free(run.times);
}

void outcome_free(struct outcome *outcome, const struct workload *workload)
{
	for (size_t i = 0; i < workload->count; i++)
		free(outcome->refusals[i]);
	free(outcome->refusals);
	free(outcome->flows);
	allocation_free(outcome->allocation);
}
