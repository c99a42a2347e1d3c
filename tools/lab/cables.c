// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <errno.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/ether.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "base/channel.h"
#include "cables.h"
#include "cli/cli.h"
#include "netns.h"

#define REQUEST_SIZE 256

/* What the lab changes of a device. */
struct identity {
	char name[IF_NAMESIZE];
	struct ether_addr mac;
	unsigned int mtu;
};

static bool is_assigned(const struct topology *topology, const char *nic)
{
	for_each_node(node, topology)
		for_each_port(port, node)
			if (!strcmp(port->nic, nic))
				return true;
	return false;
}

/* Takes a name that `end` follows from the front of `*list`. */
static int assign(struct topology *topology, struct port *port,
		  const char **list, char end)
{
	size_t len = strcspn(*list, ":, \t\n");
	char nic[sizeof(port->nic)] = "", next = (*list)[len];

	if (!len || len >= sizeof(nic) || (next != end && (next || end != ',')))
		return cli_misuse(
			"--cables takes pairs of devices, such as eth1:eth2,eth3:eth4");
	memcpy(nic, *list, len);
	if (is_assigned(topology, nic))
		return cli_misuse("--cables names %s twice", nic);
	memcpy(port->nic, nic, sizeof(nic));
	*list += len + !!next;
	return 0;
}

int cables_assign(struct topology *topology, const char *list)
{
	for (unsigned int i = 0; i < topology->link_count; i++) {
		struct link *link = &topology->links[i];

		if (assign(topology, &link->a, &list, ':') ||
		    assign(topology, &link->b, &list, ','))
			return EXIT_MISUSE;
		if (!*list)
			break;
	}
	return 0;
}

static int check_nic(const char *nic)
{
	struct ifreq request = { 0 };

	if (!if_nametoindex(nic))
		return cli_fail("there is no device %s: see `ip link`", nic);
	if (kernel_device_ioctl(nic, SIOCGIFFLAGS, &request))
		return EXIT_FAILURE;
	if (request.ifr_flags & (IFF_UP | IFF_SLAVE))
		return cli_fail(
			"%s may be in use: a lab takes only a device that is down, and in no bond",
			nic);
	if (kernel_device_ioctl(nic, SIOCGIFHWADDR, &request))
		return EXIT_FAILURE;
	if (request.ifr_hwaddr.sa_family != ARPHRD_ETHER)
		return cli_fail("%s is not an Ethernet device", nic);
	return 0;
}

int cables_check(const struct lab *lab)
{
	for_each_node(node, &lab->topology)
		for_each_port(port, node)
			if (*port->nic && check_nic(port->nic))
				return EXIT_FAILURE;
	return 0;
}

/* Sends `dev` to the namespace `to`, where it is `as`. Returns 0 or an errno. */
static int move(const char *dev, int to, const struct identity *as)
{
	_Alignas(struct nlmsghdr) char buf[REQUEST_SIZE] = { 0 };
	struct nlmsghdr *request = mnl_nlmsg_put_header(buf);
	struct ifinfomsg *link =
		mnl_nlmsg_put_extra_header(request, sizeof(*link));
	struct tpp_channel channel;
	int result;

	link->ifi_index = (int)if_nametoindex(dev);
	if (!link->ifi_index)
		return ENODEV;
	request->nlmsg_type = RTM_SETLINK;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
	mnl_attr_put_u32(request, IFLA_NET_NS_FD, to);
	mnl_attr_put_strz(request, IFLA_IFNAME, as->name);
	mnl_attr_put(request, IFLA_ADDRESS, sizeof(as->mac), &as->mac);
	mnl_attr_put_u32(request, IFLA_MTU, as->mtu);
	result = tpp_channel_open_kernel(&channel, NETLINK_ROUTE, 0, NULL) ?:
			 tpp_channel_ask(&channel, request, NULL, NULL, NULL);
	tpp_channel_close(&channel);
	return -result;
}

static struct label notes_path(const char *name)
{
	return label_format("%s/cables", lab_dir(name).text);
}

/* A line for each device: its namespace and name in the lab, and what it was. */
static int note(const struct lab *lab, const struct port *port)
{
	struct label path = notes_path(lab->name);
	struct ifreq mac = { 0 }, mtu = { 0 };
	FILE *file;

	if (kernel_device_ioctl(port->nic, SIOCGIFHWADDR, &mac) ||
	    kernel_device_ioctl(port->nic, SIOCGIFMTU, &mtu))
		return EXIT_FAILURE;
	file = fopen(path.text, "ae");
	if (file)
		fprintf(file, "%s %s %s %s %d\n",
			lab_netns(lab, port->node).text, port->dev, port->nic,
			ether_ntoa((void *)mac.ifr_hwaddr.sa_data),
			mtu.ifr_mtu);
	if (!file || fclose(file))
		return cli_fail("cannot write %s: %m", path.text);
	return 0;
}

static int borrow(const struct lab *lab, const struct port *port)
{
	struct identity as = { .mtu = port->mtu };
	int to, error;

	if (note(lab, port))
		return EXIT_FAILURE;
	memcpy(as.name, port->dev, sizeof(as.name));
	ether_aton_r(port_mac(port).text, &as.mac);
	to = netns_open(lab, port->node);
	error = to < 0 ? errno : move(port->nic, to, &as);
	if (to >= 0)
		close(to);
	if (error)
		return cli_fail("cannot give %s to %s with an MTU of %u: %s",
				port->nic, port->node->name, as.mtu,
				strerror(error));
	return 0;
}

int cables_borrow(const struct lab *lab)
{
	for_each_node(node, &lab->topology)
		for_each_port(port, node)
			if (*port->nic && borrow(lab, port))
				return EXIT_FAILURE;
	return 0;
}

/* A NIC that is left behind comes back with its namespace's end, so this goes on. */
static int give_back(const char *line, int home)
{
	char netns[64], dev[IF_NAMESIZE], mac[18], mtu[11];
	struct identity as = { 0 };
	int from, error;

	if (sscanf(line, "%63s %15s %15s %17s %10s", netns, dev, as.name, mac,
		   mtu) != 5 ||
	    !ether_aton_r(mac, &as.mac) || if_nametoindex(as.name))
		return 0;
	as.mtu = strtoul(mtu, NULL, 10);
	from = netns_open_named(netns);
	if (from < 0 || setns(from, CLONE_NEWNET))
		error = errno;
	else /* A move that the driver refused in part has left it its name. */
		error = move(if_nametoindex(as.name) ? as.name : dev, home,
			     &as);
	if (from >= 0)
		close(from);
	if (setns(home, CLONE_NEWNET))
		return cli_fail("cannot return from %s: %m", netns);
	if (error)
		cli_warn(
			"cannot give %s back: %s; look for it under another name in `ip link`",
			as.name, strerror(error));
	return 0;
}

int cables_return(const char *name)
{
	FILE *file = fopen(notes_path(name).text, "re");
	int home, status;
	char line[160];

	if (!file)
		return 0;
	home = netns_open(NULL, NULL);
	/* The agents must first take their programs off the devices. */
	status = home < 0 ? cli_fail("cannot open our own namespace: %m") :
			    netns_empty_all(name);
	while (!status && fgets(line, sizeof(line), file))
		status = give_back(line, home);
	if (home >= 0)
		close(home);
	fclose(file);
	return status;
}
