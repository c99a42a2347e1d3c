// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Puts back the hooks that another tool removes or replaces. The kernel announces
 * changes to tc filters, which are dear to look at, so those are looked at only
 * after one. It announces nothing of tcx, where a look is one cheap system call.
 */
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "base/channel.h"
#include "driver.h"

#define PERIOD_NS NS_PER_SECOND
/* A script that deletes a qdisc to add its own must not find ours in the way. */
#define GRACE_NS 200000000ULL
/* Each look may wait for the kernel's RTNL lock, and others' work must go on. */
#define SLICE_NS 2000000ULL
#define EVENTS_PER_TURN 512

struct bpf_keeper {
	struct bpf_driver *drv;
	struct tpp_channel events;
	struct task readable, timer;
	int next_slot;
};

static void doubt(struct bpf_port *port)
{
	if (port->info.ifindex && !port->hooks.doubted)
		port->hooks.doubted = now_ns();
}

static void doubt_all(struct bpf_driver *drv)
{
	for (int slot = 0; slot < TPP_MAX_PORTS; slot++)
		doubt(&drv->ports[slot]);
	set_for_each(struct bpf_guard, guard, &drv->guards)
		doubt(&guard->port);
}

static void take_event(struct bpf_driver *drv, const struct nlmsghdr *nlh)
{
	const struct tcmsg *tc = mnl_nlmsg_get_payload(nlh);
	struct bpf_guard *guard;
	int slot;

	if (nlh->nlmsg_type == RTM_NEWTCLASS ||
	    nlh->nlmsg_type == RTM_DELTCLASS ||
	    mnl_nlmsg_get_payload_len(nlh) < sizeof(*tc))
		return;
	if ((__u32)tc->tcm_ifindex == TCM_IFINDEX_MAGIC_BLOCK) {
		doubt_all(drv);
		return;
	}
	slot = bpf_port_slot(drv, tc->tcm_ifindex);
	if (slot >= 0)
		doubt(&drv->ports[slot]);
	guard = set_find(&drv->guards, &tc->tcm_ifindex);
	if (guard)
		doubt(&guard->port);
}

static void read_events(void *arg)
{
	struct bpf_keeper *keeper = arg;

	for (int i = 0; i < EVENTS_PER_TURN; i++) {
		const struct nlmsghdr *nlh = (const void *)keeper->events.buf;
		int len = (int)tpp_channel_read(&keeper->events, MSG_DONTWAIT);

		if (len == -ENOBUFS || len == -EMSGSIZE)
			doubt_all(keeper->drv);
		else if (len < 0)
			return;
		for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len))
			take_event(keeper->drv, nlh);
	}
}

static void restore(struct bpf_driver *drv, struct bpf_port *port,
		    const char *which)
{
	struct tpp_error err;
	int code = bpf_hooks_attach(drv, port, port->info.role, &err);

	if (!code)
		warn_limited("port %s lost its %s to another tool; restored",
			     port->info.name, which);
	else if (code != -ENODEV && code != port->hooks.failure)
		say("port %s lost its %s to another tool; trying again each second: %s",
		    port->info.name, which, err.message);
	if (code && code != -ENODEV && port->info.role == TPP_ROLE_NONE &&
	    drv->state->sw.uppers)
		bpf_stacks_distrust(drv, err.message);
	port->hooks.failure = code;
}

static void tend(struct bpf_driver *drv, struct bpf_port *port, __u64 now)
{
	struct bpf_hooks *hooks = &port->hooks;
	bool filters = hooks->failure, in, out;

	if (hooks->doubted && hooks->doubted + GRACE_NS <= now) {
		hooks->doubted = 0;
		filters = true;
	}
	in = bpf_hook_lost(port, BPF_TC_INGRESS, filters);
	out = bpf_hook_lost(port, BPF_TC_EGRESS, filters);
	if (in && out)
		restore(drv, port, "hooks");
	else if (in || out)
		restore(drv, port, in ? "ingress hook" : "egress hook");
	else
		hooks->failure = 0;
}

static void run_slice(void *arg)
{
	struct bpf_keeper *keeper = arg;
	__u64 began = now_ns(), now = began;

	while (keeper->next_slot < TPP_MAX_PORTS && now - began < SLICE_NS) {
		struct bpf_port *port =
			&keeper->drv->ports[keeper->next_slot++];

		if (!port->info.ifindex)
			continue;
		tend(keeper->drv, port, now);
		now = now_ns();
	}
	keeper->next_slot %= TPP_MAX_PORTS;
	if (!keeper->next_slot) {
		set_for_each(struct bpf_guard, guard, &keeper->drv->guards)
			tend(keeper->drv, &guard->port, now);
		bpf_merger_tend(keeper->drv, keeper->events.fd);
	}
	task_after(&keeper->timer, keeper->next_slot ? 0 : PERIOD_NS);
}

int bpf_keeper_open(struct bpf_driver *drv, struct tpp_error *err)
{
	struct bpf_keeper *keeper = calloc(1, sizeof(*keeper));
	int code;

	if (!keeper)
		return out_of_memory(err);
	drv->keeper = keeper;
	keeper->drv = drv;
	code = tpp_channel_open_kernel(&keeper->events, NETLINK_ROUTE, 0, err) ?:
		       tpp_channel_join(&keeper->events, RTNLGRP_TC, err);
	if (code)
		return code;
	task_timer(&keeper->timer, drv->base, run_slice, keeper);
	task_after(&keeper->timer, PERIOD_NS);
	return task_read(&keeper->readable, drv->base, keeper->events.fd,
			 read_events, keeper, err);
}

void bpf_keeper_close(struct bpf_keeper *keeper)
{
	if (!keeper)
		return;
	task_stop(&keeper->readable);
	task_stop(&keeper->timer);
	tpp_channel_close(&keeper->events);
	free(keeper);
}
