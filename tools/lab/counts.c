// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads a port's root qdisc, as `tc -s` does: the truth, with or without TPP. */
#include <errno.h>
#include <net/if.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "cli/cli.h"
#include "netns.h"

#define BUFFER_BYTES 32768

struct query {
	const char *dev;
	int ifindex;
	struct port_counts *counts;
};

static int take_attribute(const struct nlattr *attr, void *counts)
{
	struct tc_stats stats;

	if (mnl_attr_get_type(attr) != TCA_STATS ||
	    mnl_attr_get_payload_len(attr) < sizeof(stats))
		return MNL_CB_OK;
	memcpy(&stats, mnl_attr_get_payload(attr), sizeof(stats));
	*(struct port_counts *)counts = (struct port_counts){
		.bytes = stats.bytes,
		.packets = stats.packets,
		.drops = stats.drops,
		.backlog = stats.backlog,
	};
	return MNL_CB_OK;
}

static int take_qdisc(const struct nlmsghdr *message, void *arg)
{
	const struct tcmsg *qdisc = mnl_nlmsg_get_payload(message);
	struct query *query = arg;

	if (qdisc->tcm_ifindex != query->ifindex ||
	    qdisc->tcm_parent != TC_H_ROOT)
		return MNL_CB_OK;
	return mnl_attr_parse(message, sizeof(*qdisc), take_attribute,
			      query->counts);
}

static int ask(const struct lab *lab, const struct node *node, void *arg)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	_Alignas(struct nlmsghdr) char buffer[BUFFER_BYTES];
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
	struct query *query = arg;
	ssize_t ret = -1;

	(void)lab;
	request->nlmsg_type = RTM_GETQDISC;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	mnl_nlmsg_put_extra_header(request, sizeof(struct tcmsg));
	query->ifindex = (int)if_nametoindex(query->dev);
	if (nl && query->ifindex)
		ret = mnl_socket_sendto(nl, request, request->nlmsg_len);
	while (ret > 0) {
		ret = mnl_socket_recvfrom(nl, buffer, sizeof(buffer));
		if (ret > 0)
			ret = mnl_cb_run(buffer, ret, 0, 0, take_qdisc, query);
	}
	if (ret)
		cli_fail("cannot read the queue of %s on %s: %m", query->dev,
			 node->name);
	if (nl)
		mnl_socket_close(nl);
	return ret ? EXIT_FAILURE : 0;
}

int port_read_counts(const struct lab *lab, const struct port *port,
		     struct port_counts *counts)
{
	struct query query = { .dev = port->dev, .counts = counts };

	*counts = (struct port_counts){ 0 };
	return netns_call(lab, port->node, ask, &query);
}
