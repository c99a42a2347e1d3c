// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A veth loses its carrier when its peer goes down. To pass that along a wire,
 * each of its devices is kept up only while the other has a carrier.
 */
#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>

#include "base/channel.h"
#include "cli/cli.h"
#include "wire.h"

/* It asks afresh, since an event may be older than our own last change. */
static void relay(int control, const char *dev)
{
	struct ethtool_value carrier = { .cmd = ETHTOOL_GLINK };
	struct ifreq request = { 0 };

	if (*dev != 'a' && *dev != 'b')
		return;
	strncpy(request.ifr_name, dev, sizeof(request.ifr_name) - 1);
	if (ioctl(control, SIOCGIFFLAGS, &request) ||
	    !(request.ifr_flags & IFF_UP))
		return;
	request.ifr_data = (void *)&carrier;
	if (ioctl(control, SIOCETHTOOL, &request))
		return;
	*request.ifr_name = *dev == 'a' ? 'b' : 'a';
	if (ioctl(control, SIOCGIFFLAGS, &request) ||
	    !(request.ifr_flags & IFF_UP) == !carrier.data)
		return;
	request.ifr_flags ^= IFF_UP;
	if (ioctl(control, SIOCSIFFLAGS, &request))
		cli_warn("cannot change %s: %m", request.ifr_name);
}

static void relay_all(int control)
{
	struct if_nameindex *devices = if_nameindex();

	if (!devices)
		return;
	for (const struct if_nameindex *dev = devices; dev->if_name; dev++)
		relay(control, dev->if_name);
	if_freenameindex(devices);
}

static int take_event(const struct nlmsghdr *message, void *control)
{
	const struct nlattr *attrs[IFLA_IFNAME + 1];

	if (message->nlmsg_type == RTM_NEWLINK &&
	    tpp_attrs_of(message, sizeof(struct ifinfomsg), attrs, IFLA_IFNAME))
		relay(*(int *)control, tpp_attr_string(attrs[IFLA_IFNAME]));
	return MNL_CB_OK;
}

int carrier_listen(void)
{
	const struct sockaddr_nl links = { AF_NETLINK,
					   .nl_groups = RTMGRP_LINK };
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

	if (fd >= 0 && !bind(fd, (const void *)&links, sizeof(links)))
		return fd;
	cli_warn("cannot listen for links that go down: %m");
	if (fd >= 0)
		close(fd);
	return -1;
}

int carrier_relay(int events)
{
	static _Alignas(struct nlmsghdr) char buf[TPP_CHANNEL_BUFFER];
	int control = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	while (control >= 0) {
		ssize_t len = recv(events, buf, sizeof(buf), 0);

		if (len >= 0)
			mnl_cb_run(buf, len, 0, 0, take_event, &control);
		else if (errno == ENOBUFS)
			relay_all(control);
		else if (errno != EINTR)
			break;
	}
	return cli_fail("cannot follow the links: %m");
}
