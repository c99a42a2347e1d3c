// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Our two programs on a port: on the tcx hooks where the kernel has them, else
 * as tc filters with a fixed priority and handle. Either way a new tppd replaces
 * those of one that was killed, in one step.
 */
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <libmnl/libmnl.h>

#include "base/channel.h"
#include "driver.h"

/*
 * First on the way in and last on the way out, so that other filters see the
 * user's packet and not our wrapper.
 */
#define INGRESS_PRIORITY 1
#define EGRESS_PRIORITY 0xfff0
#define HANDLE 0x6666

static __u32 priority_of(enum bpf_tc_attach_point point)
{
	return point == BPF_TC_INGRESS ? INGRESS_PRIORITY : EGRESS_PRIORITY;
}

/* Declares `hook` and `opts`, by which libbpf finds our filter on one side. */
#define OUR_FILTER(index, point)                                \
	LIBBPF_OPTS(bpf_tc_hook, hook, .ifindex = (int)(index), \
		    .attach_point = point);                     \
	LIBBPF_OPTS(bpf_tc_opts, opts, .handle = HANDLE,        \
		    .priority = priority_of(point))

static int attach(uint32_t ifindex, enum bpf_tc_attach_point point,
		  const struct bpf_program *program)
{
	OUR_FILTER(ifindex, point);

	opts.prog_fd = bpf_program__fd(program);
	opts.flags = BPF_TC_F_REPLACE;
	return bpf_tc_attach(&hook, &opts);
}

static void detach(uint32_t ifindex, enum bpf_tc_attach_point point)
{
	OUR_FILTER(ifindex, point);

	bpf_tc_detach(&hook, &opts);
}

/* An "ingress" qdisc would take our egress filter too, and run it on input. */
static bool has_ingress_qdisc(uint32_t ifindex)
{
	_Alignas(struct nlmsghdr) char buf[64] = { 0 };
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct tcmsg *tc = mnl_nlmsg_put_extra_header(nlh, sizeof(*tc));
	struct tpp_channel channel;
	bool found;

	nlh->nlmsg_type = RTM_GETQDISC;
	tc->tcm_ifindex = (int)ifindex;
	tc->tcm_parent = TC_H_INGRESS;
	/* The kernel refuses to get a qdisc of another kind than this. */
	mnl_attr_put_strz(nlh, TCA_KIND, "ingress");
	found = !tpp_channel_open_kernel(&channel, NETLINK_ROUTE, 1000, NULL) &&
		!tpp_channel_ask(&channel, nlh, NULL, NULL, NULL);
	tpp_channel_close(&channel);
	return found;
}

/* The clsact qdisc stays: deleting one stops the device and drops its queue. */
void bpf_hooks_detach(uint32_t ifindex)
{
	bpf_tcx_detach(ifindex, BPF_TC_EGRESS);
	detach(ifindex, BPF_TC_EGRESS);
	bpf_tcx_detach(ifindex, BPF_TC_INGRESS);
	detach(ifindex, BPF_TC_INGRESS);
}

bool bpf_hooks_present(uint32_t ifindex)
{
	OUR_FILTER(ifindex, BPF_TC_INGRESS);

	return bpf_tcx_present(ifindex, BPF_TC_INGRESS) ||
	       !bpf_tc_query(&hook, &opts);
}

bool bpf_hook_lost(const struct bpf_port *port, enum bpf_tc_attach_point point,
		   bool filters)
{
	const struct bpf_hook *ours =
		point == BPF_TC_INGRESS ? &port->hooks.in : &port->hooks.out;
	OUR_FILTER(port->info.ifindex, point);

	if (!ours->program)
		return false;
	if (!ours->is_filter)
		return bpf_tcx_lacks(port->info.ifindex, point, ours->program);
	return filters &&
	       (bpf_tc_query(&hook, &opts) || opts.prog_id != ours->program);
}

static void note_hook(struct bpf_port *port, enum bpf_tc_attach_point point,
		      const struct bpf_program *program, bool is_filter)
{
	*(point == BPF_TC_INGRESS ? &port->hooks.in : &port->hooks.out) =
		(struct bpf_hook){ bpf_program_id(program), is_filter };
}

static int add_filter(struct bpf_port *port, enum bpf_tc_attach_point point,
		      const struct bpf_program *program, struct tpp_error *err)
{
	uint32_t ifindex = port->info.ifindex;
	LIBBPF_OPTS(bpf_tc_hook, both, .ifindex = (int)ifindex,
		    .attach_point = BPF_TC_INGRESS | BPF_TC_EGRESS);
	int code = bpf_tc_hook_create(&both);

	if (code && code != -EEXIST)
		return tpp_fail(
			err, code,
			"cannot add a clsact qdisc to %s: %s; see `tpp doctor`",
			port->info.name, strerror(-code));
	if (code && has_ingress_qdisc(ifindex))
		return tpp_fail(
			err, -EBUSY,
			"%s has an ingress qdisc, as policing adds, where eBPF needs clsact; move its filters to a clsact qdisc, or use the module",
			port->info.name);
	code = attach(ifindex, point, program);
	if (code)
		return tpp_fail(
			err, code,
			"cannot add a tc filter to %s: %s; no other kind of filter may have %s priority %u",
			port->info.name, strerror(-code),
			point == BPF_TC_INGRESS ? "ingress" : "egress",
			priority_of(point));
	bpf_tcx_detach(ifindex, point);
	note_hook(port, point, program, true);
	return 0;
}

static int add_hook(struct bpf_port *port, enum bpf_tc_attach_point point,
		    const struct bpf_program *program, struct tpp_error *err)
{
	if (bpf_tcx_attach(port->info.ifindex, point, program))
		return add_filter(port, point, program, err);
	detach(port->info.ifindex, point);
	note_hook(port, point, program, false);
	return 0;
}

/* A clsact qdisc would keep the device's owner from adding an ingress one. */
static int add_guard(struct bpf_port *port, const struct bpf_program *program,
		     struct tpp_error *err)
{
	uint32_t ifindex = port->info.ifindex;
	bool is_filter = bpf_tcx_attach(ifindex, BPF_TC_INGRESS, program);
	int code = is_filter ? attach(ifindex, BPF_TC_INGRESS, program) : 0;

	if (code)
		return tpp_fail(
			err, code,
			"%s has no role, and this kernel cannot guard it without a clsact qdisc; give it one of those, or use the module",
			port->info.name);
	note_hook(port, BPF_TC_INGRESS, program, is_filter);
	return 0;
}

int bpf_hooks_attach(struct bpf_driver *drv, struct bpf_port *port,
		     enum tpp_role role, struct tpp_error *err)
{
	int code;

	if (role == TPP_ROLE_NONE)
		return add_guard(port, drv->skel->progs.tpp_in, err);
	code = add_hook(port, BPF_TC_INGRESS, drv->skel->progs.tpp_in, err);
	if (code)
		return code;
	/* tcx would wrap the packet before the host's own filters saw it. */
	if (role == TPP_ROLE_HOST)
		return add_filter(port, BPF_TC_EGRESS,
				  drv->skel->progs.tpp_host_out, err);
	return add_hook(port, BPF_TC_EGRESS, drv->skel->progs.tpp_out, err);
}
