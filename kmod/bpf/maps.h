/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The eBPF datapath's maps and global data. */
#ifndef TPP_BPF_MAPS_H
#define TPP_BPF_MAPS_H

#include "shared.h"

/* Fixed before loading, so that the verifier drops what they rule out. */
const volatile __u32 possible_cpus = 1;

struct tpp_bpf_state state;

#define TPP_MAP(name, kind, key_type, value_type, size, flags) \
	struct {                                               \
		__uint(type, BPF_MAP_TYPE_##kind);             \
		__uint(key_size, sizeof(key_type));            \
		__uint(value_size, sizeof(value_type));        \
		__uint(max_entries, size);                     \
		__uint(map_flags, flags);                      \
	} name SEC(".maps")

#define TPP_RING(name, size)                        \
	struct {                                    \
		__uint(type, BPF_MAP_TYPE_RINGBUF); \
		__uint(max_entries, size);          \
	} name SEC(".maps")

#define SPARSE BPF_F_NO_PREALLOC

/* By CPU; the driver cuts it down to those that there are. */
TPP_MAP(cpus, ARRAY, __u32, struct tpp_bpf_cpu, TPP_BPF_MAX_CPUS,
	BPF_F_MMAPABLE);
TPP_MAP(rule_pages, PERCPU_ARRAY, __u32, struct tpp_bpf_page,
	TPP_RULE_SLOTS / TPP_BPF_PAGE_RULES, 0);
/* Port slot by ifindex. */
TPP_MAP(slots, HASH, __u32, __u32, TPP_MAX_PORTS, SPARSE);
TPP_MAP(uppers, HASH, __u64, struct tpp_upper, 4 * TPP_MAX_UPPERS, SPARSE);
/* By rule slot. */
TPP_MAP(images, HASH, __u32, struct tpp_image, TPP_RULE_SLOTS, SPARSE);
TPP_MAP(apps, HASH, __u32, struct tpp_app, TPP_MAX_APPS, SPARSE);
/* The value is the prefix's length. */
TPP_MAP(prefixes, LPM_TRIE, struct tpp_bpf_lpm_key, __u32, TPP_MAX_PREFIXES,
	SPARSE);
/* This box's own. */
TPP_MAP(addresses, HASH, union tpp_addr, __u8, TPP_BPF_MAX_ADDRESSES, SPARSE);
TPP_MAP(routes, LPM_TRIE, struct tpp_bpf_entry_key, struct tpp_entry,
	TPP_MAX_ENTRIES, SPARSE);
TPP_MAP(stations, LPM_TRIE, struct tpp_bpf_entry_key, struct tpp_entry,
	TPP_MAX_ENTRIES, SPARSE);
TPP_MAP(peers, HASH, struct tpp_peer_key, struct tpp_peer, TPP_MAX_PEERS,
	SPARSE);
TPP_MAP(guests, LRU_HASH, union tpp_addr, struct tpp_guest, TPP_MAX_GUESTS, 0);
TPP_MAP(echo_sets, ARRAY, __u32, struct tpp_echo_set, TPP_ECHO_SETS, 0);
TPP_MAP(proof_sets, ARRAY, __u32, struct tpp_proof_set, TPP_PROOF_SETS, 0);

/* Each holds one array, which the driver makes when it is first needed. */
#define TPP_LATE_ARRAY(name, value_type)                                \
	struct {                                                        \
		__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);               \
		__uint(key_size, sizeof(__u32));                        \
		__uint(max_entries, 1);                                 \
		__array(                                                \
			values, struct {                                \
				__uint(type, BPF_MAP_TYPE_ARRAY);       \
				__uint(key_size, sizeof(__u32));        \
				__uint(value_size, sizeof(value_type)); \
				__uint(max_entries, 1);                 \
				__uint(map_flags, TPP_BPF_LATE_FLAGS);  \
			});                                             \
	} name SEC(".maps")

TPP_LATE_ARRAY(flow_sets, struct tpp_flow_set);
TPP_LATE_ARRAY(plan_sets, struct tpp_plan_set);
TPP_LATE_ARRAY(held_routes, struct tpp_held_route);
TPP_LATE_ARRAY(route_plan_sets, struct tpp_route_plan_set);
TPP_LATE_ARRAY(pacers, struct tpp_pacer);
TPP_LATE_ARRAY(connection_sets, struct tpp_connection_set);
TPP_LATE_ARRAY(held_sets, struct tpp_held_set);

TPP_RING(results, TPP_BPF_RESULTS_SIZE);
TPP_RING(events, TPP_BPF_EVENTS_SIZE);
TPP_RING(signals, TPP_BPF_EVENTS_SIZE);

TPP_INLINE struct tpp_bpf_cpu *cpu_state(__u32 cpu)
{
	return bpf_map_lookup_elem(&cpus, &cpu);
}

TPP_INLINE struct tpp_port_cpu *port_share(__u32 cpu, __u32 slot)
{
	struct tpp_bpf_cpu *mine = cpu_state(cpu);

	return mine ? &mine->port[tpp_index(slot, TPP_MAX_PORTS)] : NULL;
}

#endif /* TPP_BPF_MAPS_H */
