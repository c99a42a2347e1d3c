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
	links->restack = true;
	links->names_changed = true;
	links->routes_doubtful = true;
}

static uint32_t vrf_table(const struct nlattr *data)
{
	const struct nlattr *attrs[IFLA_VRF_MAX + 1];

	tpp_attrs_nested(data, attrs, IFLA_VRF_MAX);
	return tpp_attr_u32(attrs[IFLA_VRF_TABLE]);
}

static void read_place(struct links *links, struct link *link,
		       const struct nlattr **attrs)
{
	struct link_place place = { .master =
					    tpp_attr_u32(attrs[IFLA_MASTER]) };
	const struct nlattr *info[IFLA_INFO_MAX + 1];
	const char *kind;

	tpp_attrs_nested(attrs[IFLA_LINKINFO], info, IFLA_INFO_MAX);
	kind = tpp_attr_string(info[IFLA_INFO_KIND]);
	link->is_bridge =
		!strcmp(kind, "bridge") || !strcmp(kind, "openvswitch");
	link->port.is_overlay = tpp_is_overlay_kind(kind);
	place.fresh_packets = !*kind || !strcmp(kind, "tun");
	place.stacking = tpp_stacking_of(kind);
	if (place.stacking == TPP_STACK_CHILD && !attrs[IFLA_LINK_NETNSID])
		place.parent = tpp_attr_u32(attrs[IFLA_LINK]);
	if (place.stacking == TPP_STACK_VRF)
		place.table = vrf_table(info[IFLA_INFO_DATA]);
	kind = tpp_attr_string(info[IFLA_INFO_SLAVE_KIND]);
	if (!strcmp(kind, "bridge"))
		place.kind = PORT_BRIDGED;
	else if (!strcmp(kind, "openvswitch"))
		place.kind = PORT_OVS;
	if (!memcmp(&place, &link->place, sizeof(place)))
		return;
	links->routes_doubtful |= place.table != link->place.table;
	link->place = place;
	link->renamed = true;
	links->restack = true;
}

static void rematch_members(struct links *links, const struct link *bridge)
{
	set_for_each(struct link, link, &links->set)
		if (link->place.master == bridge->ifindex)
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
	uint8_t mac[sizeof(link->port.mac)];
	uint32_t status =
		(ifi->ifi_flags & IFF_UP ? TPP_LINK_ENABLED : 0) |
		(ifi->ifi_flags & IFF_LOWER_UP ? TPP_LINK_CARRIER : 0) |
		(ifi->ifi_flags & IFF_DORMANT ? TPP_LINK_DORMANT : 0);

	read_place(links, link, attrs);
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
	if (tpp_attr_copy(attrs[IFLA_ADDRESS], mac, sizeof(mac)) &&
	    memcmp(mac, link->port.mac, sizeof(mac)) != 0) {
		memcpy(link->port.mac, mac, sizeof(mac));
		links->restack = true;
	}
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

struct link *links_find(const struct links *links, uint32_t ifindex)
{
	return ifindex ? set_find(&links->set, &ifindex) : NULL;
}

const char *links_name(const struct links *links, uint32_t ifindex)
{
	const struct link *link = set_find(&links->set, &ifindex);

	return link ? link->port.info.name : "?";
}
