// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Loading and unloading, and the life of a namespace's state. */
#include <linux/module.h>
#include <linux/random.h>
#include <linux/utsname.h>
#include <linux/vmalloc.h>
#include <net/netevent.h>
#include <net/netns/generic.h>

#include "module.h"
#include "slots.h"

static unsigned int tpp_net_id __read_mostly;

static struct tpp_net **net_pointer(const struct net *net)
{
	return net_generic(net, tpp_net_id);
}

struct tpp_net *tpp_net_find(const struct net *net)
{
	return READ_ONCE(*net_pointer(net));
}

static int tables_init(struct tpp_net *tn)
{
	u16 prefix = sizeof(struct tpp_prefix_key);

	return tpp_table_init(&tn->peers, sizeof(struct tpp_peer_key), TPP_MAX_PEERS) ?:
		       tpp_table_init(&tn->guests, sizeof(union tpp_addr), TPP_MAX_GUESTS) ?:
		       tpp_table_init(&tn->uppers, sizeof(u64), 4 * TPP_MAX_UPPERS) ?:
		       tpp_table_init(&tn->prefixes.table, prefix, TPP_MAX_PREFIXES) ?:
		       tpp_table_init(&tn->entries[TPP_STAGE_BRIDGE].table, prefix, TPP_MAX_ENTRIES) ?:
		       tpp_table_init(&tn->entries[TPP_STAGE_ROUTE].table,
				      prefix, TPP_MAX_ENTRIES);
}

/* Its ports have gone, so no packet is using it. */
static void net_destroy(struct tpp_net *tn)
{
	int cpu;

	tpp_drops_set_rate(tn, 0);
	cancel_work_sync(&tn->greeter);
	cancel_work_sync(&tn->speeds);
	cancel_delayed_work_sync(&tn->prober);
	cancel_delayed_work_sync(&tn->upkeep);
	cancel_delayed_work_sync(&tn->census);
	cancel_delayed_work_sync(&tn->socket_check);
	for_each_possible_cpu(cpu)
		tpp_cpu_destroy(per_cpu_ptr(tn->cpu, cpu));
	tpp_rules_destroy(tn);
	tpp_apps_destroy(tn);
	for (int i = 0; i < TPP_TABLES; i++)
		tpp_table_destroy(&tn->entries[i].table);
	tpp_table_destroy(&tn->prefixes.table);
	tpp_table_destroy(&tn->uppers);
	tpp_table_destroy(&tn->guests);
	tpp_table_destroy(&tn->peers);
	xa_destroy(&tn->guards);
	xa_destroy(&tn->by_number);
	free_percpu(tn->cpu);
	vfree(tn->held);
	kvfree(tn);
}

static struct tpp_net *net_create(struct net *net)
{
	struct tpp_net *tn = kvzalloc(sizeof(*tn), GFP_KERNEL_ACCOUNT);
	int cpu;

	if (!tn)
		return NULL;
	tn->cpu = alloc_percpu_gfp(struct tpp_cpu, GFP_KERNEL_ACCOUNT);
	if (!tn->cpu) {
		kvfree(tn);
		return NULL;
	}
	tn->net = net;
	tn->sw.flags = TPP_SWITCH_DEFAULT_FLAGS;
	tn->sw.reply_rate = TPP_DEFAULT_REPLY_RATE;
	tn->sw.reaches_sockets = true;
	tpp_overlays_set(&tn->sw.overlays,
			 &(struct tpp_overlays)TPP_DEFAULT_OVERLAYS);
	tn->sw.secret = get_random_u64();
	/* Neither 0 nor all ones, which is how an absent value reads. */
	tn->sw.instance = get_random_u32() >> 1 | 1;
	strscpy((char *)tn->sw.name, utsname()->nodename, sizeof(tn->sw.name));
	mutex_init(&tn->lock);
	xa_init_flags(&tn->by_number, XA_FLAGS_ACCOUNT);
	xa_init_flags(&tn->guards, XA_FLAGS_ACCOUNT);
	xa_init_flags(&tn->apps, XA_FLAGS_ACCOUNT);
	xa_init_flags(&tn->rules, XA_FLAGS_ACCOUNT);
	INIT_WORK(&tn->greeter, tpp_peers_greet);
	INIT_WORK(&tn->speeds, tpp_ports_read_speeds);
	INIT_DELAYED_WORK(&tn->prober, tpp_peers_probe);
	INIT_DELAYED_WORK(&tn->upkeep, tpp_ports_upkeep);
	INIT_DELAYED_WORK(&tn->census, tpp_neighbours_work);
	INIT_DELAYED_WORK(&tn->socket_check, tpp_rules_check_sockets);
	for_each_possible_cpu(cpu)
		tpp_cpu_init(per_cpu_ptr(tn->cpu, cpu), tn);
	if (!tables_init(tn))
		return tn;
	net_destroy(tn);
	return NULL;
}

struct tpp_net *tpp_net_obtain(struct net *net)
{
	struct tpp_net *tn = tpp_net_find(net);

	if (tn)
		return tn;
	tn = net_create(net);
	if (tn && cmpxchg(net_pointer(net), NULL, tn))
		net_destroy(tn);
	return tpp_net_find(net);
}

static void __net_exit net_exit(struct net *net)
{
	struct tpp_net *tn = tpp_net_find(net);

	if (tn)
		net_destroy(tn);
}

static struct pernet_operations tpp_net_ops = {
	.exit = net_exit,
	.id = &tpp_net_id,
	.size = sizeof(struct tpp_net *),
};

static int __init tpp_init(void)
{
	int err = register_pernet_subsys(&tpp_net_ops);

	if (err)
		return err;
	err = register_netdevice_notifier(&tpp_device_notifier);
	if (err)
		goto unregister_pernet;
	err = register_netevent_notifier(&tpp_neighbour_notifier);
	if (err)
		goto unregister_notifier;
	err = register_qdisc(&tpp_slots_ops);
	if (err)
		goto unregister_netevents;
	tpp_offloads_add();
	netlink_register_notifier(&tpp_client_notifier);
	err = genl_register_family(&tpp_family);
	if (!err)
		return 0;

	netlink_unregister_notifier(&tpp_client_notifier);
	tpp_offloads_remove();
	unregister_qdisc(&tpp_slots_ops);
unregister_netevents:
	unregister_netevent_notifier(&tpp_neighbour_notifier);
unregister_notifier:
	unregister_netdevice_notifier(&tpp_device_notifier);
unregister_pernet:
	unregister_pernet_subsys(&tpp_net_ops);
	return err;
}

static void __exit tpp_exit(void)
{
	genl_unregister_family(&tpp_family);
	netlink_unregister_notifier(&tpp_client_notifier);
	tpp_offloads_remove();
	unregister_qdisc(&tpp_slots_ops);
	unregister_netevent_notifier(&tpp_neighbour_notifier);
	/* This tells us that each device is going, which deletes its port. */
	unregister_netdevice_notifier(&tpp_device_notifier);
	unregister_pernet_subsys(&tpp_net_ops);
	tpp_sockets_flush();
	rcu_barrier();
}

module_init(tpp_init);
module_exit(tpp_exit);
MODULE_DESCRIPTION("Tiny Packet Programs");
MODULE_LICENSE("Dual BSD/GPL");
