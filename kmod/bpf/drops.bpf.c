// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Drop reports: the core, on the kfree_skb tracepoint. This is an object of its
 * own because its packet is a kernel address and not tc's context. The driver
 * loads it only when it is wanted, over the maps of tpp.bpf.c.
 */
#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

/* A tracing program can reach only the linear part. */
typedef struct {
	__u64 data;
	__u32 linear;
	__u32 len;
	__u32 gso_size;
} tpp_ctx_t;

#include "../core/roles/drops.h"
#include "read_only.h"
#include "tables.h"

#define MAX_REASONS 1024

char tpp_licence[] SEC("license") = "Dual BSD/GPL";

const volatile __u32 netns_inode;

TPP_MAP(drop_work, PERCPU_ARRAY, __u32, struct tpp_work, 1, 0);
/* Of each, only `reason` is set. */
TPP_MAP(drop_names, HASH, __u32, struct tpp_drop, MAX_REASONS, 0);

#pragma clang attribute push(__attribute__((preserve_access_index)), \
			     apply_to = record)
struct ns_common {
	unsigned int inum;
};

struct net {
	struct ns_common ns;
};

typedef struct {
	struct net *net;
} possible_net_t;

struct net_device {
	int ifindex;
	possible_net_t nd_net;
};

struct skb_shared_info {
	unsigned short gso_size;
};

struct sk_buff {
	struct net_device *dev;
	unsigned int len, data_len, end;
	int skb_iif;
	__be16 protocol;
	__u16 tc_index;
	__u16 network_header;
	unsigned char *head;
	unsigned char *data;
};
#pragma clang attribute pop

TPP_INLINE __u32 tpp_pkt_len(tpp_ctx_t *c)
{
	return c ? c->len : 0;
}

TPP_INLINE __u32 tpp_pkt_gso_size(tpp_ctx_t *c)
{
	return c ? c->gso_size : 0;
}

TPP_INLINE int tpp_pkt_load(tpp_ctx_t *c, __u32 off, void *to, __u32 len)
{
	if (!c || (__u64)off + len > c->linear)
		return -EINVAL;
	return (int)bpf_probe_read_kernel(to, len, (void *)(c->data + off));
}

TPP_INLINE const void *tpp_pkt_peek(tpp_ctx_t *c, __u32 off, void *buf,
				    __u32 len)
{
	return tpp_pkt_load(c, off, buf, len) ? NULL : buf;
}

/* The packet starts behind its tags. */
TPP_INLINE __be32 tpp_pkt_vlan(tpp_ctx_t *c)
{
	(void)c;
	return 0;
}

TPP_INLINE void tpp_env_drop_name(__u32 reason, struct tpp_drop *drop)
{
	const struct tpp_drop *named =
		bpf_map_lookup_elem(&drop_names, &reason);

	if (named)
		tpp_copy(drop->reason, named->reason, sizeof(drop->reason));
}

TPP_INLINE bool find_packet(const struct sk_buff *skb, tpp_ctx_t *c,
			    struct tpp_freed *freed)
{
	const unsigned char *head = BPF_CORE_READ(skb, head);
	const struct skb_shared_info *shared =
		(const void *)(head + BPF_CORE_READ(skb, end));

	c->data = (__u64)BPF_CORE_READ(skb, data);
	c->len = BPF_CORE_READ(skb, len);
	c->linear = c->len - BPF_CORE_READ(skb, data_len);
	c->gso_size = BPF_CORE_READ(shared, gso_size);
	freed->in_ifindex = BPF_CORE_READ(skb, skb_iif);
	freed->tc_index = BPF_CORE_READ(skb, tc_index);
	freed->ifindex = BPF_CORE_READ(skb, dev, ifindex);
	freed->ethertype = tpp_ntoh16(BPF_CORE_READ(skb, protocol));
	freed->l3 = (__u64)head + BPF_CORE_READ(skb, network_header) - c->data;
	return freed->l3 <= c->linear;
}

SEC("raw_tp/kfree_skb")
int tpp_dropped(struct bpf_raw_tracepoint_args *ctx)
{
	const struct sk_buff *skb = (const void *)ctx->args[0];
	struct tpp_freed freed = { .reason = ctx->args[2] };
	struct tpp_bpf_cpu *cpu;
	tpp_ctx_t c = { 0 };
	struct tpp_work *w;
	__u64 counter;
	__u32 key = 0;

	if (!state.sw.listening ||
	    BPF_CORE_READ(skb, dev, nd_net.net, ns.inum) != netns_inode)
		return 0;
	cpu = cpu_state(bpf_get_smp_processor_id());
	w = bpf_map_lookup_elem(&drop_work, &key);
	if (!cpu || !w || !find_packet(skb, &c, &freed))
		return 0;
	counter = tpp_drop_report(&c, w, &freed);
	tpp_pin(counter);
	if (counter < TPP_CNT_COUNT)
		cpu->work.counters[counter]++;
	return 0;
}
