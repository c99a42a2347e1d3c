// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads a port's root qdisc, as `tc -s` does: the truth, with or without TPP. */
#include <errno.h>
#include <net/if.h>
#include <string.h>

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "base/channel.h"
#include "cli/cli.h"
#include "netns.h"

struct query {
	const char *dev;
	int ifindex;
	struct port_counts *counts;
};

static int take_qdisc(const struct nlmsghdr *message, void *arg)
{
	const struct nlattr *attrs[TCA_STATS + 1];
	const struct tcmsg *qdisc =
		tpp_attrs_of(message, sizeof(*qdisc), attrs, TCA_STATS);
	struct query *query = arg;
	struct tc_stats stats;

	if (qdisc && qdisc->tcm_ifindex == query->ifindex &&
	    qdisc->tcm_parent == TC_H_ROOT &&
	    tpp_attr_copy(attrs[TCA_STATS], &stats, sizeof(stats)))
		*query->counts = (struct port_counts){
			.bytes = stats.bytes,
			.packets = stats.packets,
			.drops = stats.drops,
			.backlog = stats.backlog,
		};
	return 0;
}

static int ask(const struct node *node, void *arg)
{
	struct {
		struct nlmsghdr header;
		struct tcmsg tc;
	} request = { .header = { sizeof(request), RTM_GETQDISC, NLM_F_DUMP } };
	struct tpp_channel channel;
	struct query *query = arg;
	int ret = tpp_channel_open_kernel(&channel, NETLINK_ROUTE, 0, NULL);

	query->ifindex = (int)if_nametoindex(query->dev);
	if (!ret)
		ret = query->ifindex ?
			      tpp_channel_ask(&channel, &request.header,
					      take_qdisc, query, NULL) :
			      -errno;
	tpp_channel_close(&channel);
	return ret ? cli_fail("cannot read the queue of %s on %s: %s",
			      query->dev, node->name, strerror(-ret)) :
		     0;
}

int port_read_counts(const struct lab *lab, const struct port *port,
		     struct port_counts *counts)
{
	struct query query = { .dev = port->dev, .counts = counts };

	*counts = (struct port_counts){ 0 };
	return netns_call(lab, port->node, ask, &query);
}
