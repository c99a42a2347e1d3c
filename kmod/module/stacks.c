// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Follows the devices over and under ports: the table of core/base/upper.h, and
 * the guards of core/packet/origin.h. Both are made anew after any change.
 */
#include <linux/netfilter_netdev.h>
#include <linux/rtnetlink.h>
#include <net/addrconf.h>
#include <net/route.h>

#include "module.h"

struct guard {
	struct nf_hook_ops hook;
	struct rcu_head rcu;
	u32 round;
};

struct survey {
	struct tpp_net *tn;
	const struct net_device *leaving;
};

static enum tpp_stacking stacking(const struct net_device *dev)
{
	return dev->rtnl_link_ops ? tpp_stacking_of(dev->rtnl_link_ops->kind) :
				    TPP_STACK_NONE;
}

/* A bond's members forward as the bond does. */
static struct net_device *bridge_of(struct net_device *dev)
{
	struct net_device *master = netdev_master_upper_dev_get(dev);

	while (master && stacking(master) == TPP_STACK_BOND)
		master = netdev_master_upper_dev_get(master);
	if (master &&
	    (netif_is_bridge_master(master) || netif_is_ovs_master(master)))
		return master;
	return NULL;
}

static bool has_lower(struct net_device *dev)
{
	struct net_device *lower;
	struct list_head *iter;

	if (!stacking(dev))
		return false;
	netdev_for_each_lower_dev(dev, lower, iter) return net_eq(
		dev_net(lower), dev_net(dev));
	return false;
}

void tpp_stack_place(struct tpp_dev *td)
{
	struct net_device *bridge = bridge_of(td->dev);
	enum tpp_port_kind kind = TPP_PORT_ROUTED;

	if (bridge)
		kind = netif_is_bridge_master(bridge) ? TPP_PORT_BRIDGED :
							TPP_PORT_OVS;
	if (kind != td->port.kind)
		tpp_neighbours_doubt(td->tn);
	WRITE_ONCE(td->port.kind, kind);
	WRITE_ONCE(td->port.master,
		   kind == TPP_PORT_BRIDGED ? bridge->ifindex : 0);
	WRITE_ONCE(td->port.has_lower, has_lower(td->dev));
}

static bool is_here(const struct survey *s, const struct net_device *dev)
{
	return dev != s->leaving && dev->reg_state == NETREG_REGISTERED &&
	       net_eq(dev_net(dev), s->tn->net);
}

/*
 * Whether `dev` is an upper device with no role over some port. If so, sets `only`
 * as struct tpp_upper has its `port`. Linux bounds the depth.
 */
static bool is_upper(const struct survey *s, struct net_device *dev, u32 *only)
{
	struct net_device *lower;
	struct list_head *iter;

	if (!stacking(dev) || !is_here(s, dev) ||
	    tpp_dev_find(s->tn, dev->ifindex))
		return false;
	netdev_for_each_lower_dev(dev, lower, iter)
	{
		if (is_here(s, lower) && tpp_dev_find(s->tn, lower->ifindex))
			*only = lower->ifindex;
		else if (!is_upper(s, lower, only))
			continue;
		if (stacking(dev) != TPP_STACK_CHILD)
			*only = 0;
		return true;
	}
	return false;
}

static int guard_keep(struct tpp_net *tn, struct net_device *dev)
{
	struct guard *guard = xa_load(&tn->guards, dev->ifindex);
	int err;

	if (guard) {
		guard->round = tn->stack_round;
		return 0;
	}
	guard = kzalloc(sizeof(*guard), GFP_KERNEL_ACCOUNT);
	if (!guard)
		return -ENOMEM;
	guard->round = tn->stack_round;
	/* Last, so that nothing behind it can set the note again. */
	guard->hook = (struct nf_hook_ops){ .hook = tpp_hook_guard,
					    .pf = NFPROTO_NETDEV,
					    .dev = dev,
					    .hooknum = NF_NETDEV_INGRESS,
					    .priority = INT_MAX };
	err = xa_insert(&tn->guards, dev->ifindex, guard, GFP_KERNEL) ?:
		      nf_register_net_hook(tn->net, &guard->hook);
	if (err) {
		xa_erase(&tn->guards, dev->ifindex);
		kfree(guard);
	}
	return err;
}

static int guard_members(const struct survey *s, struct net_device *dev)
{
	struct net_device *lower;
	struct list_head *iter;
	u32 only;
	int err;

	netdev_for_each_lower_dev(dev, lower, iter)
	{
		struct tpp_dev *td = tpp_dev_find(s->tn, lower->ifindex);

		if (!is_here(s, lower) || is_upper(s, lower, &only))
			continue;
		if (td) {
			td->stack_round = s->tn->stack_round;
			continue;
		}
		err = guard_keep(s->tn, lower);
		if (err)
			return err;
	}
	return 0;
}

static int upper_keep(struct tpp_net *tn, u64 key,
		      const struct tpp_upper *upper)
{
	struct tpp_upper *held = tpp_upper_find(tn, key);
	struct tpp_upper_item *fresh;

	if (held) {
		*held = *upper;
		return 0;
	}
	fresh = kzalloc(sizeof(*fresh), GFP_KERNEL_ACCOUNT);
	if (!fresh)
		return -ENOMEM;
	fresh->key = key;
	fresh->upper = *upper;
	return tpp_table_add(&tn->uppers, &fresh->item);
}

static int survey_device(const struct survey *s, struct net_device *dev)
{
	struct tpp_upper upper = { .ifindex = dev->ifindex,
				   .stacking = stacking(dev),
				   .round = s->tn->stack_round };

	if (!is_upper(s, dev, &upper.port))
		return 0;
	upper.bridged = !!bridge_of(dev);
	memcpy(&upper.mac, dev->dev_addr, ETH_ALEN);
	return guard_members(s, dev)			       ?:
		       upper_keep(s->tn, dev->ifindex, &upper) ?:
		       upper_keep(s->tn, tpp_upper_mac_key(&upper.mac), &upper);
}

static void sweep(struct tpp_net *tn)
{
	struct tpp_upper_item *held, *next;
	struct guard *guard;
	unsigned long index;
	struct tpp_dev *td;

	tpp_table_for_each(held, next, &tn->uppers) if (held->upper.round !=
							tn->stack_round)
		tpp_table_delete(&tn->uppers, &held->item);
	WRITE_ONCE(tn->sw.uppers, tn->uppers.count);
	xa_for_each(&tn->by_number, index, td) {
		tpp_stack_place(td);
		WRITE_ONCE(td->port.has_upper,
			   td->stack_round == tn->stack_round);
	}
	xa_for_each(&tn->guards, index, guard) {
		if (guard->round == tn->stack_round)
			continue;
		xa_erase(&tn->guards, index);
		nf_unregister_net_hook(tn->net, &guard->hook);
		kfree_rcu(guard, rcu);
	}
}

void tpp_stacks_refresh(struct tpp_net *tn, const struct net_device *leaving)
{
	const struct survey s = { tn, leaving };
	struct net_device *dev;
	int err = 0;

	tn->stack_round++;
	if (!xa_empty(&tn->by_number))
		for_each_netdev(tn->net, dev)
			err = err ?: survey_device(&s, dev);
	if (err) {
		/* With a guard missing, no upper device may be trusted. */
		tn->stack_round++;
		pr_warn_ratelimited(
			"tpp: cannot follow stacked devices (error %d), so TPPs that come by them are dropped\n",
			err);
	}
	sweep(tn);
}

struct address_query {
	const struct net *net;
	const union tpp_addr *addr;
};

static int vrf_has_address(struct net_device *dev,
			   struct netdev_nested_priv *priv)
{
	const struct address_query *query = priv->data;
	const union tpp_addr *addr = query->addr;

	/* A macvlan or VLAN may lead up into a container, and to its VRFs. */
	if (!netif_is_l3_master(dev) || !net_eq(dev_net(dev), query->net))
		return false;
	if (tpp_addr_is4(addr))
		return inet_addr_type_dev_table(dev_net(dev), dev,
						addr->word[3]) == RTN_LOCAL;
	return IS_ENABLED(CONFIG_IPV6) &&
	       ipv6_chk_addr(dev_net(dev), (const void *)addr, dev, false);
}

/* Under RCU: whether it is this box's own, in some VRF over the device. */
bool tpp_stack_has_vrf_address(struct net_device *dev,
			       const union tpp_addr *addr)
{
	struct address_query query = { dev_net(dev), addr };
	struct netdev_nested_priv priv = { .data = &query };

	return netdev_walk_all_upper_dev_rcu(dev, vrf_has_address, &priv);
}
