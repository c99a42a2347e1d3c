// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <linux/gen_stats.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "devices.h"
#include "util.h"

#define TIMEOUT_MS 10000
#define DUMP_TRIES 8
#define MAX_DEPTH 8 /* of a stack, as in the kernel */

int devices_open(struct devices *devices, struct tpp_error *err)
{
	*devices = (struct devices){ .channel.fd = -1 };
	return tpp_channel_open_kernel(&devices->channel, NETLINK_ROUTE,
				       TIMEOUT_MS, err);
}

void devices_close(struct devices *devices)
{
	tpp_channel_close(&devices->channel);
	free(devices->list);
}

int devices_dump(struct devices *devices, uint16_t type, size_t header,
		 tpp_channel_fn fn, void *arg, struct tpp_error *err)
{
	struct {
		struct nlmsghdr nlh;
		struct tcmsg longest;
	} request = { .nlh = { .nlmsg_len = NLMSG_LENGTH(header),
			       .nlmsg_type = type,
			       .nlmsg_flags = NLM_F_DUMP } };

	return tpp_channel_ask(&devices->channel, &request.nlh, fn, arg, err);
}

static int by_ifindex(const void *a, const void *b)
{
	const struct device *left = a, *right = b;

	return cmp_int(left->ifindex, right->ifindex);
}

struct device *devices_find(const struct devices *devices, uint32_t ifindex)
{
	const struct device key = { .ifindex = ifindex };

	return devices->count ? bsearch(&key, devices->list, devices->count,
					sizeof(key), by_ifindex) :
				NULL;
}

static struct device *add_device(struct devices *devices)
{
	if (devices->count == devices->room) {
		size_t room = 2 * devices->room + 16;
		struct device *list =
			reallocarray(devices->list, room, sizeof(*list));

		if (!list)
			return NULL;
		devices->list = list;
		devices->room = room;
	}
	return &devices->list[devices->count++];
}

static int take_link(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[IFLA_MAX + 1], *info[IFLA_INFO_MAX + 1];
	const struct ifinfomsg *ifi =
		tpp_attrs_of(nlh, sizeof(*ifi), attrs, IFLA_MAX);
	struct device *device = ifi ? add_device(arg) : NULL;

	if (!device)
		return ifi ? -ENOMEM : 0;
	*device = (struct device){
		.ifindex = ifi->ifi_index,
		.master = tpp_attr_u32(attrs[IFLA_MASTER]),
		.flags = ifi->ifi_flags,
		.ethernet = ifi->ifi_type == ARPHRD_ETHER,
	};
	tpp_attrs_nested(attrs[IFLA_LINKINFO], info, IFLA_INFO_MAX);
	snprintf(device->name, sizeof(device->name), "%s",
		 tpp_attr_string(attrs[IFLA_IFNAME]));
	snprintf(device->kind, sizeof(device->kind), "%s",
		 tpp_attr_string(info[IFLA_INFO_KIND]));
	/* The same attribute gives a veth's peer and a tunnel's way out. */
	if (strstr(device->kind, "vlan") && !attrs[IFLA_LINK_NETNSID])
		device->parent = tpp_attr_u32(attrs[IFLA_LINK]);
	tpp_attr_copy(attrs[IFLA_ADDRESS], device->mac, sizeof(device->mac));
	/* The struct has grown over the years, but only at its end. */
	tpp_attr_copy(attrs[IFLA_STATS64], &device->stats,
		      offsetof(struct rtnl_link_stats64, multicast));
	return 0;
}

int devices_read(struct devices *devices, struct tpp_error *err)
{
	int ret = -EINTR;

	for (int i = 0; ret == -EINTR && i < DUMP_TRIES; i++) {
		devices->count = 0;
		ret = devices_dump(devices, RTM_GETLINK,
				   sizeof(struct ifinfomsg), take_link, devices,
				   err);
	}
	if (devices->count)
		qsort(devices->list, devices->count, sizeof(*devices->list),
		      by_ifindex);
	return ret == -ENOMEM ? out_of_memory(err) : ret;
}

static int take_qdisc(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[TCA_MAX + 1], *stats[TCA_STATS_MAX + 1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, TCA_MAX);
	struct device *device = tc ? devices_find(arg, tc->tcm_ifindex) : NULL;
	struct gnet_stats_queue queue = { 0 };

	if (!device || tc->tcm_parent != TC_H_ROOT ||
	    !strcmp(tpp_attr_string(attrs[TCA_KIND]), "noqueue"))
		return 0;
	tpp_attrs_nested(attrs[TCA_STATS2], stats, TCA_STATS_MAX);
	tpp_attr_copy(stats[TCA_STATS_QUEUE], &queue, sizeof(queue));
	device->has_queue = true;
	device->backlog = queue.backlog;
	device->queue_drops = queue.drops;
	return 0;
}

/* Adds a queue to each bond or bridge over it, up to one with a queue itself. */
static void add_to_masters(const struct devices *devices,
			   const struct device *member)
{
	struct device *upper = devices_find(devices, member->master);

	for (int i = 0; upper && !upper->has_queue && i < MAX_DEPTH; i++) {
		upper->backlog += member->backlog;
		upper->queue_drops += member->queue_drops;
		upper = devices_find(devices, upper->master);
	}
}

static void copy_from_parent(const struct devices *devices,
			     struct device *device)
{
	const struct device *lower = device;

	for (int i = 0;
	     lower && !lower->has_queue && lower->parent && i < MAX_DEPTH; i++)
		lower = devices_find(devices, lower->parent);
	if (lower) {
		device->backlog = lower->backlog;
		device->queue_drops = lower->queue_drops;
	}
}

int devices_read_queues(struct devices *devices, struct tpp_error *err)
{
	int ret;

	for_each_device(device, devices) {
		device->has_queue = false;
		device->backlog = device->queue_drops = 0;
	}
	ret = devices_dump(devices, RTM_GETQDISC, sizeof(struct tcmsg),
			   take_qdisc, devices, err);
	for_each_device(device, devices)
		if (device->has_queue)
			add_to_masters(devices, device);
	for_each_device(device, devices)
		copy_from_parent(devices, device);
	/* A dump that raced with a change is right for the queues that it has. */
	return ret == -EINTR ? 0 : ret;
}
