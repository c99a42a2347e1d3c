// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sums up addresses and routes by device. No route is kept, so a full table fits. */
#include <arpa/inet.h>
#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <sys/param.h>

#include <libmnl/libmnl.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <tpp/units.h>

#include "box.h"
#include "cli/cli.h"
#include "common/dict.h"

#define MAX_WAYS 256 /* devices of one route */
#define UNNUMBERED_GATEWAY 0xa9fe0001 /* 169.254.0.1 */
#define MAX_OBJECTS (1 << 20)

/* The devices that a route or a next-hop object leaves by. */
struct ways {
	uint32_t ifindex[MAX_WAYS];
	unsigned int count;
	bool by_ipv6;
};

/* A next-hop object: a device, or a group of other objects. */
struct object {
	uint32_t ifindex;
	bool by_ipv6;
	struct nexthop_grp *members;
	size_t member_count;
};

struct reading {
	struct box *box;
	struct dict objects; /* by ID */
	struct prefixes own; /* the blocks that the box has addresses in */
};

static bool read_prefix(int family, const struct nlattr *attr, uint8_t len,
			struct prefix *prefix)
{
	*prefix = (struct prefix){ .len = len };
	if (family == AF_INET6) {
		tpp_attr_copy(attr, prefix->addr, 16);
		/* Neither link-local nor multicast. */
		return len <= 128 && prefix->addr[0] < 0xfe;
	}
	prefix->len += 96;
	prefix->addr[10] = prefix->addr[11] = 0xff;
	tpp_attr_copy(attr, prefix->addr + 12, 4);
	return family == AF_INET && len <= 32 && prefix->addr[12] < 224 &&
	       !(prefix->addr[12] == 169 && prefix->addr[13] == 254);
}

static bool is_gateway_like(const struct prefix *address)
{
	unsigned int host_bits = 128 - address->len;
	uint64_t mask = host_bits < 64 ? (1ULL << host_bits) - 1 : UINT64_MAX;
	uint64_t host = 0;

	for (int i = 8; i < 16; i++)
		host = host << 8 | address->addr[i];
	host &= mask;
	return host_bits && (host_bits <= 2 || host == 1 || host == mask - 1);
}

/* Kubernetes' dummy devices hold addresses that every node has. */
bool box_is_loopback(const struct device *device)
{
	return (device->flags & IFF_LOOPBACK) ||
	       (!strcmp(device->kind, "dummy") &&
		strncmp(device->name, "kube-", 5) != 0 &&
		strcmp(device->name, "nodelocaldns") != 0);
}

static void note_loopback(struct box *box, const struct prefix *address)
{
	int family = tpp_ip_family(address->addr);

	if (!box->loopback_count || family < tpp_ip_family(box->loopback)) {
		memcpy(box->loopback, address->addr, sizeof(box->loopback));
		box->loopback_count = 0;
	}
	box->loopback_count += family == tpp_ip_family(box->loopback);
}

static int take_address(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[IFA_MAX + 1];
	const struct ifaddrmsg *ifa =
		tpp_attrs_of(nlh, sizeof(*ifa), attrs, IFA_MAX);
	struct box *box = arg;
	const struct device *device =
		ifa ? devices_find(&box->devices, ifa->ifa_index) : NULL;
	struct prefix address, peer, block;
	struct reach *reach;

	if (!device || ifa->ifa_scope >= RT_SCOPE_LINK ||
	    !read_prefix(ifa->ifa_family,
			 attrs[IFA_LOCAL] ?: attrs[IFA_ADDRESS],
			 ifa->ifa_prefixlen, &address))
		return 0;
	reach = box_reach(box, device);
	read_prefix(ifa->ifa_family, attrs[IFA_ADDRESS], ifa->ifa_prefixlen,
		    &peer);
	block = box_block(&address);
	prefixes_add(&reach->own, &block);
	if (prefix_private_block(&address))
		reach->private_address = true;
	else if (ifa->ifa_family == AF_INET)
		reach->public_ipv4 = true;
	else
		reach->public_ipv6 = true;
	reach->leased |= ifa->ifa_family == AF_INET &&
			 !(ifa->ifa_flags & IFA_F_PERMANENT);
	reach->gateway_like |= is_gateway_like(&address) ||
			       memcmp(&peer, &address, sizeof(peer)) != 0;
	if (box_is_loopback(device))
		note_loopback(box, &address);
	return 0;
}

/* A table that changed as it was read is still good enough to guess from. */
static int dump(struct box *box, uint16_t type, size_t header,
		tpp_channel_fn fn, void *arg, struct tpp_error *err)
{
	int ret = devices_dump(&box->devices, type, header, fn, arg, err);

	return ret == -EINTR ? 0 : ret;
}

int box_read_addresses(struct box *box, struct tpp_error *err)
{
	return dump(box, RTM_GETADDR, sizeof(struct ifaddrmsg), take_address,
		    box, err);
}

static struct object *object_of(struct reading *reading, uint32_t id)
{
	return cli_check_alloc(dict_obtain(&reading->objects, &id, sizeof(id)));
}

static int take_object(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[NHA_MAX + 1];
	const struct nhmsg *nh = tpp_attrs_of(nlh, sizeof(*nh), attrs, NHA_MAX);
	struct object *object;

	if (!nh)
		return 0;
	object = object_of(arg, tpp_attr_u32(attrs[NHA_ID]));
	object->ifindex = tpp_attr_u32(attrs[NHA_OIF]);
	object->by_ipv6 = nh->nh_family == AF_INET6;
	if (!attrs[NHA_GROUP] || object->members)
		return 0;
	object->member_count = mnl_attr_get_payload_len(attrs[NHA_GROUP]) /
			       sizeof(*object->members);
	object->members =
		cli_alloc(object->member_count + 1, sizeof(*object->members));
	tpp_attr_copy(attrs[NHA_GROUP], object->members,
		      object->member_count * sizeof(*object->members));
	return 0;
}

static void add_way(struct ways *ways, uint32_t ifindex, bool by_ipv6)
{
	ways->by_ipv6 |= by_ipv6;
	for (unsigned int i = 0; i < ways->count; i++)
		if (ways->ifindex[i] == ifindex)
			return;
	if (ifindex && ways->count < MAX_WAYS)
		ways->ifindex[ways->count++] = ifindex;
}

static void add_object(struct reading *reading, struct ways *ways, uint32_t id)
{
	const struct object *object = object_of(reading, id);

	add_way(ways, object->ifindex, object->by_ipv6);
	for (size_t i = 0; i < object->member_count; i++) {
		const struct object *member =
			object_of(reading, object->members[i].id);

		add_way(ways, member->ifindex, member->by_ipv6);
	}
}

/* Without next-hop objects FRR writes an IPv6 neighbour as this IPv4 address. */
static bool is_by_ipv6(const struct nlattr **attrs)
{
	return attrs[RTA_VIA] ||
	       tpp_attr_u32(attrs[RTA_GATEWAY]) == htonl(UNNUMBERED_GATEWAY);
}

static void add_multipath(struct ways *ways, const struct nlattr *attr)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(attr);
	int left = mnl_attr_get_payload_len(attr);

	for (; left >= (int)sizeof(*hop) && RTNH_OK(hop, left);
	     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop)) {
		const struct nlattr *attrs[RTA_VIA + 1];

		tpp_attrs_index(hop + 1, hop->rtnh_len - sizeof(*hop), attrs,
				RTA_VIA);
		add_way(ways, hop->rtnh_ifindex, is_by_ipv6(attrs));
	}
}

static bool is_learned(uint8_t protocol)
{
	return protocol > RTPROT_STATIC && protocol != RTPROT_RA &&
	       protocol != RTPROT_DHCP;
}

static bool is_inside(const struct reading *reading, const struct prefix *dst)
{
	for (size_t i = 0; i < reading->own.count; i++)
		if (prefix_within(dst, &reading->own.list[i]))
			return true;
	return prefix_private_block(dst);
}

static void note_route(const struct reading *reading, struct reach *reach,
		       const struct rtmsg *rtm, const struct prefix *dst,
		       const struct ways *ways)
{
	bool learned = is_learned(rtm->rtm_protocol);

	reach->learned |= learned;
	reach->unnumbered |= rtm->rtm_family == AF_INET && ways->by_ipv6;
	if (!rtm->rtm_dst_len) {
		reach->has_default = true;
		reach->default_learned |= learned;
		reach->default_shared |= ways->count > 1;
	} else if (is_inside(reading, dst)) {
		struct prefix block = box_block(dst);

		reach->inside_routes++;
		prefixes_add(&reach->routed, &block);
	} else {
		reach->public_routes++;
	}
}

static int take_route(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[RTA_MAX + 1];
	const struct rtmsg *rtm =
		tpp_attrs_of(nlh, sizeof(*rtm), attrs, RTA_MAX);
	struct reading *reading = arg;
	struct box *box = reading->box;
	struct prefix dst;
	struct ways ways;

	if (!rtm || rtm->rtm_type != RTN_UNICAST ||
	    rtm->rtm_protocol == RTPROT_KERNEL ||
	    (rtm->rtm_flags & RTM_F_CLONED) ||
	    !read_prefix(rtm->rtm_family, attrs[RTA_DST], rtm->rtm_dst_len,
			 &dst))
		return 0;
	ways.count = 0;
	ways.by_ipv6 = false;
	add_way(&ways, tpp_attr_u32(attrs[RTA_OIF]), is_by_ipv6(attrs));
	if (attrs[RTA_MULTIPATH])
		add_multipath(&ways, attrs[RTA_MULTIPATH]);
	if (attrs[RTA_NH_ID])
		add_object(reading, &ways, tpp_attr_u32(attrs[RTA_NH_ID]));
	box->widest_route = MAX(box->widest_route, ways.count);
	box->loopback_clashes |=
		dst.len == 128 &&
		tpp_ip_family(dst.addr) == tpp_ip_family(box->loopback) &&
		!memcmp(dst.addr + 14, box->loopback + 14, 2) &&
		memcmp(dst.addr, box->loopback, 14) != 0;
	for (unsigned int i = 0; i < ways.count; i++) {
		const struct device *device =
			devices_find(&box->devices, ways.ifindex[i]);

		if (device)
			note_route(reading, box_reach(box, device), rtm, &dst,
				   &ways);
	}
	return 0;
}

int box_read_routes(struct box *box, struct tpp_error *err)
{
	struct reading reading = { box, .objects = { sizeof(struct object),
						     MAX_OBJECTS } };
	int ret;

	/* A public block is the box's own if its loopback is in it. */
	for_each_device(device, &box->devices)
		if (box_is_loopback(device))
			prefixes_merge(&reading.own,
				       &box_reach(box, device)->own);
	ret = dump(box, RTM_GETNEXTHOP, sizeof(struct nhmsg), take_object, &reading, err) ?:
		      dump(box, RTM_GETROUTE, sizeof(struct rtmsg), take_route,
			   &reading, err);
	for (size_t i = 0; i < reading.objects.count; i++)
		free(((struct object *)dict_value(&reading.objects, i))
			     ->members);
	dict_clear(&reading.objects);
	return ret;
}
