// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Follows the kernel's devices. */
#include <net/if.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <string.h>

#include <linux/if.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <tpp/memmap.h>

#include "base/capacity.h"
#include "base/channel.h"
#include "links.h"

void links_init(struct links *links, struct datapath *dp)
{
	*links = (struct links){ .dp = dp };
	set_init(&links->set, sizeof(struct link), sizeof(uint32_t));
}

static void forget(struct links *links, struct link *link)
{
	ports_detach(links, link);
	set_remove(&links->set, link);
	links->names_changed = true;
	links->routes_doubtful = true;
}

static void read_master(struct link *link, const struct nlattr **attrs)
{
	const struct nlattr *info[IFLA_INFO_MAX + 1];
	struct datapath_port *port = &link->port;
	uint32_t old_kind = port->kind, old_master = port->master;
	const char *kind;

	tpp_attrs_nested(attrs[IFLA_LINKINFO], info, IFLA_INFO_MAX);
	kind = tpp_attr_string(info[IFLA_INFO_KIND]);
	link->is_bridge =
		!strcmp(kind, "bridge") || !strcmp(kind, "openvswitch");
	kind = tpp_attr_string(info[IFLA_INFO_SLAVE_KIND]);
	port->kind = PORT_ROUTED;
	port->master = 0;
	if (!strcmp(kind, "bridge")) {
		port->kind = PORT_BRIDGED;
		port->master = tpp_attr_u32(attrs[IFLA_MASTER]);
	} else if (!strcmp(kind, "openvswitch")) {
		port->kind = PORT_OVS;
	}
	if (port->kind != old_kind || port->master != old_master)
		link->renamed = true;
}

static void rematch_members(struct links *links, const struct link *bridge)
{
	set_for_each(struct link, link, &links->set)
		if (link->port.master == bridge->ifindex)
			link->renamed = true;
}

static void read_totals(struct datapath_port *port, const struct nlattr *attr)
{
	struct rtnl_link_stats64 stats;

	/* The struct has grown over the years, but only at its end. */
	if (!tpp_attr_copy(attr, &stats,
			   offsetof(struct rtnl_link_stats64, multicast)))
		return;
	port->errors = stats.rx_errors + stats.tx_errors;
	port->drops = stats.rx_dropped + stats.tx_dropped;
}

static void read_link(struct links *links, struct link *link,
		      const struct ifinfomsg *ifi, const struct nlattr **attrs)
{
	const char *name = tpp_attr_string(attrs[IFLA_IFNAME]);
	struct tpp_port_info *info = &link->port.info;
	uint32_t status =
		(ifi->ifi_flags & IFF_UP ? TPP_LINK_ENABLED : 0) |
		(ifi->ifi_flags & IFF_LOWER_UP ? TPP_LINK_CARRIER : 0) |
		(ifi->ifi_flags & IFF_DORMANT ? TPP_LINK_DORMANT : 0);

	read_master(link, attrs);
	if (strcmp(name, info->name) != 0) {
		strncpy(info->name, name, sizeof(info->name) - 1);
		link->renamed = true;
		links->names_changed = true;
		if (link->is_bridge)
			rematch_members(links, link);
	}
	/* IPv4 drops a downed device's routes without a word. */
	if (info->status & ~status)
		links->routes_doubtful = true;
	info->size = sizeof(*info);
	info->ifindex = link->ifindex;
	info->status = status;
	info->mtu = tpp_attr_u32(attrs[IFLA_MTU]);
	link->ethernet = ifi->ifi_type == ARPHRD_ETHER;
	link->capacity_known = false;
	link->failed = false;
	tpp_attr_copy(attrs[IFLA_ADDRESS], link->port.mac,
		      sizeof(link->port.mac));
	read_totals(&link->port, attrs[IFLA_STATS64]);
}

static int take_link(struct links *links, const struct nlmsghdr *nlh,
		     struct tpp_error *err)
{
	const struct nlattr *attrs[IFLA_MAX + 1];
	const struct ifinfomsg *ifi =
		tpp_attrs_of(nlh, sizeof(*ifi), attrs, IFLA_MAX);
	struct link *link;

	/* A bridge reports its members coming and going in the same words. */
	if (!ifi || ifi->ifi_family != AF_UNSPEC)
		return 0;
	if (nlh->nlmsg_type == RTM_DELLINK) {
		link = set_find(&links->set, &ifi->ifi_index);
		if (link)
			forget(links, link);
		return 0;
	}
	/* Wireless events say nothing about the device itself. */
	if (!attrs[IFLA_MTU])
		return 0;
	link = set_get(&links->set, &ifi->ifi_index);
	if (!link)
		return out_of_memory(err);
	read_link(links, link, ifi, attrs);
	return 0;
}

static void take_stats(struct links *links, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[IFLA_STATS_LINK_64 + 1];
	const struct if_stats_msg *stats =
		tpp_attrs_of(nlh, sizeof(*stats), attrs, IFLA_STATS_LINK_64);
	struct link *link =
		stats ? set_find(&links->set, &stats->ifindex) : NULL;

	if (link)
		read_totals(&link->port, attrs[IFLA_STATS_LINK_64]);
}

static void take_shaper(struct links *links, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, 0);
	struct link *link = tc ? set_find(&links->set, &tc->tcm_ifindex) : NULL;

	/* The datapath's own hooks hang on the ingress handle. */
	if (link && (tc->tcm_parent == TC_H_ROOT ||
		     TC_H_MAJ(tc->tcm_parent) != TC_H_MAJ(TC_H_INGRESS)))
		link->capacity_known = false;
}

/* Our pacer's classes change all the time, and say nothing of the device. */
static bool is_pacing(const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, 0);

	if (nlh->nlmsg_type == RTM_NEWTCLASS)
		return tc && TC_H_MAJ(tc->tcm_handle) == TPP_PACER_HANDLE;
	return (nlh->nlmsg_type == RTM_NEWQDISC ||
		nlh->nlmsg_type == RTM_DELQDISC) &&
	       tc && TC_H_MAJ(tc->tcm_parent) == TPP_PACER_HANDLE;
}

int links_update(struct links *links, const struct nlmsghdr *nlh,
		 struct tpp_error *err)
{
	if (is_pacing(nlh))
		return 0;
	links->changed = true;
	if (nlh->nlmsg_type == RTM_NEWLINK || nlh->nlmsg_type == RTM_DELLINK)
		return take_link(links, nlh, err);
	if (nlh->nlmsg_type == RTM_NEWSTATS)
		take_stats(links, nlh);
	else
		take_shaper(links, nlh);
	return 0;
}

void links_sweep(struct links *links)
{
	set_for_each(struct link, link, &links->set)
		if (link->node.stale)
			forget(links, link);
}

const char *links_name(const struct links *links, uint32_t ifindex)
{
	const struct link *link = set_find(&links->set, &ifindex);

	return link ? link->port.info.name : "?";
}
