/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The rest of core/base/env.h: tables, output, time and locks. */
#ifndef TPP_BPF_TABLES_H
#define TPP_BPF_TABLES_H

#include "../core/packet/program.h"
#include "maps.h"

/* Outlasts a holder whose virtual CPU was paused for some milliseconds. */
#define LOCK_TRIES (1 << 22)

/* The module needs the context to find its namespace. We have one each. */
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunused-parameter"

TPP_INLINE struct tpp_switch *tpp_env_switch(tpp_ctx_t *c)
{
	return &state.sw;
}

TPP_INLINE struct tpp_port *tpp_env_port_at(tpp_ctx_t *c, __u32 slot)
{
	if (slot >= TPP_MAX_PORTS)
		return NULL;
	return &state.port[tpp_index(slot, TPP_MAX_PORTS)];
}

TPP_INLINE struct tpp_port *tpp_env_port(tpp_ctx_t *c, __u32 ifindex)
{
	__u32 hint = state.hint[tpp_index(ifindex, TPP_BPF_HINTS)];
	struct tpp_port *port;

	if (__builtin_expect(hint == TPP_BPF_HINT_SHARED, 0)) {
		__u32 key = ifindex;
		const __u32 *slot = bpf_map_lookup_elem(&slots, &key);

		hint = slot ? *slot + 1 : 0;
	}
	port = tpp_env_port_at(c, hint - 1);
	return port && port->ifindex == ifindex ? port : NULL;
}

TPP_INLINE struct tpp_port *tpp_env_port_numbered(tpp_ctx_t *c, __u32 number)
{
	if (number > TPP_MAX_PORT_NUMBER)
		return NULL;
	return tpp_env_port_at(c,
			       state.numbered[tpp_index(number, 65536)] - 1U);
}

TPP_INLINE const struct tpp_upper *tpp_env_upper(tpp_ctx_t *c, __u64 key)
{
	return bpf_map_lookup_elem(&uppers, &key);
}

TPP_INLINE struct tpp_port_cpu *tpp_env_port_cpu(tpp_ctx_t *c, __u32 slot)
{
	return port_share(bpf_get_smp_processor_id(), slot);
}

struct port_sum {
	struct tpp_totals *totals;
	__u32 slot;
};

static long add_port_cpu(__u32 cpu, struct port_sum *sum)
{
	const struct tpp_port_cpu *share = port_share(cpu, sum->slot);

	for (int i = 0; share && i < TPP_CPU_TOTALS; i++)
		sum->totals->of[i] += share->total[i];
	return 0;
}

TPP_INLINE void tpp_env_port_totals(tpp_ctx_t *c, __u32 slot,
				    struct tpp_totals *totals)
{
	struct port_sum sum = { totals, slot };

	tpp_zero(totals, sizeof(*totals));
	bpf_loop(possible_cpus, add_port_cpu, &sum, 0);
}

TPP_INLINE const struct tpp_rules *tpp_env_rules(tpp_ctx_t *c)
{
	return &state.rules;
}

TPP_INLINE const struct tpp_image *tpp_env_image(tpp_ctx_t *c, __u32 slot)
{
	return bpf_map_lookup_elem(&images, &slot);
}

TPP_INLINE void tpp_env_count_rule(tpp_ctx_t *c, __u32 slot, __u32 what)
{
	__u32 key = slot / TPP_BPF_PAGE_RULES;
	struct tpp_bpf_page *page = bpf_map_lookup_elem(&rule_pages, &key);
	__u64 column = what;

	tpp_pin(column);
	if (page && column < TPP_RULE_COUNTS)
		page->stamped[tpp_index(slot, TPP_BPF_PAGE_RULES)][column]++;
}

TPP_INLINE const struct tpp_app *tpp_env_app(tpp_ctx_t *c, __u32 id)
{
	return bpf_map_lookup_elem(&apps, &id);
}

TPP_INLINE void *longest_match(void *trie, const union tpp_addr *addr)
{
	struct tpp_bpf_lpm_key key = { .len = 128 };

	for (int i = 0; i < 4; i++)
		key.addr[i] = addr->word[i];
	return bpf_map_lookup_elem(trie, &key);
}

TPP_INLINE bool tpp_env_in_prefix(tpp_ctx_t *c, const union tpp_addr *addr)
{
	const __u32 *len = longest_match(&prefixes, addr);

	return len && tpp_prefix_applies(addr, *len);
}

/* Linux 6.1 takes no key from memory that a global function was passed. */
TPP_INLINE void *exact_match(void *map, const union tpp_addr *addr)
{
	union tpp_addr key = *addr;

	return bpf_map_lookup_elem(map, &key);
}

TPP_INLINE bool tpp_env_is_local(tpp_ctx_t *c, const union tpp_addr *addr)
{
	return exact_match(&addresses, addr);
}

TPP_INLINE struct tpp_entry *tpp_env_entry(tpp_ctx_t *c, __u32 stage,
					   __u32 table,
					   const union tpp_entry_key *key)
{
	struct tpp_bpf_entry_key full = { .len = 32 + 128, .table = table };

	for (int i = 0; i < 4; i++)
		full.addr[i] = key->addr.word[i];
	if (stage == TPP_STAGE_ROUTE)
		return bpf_map_lookup_elem(&routes, &full);
	return bpf_map_lookup_elem(&stations, &full);
}

TPP_INLINE const struct tpp_lookup *tpp_env_lookup(tpp_ctx_t *c, __u32 i)
{
	return &state.lookups[i];
}

TPP_INLINE struct tpp_peer *tpp_env_peer(tpp_ctx_t *c,
					 const struct tpp_peer_key *key)
{
	return bpf_map_lookup_elem(&peers, key);
}

TPP_INLINE int tpp_env_peer_add(tpp_ctx_t *c, const struct tpp_peer_key *key,
				const struct tpp_peer *peer)
{
	const struct tpp_bpf_cpu *cpu = cpu_state(bpf_get_smp_processor_id());
	long err = -ENOMEM;

	/* That is `peer`, but in a form that Linux 6.1 takes as a value. */
	if (cpu)
		err = bpf_map_update_elem(&peers, key, &cpu->work.peer,
					  BPF_NOEXIST);
	if (err)
		return err == -EEXIST ? 0 : (int)err;
	/* A peer that the driver never heard of would never be probed. */
	err = bpf_ringbuf_output(&events, (void *)key, sizeof(*key), 0);
	if (err)
		bpf_map_delete_elem(&peers, key);
	return (int)err;
}

TPP_INLINE struct tpp_guest *tpp_env_guest(tpp_ctx_t *c,
					   const union tpp_addr *addr)
{
	return exact_match(&guests, addr);
}

TPP_INLINE void tpp_env_guest_add(tpp_ctx_t *c, const union tpp_addr *addr,
				  const struct tpp_guest *guest)
{
	union tpp_addr key = *addr;

	bpf_map_update_elem(&guests, &key, guest, BPF_ANY);
}

TPP_INLINE void *late_item(void *holder, __u32 index)
{
	__u32 only = 0;
	void *array = bpf_map_lookup_elem(holder, &only);

	return array ? bpf_map_lookup_elem(array, &index) : NULL;
}

TPP_INLINE struct tpp_echo_set *tpp_env_echoes(tpp_ctx_t *c, __u32 set)
{
	return bpf_map_lookup_elem(&echo_sets, &set);
}

TPP_INLINE struct tpp_proof_set *tpp_env_proofs(tpp_ctx_t *c, __u32 set)
{
	return bpf_map_lookup_elem(&proof_sets, &set);
}

TPP_INLINE struct tpp_overrides *tpp_env_overrides(tpp_ctx_t *c)
{
	return &state.overrides;
}

TPP_INLINE struct tpp_held_set *tpp_env_held(tpp_ctx_t *c, __u32 set)
{
	return late_item(&held_sets, set);
}

TPP_INLINE struct tpp_flow_set *tpp_env_flows(tpp_ctx_t *c, __u32 set)
{
	return late_item(&flow_sets, set);
}

TPP_INLINE struct tpp_plan_set *tpp_env_plans(tpp_ctx_t *c, __u32 set)
{
	return late_item(&plan_sets, set);
}

TPP_INLINE const struct tpp_held_route *tpp_env_route(tpp_ctx_t *c, __u32 slot)
{
	return late_item(&held_routes, slot);
}

TPP_INLINE const struct tpp_route_plan_set *tpp_env_route_plans(tpp_ctx_t *c,
								__u32 set)
{
	return late_item(&route_plan_sets, set);
}

TPP_INLINE struct tpp_connection_set *tpp_env_connections(tpp_ctx_t *c,
							  __u32 set)
{
	return late_item(&connection_sets, set);
}

TPP_INLINE const struct tpp_group *tpp_env_group(tpp_ctx_t *c, __u32 id)
{
	return &state.groups[tpp_index(id, TPP_MAX_GROUPS)];
}

TPP_INLINE struct tpp_bookings *tpp_env_bookings(tpp_ctx_t *c)
{
	return &state.bookings;
}

TPP_INLINE struct tpp_pacer *tpp_env_pacer(tpp_ctx_t *c, __u32 slot)
{
	return late_item(&pacers, slot);
}

TPP_INLINE int tpp_env_signal(tpp_ctx_t *c, const struct tpp_record *rec,
			      __u64 len)
{
	return (int)bpf_ringbuf_output(&signals, (void *)rec, len, 0);
}

/* Waking the reader costs more than the rest of a packet, so it polls. */
TPP_INLINE int tpp_env_report(tpp_ctx_t *c, const struct tpp_record *rec,
			      __u64 len)
{
	__u64 flags = BPF_RB_NO_WAKEUP;

	if (tpp_once(state.reader_asleep)) {
		state.reader_asleep = false;
		flags = BPF_RB_FORCE_WAKEUP;
	}
	return (int)bpf_ringbuf_output(&results, (void *)rec, len, flags);
}

TPP_INLINE int tpp_env_echo(tpp_ctx_t *c, const struct tpp_echo *echo,
			    __u64 len)
{
	return (int)bpf_ringbuf_output(&events, (void *)echo, len, 0);
}

#pragma clang diagnostic pop

TPP_INLINE void tpp_env_copy(void *to, const void *from, __u32 len)
{
	bpf_probe_read_kernel(to, len, from);
}

TPP_INLINE __u64 tpp_env_now(void)
{
	return bpf_ktime_get_ns();
}

TPP_INLINE __u64 tpp_env_now_coarse(void)
{
	return bpf_ktime_get_coarse_ns();
}

TPP_INLINE __u64 tpp_env_tick(void)
{
	return bpf_jiffies64();
}

TPP_INLINE __u32 tpp_env_random(void)
{
	return bpf_get_prandom_u32();
}

/* bpf_spin_lock() forbids calling helpers, which a program's reads need. */
struct lock_try {
	__u32 *lock;
};

static long try_lock(__u32 i, struct lock_try *attempt)
{
	/* The last turn does not try, so that the count tells the outcome. */
	return i < LOCK_TRIES - 1 && !tpp_once(*attempt->lock) &&
	       !__sync_val_compare_and_swap(attempt->lock, 0, 1);
}

TPP_INLINE bool tpp_env_lock(__u32 *lock)
{
	struct lock_try attempt = { lock };

	return !__sync_val_compare_and_swap(lock, 0, 1) ||
	       bpf_loop(LOCK_TRIES, try_lock, &attempt, 0) < LOCK_TRIES;
}

TPP_INLINE void tpp_env_unlock(__u32 *lock)
{
	__sync_lock_test_and_set(lock, 0);
}

#endif /* TPP_BPF_TABLES_H */
