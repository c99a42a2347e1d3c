// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Takes the census of each routed fabric port, and keeps its gateways resolved. */
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include <tpp/memmap.h>

#include "addresses.h"
#include "core/base/next_hop.h"
#include "neighbour.h"
#include "next_hops.h"

/* Asking causes events, which must not make us ask again at once. */
#define CHECK_SPACING (NS_PER_SECOND / 2)

struct hop_port {
	struct set_node node;
	uint32_t ifindex;
	struct tpp_census census;
};

struct gateway {
	struct set_node node;
	struct next_hop hop; /* with no weight */
	size_t routes;
	uint16_t state; /* NUD_*, at the last dump */
};

void next_hops_init(struct next_hops *hops, struct links *links,
		    struct tpp_channel *queries)
{
	*hops = (struct next_hops){ .links = links, .queries = queries };
	set_init(&hops->ports, sizeof(struct hop_port), sizeof(uint32_t));
	set_init(&hops->gateways, sizeof(struct gateway),
		 offsetof(struct next_hop, weight));
}

void next_hops_clear(struct next_hops *hops)
{
	set_clear(&hops->ports);
	set_clear(&hops->gateways);
}

void next_hops_hold(struct next_hops *hops, const struct next_hop *hop)
{
	static const uint8_t none[sizeof(hop->gateway)];
	struct gateway *gateway;

	if (!memcmp(hop->gateway, none, sizeof(none)))
		return;
	gateway = set_get(&hops->gateways, hop);
	if (gateway)
		gateway->routes++;
}

void next_hops_release(struct next_hops *hops, const struct next_hop *hop)
{
	struct gateway *gateway = set_find(&hops->gateways, hop);

	if (gateway && !--gateway->routes)
		set_remove(&hops->gateways, gateway);
}

static bool is_steerable(const struct link *link)
{
	return link && link->attached && link->applied.kind == PORT_ROUTED &&
	       link->applied.info.role == TPP_ROLE_FABRIC;
}

/* NULL unless the message is about IP. `attrs` goes up to NDA_LLADDR. */
static const struct ndmsg *parse(const struct nlmsghdr *nlh,
				 const struct nlattr **attrs)
{
	const struct ndmsg *ndm =
		tpp_attrs_of(nlh, sizeof(*ndm), attrs, NDA_LLADDR);

	if (!ndm || (ndm->ndm_family != AF_INET && ndm->ndm_family != AF_INET6))
		return NULL;
	return ndm;
}

bool next_hops_concern(const struct next_hops *hops, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[NDA_LLADDR + 1];
	const struct ndmsg *ndm = parse(nlh, attrs);

	return ndm && set_find(&hops->ports, &ndm->ndm_ifindex);
}

static int take_entry(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[NDA_LLADDR + 1];
	const struct ndmsg *ndm = parse(nlh, attrs);
	uint8_t mac[sizeof(struct tpp_mac)];
	struct next_hops *hops = arg;
	struct gateway *gateway;
	struct hop_port *port;
	struct next_hop hop;
	union tpp_addr addr;

	port = ndm ? set_find(&hops->ports, &ndm->ndm_ifindex) : NULL;
	if (!port || !address_of_attr(addr.byte, attrs[NDA_DST]))
		return 0;
	hop.ifindex = port->ifindex;
	memcpy(hop.gateway, &addr, sizeof(hop.gateway));
	gateway = set_find(&hops->gateways, &hop);
	if (gateway)
		gateway->state = ndm->ndm_state;
	if (tpp_attr_copy(attrs[NDA_LLADDR], mac, sizeof(mac)))
		tpp_census_add(&port->census, &addr, mac, ndm->ndm_state);
	return 0;
}

static int begin(struct next_hops *hops, struct tpp_error *err)
{
	set_mark_stale(&hops->ports);
	set_for_each(struct link, link, &hops->links->set)
		if (is_steerable(link) &&
		    !set_get(&hops->ports, &link->ifindex))
			return out_of_memory(err);
	set_for_each(struct hop_port, port, &hops->ports)
		tpp_census_begin(&port->census);
	set_for_each(struct gateway, gateway, &hops->gateways)
		gateway->state = NUD_NONE;
	return 0;
}

static int dump(struct next_hops *hops, struct tpp_error *err)
{
	_Alignas(struct nlmsghdr) char buf[64];
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);

	nlh->nlmsg_type = RTM_GETNEIGH;
	nlh->nlmsg_flags = NLM_F_DUMP;
	mnl_nlmsg_put_extra_header(nlh, sizeof(struct ndmsg));
	return tpp_channel_ask(hops->queries, nlh, take_entry, hops, err);
}

static void check(struct next_hops *hops, uint32_t ifindex, const uint8_t *addr)
{
	const struct link *link = set_find(&hops->links->set, &ifindex);
	uint8_t mac[sizeof(struct tpp_mac)];

	if (is_steerable(link) && (link->port.info.status & TPP_LINK_CARRIER))
		neighbour_resolve(hops->queries, ifindex, addr, mac);
}

static void check_all(struct next_hops *hops)
{
	hops->checked = now_ns();
	set_for_each(struct gateway, gateway, &hops->gateways)
		if (tpp_neighbour_rests(gateway->state))
			check(hops, gateway->hop.ifindex, gateway->hop.gateway);
	set_for_each(struct hop_port, port, &hops->ports)
		for (uint32_t i = 0; i < port->census.checks; i++)
			check(hops, port->ifindex, port->census.check[i].byte);
}

int next_hops_refresh(struct next_hops *hops, struct tpp_error *err)
{
	struct datapath *dp = hops->links->dp;
	int ret = begin(hops, err);

	if (ret || !hops->ports.count)
		return ret;
	ret = dump(hops, err);
	if (ret)
		return ret;
	set_for_each(struct hop_port, port, &hops->ports) {
		union tpp_next_hop hop = tpp_census_end(&port->census);

		if (port->node.stale)
			hop.word = 0;
		if (dp->ops->next_hop_set)
			dp->ops->next_hop_set(dp, port->ifindex,
					      (const uint8_t *)&hop.mac);
		if (port->node.stale)
			set_remove(&hops->ports, port);
	}
	if (now_ns() >= hops->checked + CHECK_SPACING)
		check_all(hops);
	return 0;
}
