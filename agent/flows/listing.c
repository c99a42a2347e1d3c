// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Flows and paths, for clients. */
#include <string.h>

#include <tpp/memmap.h>

#include "flows.h"
#include "manager.h"
#include "routes/routes.h"

struct listing {
	const struct flows *flows;
	tpp_flow_fn fn;
	void *arg;
};

/* A flow whose path is not known goes by the slowest. */
static const struct path *pacing_path(const struct destination *dest,
				      unsigned int lane)
{
	const struct path *slowest = NULL;

	if (lane)
		return dest->paths[(lane - 1) % TPP_MAX_LANES];
	for_each_path(path, dest) {
		if (path->rate > 0 && (!slowest || path->rate < slowest->rate))
			slowest = path;
	}
	return slowest;
}

static int list_flow(const struct tpp_flow_info *flow, void *arg)
{
	struct tpp_plan_key key = { .rate_rule = flow->rate_rule,
				    .balance_rule = flow->balance_rule,
				    .ifindex = flow->ifindex };
	const struct listing *listing = arg;
	const struct destination *dest;
	struct tpp_flow_info info = *flow;
	const struct path *path;

	if (flow->route_rule)
		return routes_describe_flow(listing->flows->dp->routes, &info) ?
			       listing->fn(&info, listing->arg) :
			       0;
	memcpy(key.local, flow->src, sizeof(key.local));
	memcpy(key.remote, flow->dst, sizeof(key.remote));
	dest = set_find(&listing->flows->destinations, &key);
	/* Its rule has gone, or there is no room for its destination. */
	if (!dest)
		return 0;
	path = pacing_path(dest, flow->path);
	if (path) {
		info.rate = (uint64_t)path->rate;
		info.bottleneck = path->bottleneck;
	}
	return listing->fn(&info, listing->arg);
}

int flows_list(struct datapath *dp, tpp_flow_fn fn, void *arg,
	       struct tpp_error *err)
{
	struct listing listing = { dp->flows, fn, arg };

	if (!dp->flows || !dp->flows->prober)
		return 0;
	return dp->ops->flow_list(dp, list_flow, &listing, err);
}

static uint32_t share_of(const struct tpp_plan *plan, unsigned int lane)
{
	unsigned int total = 0;

	for (unsigned int i = 0; i < TPP_MAX_LANES; i++)
		if (plan->lane[i].state == TPP_LANE_UP)
			total += plan->lane[i].weight;
	if (!total || plan->lane[lane].state != TPP_LANE_UP)
		return 0;
	return plan->lane[lane].weight * TPP_LOAD_ONE / total;
}

static int list_path(const struct destination *dest, unsigned int lane,
		     tpp_path_fn fn, void *arg)
{
	const struct path *path = dest->paths[lane];
	struct tpp_path_info info = {
		.size = sizeof(info),
		.link_count = path->hop_count,
		.rate = (uint64_t)path->rate,
		.rtt = path->rtt,
		.probe_bytes = dest->probe_bytes,
		.bottleneck = path->bottleneck,
		.ifindex = dest->key.ifindex,
		.rate_rule = dest->key.rate_rule,
		.balance_rule = dest->key.balance_rule,
		.load = dest->plan.lane[lane].load,
		.share = share_of(&dest->plan, lane),
		.tag = dest->plan.lane[lane].tag,
		.number = lane + 1,
		.state = path->state,
	};

	memcpy(info.src, dest->key.local, sizeof(info.src));
	memcpy(info.dst, dest->key.remote, sizeof(info.dst));
	for (unsigned int i = 0; i < path->hop_count; i++)
		info.links[i] = path->hops[i].link;
	return fn(&info, arg);
}

int flows_list_paths(struct datapath *dp, tpp_path_fn fn, void *arg)
{
	int ret = 0;

	if (!dp->flows)
		return 0;
	set_for_each(struct destination, dest, &dp->flows->destinations)
		for (unsigned int i = 0; !ret && i < TPP_MAX_LANES; i++)
			if (dest->paths[i])
				ret = list_path(dest, i, fn, arg);
	return ret;
}
