// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF datapath's tables of flows, and what fills and steers them. */
#include <sys/mman.h>
#include <unistd.h>

#include "core/base/plans.h"
#include "core/base/te_settings.h"
#include "driver.h"

/* Makes the array that `holder` is for, and maps it. NULL and errno if not. */
static void *make_array(int holder, size_t item_size, __u32 count)
{
	LIBBPF_OPTS(bpf_map_create_opts, options,
		    .map_flags = TPP_BPF_LATE_FLAGS);
	int array = bpf_map_create(BPF_MAP_TYPE_ARRAY, "tpp_flows",
				   sizeof(__u32), item_size, count, &options);
	__u32 only = 0;
	void *items;

	if (array < 0)
		return NULL;
	items = mmap(NULL, item_size * count, PROT_READ | PROT_WRITE,
		     MAP_SHARED, array, 0);
	if (items != MAP_FAILED &&
	    bpf_map_update_elem(holder, &only, &array, BPF_ANY)) {
		munmap(items, item_size * count);
		items = MAP_FAILED;
	}
	close(array);
	return items == MAP_FAILED ? NULL : items;
}

#define OBTAIN(items, holder, count) \
	((items) || ((items) = make_array(holder, sizeof(*(items)), count)))
#define RELEASE(items, count) \
	((items) && munmap(items, sizeof(*(items)) * (count)))

int bpf_flows_obtain(struct bpf_driver *drv, struct tpp_error *err)
{
	struct bpf_flows *f = &drv->flows;

	if (OBTAIN(f->pacers, MAP(drv, pacers), TPP_MAX_PORTS) &&
	    OBTAIN(f->plans, MAP(drv, plan_sets), TPP_PLAN_SETS) &&
	    OBTAIN(f->sets, MAP(drv, flow_sets), TPP_FLOW_SETS))
		return 0;
	return fail_errno(err, "make the table of flows");
}

int bpf_held_obtain(struct bpf_driver *drv, struct tpp_error *err)
{
	if (OBTAIN(drv->flows.held, MAP(drv, held_sets), TPP_HELD_SETS))
		return 0;
	return fail_errno(err, "make the table of results for edge ports");
}

void bpf_flows_close(struct bpf_driver *drv)
{
	struct bpf_flows *f = &drv->flows;

	bpf_ring_close(&f->signals);
	(void)RELEASE(f->sets, TPP_FLOW_SETS);
	(void)RELEASE(f->plans, TPP_PLAN_SETS);
	(void)RELEASE(f->routes, TPP_MAX_ROUTES);
	(void)RELEASE(f->route_plans, TPP_ROUTE_PLAN_SETS);
	(void)RELEASE(f->connections, TPP_CONNECTION_SETS);
	(void)RELEASE(f->held, TPP_HELD_SETS);
	(void)RELEASE(f->pacers, TPP_MAX_PORTS);
}

static void take_signal(void *arg, void *record, size_t len)
{
	struct bpf_flows *f = arg;

	(void)len;
	f->fn(record, f->arg);
}

int bpf_signals_want(struct datapath *dp, tpp_record_fn fn, void *arg,
		     struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	struct bpf_flows *f = &drv->flows;

	bpf_ring_close(&f->signals);
	f->fn = fn;
	f->arg = arg;
	f->signals = (struct bpf_ring){ .take = take_signal, .arg = f };
	if (bpf_ring_open(&f->signals, drv->base, MAP(drv, signals)))
		return 0;
	return fail_errno(err, "open the ring of signals");
}

int bpf_plan_set(struct datapath *dp, const struct tpp_plan *plan,
		 struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int code = bpf_flows_obtain(drv, err);
	const char *why =
		code ? NULL :
		       tpp_plan_store(&drv->state->sw, drv->flows.plans, plan,
				      tpp_now_ns());

	return why ? tpp_fail(err, -EINVAL, "%s", why) : code;
}

int bpf_route_set(struct datapath *dp, const struct tpp_route *route,
		  struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	const char *why;

	if (!OBTAIN(drv->flows.routes, MAP(drv, held_routes), TPP_MAX_ROUTES))
		return fail_errno(err, "make the table of routes");
	why = tpp_route_store(&drv->state->sw, drv->flows.routes, route,
			      tpp_now_ns());
	return why ? tpp_fail(err, -EINVAL, "%s", why) : 0;
}

int bpf_route_plan_set(struct datapath *dp, const struct tpp_route_plan *plan,
		       struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	const char *why;

	if (!OBTAIN(drv->flows.route_plans, MAP(drv, route_plan_sets),
		    TPP_ROUTE_PLAN_SETS))
		return fail_errno(err, "make the table of route plans");
	why = tpp_route_plan_store(&drv->state->sw, drv->flows.route_plans,
				   plan, tpp_now_ns());
	return why ? tpp_fail(err, -EINVAL, "%s", why) : 0;
}

int bpf_pacing_set(struct datapath *dp, const struct tpp_pacing_change *change,
		   struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int slot = change->ifindex ? bpf_port_slot(drv, change->ifindex) : -1;
	int code = bpf_flows_obtain(drv, err);
	const char *why;

	if (code)
		return code;
	if (slot < 0)
		return tpp_fail(err, -ENODEV, "that device has no role");
	why = tpp_pacer_change(&drv->flows.pacers[slot], change);
	return why ? tpp_fail(err, -EINVAL, "%s", why) : 0;
}

static int list_flow(const struct tpp_flow_entry *flow, tpp_flow_fn fn,
		     void *arg)
{
	struct tpp_flow_info info = {
		.size = sizeof(info),
		.bytes = flow->bytes,
		.ifindex = flow->to.key.ifindex,
		.rate_rule = flow->to.key.rate_rule,
		.balance_rule = flow->to.key.balance_rule,
		.moves = flow->moves,
		.sport = flow->sport,
		.dport = flow->dport,
		.tag = flow->tag,
		.proto = flow->proto,
		.path = flow->path,
	};

	if (flow->to.key.route_rule) {
		info.route_rule = flow->to.key.route_rule;
		info.route = flow->route;
		info.packets = flow->packets;
		info.started = flow->started;
		info.last = flow->last;
	}
	memcpy(info.src, flow->to.key.local, sizeof(info.src));
	memcpy(info.dst, flow->to.key.remote, sizeof(info.dst));
	return fn(&info, arg);
}

int bpf_flow_list(struct datapath *dp, tpp_flow_fn fn, void *arg,
		  struct tpp_error *err)
{
	const struct tpp_flow_set *sets = driver_of(dp)->flows.sets;
	__u64 now = tpp_now_ns();
	int code = 0;

	(void)err;
	for (size_t i = 0; sets && i < TPP_MAX_FLOWS && !code; i++) {
		const struct tpp_flow_set *set = &sets[i / TPP_WAYS];

		if (set->hash[i % TPP_WAYS] &&
		    tpp_flow_has_rule(&set->flow[i % TPP_WAYS]) &&
		    !tpp_flow_idle(&set->flow[i % TPP_WAYS], now))
			code = list_flow(&set->flow[i % TPP_WAYS], fn, arg);
	}
	return code;
}

int bpf_te_set(struct datapath *dp, const struct tpp_te *te,
	       struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	const char *why = tpp_check_te(te);
	int code;

	if (why)
		return tpp_fail(err, -EINVAL, "%s", why);
	if (te->facks &&
	    !OBTAIN(drv->flows.connections, MAP(drv, connection_sets),
		    TPP_CONNECTION_SETS))
		return fail_errno(err, "make the table of connections");
	code = tpp_te_features(te) ? bpf_flows_obtain(drv, err) : 0;
	if (!code)
		tpp_te_store(&drv->state->sw, te);
	return code;
}

int bpf_group_set(struct datapath *dp, const struct tpp_group *group,
		  struct tpp_error *err)
{
	struct tpp_bpf_state *state = driver_of(dp)->state;
	const char *why =
		tpp_group_store(&state->sw, state->groups, group, tpp_now_ns());

	return why ? tpp_fail(err, -EINVAL, "%s", why) : 0;
}
