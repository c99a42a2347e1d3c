// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Next hops, from the kernel's routes and neighbours. */
#include <linux/etherdevice.h>
#include <net/arp.h>
#include <net/ip6_route.h>
#include <net/ip_fib.h>
#include <net/netevent.h>

#include "module.h"

/* Changes come in bursts, and a census walks the neighbours of every namespace. */
#define CENSUS_DELAY (HZ / 100)

/* NULL if IPv6 is not loaded. */
static struct neigh_table *table_of(bool v4)
{
	return v4 ? &arp_tbl : tpp_nd_table();
}

static const void *key_of(const union tpp_addr *addr)
{
	return tpp_addr_is4(addr) ? &addr->word[3] : addr->word;
}

static struct neighbour *entry_of(struct net_device *dev,
				  const union tpp_addr *addr)
{
	struct neigh_table *table = table_of(tpp_addr_is4(addr));

	return table ? neigh_lookup(table, key_of(addr), dev) : NULL;
}

/*
 * These return the device that the route to `addr` leaves by, or NULL. They change
 * it to the route's gateway if it has one.
 */
static struct net_device *follow(const struct fib_nh_common *way,
				 union tpp_addr *addr)
{
	if (way->nhc_gw_family == AF_INET)
		tpp_addr_set4(addr, way->nhc_gw.ipv4);
	else if (way->nhc_gw_family == AF_INET6)
		memcpy(addr, &way->nhc_gw.ipv6, sizeof(*addr));
	return way->nhc_lwtstate ? NULL : way->nhc_dev;
}

static struct net_device *route4(struct net_device *dev, union tpp_addr *addr)
{
	struct flowi4 flow = { .flowi4_oif = dev->ifindex,
			       .flowi4_iif = LOOPBACK_IFINDEX,
			       .daddr = addr->word[3] };
	struct fib_result res;

	if (fib_lookup(dev_net(dev), &flow, &res, FIB_LOOKUP_NOREF) ||
	    res.type != RTN_UNICAST)
		return NULL;
	return follow(res.nhc, addr);
}

#ifdef TPP_HAVE_IPV6_STUB
static struct net_device *lookup6(struct net_device *dev, struct flowi6 *flow,
				  union tpp_addr *addr)
{
	struct fib6_result res = {};

	if (ipv6_stub->fib6_lookup(dev_net(dev), dev->ifindex, flow, &res, 0) ||
	    IS_ERR_OR_NULL(res.f6i) || res.fib6_type != RTN_UNICAST)
		return NULL;
	ipv6_stub->fib6_select_path(dev_net(dev), &res, flow, dev->ifindex,
				    true, NULL, 0);
	return follow(&res.nh->nh_common, addr);
}
#else
/* Without the stub, only some configurations export fib6_lookup(). */
static struct net_device *lookup6(struct net_device *dev, struct flowi6 *flow,
				  union tpp_addr *addr)
{
	struct dst_entry *dst = ip6_route_output(dev_net(dev), NULL, flow);
	const struct rt6_info *route = dst_rt6_info(dst);
	struct net_device *out =
		dst->error || dst->lwtstate ? NULL : dst_dev(dst);

	if (out && (route->rt6i_flags & RTF_GATEWAY))
		memcpy(addr, &route->rt6i_gateway, sizeof(*addr));
	dst_release(dst);
	return out;
}
#endif

static struct net_device *route6(struct net_device *dev, union tpp_addr *addr)
{
	struct flowi6 flow = { .flowi6_oif = dev->ifindex,
			       .flowi6_iif = LOOPBACK_IFINDEX };

	memcpy(&flow.daddr, addr, sizeof(flow.daddr));
	return table_of(false) ? lookup6(dev, &flow, addr) : NULL;
}

/* See tpp_env_next_hop(). Within a hook, so it must not have the kernel send. */
u32 tpp_neighbours_towards(struct net_device *dev, const union tpp_addr *addr,
			   struct tpp_mac *mac)
{
	union tpp_addr next = *addr;
	struct neighbour *entry;

	dev = tpp_addr_is4(addr) ? route4(dev, &next) : route6(dev, &next);
	if (!dev || dev->type != ARPHRD_ETHER)
		return 0;
	entry = entry_of(dev, &next);
	if (!entry)
		return dev->ifindex;
	if (READ_ONCE(entry->nud_state) & TPP_NUD_RESOLVED)
		neigh_ha_snapshot((char *)mac, entry, dev);
	neigh_release(entry);
	return dev->ifindex;
}

static bool is_steerable(const struct tpp_dev *td)
{
	return READ_ONCE(td->port.role) == TPP_ROLE_FABRIC &&
	       READ_ONCE(td->port.kind) == TPP_PORT_ROUTED;
}

static struct tpp_dev *steerable_port(struct tpp_net *tn,
				      const struct net_device *dev)
{
	struct tpp_dev *td = tpp_dev_find(tn, dev->ifindex);

	return td && td->dev == dev && is_steerable(td) ? td : NULL;
}

static void count_entry(struct neighbour *entry, void *tn)
{
	struct tpp_dev *td = steerable_port(tn, entry->dev);
	union tpp_addr addr;
	u8 mac[ETH_ALEN];

	if (!td)
		return;
	if (entry->tbl == &arp_tbl)
		tpp_addr_set4(&addr, *(const __be32 *)entry->primary_key);
	else
		memcpy(&addr, entry->primary_key, sizeof(addr));
	neigh_ha_snapshot((char *)mac, entry, entry->dev);
	tpp_census_add(&td->census, &addr, mac, READ_ONCE(entry->nud_state));
}

static void check(struct net_device *dev, const union tpp_addr *addr)
{
	struct neigh_table *table = table_of(tpp_addr_is4(addr));
	struct neighbour *entry =
		table ? __neigh_lookup(table, key_of(addr), dev, true) : NULL;

	if (!entry)
		return;
	neigh_event_send(entry, NULL);
	neigh_release(entry);
}

/* Under the mutex. Only the upkeep `checks`, as that causes further events. */
void tpp_neighbours_count(struct tpp_net *tn, bool checks)
{
	unsigned long number;
	struct tpp_dev *td;
	bool any = false;

	xa_for_each(&tn->by_number, number, td) {
		tpp_census_begin(&td->census);
		any |= is_steerable(td);
	}
	if (any)
		neigh_for_each(table_of(true), count_entry, tn);
	if (any && table_of(false))
		neigh_for_each(table_of(false), count_entry, tn);
	xa_for_each(&tn->by_number, number, td) {
		tpp_next_hop_store(&td->port, tpp_census_end(&td->census));
		if (!checks || !is_steerable(td) ||
		    !(td->port.status & TPP_LINK_CARRIER))
			continue;
		for (u32 i = 0; i < td->census.checks; i++)
			check(td->dev, &td->census.check[i]);
	}
}

void tpp_neighbours_work(struct work_struct *work)
{
	struct tpp_net *tn = container_of(work, struct tpp_net, census.work);

	mutex_lock(&tn->lock);
	tpp_neighbours_count(tn, false);
	mutex_unlock(&tn->lock);
}

void tpp_neighbours_doubt(struct tpp_net *tn)
{
	queue_delayed_work(system_dfl_wq, &tn->census, CENSUS_DELAY);
}

static int net_event(struct notifier_block *block, unsigned long event,
		     void *data)
{
	const struct neighbour *entry = data;
	struct tpp_net *tn;

	if (event != NETEVENT_NEIGH_UPDATE)
		return NOTIFY_DONE;
	tn = tpp_net_find(dev_net(entry->dev));
	if (tn && steerable_port(tn, entry->dev))
		tpp_neighbours_doubt(tn);
	return NOTIFY_DONE;
}

struct notifier_block tpp_neighbour_notifier = { .notifier_call = net_event };
