/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the eBPF programs and their driver in tppd both know. */
#ifndef TPP_BPF_SHARED_H
#define TPP_BPF_SHARED_H

#include "../core/base/work.h"

#define TPP_BPF_MAX_CPUS 1024
#define TPP_BPF_MAX_ADDRESSES 65536
#define TPP_BPF_RESULTS_SIZE (2 << 20)
#define TPP_BPF_EVENTS_SIZE (256 << 10)
#define TPP_BPF_LATE_FLAGS (BPF_F_MMAPABLE | BPF_F_INNER_MAP)

#define TPP_BPF_HANDSHAKES 4096
#define TPP_BPF_WISHES 4096

#define TPP_BPF_HINTS 512
#define TPP_BPF_HINT_SHARED 0xffff

/* A per-CPU value may not pass 32 kB, so the rules' counters come in pages. */
#define TPP_BPF_PAGE_RULES 512

struct tpp_bpf_page {
	__u64 stamped[TPP_BPF_PAGE_RULES][TPP_RULE_COUNTS];
};

struct tpp_bpf_lpm_key {
	__u32 len;
	__u32 addr[4];
};

/* Of an entry. `len` counts the table's 32 bits too. */
struct tpp_bpf_entry_key {
	__u32 len;
	__u32 table;
	__u32 addr[4];
};

/* How far qdisc.h has come in adding up. Each address is the kernel's. */
struct tpp_bpf_walk {
	__u64 device; /* 0 between two */
	__u64 head[TPP_MAX_NESTING]; /* of a list of lower devices */
	__u64 member[TPP_MAX_NESTING]; /* the one of those that it is at */
	__u32 depth;
	__u32 descends;
	__u32 queue, last_queue;
	__u32 cpu;
};

#define TPP_BPF_MERGER_FLOWS 64

/* What a CPU has sent to the merger, and not yet had back: see merger.h. */
struct tpp_bpf_merger {
	__u64 tick; /* when it last had some back, or began to wait */
	__u64 tick_seen; /* by the driver */
	__u32 segments;
	__u16 flows
		[TPP_BPF_MERGER_FLOWS]; /* the same, by a hash of their ports */
};

/*
 * What each CPU has to itself. In a virtual machine a page that misses the TLB
 * costs as much as running a program, so here and below all that a packet
 * usually touches is kept within one page.
 */
struct tpp_bpf_cpu {
	struct tpp_work work;
	__u64 fib
		[8]; /* a struct bpf_fib_lookup, for which the stack has no room */
	struct tpp_port_cpu port[TPP_MAX_PORTS];
	struct tpp_bpf_walk walk;
	struct tpp_bpf_merger merger;
	struct tpp_kept_backlog backlogs[TPP_KEPT_BACKLOGS];
} __attribute__((aligned(4096)));

/* Global data: packets reach it with no lookup, and the driver maps it. */
struct tpp_bpf_state {
	struct tpp_switch sw;
	__u32 merger; /* the ifindex of its near end; or 0 */
	/* Set by a reader about to sleep; the next result clears it and wakes. */
	__u32 reader_asleep __attribute__((aligned(64)));
	/*
	 * Slot + 1 by the low bits of the ifindex, or 0. Where two ports share
	 * those bits it is TPP_BPF_HINT_SHARED, and the `slots` map decides.
	 */
	__u16 hint[TPP_BPF_HINTS] __attribute__((aligned(64)));
	struct tpp_port port[TPP_MAX_PORTS];
	__u16 numbered[65536]; /* slot + 1 by port number */
	__u64 cpu_offset[TPP_BPF_MAX_CPUS]; /* of the kernel's per-CPU data */
	struct tpp_rules rules;
	struct tpp_group groups[TPP_MAX_GROUPS];
	struct tpp_lookup lookups[TPP_MAX_LOOKUPS];
	/* By its low bits, the cookie of an unfinished handshake that wants room. */
	__u32 handshakes[TPP_BPF_HANDSHAKES];
	/* What the hooks want of sockets that they cannot see: see sockets.h. */
	__u64 wishes[TPP_BPF_WISHES];
	struct tpp_overrides overrides;
	struct tpp_bookings bookings;
};

/*
 * The `events` ring asks the driver to send frames. An event is the key of a
 * new peer or, when longer, an echo with its record and TPP.
 */

#endif /* TPP_BPF_SHARED_H */
