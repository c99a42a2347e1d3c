// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Asks the traffic control layer, then ethtool, for a device's rate. */
#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>

#include <linux/ethtool.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>

#include <tpp_slots.h>

#include "capacity.h"
#include "channel.h"

struct question {
	struct tpp_capacity *devices;
	size_t count;
	/* A channel of its own, since it is asked during the dump of qdiscs. */
	struct tpp_channel filters;
	struct tpp_error *err;
};

/* Both shapers' parameters start with the rate, and add it again if large. */
static uint64_t shaper_rate(const struct nlattr *options, unsigned int parms,
			    unsigned int rate64)
{
	const struct nlattr *attrs[TCA_TBF_MAX + TCA_HTB_MAX];
	struct tc_ratespec spec = { 0 };
	uint64_t bytes;

	tpp_attrs_nested(options, attrs, parms > rate64 ? parms : rate64);
	tpp_attr_copy(attrs[parms], &spec, sizeof(spec));
	if (!tpp_attr_copy(attrs[rate64], &bytes, sizeof(bytes)))
		bytes = spec.rate;
	return bytes * 8;
}

static uint64_t slotted_rate(const struct nlattr *options)
{
	const struct nlattr *attrs[TCA_TPP_SLOTS_PARMS + 1];
	struct tpp_slots_parms parms = { 0 };

	tpp_attrs_nested(options, attrs, TCA_TPP_SLOTS_PARMS);
	tpp_attr_copy(attrs[TCA_TPP_SLOTS_PARMS], &parms, sizeof(parms));
	return parms.rate;
}

uint64_t tpp_tbf_rate(const struct nlattr *options)
{
	return shaper_rate(options, TCA_TBF_PARMS, TCA_TBF_RATE64);
}

/* These go by the mark or the socket, which a wrapper leaves as they are. */
static bool ignores_headers(const char *kind)
{
	return !strcmp(kind, "fw") || !strcmp(kind, "cgroup") ||
	       !strcmp(kind, "matchall");
}

static int take_filter(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[TCA_MAX + 1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, TCA_MAX);
	struct tpp_capacity *device = arg;

	if (tc && !ignores_headers(tpp_attr_string(attrs[TCA_KIND])))
		device->filtered = true;
	return 0;
}

static int dump(struct tpp_channel *channel, uint16_t type, uint32_t ifindex,
		uint32_t parent, tpp_channel_fn fn, void *arg,
		struct tpp_error *err)
{
	struct {
		struct nlmsghdr nlh;
		struct tcmsg tc;
	} request = {
		.nlh = { .nlmsg_len = sizeof(request),
			 .nlmsg_type = type,
			 .nlmsg_flags = NLM_F_DUMP },
		.tc.tcm_ifindex = (int)ifindex,
		.tc.tcm_parent = parent,
	};
	int ret = tpp_channel_ask(channel, &request.nlh, fn, arg, err);

	/* A device that is gone has no rate. */
	return ret == -ENODEV || ret == -EINTR ? 0 : ret;
}

static int take_qdisc(const struct nlmsghdr *nlh, void *arg)
{
	struct question *question = arg;
	const struct nlattr *attrs[TCA_MAX + 1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, TCA_MAX);
	const char *kind = tpp_attr_string(attrs[TCA_KIND]);
	struct tpp_capacity *device = question->devices;
	struct tpp_capacity *end = device + question->count;

	while (tc && device < end &&
	       device->ifindex != (uint32_t)tc->tcm_ifindex)
		device++;
	if (!tc || device == end || tc->tcm_parent == TC_H_INGRESS)
		return 0;
	if (tc->tcm_parent == TC_H_ROOT) {
		device->htb = !strcmp(kind, "htb") &&
			      tc->tcm_handle != TPP_PACER_HANDLE;
		if (!strcmp(kind, "tbf"))
			device->rate = tpp_tbf_rate(attrs[TCA_OPTIONS]);
		else if (!strcmp(kind, TPP_SLOTS_KIND))
			device->rate = slotted_rate(attrs[TCA_OPTIONS]);
	} else if (!tc->tcm_handle) {
		/* One of mq's default children, which no filter can name. */
		return 0;
	}
	return dump(&question->filters, RTM_GETTFILTER, device->ifindex,
		    tc->tcm_handle, take_filter, device, question->err);
}

/* A top class has nobody to borrow from, so its ceiling does not count. */
static int take_class(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[TCA_MAX + 1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, TCA_MAX);
	struct tpp_capacity *device = arg;

	if (tc && tc->tcm_parent == TC_H_ROOT &&
	    !strcmp(tpp_attr_string(attrs[TCA_KIND]), "htb"))
		device->rate += shaper_rate(attrs[TCA_OPTIONS], TCA_HTB_PARMS,
					    TCA_HTB_RATE64);
	return 0;
}

uint64_t tpp_link_speed(int fd, uint32_t ifindex)
{
	struct ethtool_cmd settings = { .cmd = ETHTOOL_GSET };
	struct ifreq ifr = { .ifr_ifindex = (int)ifindex };
	uint32_t mbit;

	if (ioctl(fd, SIOCGIFNAME, &ifr))
		return 0;
	ifr.ifr_data = (char *)&settings;
	if (ioctl(fd, SIOCETHTOOL, &ifr))
		return 0;
	mbit = (uint32_t)settings.speed_hi << 16 | settings.speed;
	return mbit == (uint32_t)SPEED_UNKNOWN ? 0 : mbit * 1000000ULL;
}

int tpp_capacity_find(struct tpp_capacity *devices, size_t count,
		      struct tpp_error *err)
{
	struct question question = { devices, count, .err = err };
	struct tpp_channel channel;
	int ret = tpp_channel_open_kernel(&channel, NETLINK_ROUTE, 0, err);

	if (ret)
		return ret;
	ret = tpp_channel_open_kernel(&question.filters, NETLINK_ROUTE, 0, err);
	if (ret) {
		tpp_channel_close(&channel);
		return ret;
	}
	for (size_t i = 0; i < count; i++)
		devices[i] =
			(struct tpp_capacity){ .ifindex = devices[i].ifindex };
	ret = dump(&channel, RTM_GETQDISC, 0, 0, take_qdisc, &question, err);
	for (size_t i = 0; !ret && i < count; i++) {
		struct tpp_capacity *device = &devices[i];

		if (device->htb)
			ret = dump(&channel, RTM_GETTCLASS, device->ifindex, 0,
				   take_class, device, err);
		if (!device->rate)
			device->rate =
				tpp_link_speed(channel.fd, device->ifindex);
	}
	tpp_channel_close(&question.filters);
	tpp_channel_close(&channel);
	return ret;
}
