/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The part of core/base/env.h that asks the kernel's routes and neighbours. */
#ifndef TPP_BPF_NEIGHBOURS_H
#define TPP_BPF_NEIGHBOURS_H

#include "../core/base/env.h"
#include "maps.h"

#define AF_INET 2
#define AF_INET6 10

TPP_INLINE __u32 tpp_env_next_hop(tpp_ctx_t *c, __u32 ifindex,
				  const union tpp_addr *addr,
				  struct tpp_mac *mac)
{
	struct tpp_bpf_cpu *cpu = cpu_state(bpf_get_smp_processor_id());
	struct bpf_fib_lookup *fib;
	long found;

	_Static_assert(sizeof(*fib) <= sizeof(cpu->fib), "the lookup must fit");
	if (!cpu)
		return 0;
	fib = (void *)cpu->fib;
	tpp_zero(fib, sizeof(*fib));
	fib->ifindex = ifindex;
	/* With no length, the helper would hold this packet's against the MTU. */
	fib->tot_len = 1;
	if (tpp_addr_is4(addr)) {
		fib->family = AF_INET;
		fib->ipv4_dst = addr->word[3];
	} else {
		fib->family = AF_INET6;
		for (int i = 0; i < 4; i++)
			fib->ipv6_dst[i] = addr->word[i];
	}
	found = bpf_fib_lookup(c, fib, sizeof(*fib), BPF_FIB_LOOKUP_OUTPUT);
	if (!found)
		*mac = *(const struct tpp_mac *)fib->dmac;
	return !found || found == BPF_FIB_LKUP_RET_NO_NEIGH ? fib->ifindex : 0;
}

#endif /* TPP_BPF_NEIGHBOURS_H */
