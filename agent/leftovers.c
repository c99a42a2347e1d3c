// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds our qdiscs by their handles, on every device, and removes them. */
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <tpp_capacity.h>

#include "agent.h"
#include "flows/flows.h"
#include "leftovers.h"
#include "reserve/outlet.h"

struct leftovers {
	size_t count;
	uint32_t ifindex[TPP_MAX_PORTS];
};

static int note_qdisc(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, 0);
	struct leftovers *left = arg;

	if (tc && tc->tcm_parent == TC_H_ROOT && left->count < TPP_MAX_PORTS &&
	    (tc->tcm_handle == TPP_PACER_HANDLE ||
	     tc->tcm_handle == TPP_RESERVED_HANDLE))
		left->ifindex[left->count++] = tc->tcm_ifindex;
	return 0;
}

void leftovers_sweep(struct agent *agent)
{
	struct leftovers left = { 0 };
	struct tpp_channel channel;
	struct outlet outlet = { .dev.channel = &channel };
	struct tpp_error err;

	if (tpp_channel_open_kernel(&channel, NETLINK_ROUTE, 0, &err) ||
	    tc_dump(&outlet.dev, RTM_GETQDISC, note_qdisc, &left, &err))
		say("cannot look for an earlier tppd's qdiscs: %s",
		    err.message);
	for (size_t i = 0; i < left.count; i++) {
		if (flows_are_paced(agent->dp, left.ifindex[i]))
			continue;
		outlet.dev.ifindex = left.ifindex[i];
		if_indextoname(outlet.dev.ifindex, outlet.dev.name);
		tc_delete_root(&outlet.dev, TPP_PACER_HANDLE);
		outlet_restore(&outlet);
	}
	tpp_channel_close(&channel);
}
