// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Flows and paths, for clients. */
#include <string.h>

#include <tpp/memmap.h>

#include "flows.h"

/* A flow whose path is not known goes by the slowest. */
static const struct path *pacing_path(const struct destination *dest,
				      unsigned int slot)
{
	const struct path *slowest = NULL;

	if (slot)
		return dest->paths[(slot - 1) % TPP_MAX_PATHS];
	for_each_path(path, dest) {
		if (path->rate > 0 && (!slowest || path->rate < slowest->rate))
			slowest = path;
	}
	return slowest;
}

bool flows_describe_flow(void *state, struct tpp_flow_info *flow)
{
	struct tpp_plan_key key = { .rate_rule = flow->rate_rule,
				    .balance_rule = flow->balance_rule,
				    .ifindex = flow->ifindex };
	const struct flows *flows = state;
	const struct destination *dest;
	const struct path *path;

	memcpy(key.local, flow->src, sizeof(key.local));
	memcpy(key.remote, flow->dst, sizeof(key.remote));
	dest = flow->route_rule ? NULL : set_find(&flows->destinations, &key);
	path = dest ? pacing_path(dest, flow->path) : NULL;
	if (path) {
		flow->rate = (uint64_t)path->rate;
		flow->bottleneck = path->bottleneck;
	}
	return dest;
}

static uint32_t share_of(const struct tpp_plan *plan, unsigned int slot)
{
	unsigned int total = 0;

	for (unsigned int i = 0; i < TPP_MAX_PATHS; i++)
		if (plan->path[i].state == TPP_PATH_UP)
			total += plan->path[i].weight;
	if (!total || plan->path[slot].state != TPP_PATH_UP)
		return 0;
	return plan->path[slot].weight * TPP_LOAD_ONE / total;
}

static int list_path(const struct destination *dest, unsigned int slot,
		     tpp_path_fn fn, void *arg)
{
	const struct path *path = dest->paths[slot];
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
		.load = dest->plan.path[slot].load,
		.share = share_of(&dest->plan, slot),
		.tag = dest->plan.path[slot].tag,
		.number = slot + 1,
		.state = path->state,
		.gap = dest->plan.gap_us * NS_PER_US,
	};

	memcpy(info.src, dest->key.local, sizeof(info.src));
	memcpy(info.dst, dest->key.remote, sizeof(info.dst));
	for (unsigned int i = 0; i < path->hop_count; i++)
		info.links[i] = path->hops[i].link;
	return fn(&info, arg);
}

int flows_list_paths(void *state, tpp_path_fn fn, void *arg)
{
	const struct flows *flows = state;
	int ret = 0;

	set_for_each(struct destination, dest, &flows->destinations)
		for (unsigned int i = 0; !ret && i < TPP_MAX_PATHS; i++)
			if (dest->paths[i])
				ret = list_path(dest, i, fn, arg);
	return ret;
}
