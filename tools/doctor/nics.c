// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds the NICs that are ports or lie under one, and has each judged. */
#include <stdio.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "base/channel.h"
#include "cli/cli.h"
#include "cli/session.h"
#include "doctor.h"
#include "nic.h"

#define TIMEOUT_MS 5000
#define REQUEST_SIZE 64

/* What wrappers do at a device. */
#define USE_CARRIES 1
#define USE_WRAPS 2

struct device {
	uint32_t ifindex, master, lower;
	unsigned int uses;
	bool is_nic;
	char name[16];
};

struct survey {
	struct device *devices;
	size_t count;
	bool has_edge;
	struct nic_load load;
};

static int note_device(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[IFLA_MAX + 1] = { 0 };
	const struct ifinfomsg *link =
		tpp_attrs_of(nlh, sizeof(*link), attrs, IFLA_MAX);
	struct survey *survey = arg;
	struct device *dev;

	if (!link)
		return 0;
	survey->devices =
		cli_resize(survey->devices, survey->count + 1, sizeof(*dev));
	dev = &survey->devices[survey->count++];
	*dev = (struct device){ .ifindex = link->ifi_index,
				.master = tpp_attr_u32(attrs[IFLA_MASTER]),
				.is_nic = attrs[IFLA_PARENT_DEV_NAME] };
	/* For a veth this is its peer, which is no NIC and has none below. */
	if (!attrs[IFLA_LINK_NETNSID])
		dev->lower = tpp_attr_u32(attrs[IFLA_LINK]);
	snprintf(dev->name, sizeof(dev->name), "%s",
		 tpp_attr_string(attrs[IFLA_IFNAME]));
	return 0;
}

static int list_devices(struct survey *survey, struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[REQUEST_SIZE] = { 0 };
	struct nlmsghdr *request = mnl_nlmsg_put_header(buf);
	struct tpp_channel channel;
	int result;

	request->nlmsg_type = RTM_GETLINK;
	request->nlmsg_flags = NLM_F_DUMP;
	mnl_nlmsg_put_extra_header(request, sizeof(struct ifinfomsg));
	result =
		tpp_channel_open_kernel(&channel, NETLINK_ROUTE, TIMEOUT_MS, err) ?:
			tpp_channel_ask(&channel, request, note_device, survey,
					err);
	tpp_channel_close(&channel);
	return result;
}

/* NOLINTNEXTLINE(misc-no-recursion): each call that goes on has set a new bit */
static void use(struct survey *survey, uint32_t ifindex, unsigned int uses)
{
	struct device *dev = survey->devices, *end = dev + survey->count;

	while (dev < end && dev->ifindex != ifindex)
		dev++;
	if (dev == end || (dev->uses & uses) == uses)
		return;
	dev->uses |= uses;
	use(survey, dev->lower, uses);
	for (dev = survey->devices; dev < end; dev++)
		if (dev->master == ifindex)
			use(survey, dev->ifindex, uses);
}

static int note_edge(const struct tpp_port_info *port, void *arg)
{
	((struct survey *)arg)->has_edge |= port->role == TPP_ROLE_EDGE;
	return 0;
}

/* An edge box wraps at its fabric ports. */
static int note_port(const struct tpp_port_info *port, void *arg)
{
	struct survey *survey = arg;

	if (port->role == TPP_ROLE_FABRIC && !survey->has_edge)
		use(survey, port->ifindex, USE_CARRIES);
	else if (port->role == TPP_ROLE_FABRIC || port->role == TPP_ROLE_HOST)
		use(survey, port->ifindex, USE_CARRIES | USE_WRAPS);
	return 0;
}

static int note_rule(const struct tpp_rule_info *rule, void *arg)
{
	struct nic_load *load = arg;

	if ((rule->carrier == TPP_CARRIER_UDP ||
	     rule->carrier == TPP_CARRIER_AUTO) &&
	    rule->program_len > load->longest_tpp)
		load->longest_tpp = rule->program_len;
	return 0;
}

static void judge(const struct device *dev, struct nic_load load)
{
	struct nic nic = { 0 };
	int result;

	memcpy(nic.name, dev->name, sizeof(nic.name));
	load.wraps = dev->uses & USE_WRAPS;
	result = nic_query(&nic);
	if (result)
		doctor_report("nics", VERDICT_SKIP, NULL,
			      "cannot ask the driver of %s: %s", nic.name,
			      strerror(-result));
	else
		nic_judge(&nic, &load);
}

void doctor_check_nics(void)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	struct survey survey = { 0 };
	struct tpp_error err;

	/* The check of the datapath reports one that does not answer. */
	if (!session_try(&err) || tpp_switch_get(session(), &info, &err))
		return;
	survey.load.on_bpf = info.datapath == TPP_DATAPATH_BPF;
	if (list_devices(&survey, &err) ||
	    tpp_port_list(session(), note_edge, &survey, &err) ||
	    tpp_port_list(session(), note_port, &survey, &err) ||
	    tpp_rule_list(session(), note_rule, &survey.load, &err)) {
		doctor_report("nics", VERDICT_SKIP, NULL, "%s", err.message);
		survey.count = 0;
	}
	for (size_t i = 0; i < survey.count; i++)
		if (survey.devices[i].is_nic && survey.devices[i].uses)
			judge(&survey.devices[i], survey.load);
	free(survey.devices);
}
