// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF datapath's table of upper devices, and the guards under them. */
#include <net/if.h>

#include "common/util.h"
#include "driver.h"

static int guard_attach(struct bpf_driver *drv, struct bpf_guard *guard,
			struct tpp_error *err)
{
	struct bpf_port *port = &guard->port;
	int code;

	/* A device that has gone is about to be left out. */
	if (!drv->begun || port->hooks.in.program ||
	    !if_indextoname(guard->ifindex, port->info.name))
		return 0;
	port->info.ifindex = guard->ifindex;
	code = bpf_hooks_attach(drv, port, TPP_ROLE_NONE, err);
	return code == -ENODEV ? 0 : code;
}

static void guard_remove(struct bpf_driver *drv, struct bpf_guard *guard)
{
	/* If it has become a port, the program is now that port's. */
	if (guard->port.hooks.in.program &&
	    bpf_port_slot(drv, guard->ifindex) < 0)
		bpf_hooks_detach(guard->ifindex);
	set_remove(&drv->guards, guard);
}

/* Goes on after a failure, so that no guard which is still wanted stays stale. */
static int guards_keep(struct bpf_driver *drv,
		       const struct datapath_stacks *stacks,
		       struct tpp_error *err)
{
	int code = 0;

	for (size_t i = 0; i < stacks->guarded_count; i++) {
		struct bpf_guard *guard =
			set_get(&drv->guards, &stacks->guarded[i]);

		if (!code)
			code = guard ? guard_attach(drv, guard, err) :
				       out_of_memory(err);
	}
	return code;
}

static int uppers_keep(struct bpf_driver *drv,
		       const struct datapath_stacks *stacks,
		       struct tpp_error *err)
{
	for (size_t i = 0; i < stacks->upper_count; i++) {
		struct tpp_upper upper = stacks->uppers[i];
		__u64 index = upper.ifindex,
		      mac = tpp_upper_mac_key(&upper.mac);

		upper.round = drv->stack_round;
		if (bpf_map_update_elem(MAP(drv, uppers), &index, &upper,
					BPF_ANY) ||
		    bpf_map_update_elem(MAP(drv, uppers), &mac, &upper,
					BPF_ANY))
			return fail_errno(err, "store an upper device");
	}
	return 0;
}

static void uppers_sweep(struct bpf_driver *drv)
{
	int map = MAP(drv, uppers);
	struct tpp_upper upper;
	__u64 key, next;
	bool more = !bpf_map_get_next_key(map, NULL, &next);

	while (more) {
		key = next;
		more = !bpf_map_get_next_key(map, &key, &next);
		if (!bpf_map_lookup_elem(map, &key, &upper) &&
		    upper.round != drv->stack_round)
			bpf_map_delete_elem(map, &key);
	}
}

void bpf_stacks_distrust(struct bpf_driver *drv, const char *why)
{
	warn_limited("TPPs that come by stacked devices are dropped: %s", why);
	drv->state->sw.uppers = 0;
	drv->stack_round++;
	uppers_sweep(drv);
}

int bpf_stacks_set(struct datapath *dp, const struct datapath_stacks *stacks,
		   struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int code;

	drv->stack_round++;
	set_mark_stale(&drv->guards);
	code = guards_keep(drv, stacks, err) ?: uppers_keep(drv, stacks, err);
	if (code) {
		bpf_stacks_distrust(drv, err->message);
	} else {
		uppers_sweep(drv);
		drv->state->sw.uppers = stacks->upper_count;
	}
	set_for_each(struct bpf_guard, guard, &drv->guards)
		if (guard->node.stale)
			guard_remove(drv, guard);
	/* The ports still work, so this is no reason to refuse them. */
	return 0;
}

void bpf_stacks_begin(struct bpf_driver *drv)
{
	struct tpp_error err;

	set_for_each(struct bpf_guard, guard, &drv->guards) {
		if (!guard_attach(drv, guard, &err))
			continue;
		bpf_stacks_distrust(drv, err.message);
		return;
	}
}

void bpf_stacks_close(struct bpf_driver *drv)
{
	set_for_each(struct bpf_guard, guard, &drv->guards)
		guard_remove(drv, guard);
}
