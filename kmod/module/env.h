/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The module's side of core/base/env.h: with the files below it, all of it. */
#ifndef TPP_ENV_H
#define TPP_ENV_H

#include <linux/random.h>
#include <net/addrconf.h>
#include <net/route.h>

#include "option.h"

TPP_INLINE struct tpp_switch *tpp_env_switch(tpp_ctx_t *c)
{
	return &c->tn->sw;
}

TPP_INLINE struct tpp_port *tpp_port_of(struct tpp_dev *td)
{
	return td ? &td->port : NULL;
}

TPP_INLINE struct tpp_dev *tpp_dev_at(tpp_ctx_t *c, u32 slot)
{
	return slot < TPP_MAX_PORTS ? rcu_dereference(c->tn->by_slot[slot]) :
				      NULL;
}

TPP_INLINE struct tpp_port *tpp_env_port(tpp_ctx_t *c, u32 ifindex)
{
	return tpp_port_of(tpp_dev_find(c->tn, ifindex));
}

TPP_INLINE struct tpp_port *tpp_env_port_at(tpp_ctx_t *c, u32 slot)
{
	return tpp_port_of(tpp_dev_at(c, slot));
}

TPP_INLINE struct tpp_port *tpp_env_port_numbered(tpp_ctx_t *c, u32 number)
{
	return tpp_port_of(xa_load(&c->tn->by_number, number));
}

TPP_INLINE const struct tpp_upper *tpp_env_upper(tpp_ctx_t *c, u64 key)
{
	return tpp_upper_find(c->tn, key);
}

TPP_INLINE struct tpp_port_cpu *tpp_env_port_cpu(tpp_ctx_t *c, u32 slot)
{
	struct tpp_dev *td = tpp_dev_at(c, slot);

	return td ? this_cpu_ptr(td->cpu) : NULL;
}

TPP_INLINE void tpp_env_port_totals(tpp_ctx_t *c, u32 slot,
				    struct tpp_totals *sum)
{
	struct tpp_dev *td = tpp_dev_at(c, slot);
	int cpu;

	memset(sum->of, 0, TPP_CPU_TOTALS * sizeof(sum->of[0]));
	if (!td)
		return;
	for_each_possible_cpu(cpu)
		for (int i = 0; i < TPP_CPU_TOTALS; i++)
			sum->of[i] += per_cpu_ptr(td->cpu, cpu)->total[i];
}

TPP_INLINE int tpp_env_queue(tpp_ctx_t *c, u32 slot, u32 queue, bool full,
			     struct tpp_queue_stats *stats)
{
	struct tpp_dev *td = tpp_dev_at(c, slot);

	return td ? tpp_queues_read(td, queue, full, stats) : -ENODEV;
}

TPP_INLINE s64 tpp_env_backlog(tpp_ctx_t *c, u32 slot, u32 queue)
{
	struct tpp_dev *td = tpp_dev_at(c, slot);

	return td ? tpp_queues_backlog(td, queue) : -ENODEV;
}

TPP_INLINE struct tpp_kept_backlog *tpp_env_kept_backlog(tpp_ctx_t *c, u32 i)
{
	return &c->cpu->backlogs[i];
}

TPP_INLINE u32 tpp_env_joined_queue(tpp_ctx_t *c, u32 slot)
{
	struct tpp_dev *td = tpp_dev_at(c, slot);

	return td ? tpp_queues_joined(td, c->skb) : 0;
}

TPP_INLINE s64 tpp_env_ring(tpp_ctx_t *c, u32 slot, u32 queue)
{
	struct tpp_dev *td = tpp_dev_at(c, slot);

	return td ? tpp_queues_ring(td, c->skb, queue) : -ENODEV;
}

TPP_INLINE const struct tpp_rules *tpp_env_rules(tpp_ctx_t *c)
{
	const struct tpp_rule_tables *tables = READ_ONCE(c->tn->rule_tables);

	return tables ? &tables->table : NULL;
}

TPP_INLINE const struct tpp_image *tpp_env_image(tpp_ctx_t *c, u32 slot)
{
	struct tpp_rule_note *note =
		rcu_dereference(c->tn->rule_tables->note[slot]);

	return note && note->has_image ? note->image : NULL;
}

TPP_INLINE void tpp_env_count_rule(tpp_ctx_t *c, u32 slot, u32 what)
{
	struct tpp_rule_note *note =
		rcu_dereference(c->tn->rule_tables->note[slot]);

	if (note && what < TPP_RULE_COUNTS)
		__this_cpu_inc(note->stamped[what]);
}

TPP_INLINE const struct tpp_app *tpp_env_app(tpp_ctx_t *c, u32 id)
{
	const struct tpp_named_app *named = xa_load(&c->tn->apps, id);

	return named ? &named->app : NULL;
}

TPP_INLINE bool tpp_env_in_prefix(tpp_ctx_t *c, const union tpp_addr *addr)
{
	return tpp_prefixes_cover(c->tn, addr);
}

TPP_INLINE bool tpp_env_is_local(tpp_ctx_t *c, const union tpp_addr *addr)
{
	if (c->tn->sw.uppers && tpp_stack_has_vrf_address(c->skb->dev, addr))
		return true;
	if (tpp_addr_is4(addr))
		return inet_addr_type(c->tn->net, addr->word[3]) == RTN_LOCAL;
	return IS_ENABLED(CONFIG_IPV6) &&
	       ipv6_chk_addr(c->tn->net, (const void *)addr, NULL, false);
}

TPP_INLINE u32 tpp_env_next_hop(tpp_ctx_t *c, u32 ifindex,
				const union tpp_addr *addr, struct tpp_mac *mac)
{
	struct net_device *dev = tpp_device_find(c->tn, ifindex);

	return dev ? tpp_neighbours_towards(dev, addr, mac) : 0;
}

TPP_INLINE struct tpp_entry *tpp_env_entry(tpp_ctx_t *c, u32 stage, u32 table,
					   const union tpp_entry_key *key)
{
	struct tpp_prefix *p =
		tpp_lpm_find(&c->tn->entries[stage], table, &key->addr, 0);

	return p ? &p->entry : NULL;
}

TPP_INLINE const struct tpp_lookup *tpp_env_lookup(tpp_ctx_t *c, u32 i)
{
	return &c->tn->lookups[i];
}

TPP_INLINE struct tpp_peer *tpp_env_peer(tpp_ctx_t *c,
					 const struct tpp_peer_key *key)
{
	struct tpp_peer_item *p = tpp_table_find(&c->tn->peers, key);

	return p ? &p->peer : NULL;
}

TPP_INLINE int tpp_env_peer_add(tpp_ctx_t *c, const struct tpp_peer_key *key,
				const struct tpp_peer *peer)
{
	return tpp_peers_add(c->tn, key, peer);
}

TPP_INLINE struct tpp_guest *tpp_env_guest(tpp_ctx_t *c,
					   const union tpp_addr *addr)
{
	struct tpp_guest_item *g = tpp_table_find(&c->tn->guests, addr);

	return g ? &g->guest : NULL;
}

TPP_INLINE void tpp_env_guest_add(tpp_ctx_t *c, const union tpp_addr *addr,
				  const struct tpp_guest *guest)
{
	tpp_guests_add(c->tn, addr, guest);
}

TPP_INLINE struct tpp_echo_set *tpp_env_echoes(tpp_ctx_t *c, u32 set)
{
	return &c->tn->echoes[set];
}

TPP_INLINE struct tpp_proof_set *tpp_env_proofs(tpp_ctx_t *c, u32 set)
{
	return &c->tn->proofs[set];
}

TPP_INLINE struct tpp_overrides *tpp_env_overrides(tpp_ctx_t *c)
{
	return &c->tn->overrides;
}

TPP_INLINE struct tpp_held_set *tpp_env_held(tpp_ctx_t *c, u32 set)
{
	struct tpp_held_set *held = READ_ONCE(c->tn->held);

	return held ? &held[set] : NULL;
}

TPP_INLINE struct tpp_flow_set *tpp_env_flows(tpp_ctx_t *c, u32 set)
{
	struct tpp_flow_tables *tables = READ_ONCE(c->tn->flow_tables);

	return tables ? &tables->flows[set] : NULL;
}

TPP_INLINE struct tpp_plan_set *tpp_env_plans(tpp_ctx_t *c, u32 set)
{
	struct tpp_flow_tables *tables = READ_ONCE(c->tn->flow_tables);

	return tables ? &tables->plans[set] : NULL;
}

TPP_INLINE const struct tpp_held_route *tpp_env_route(tpp_ctx_t *c, u32 slot)
{
	struct tpp_route_tables *tables = READ_ONCE(c->tn->route_tables);

	return tables ? &tables->routes[slot] : NULL;
}

TPP_INLINE const struct tpp_route_plan_set *tpp_env_route_plans(tpp_ctx_t *c,
								u32 set)
{
	struct tpp_route_tables *tables = READ_ONCE(c->tn->route_tables);

	return tables ? &tables->route_plans[set] : NULL;
}

TPP_INLINE struct tpp_connection_set *tpp_env_connections(tpp_ctx_t *c, u32 set)
{
	struct tpp_flow_tables *tables = READ_ONCE(c->tn->flow_tables);

	return tables ? &tables->connections[set] : NULL;
}

TPP_INLINE const struct tpp_group *tpp_env_group(tpp_ctx_t *c, u32 id)
{
	struct tpp_flow_tables *tables = READ_ONCE(c->tn->flow_tables);

	return tables ? &tables->groups[id % TPP_MAX_GROUPS] : NULL;
}

TPP_INLINE struct tpp_bookings *tpp_env_bookings(tpp_ctx_t *c)
{
	struct tpp_flow_tables *tables = READ_ONCE(c->tn->flow_tables);

	return tables ? &tables->bookings : NULL;
}

TPP_INLINE struct tpp_pacer *tpp_env_pacer(tpp_ctx_t *c, u32 slot)
{
	struct tpp_dev *td = tpp_dev_at(c, slot);

	return td ? &td->pacer : NULL;
}

TPP_INLINE int tpp_env_signal(tpp_ctx_t *c, const struct tpp_record *rec,
			      u64 len)
{
	return tpp_results_signal(c->tn, rec, len);
}

TPP_INLINE int tpp_env_report(tpp_ctx_t *c, const struct tpp_record *rec,
			      u64 len)
{
	return tpp_results_add(c->cpu, rec, len);
}

TPP_INLINE int tpp_env_echo(tpp_ctx_t *c, const struct tpp_echo *echo, u64 len)
{
	return tpp_frames_echo(c->cpu, echo);
}

TPP_INLINE u64 tpp_env_now(void)
{
	return ktime_get_ns();
}

TPP_INLINE u64 tpp_env_now_coarse(void)
{
	return ktime_get_coarse_ns();
}

TPP_INLINE u64 tpp_env_tick(void)
{
	return get_jiffies_64();
}

TPP_INLINE u32 tpp_env_random(void)
{
	return get_random_u32();
}

/* The holder runs at most five instructions or one copy, with bottom halves off. */
TPP_INLINE bool tpp_env_lock(u32 *lock)
{
	while (READ_ONCE(*lock) || cmpxchg_acquire(lock, 0, 1))
		cpu_relax();
	return true;
}

TPP_INLINE void tpp_env_unlock(u32 *lock)
{
	smp_store_release(lock, 0);
}

#endif /* TPP_ENV_H */
