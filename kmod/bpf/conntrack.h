/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A packet's addresses before NAT, from the connection that it is tracked as.
 *
 * Distributions build connection tracking as a module, whose types CO-RE finds only
 * if it is loaded before us, and for a tppd with CAP_SYS_ADMIN. So the start of its
 * structure is described here, and believed only if it agrees with the packet.
 */
#ifndef TPP_BPF_CONNTRACK_H
#define TPP_BPF_CONNTRACK_H

#include "qdisc.h"

#define NFCT_INFO_MASK 7UL
#define NFCT_IS_REPLY 3 /* and the one after it */

struct tracked_end {
	__be32 addr[4]; /* IPv4 in the first */
	__be16 port;
	__u16 other;
};

struct tracked_way {
	__u64 list[2];
	struct tracked_end src, dst;
};

struct tracked {
	__u32 other[4];
	struct tracked_way way[2]; /* as it began, and as it is answered */
};

TPP_INLINE void read_end(const struct tracked_end *end, bool v4,
			 union tpp_addr *addr, __u16 *port)
{
	bpf_probe_read_kernel(addr, sizeof(*addr), end->addr);
	bpf_probe_read_kernel(port, sizeof(*port), &end->port);
	*port = tpp_ntoh16(*port);
	if (v4)
		tpp_addr_set4(addr, addr->word[0]);
}

TPP_FUNC int tracked_ends(tpp_ctx_t *c, const struct tpp_pkt *p,
			  struct tpp_ends *ends)
{
	const struct tracked_way *way, *back;
	__u64 nfct, reply;
	bool v4;

	if (TPP_UNSET(p) || TPP_UNSET(ends) ||
	    !bpf_core_field_exists(struct sk_buff, _nfct))
		return false;
	nfct = SKB_READ(SKB_OF(c), _nfct);
	if (nfct <= NFCT_INFO_MASK)
		return false;
	v4 = p->flow.family == 4;
	reply = (nfct & NFCT_INFO_MASK) >= NFCT_IS_REPLY;
	way = &((const struct tracked *)(nfct & ~NFCT_INFO_MASK))->way[reply];
	back = reply ? way - 1 : way + 1;
	read_end(&back->dst, v4, &ends->src, &ends->sport);
	read_end(&back->src, v4, &ends->dst, &ends->dport);
	if (!tpp_addr_equal(&ends->src, &p->flow.src) ||
	    !tpp_addr_equal(&ends->dst, &p->flow.dst))
		return false;
	read_end(&way->src, v4, &ends->src, &ends->sport);
	read_end(&way->dst, v4, &ends->dst, &ends->dport);
	return true;
}

TPP_INLINE bool tpp_pkt_tracked_ends(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				     struct tpp_ends *ends)
{
	return tracked_ends(c, pkt, ends);
}

#endif /* TPP_BPF_CONNTRACK_H */
