// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The veth pair in which GRO merges stripped segments: see kmod/bpf/merger.h. */
#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <linux/veth.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "base/channel.h"
#include "driver.h"

#define NEAR_END DATAPATH_DEVICE_PREFIX "0"
#define FAR_END DATAPATH_DEVICE_PREFIX "1"
#define REQUEST_SIZE 512
#define TIMEOUT_MS 1000

/* Declares `hook` and `opts`, by which libbpf finds our filter at the far end. */
#define FAR_FILTER                                           \
	LIBBPF_OPTS(bpf_tc_hook, hook,                       \
		    .ifindex = (int)if_nametoindex(FAR_END), \
		    .attach_point = BPF_TC_INGRESS);         \
	LIBBPF_OPTS(bpf_tc_opts, opts, .handle = 1, .priority = 1)

static struct nlmsghdr *start_request(void *buf, uint16_t type,
				      const char *name, unsigned int flags)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct ifinfomsg *link = mnl_nlmsg_put_extra_header(nlh, sizeof(*link));

	nlh->nlmsg_type = type;
	link->ifi_flags = link->ifi_change = flags;
	mnl_attr_put_strz(nlh, IFLA_IFNAME, name);
	return nlh;
}

static void put_end(struct nlmsghdr *nlh, unsigned int queues)
{
	mnl_attr_put_u32(nlh, IFLA_MTU, ETH_MAX_MTU);
	mnl_attr_put_u32(nlh, IFLA_NUM_TX_QUEUES, queues);
	mnl_attr_put_u32(nlh, IFLA_NUM_RX_QUEUES, queues);
}

static int add_pair(struct tpp_channel *channel, unsigned int queues)
{
	_Alignas(struct nlmsghdr) char buf[REQUEST_SIZE] = { 0 };
	struct nlmsghdr *nlh = start_request(buf, RTM_NEWLINK, NEAR_END, 0);
	struct nlattr *info, *data, *peer;

	nlh->nlmsg_flags = NLM_F_CREATE | NLM_F_EXCL;
	put_end(nlh, queues);
	info = mnl_attr_nest_start(nlh, IFLA_LINKINFO);
	mnl_attr_put_strz(nlh, IFLA_INFO_KIND, "veth");
	data = mnl_attr_nest_start(nlh, IFLA_INFO_DATA);
	peer = mnl_attr_nest_start(nlh, VETH_INFO_PEER);
	mnl_nlmsg_put_extra_header(nlh, sizeof(struct ifinfomsg));
	mnl_attr_put_strz(nlh, IFLA_IFNAME, FAR_END);
	put_end(nlh, queues);
	mnl_attr_nest_end(nlh, peer);
	mnl_attr_nest_end(nlh, data);
	mnl_attr_nest_end(nlh, info);
	return tpp_channel_ask(channel, nlh, NULL, NULL, NULL);
}

/* Failing is harmless, and it does on a kernel without IPv6. */
static void forgo_link_local(struct tpp_channel *channel, const char *name)
{
	_Alignas(struct nlmsghdr) char buf[REQUEST_SIZE] = { 0 };
	struct nlmsghdr *nlh = start_request(buf, RTM_SETLINK, name, 0);
	struct nlattr *families = mnl_attr_nest_start(nlh, IFLA_AF_SPEC);
	struct nlattr *ipv6 = mnl_attr_nest_start(nlh, AF_INET6);

	mnl_attr_put_u8(nlh, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
	mnl_attr_nest_end(nlh, ipv6);
	mnl_attr_nest_end(nlh, families);
	tpp_channel_ask(channel, nlh, NULL, NULL, NULL);
}

static int bring_up(struct tpp_channel *channel, const char *name)
{
	_Alignas(struct nlmsghdr) char buf[REQUEST_SIZE] = { 0 };

	forgo_link_local(channel, name);
	return tpp_channel_ask(
		channel,
		start_request(buf, RTM_SETLINK, name, IFF_UP | IFF_NOARP), NULL,
		NULL, NULL);
}

static int set_offload(int fd, const char *name, __u32 command, bool on)
{
	struct ethtool_value value = { .cmd = command, .data = on };
	struct ifreq request = { .ifr_data = (void *)&value };

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	return ioctl(fd, SIOCETHTOOL, &request) ? -errno : 0;
}

static int attach(const struct bpf_driver *drv)
{
	FAR_FILTER;

	opts.prog_fd = bpf_program__fd(drv->skel->progs.tpp_merged);
	return bpf_tc_hook_create(&hook) ?: bpf_tc_attach(&hook, &opts);
}

/* veth uses GRO only for what a device without TSO sends. */
static int build(struct bpf_driver *drv, struct tpp_channel *channel)
{
	int code =
		add_pair(channel, drv->cpus) ?:
			set_offload(channel->fd, NEAR_END, ETHTOOL_STSO, false) ?:
			set_offload(channel->fd, FAR_END, ETHTOOL_SGRO, true) ?:
			attach(drv);

	/* In this order, the near end has a carrier from its first moment. */
	return code				  ?:
		       bring_up(channel, FAR_END) ?:
						    bring_up(channel, NEAR_END);
}

static void delete_pair(struct tpp_channel *channel)
{
	_Alignas(struct nlmsghdr) char buf[REQUEST_SIZE] = { 0 };

	tpp_channel_ask(channel, start_request(buf, RTM_DELLINK, NEAR_END, 0),
			NULL, NULL, NULL);
}

int bpf_merger_renew(struct bpf_driver *drv, bool wanted, struct tpp_error *err)
{
	struct tpp_channel channel;
	int code;

	tpp_publish(drv->state->merger, 0);
	if (!wanted && !if_nametoindex(NEAR_END))
		return 0;
	code = tpp_channel_open_kernel(&channel, NETLINK_ROUTE, TIMEOUT_MS,
				       err);
	if (code)
		return code;
	delete_pair(&channel);
	code = wanted ? build(drv, &channel) : 0;
	if (code) {
		delete_pair(&channel);
		code = tpp_fail(
			err, code,
			"wrapper_gro: cannot make the veth pair " NEAR_END
			" and " FAR_END ": %s",
			strerror(-code));
	} else if (wanted) {
		for (size_t i = 0; i < drv->cpus; i++)
			drv->cpu[i].merger = (struct tpp_bpf_merger){ 0 };
		tpp_publish(drv->state->merger, if_nametoindex(NEAR_END));
	}
	tpp_channel_close(&channel);
	return code;
}

int bpf_wrapper_gro_set(struct datapath *dp, bool wanted, struct tpp_error *err)
{
	struct bpf_driver *drv = driver_of(dp);
	int code = drv->begun && wanted != drv->wrapper_gro ?
			   bpf_merger_renew(drv, wanted, err) :
			   0;

	if (!code)
		drv->wrapper_gro = wanted;
	return code;
}

static bool is_up(int fd, const char *name)
{
	struct ifreq request = { 0 };

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	return !ioctl(fd, SIOCGIFFLAGS, &request) &&
	       (request.ifr_flags & IFF_UP);
}

static bool is_whole(const struct bpf_driver *drv, int fd)
{
	FAR_FILTER;

	return drv->state->merger == if_nametoindex(NEAR_END) &&
	       is_up(fd, NEAR_END) && is_up(fd, FAR_END) &&
	       !bpf_tc_query(&hook, &opts);
}

/* Segments that were dropped on the way would keep a CPU waiting for ever. */
static void forget_lost_segments(struct bpf_driver *drv)
{
	for (size_t i = 0; i < drv->cpus; i++) {
		struct tpp_bpf_merger *merger = &drv->cpu[i].merger;

		if (merger->segments && merger->tick == merger->tick_seen)
			*merger = (struct tpp_bpf_merger){ 0 };
		merger->tick_seen = merger->tick;
	}
}

void bpf_merger_tend(struct bpf_driver *drv, int fd)
{
	struct tpp_error err;

	if (!drv->wrapper_gro || !drv->begun)
		return;
	if (is_whole(drv, fd))
		forget_lost_segments(drv);
	else if (bpf_merger_renew(drv, true, &err))
		warn_limited("%s; wrapped segments are not merged",
			     err.message);
	else
		warn_limited("another tool changed " NEAR_END " or " FAR_END
			     "; restored");
}
