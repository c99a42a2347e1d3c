// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Ports: devices with a role. They change under RTNL as well as the mutex, and
 * a notifier keeps them true to their devices.
 */
#include <linux/ethtool.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>
#include <linux/vmalloc.h>

#include "command.h"

#define BITS_PER_MBIT 1000000ULL
#define MAX_CAPACITY (4000000 * BITS_PER_MBIT)

static u64 link_speed(struct net_device *dev)
{
	struct ethtool_link_ksettings link;

	if (!netif_running(dev) || __ethtool_get_link_ksettings(dev, &link) ||
	    link.base.speed == (u32)SPEED_UNKNOWN)
		return 0;
	return link.base.speed * BITS_PER_MBIT;
}

/*
 * Asking for a speed takes the lock of the device, or of one below it, which a
 * notifier's caller may hold. So it is done here, and without our mutex, which
 * the notifier takes under that lock.
 */
void tpp_ports_read_speeds(struct work_struct *work)
{
	struct tpp_net *tn = container_of(work, struct tpp_net, speeds);
	unsigned long number;
	struct tpp_dev *td;

	rtnl_lock();
	xa_for_each(&tn->by_number, number, td) {
		if (td->speed_is_stale)
			WRITE_ONCE(td->port.capacity, link_speed(td->dev));
		td->speed_is_stale = false;
	}
	rtnl_unlock();
}

static void port_refresh_capacity(struct tpp_dev *td)
{
	td->speed_is_stale = !td->given_capacity;
	if (td->speed_is_stale)
		queue_work(system_dfl_wq, &td->tn->speeds);
	else
		WRITE_ONCE(td->port.capacity, td->given_capacity);
}

static u32 link_status(const struct net_device *dev)
{
	if (!netif_running(dev))
		return 0;
	return TPP_LINK_ENABLED |
	       (netif_carrier_ok(dev) ? TPP_LINK_CARRIER : 0) |
	       (netif_dormant(dev) ? TPP_LINK_DORMANT : 0);
}

static void port_refresh(struct tpp_dev *td)
{
	struct tpp_port *port = &td->port;

	WRITE_ONCE(port->mtu, td->dev->mtu);
	WRITE_ONCE(port->status, link_status(td->dev));
	port_refresh_capacity(td);
	memcpy(&port->mac, td->dev->dev_addr, ETH_ALEN);
	/* A copy, since the device's own changes under RTNL alone. */
	strscpy_pad((char *)port->name, td->dev->name, sizeof(port->name));
	tpp_neighbours_doubt(td->tn);
}

static void port_read_errors(struct tpp_dev *td)
{
	struct rtnl_link_stats64 stats;

	rcu_read_lock();
	dev_get_stats(td->dev, &stats);
	rcu_read_unlock();
	WRITE_ONCE(td->port.dev_drops, stats.rx_dropped + stats.tx_dropped);
	WRITE_ONCE(td->port.dev_errors, stats.rx_errors + stats.tx_errors);
}

/* Once a second, while there are ports or guests. */
void tpp_ports_upkeep(struct work_struct *work)
{
	struct tpp_net *tn = container_of(work, struct tpp_net, upkeep.work);
	unsigned long number;
	struct tpp_dev *td;

	mutex_lock(&tn->lock);
	xa_for_each(&tn->by_number, number, td)
		port_read_errors(td);
	tpp_guests_expire(tn);
	tpp_neighbours_count(tn, true);
	if (!xa_empty(&tn->by_number) || READ_ONCE(tn->guests.count))
		queue_delayed_work(system_dfl_wq, &tn->upkeep, HZ);
	mutex_unlock(&tn->lock);
}

static void port_set_role(struct tpp_dev *td, enum tpp_role role)
{
	struct tpp_switch *sw = &td->tn->sw;

	/* The device may be gone by the time that its port is withdrawn. */
	if (role && !td->port.role)
		td->is_overlay =
			td->dev->rtnl_link_ops &&
			tpp_is_overlay_kind(td->dev->rtnl_link_ops->kind);
	if (td->is_overlay)
		WRITE_ONCE(sw->overlays.devices,
			   sw->overlays.devices + !!role - !!td->port.role);
	WRITE_ONCE(sw->edge_ports, sw->edge_ports + (role == TPP_ROLE_EDGE) -
					   (td->port.role == TPP_ROLE_EDGE));
	WRITE_ONCE(td->port.role, role);
}

static void port_free(struct rcu_head *rcu)
{
	struct tpp_dev *td = container_of(rcu, struct tpp_dev, rcu);

	free_percpu(td->cpu);
	kfree(td);
}

/* For a port whose hooks are off. */
static void port_withdraw(struct tpp_dev *td)
{
	struct tpp_net *tn = td->tn;

	hash_del_rcu(&td->node);
	xa_erase(&tn->by_number, td->port.number);
	/* A program that holds the port's lock finds it again by its slot. */
	synchronize_net();
	RCU_INIT_POINTER(tn->by_slot[td->port.slot], NULL);
	port_set_role(td, TPP_ROLE_NONE);
	call_rcu(&td->rcu, port_free);
}

static void port_delete(struct tpp_dev *td)
{
	nf_unregister_net_hooks(td->tn->net, td->hooks, ARRAY_SIZE(td->hooks));
	td->tn->port_changes++;
	port_withdraw(td);
}

/* Next to the wire both ways, so that other netdev chains see bare packets. */
static int port_hook(struct tpp_dev *td)
{
	td->hooks[0] = (struct nf_hook_ops){
		.hook = tpp_hook_ingress,
		.hooknum = NF_NETDEV_INGRESS,
		.priority = INT_MIN,
	};
	td->hooks[1] = (struct nf_hook_ops){
		.hook = tpp_hook_egress,
		.hooknum = NF_NETDEV_EGRESS,
		.priority = INT_MAX,
	};
	for (int i = 0; i < ARRAY_SIZE(td->hooks); i++) {
		td->hooks[i].pf = NFPROTO_NETDEV;
		td->hooks[i].dev = td->dev;
		td->hooks[i].priv = td;
	}
	return nf_register_net_hooks(td->tn->net, td->hooks,
				     ARRAY_SIZE(td->hooks));
}

struct port_spec {
	struct net_device *dev;
	u64 capacity;
	u16 number;
	u8 role;
	bool filtered;
};

static void port_apply(struct tpp_dev *td, const struct port_spec *spec)
{
	WRITE_ONCE(td->port.number, spec->number);
	td->given_capacity = spec->capacity;
	WRITE_ONCE(td->port.filtered, spec->filtered);
	port_set_role(td, spec->role);
	port_refresh(td);
	port_read_errors(td);
}

static int port_create(struct tpp_net *tn, const struct port_spec *spec)
{
	struct tpp_dev *td;
	u16 slot = 0;

	while (rcu_access_pointer(tn->by_slot[slot]))
		if (++slot == TPP_MAX_PORTS)
			return -ENOSPC;
	td = kzalloc(sizeof(*td), GFP_KERNEL_ACCOUNT);
	if (!td)
		return -ENOMEM;
	td->cpu = alloc_percpu_gfp(struct tpp_port_cpu, GFP_KERNEL_ACCOUNT);
	if (!td->cpu || xa_reserve(&tn->by_number, spec->number, GFP_KERNEL)) {
		port_free(&td->rcu);
		return -ENOMEM;
	}
	td->tn = tn;
	td->dev = spec->dev;
	td->port.ifindex = spec->dev->ifindex;
	td->port.slot = slot;
	port_apply(td, spec);
	rcu_assign_pointer(tn->by_slot[slot], td);
	xa_store(&tn->by_number, spec->number, td, GFP_KERNEL);
	hash_add_rcu(tn->by_ifindex, &td->node, td->port.ifindex);
	tpp_stack_place(td);
	if (port_hook(td)) {
		port_withdraw(td);
		return -ENOMEM;
	}
	queue_delayed_work(system_dfl_wq, &tn->upkeep, HZ);
	return 0;
}

static int port_update(struct tpp_dev *td, const struct port_spec *spec)
{
	struct xarray *by_number = &td->tn->by_number;

	if (spec->number != td->port.number) {
		if (xa_insert(by_number, spec->number, td, GFP_KERNEL))
			return -ENOMEM;
		xa_erase(by_number, td->port.number);
	}
	port_apply(td, spec);
	return 0;
}

static int number_choose(struct tpp_net *tn, struct genl_info *info,
			 const struct tpp_dev *td, u16 *number)
{
	const struct nlattr *attr = info->attrs[TPP_A_PORT_NUMBER];
	const struct tpp_dev *owner;

	if (!attr) {
		*number = td ? td->port.number : 1;
		while (!td && xa_load(&tn->by_number, *number))
			++*number;
		return 0;
	}
	*number = nla_get_u16(attr);
	if (!*number || *number > TPP_MAX_PORT_NUMBER)
		return tpp_refuse(info, -EINVAL,
				  "a port's number must be from 1 to 65279");
	owner = xa_load(&tn->by_number, *number);
	if (owner && owner != td)
		return tpp_refuse(
			info, -EEXIST,
			"another port has that number; see 'tpp port list'");
	return 0;
}

static bool held_obtain(struct tpp_net *tn)
{
	if (!tn->held)
		smp_store_release(&tn->held,
				  __vmalloc(TPP_HELD_SETS * sizeof(*tn->held),
					    GFP_KERNEL_ACCOUNT | __GFP_ZERO));
	return tn->held;
}

int tpp_cmd_port_set(struct tpp_net *tn, struct genl_info *info)
{
	u32 ifindex = nla_get_u32(info->attrs[TPP_A_PORT_IFINDEX]);
	struct tpp_dev *td = tpp_dev_find(tn, ifindex);
	struct port_spec spec = {
		.dev = __dev_get_by_index(tn->net, ifindex),
		.capacity = tpp_attr_u64(info->attrs[TPP_A_PORT_CAPACITY]),
		.role = nla_get_u8(info->attrs[TPP_A_PORT_ROLE]),
		.filtered = tpp_attr_u32(info->attrs[TPP_A_PORT_FILTERED], 0),
	};
	int err;

	if (!spec.dev)
		return tpp_refuse(
			info, -ENODEV,
			"there is no such device in this network namespace");
	if (spec.dev->type != ARPHRD_ETHER)
		return tpp_refuse(info, -EINVAL,
				  "only an Ethernet device can be a port");
	if (netif_is_l3_master(spec.dev))
		return tpp_refuse(
			info, -EINVAL,
			"packets bypass a VRF's hooks; give the role to its members, or start tppd, which does so");
	if (spec.role < TPP_ROLE_HOST || spec.role > TPP_ROLE_UNTRUSTED)
		return tpp_refuse(
			info, -EINVAL,
			"the role must be host, fabric, edge or untrusted");
	if (spec.capacity > MAX_CAPACITY)
		return tpp_refuse(info, -EINVAL,
				  "the capacity must be at most 4tbit");
	err = number_choose(tn, info, td, &spec.number);
	if (err)
		return err;
	if (spec.role == TPP_ROLE_EDGE && !held_obtain(tn))
		return tpp_no_memory(info);
	err = td ? port_update(td, &spec) : port_create(tn, &spec);
	if (err == -ENOSPC)
		return tpp_refuse(
			info, err,
			"there are 1024 ports, the limit; delete some");
	if (err)
		return tpp_no_memory(info);
	tn->port_changes++;
	if (!td)
		tpp_stacks_refresh(tn, NULL);
	return 0;
}

int tpp_cmd_port_del(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_dev *td =
		tpp_dev_find(tn, nla_get_u32(info->attrs[TPP_A_PORT_IFINDEX]));

	if (!td)
		return tpp_refuse(
			info, -ENOENT,
			"the device is not a port; see 'tpp port list'");
	port_delete(td);
	tpp_stacks_refresh(tn, NULL);
	return 0;
}

static bool port_fill(struct sk_buff *skb, struct tpp_net *tn,
		      unsigned long number, void *item)
{
	const struct tpp_dev *td = item;
	const struct tpp_port *port = &td->port;

	return nla_put_u32(skb, TPP_A_PORT_IFINDEX, port->ifindex) ||
	       nla_put_u8(skb, TPP_A_PORT_ROLE, port->role) ||
	       nla_put_u16(skb, TPP_A_PORT_NUMBER, number) ||
	       nla_put_u64_64bit(skb, TPP_A_PORT_CAPACITY, port->capacity,
				 TPP_A_PORT_PAD) ||
	       nla_put_string(skb, TPP_A_PORT_NAME, (const char *)port->name) ||
	       nla_put_u32(skb, TPP_A_PORT_STATUS, port->status) ||
	       nla_put_u32(skb, TPP_A_PORT_FILTERED, port->filtered) ||
	       nla_put_u32(skb, TPP_A_PORT_MTU, port->mtu);
}

int tpp_cmd_port_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	return tpp_dump_array(dump, tn, port_fill, &tn->by_number,
			      tn->port_changes);
}

static bool event_matters(unsigned long event)
{
	switch (event) {
	case NETDEV_REGISTER:
	case NETDEV_UP:
	case NETDEV_DOWN:
	case NETDEV_CHANGE:
	case NETDEV_CHANGEMTU:
	case NETDEV_CHANGEADDR:
	case NETDEV_CHANGENAME:
	case NETDEV_CHANGEUPPER:
	case NETDEV_POST_TYPE_CHANGE:
	case NETDEV_UNREGISTER: /* also when it leaves for another namespace */
		return true;
	}
	return false;
}

static int device_event(struct notifier_block *block, unsigned long event,
			void *data)
{
	struct net_device *dev = netdev_notifier_info_to_dev(data);
	struct tpp_net *tn = tpp_net_find(dev_net(dev));
	struct tpp_dev *td;

	if (!tn || !event_matters(event))
		return NOTIFY_DONE;
	mutex_lock(&tn->lock);
	td = tpp_dev_find(tn, dev->ifindex);
	if (td && td->dev == dev) {
		if (event == NETDEV_UNREGISTER || dev->type != ARPHRD_ETHER)
			port_delete(td);
		else
			port_refresh(td);
	}
	if (event != NETDEV_UP && event != NETDEV_DOWN &&
	    event != NETDEV_CHANGE)
		tpp_stacks_refresh(tn, event == NETDEV_UNREGISTER ? dev : NULL);
	mutex_unlock(&tn->lock);
	return NOTIFY_DONE;
}

struct notifier_block tpp_device_notifier = { .notifier_call = device_event };
