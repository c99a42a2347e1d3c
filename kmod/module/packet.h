/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The packet half of core/base/env.h, on an sk_buff. */
#ifndef TPP_PACKET_H
#define TPP_PACKET_H

#include <net/inet_sock.h>
#include <net/netfilter/nf_conntrack.h>
#include <net/sch_generic.h>
#include <net/xfrm.h>

#include "module.h"
#include "../core/base/env.h"

TPP_INLINE u32 tpp_pkt_len(tpp_ctx_t *c)
{
	return c->skb->len;
}

TPP_INLINE u32 tpp_pkt_wire_len(tpp_ctx_t *c)
{
	return c->mac_len ? c->skb->len : qdisc_pkt_len(c->skb);
}

TPP_INLINE u32 tpp_pkt_gso_size(tpp_ctx_t *c)
{
	return skb_shinfo(c->skb)->gso_size;
}

TPP_INLINE u32 tpp_pkt_segments(tpp_ctx_t *c)
{
	if (!skb_is_gso(c->skb))
		return 1;
	return skb_shinfo(c->skb)->gso_segs ?: tpp_skb_count_segments(c->skb);
}

TPP_INLINE u32 tpp_pkt_mark(tpp_ctx_t *c)
{
	return c->skb->mark;
}

TPP_INLINE u32 tpp_pkt_priority(tpp_ctx_t *c)
{
	return c->skb->priority;
}

TPP_INLINE void tpp_pkt_set_priority(tpp_ctx_t *c, u32 priority)
{
	c->skb->priority = priority;
}

TPP_INLINE bool tpp_pkt_has_socket(tpp_ctx_t *c)
{
	return c->skb->sk;
}

TPP_INLINE u32 tpp_pkt_in_ifindex(tpp_ctx_t *c)
{
	return c->skb->skb_iif;
}

TPP_INLINE __be32 tpp_pkt_vlan(tpp_ctx_t *c)
{
	return tpp_skb_vlan(c->skb);
}

TPP_INLINE void tpp_pkt_set_vlan(tpp_ctx_t *c, u16 id)
{
	struct sk_buff *skb = c->skb;

	if (skb_vlan_tag_present(skb))
		skb->vlan_tci = (skb->vlan_tci & ~VLAN_VID_MASK) | id;
	else
		__vlan_hwaccel_put_tag(skb, htons(ETH_P_8021Q), id);
}

TPP_INLINE void tpp_pkt_pop_vlan(tpp_ctx_t *c)
{
	skb_vlan_pop(c->skb);
}

TPP_INLINE void tpp_pkt_forget_hash(tpp_ctx_t *c)
{
	skb_clear_hash(c->skb);
}

TPP_INLINE void tpp_pkt_delay(tpp_ctx_t *c, u64 until)
{
	if (tpp_skb_departure(c->skb) < until)
		skb_set_delivery_time(c->skb, until, SKB_CLOCK_MONOTONIC);
}

TPP_INLINE bool tpp_pkt_for_other(tpp_ctx_t *c)
{
	return c->skb->pkt_type == PACKET_OTHERHOST;
}

TPP_INLINE bool tpp_pkt_unprivileged(tpp_ctx_t *c)
{
	const struct sock *sk = c->skb->sk;

	return sk && sk_fullsock(sk) &&
	       from_kuid(c->tn->net->user_ns, sk->sk_uid) != 0;
}

TPP_INLINE bool tpp_pkt_awaits_cipher(tpp_ctx_t *c)
{
	return tpp_skb_is_decrypted(c->skb) || xfrm_offload(c->skb);
}

TPP_INLINE u32 tpp_pkt_sum_start(tpp_ctx_t *c)
{
	return c->skb->ip_summed == CHECKSUM_PARTIAL ?
		       skb_checksum_start_offset(c->skb) :
		       0;
}

/* `encapsulation` is cleared where no offload needs it, but this stays. */
TPP_INLINE bool tpp_pkt_is_encapsulated(tpp_ctx_t *c)
{
	return c->skb->inner_protocol;
}

#if IS_ENABLED(CONFIG_NF_CONNTRACK)
static inline void tracked_addr(const union nf_inet_addr *from, bool v4,
				union tpp_addr *to)
{
	if (v4)
		tpp_addr_set4(to, from->ip);
	else
		memcpy(to, from, sizeof(*to));
}

/* This calls nothing of connection tracking, so we do not depend on its module. */
TPP_INLINE bool tpp_pkt_tracked_ends(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				     struct tpp_ends *ends)
{
	enum ip_conntrack_info info;
	const struct nf_conn *ct = nf_ct_get(c->skb, &info);
	const struct nf_conntrack_tuple *way, *back;
	bool v4 = pkt->flow.family == 4;

	if (!ct)
		return false;
	way = &ct->tuplehash[CTINFO2DIR(info)].tuple;
	back = &ct->tuplehash[!CTINFO2DIR(info)].tuple;
	tracked_addr(&back->dst.u3, v4, &ends->src);
	tracked_addr(&back->src.u3, v4, &ends->dst);
	if (!tpp_addr_equal(&ends->src, &pkt->flow.src) ||
	    !tpp_addr_equal(&ends->dst, &pkt->flow.dst))
		return false;
	tracked_addr(&way->src.u3, v4, &ends->src);
	tracked_addr(&way->dst.u3, v4, &ends->dst);
	ends->sport = ntohs(way->src.u.all);
	ends->dport = ntohs(way->dst.u.all);
	return true;
}
#else
TPP_INLINE bool tpp_pkt_tracked_ends(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				     struct tpp_ends *ends)
{
	return false;
}
#endif

TPP_INLINE u32 tpp_pkt_hash(tpp_ctx_t *c)
{
	return skb_get_hash_raw(c->skb);
}

TPP_INLINE void tpp_pkt_set_hash(tpp_ctx_t *c, u32 hash)
{
	__skb_set_sw_hash(c->skb, hash, true);
}

TPP_INLINE u32 tpp_pkt_tc_index(tpp_ctx_t *c)
{
	return c->skb->tc_index;
}

/* tc takes a packet to an ifb before netfilter, and it comes back behind both. */
TPP_INLINE bool tpp_pkt_missed_hook(tpp_ctx_t *c)
{
#ifdef CONFIG_NET_REDIRECT
	return c->skb->from_ingress;
#else
	return false;
#endif
}

/* So that an ifb in an earlier namespace does not count. */
static inline void tpp_pkt_met_hook(struct sk_buff *skb)
{
#ifdef CONFIG_NET_REDIRECT
	skb->from_ingress = 0;
#endif
}

TPP_INLINE void tpp_pkt_set_tc_index(tpp_ctx_t *c, u32 index)
{
	c->skb->tc_index = index;
}

TPP_INLINE void *tpp_pkt_in_place(tpp_ctx_t *c, u32 off, u32 len)
{
	return off + len <= skb_headlen(c->skb) ? c->skb->data + off : NULL;
}

TPP_INLINE bool tpp_pkt_owned(tpp_ctx_t *c, u32 len)
{
	return !skb_cloned(c->skb) || skb_clone_writable(c->skb, len);
}

TPP_INLINE const void *tpp_pkt_peek(tpp_ctx_t *c, u32 off, void *buf, u32 len)
{
	if (likely(off + len <= skb_headlen(c->skb)))
		return c->skb->data + off;
	return skb_copy_bits(c->skb, off, buf, len) ? NULL : buf;
}

/* The core copies across members of its own structs, on purpose. */
TPP_INLINE void tpp_env_copy(void *to, const void *from, u32 len)
{
	unsafe_memcpy(to, from, len, "the core bounds it");
}

TPP_INLINE int tpp_pkt_load(tpp_ctx_t *c, u32 off, void *to, u32 len)
{
	if (unlikely(off + len > skb_headlen(c->skb)))
		return skb_copy_bits(c->skb, off, to, len);
	tpp_env_copy(to, c->skb->data + off, len);
	return 0;
}

/* Makes the first `len` bytes linear, and ours alone. */
TPP_INLINE int tpp_pkt_own(tpp_ctx_t *c, u32 len)
{
	struct sk_buff *skb = c->skb;

	/* A netfilter hook cannot hand back a copy. */
	if (unlikely(skb_shared(skb)))
		return -EOPNOTSUPP;
	/* On the way out, nothing says where such a sum begins. */
	if (!c->mac_len)
		skb_forward_csum(skb);
	if (likely(len <= skb_headlen(skb) &&
		   (!skb_cloned(skb) || skb_clone_writable(skb, len))))
		return 0;
	return skb_ensure_writable(skb, len);
}

TPP_INLINE int tpp_pkt_store(tpp_ctx_t *c, u32 off, const void *from, u32 len)
{
	int err = tpp_pkt_own(c, off + len);

	if (!err)
		tpp_env_copy(c->skb->data + off, from, len);
	return err;
}

TPP_INLINE int tpp_pkt_store_summed(tpp_ctx_t *c, u32 off, const void *from,
				    u32 len)
{
	int err = tpp_pkt_own(c, off + len);
	struct sk_buff *skb = c->skb;

	if (err)
		return err;
	if (skb->ip_summed == CHECKSUM_COMPLETE)
		skb->csum = csum_block_add(
			skb->csum,
			csum_sub(csum_partial(from, len, 0),
				 csum_partial(skb->data + off, len, 0)),
			off);
	tpp_env_copy(skb->data + off, from, len);
	return 0;
}

TPP_INLINE int tpp_pkt_mend(tpp_ctx_t *c, u32 off, u16 from, u16 to,
			    bool pseudo)
{
	int err = tpp_pkt_own(c, off + sizeof(__sum16));

	if (!err)
		inet_proto_csum_replace2((__sum16 *)(c->skb->data + off),
					 c->skb, (__force __be16)from,
					 (__force __be16)to, pseudo);
	return err;
}

TPP_INLINE int tpp_pkt_mend_l4(tpp_ctx_t *c, u32 off, u16 from, u16 to)
{
	return tpp_pkt_mend(c, off, from, to, false);
}

TPP_INLINE int tpp_pkt_mend_pseudo(tpp_ctx_t *c, u32 off, u16 from, u16 to)
{
	return tpp_pkt_mend(c, off, from, to, true);
}

/* See offload.c. */
TPP_INLINE bool tpp_env_merges_stripped(void)
{
	return true;
}

TPP_INLINE bool tpp_env_can_segment(u8 carrier, u8 proto)
{
	return proto == IPPROTO_TCP || proto == IPPROTO_UDP;
}

#endif /* TPP_PACKET_H */
