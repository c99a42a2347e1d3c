/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The packet half of core/base/env.h, on the helpers of tc.
 *
 * A program that writes to the packet directly makes the kernel unclone every
 * packet first, including those we leave alone. What a switch forwards is
 * seldom a clone, but TCP's own packets always are, so host ports have a
 * program that writes only through helpers.
 */
#ifndef TPP_BPF_PACKET_H
#define TPP_BPF_PACKET_H

#include "../core/packet/parse.h"
#include "../core/packet/program.h"
#include "qdisc.h"

#define PACKET_OTHERHOST 3
#define CHECKSUM_PARTIAL 3
/* The verifier wants a bound; headers further in take the helper's way. */
#define DIRECT_LIMIT 2048

TPP_INLINE __u32 tpp_pkt_len(tpp_ctx_t *c)
{
	return c->len;
}

TPP_INLINE __u32 tpp_pkt_wire_len(tpp_ctx_t *c)
{
	return c->wire_len;
}

TPP_INLINE __u32 tpp_pkt_gso_size(tpp_ctx_t *c)
{
	return c->gso_size;
}

TPP_INLINE __u32 tpp_pkt_segments(tpp_ctx_t *c)
{
	__u32 mss = c->gso_size, segments;

	if (!mss)
		return 1;
	/* Resizing a packet makes the kernel forget the count. */
	segments = c->gso_segs ? c->gso_segs : c->len / mss;
	return segments ? segments : 1;
}

TPP_INLINE __u32 tpp_pkt_mark(tpp_ctx_t *c)
{
	return c->mark;
}

TPP_INLINE __u32 tpp_pkt_priority(tpp_ctx_t *c)
{
	return c->priority;
}

TPP_INLINE void tpp_pkt_set_priority(tpp_ctx_t *c, __u32 priority)
{
	c->priority = priority;
}

TPP_INLINE bool tpp_pkt_has_socket(tpp_ctx_t *c)
{
	return c->sk;
}

TPP_INLINE __u32 tpp_pkt_in_ifindex(tpp_ctx_t *c)
{
	return c->ingress_ifindex;
}

TPP_INLINE __be32 tpp_pkt_vlan(tpp_ctx_t *c)
{
	if (!c->vlan_present)
		return 0;
	return tpp_hton32((__u32)tpp_ntoh16(c->vlan_proto) << 16 | c->vlan_tci);
}

TPP_INLINE void tpp_pkt_set_vlan(tpp_ctx_t *c, __u16 id)
{
	__be16 type = tpp_hton16(TPP_ETH_8021Q);

	if (c->vlan_present) {
		type = c->vlan_proto;
		id |= c->vlan_tci & ~TPP_VLAN_ID_MASK;
		bpf_skb_vlan_pop(c);
	}
	bpf_skb_vlan_push(c, type, id);
}

TPP_INLINE void tpp_pkt_pop_vlan(tpp_ctx_t *c)
{
	bpf_skb_vlan_pop(c);
}

TPP_INLINE void tpp_pkt_forget_hash(tpp_ctx_t *c)
{
	bpf_set_hash_invalid(c);
}

TPP_INLINE void tpp_pkt_delay(tpp_ctx_t *c, __u64 until)
{
	if (c->tstamp_type != BPF_SKB_TSTAMP_DELIVERY_MONO || c->tstamp < until)
		bpf_skb_set_tstamp(c, until, BPF_SKB_TSTAMP_DELIVERY_MONO);
}

TPP_INLINE bool tpp_pkt_for_other(tpp_ctx_t *c)
{
	return c->pkt_type == PACKET_OTHERHOST;
}

TPP_INLINE bool tpp_pkt_unprivileged(tpp_ctx_t *c)
{
	struct bpf_sock *sk = c->sk;

	return sk && bpf_sk_fullsock(sk) && bpf_get_socket_uid(c);
}

TPP_INLINE __u32 tpp_pkt_hash(tpp_ctx_t *c)
{
	return c->hash;
}

TPP_INLINE void tpp_pkt_set_hash(tpp_ctx_t *c, __u32 hash)
{
	bpf_set_hash(c, hash);
}

TPP_INLINE __u32 tpp_pkt_tc_index(tpp_ctx_t *c)
{
	return c->tc_index;
}

/* Ours come before the filters that could take it elsewhere. */
TPP_INLINE bool tpp_pkt_missed_hook(tpp_ctx_t *c)
{
	(void)c;
	return false;
}

TPP_INLINE void tpp_pkt_set_tc_index(tpp_ctx_t *c, __u32 index)
{
	c->tc_index = index;
}

TPP_INLINE int tpp_pkt_load(tpp_ctx_t *c, __u32 off, void *to, __u32 len)
{
	return (int)bpf_skb_load_bytes(c, off, to, len);
}

TPP_INLINE void *tpp_pkt_in_place(tpp_ctx_t *c, __u32 off, __u32 len)
{
	__u64 offset = off;
	__u8 *at, *end;

	/* clang 19 would move these to 32-bit registers, which spoils them. */
	__asm__ volatile("%0 = *(u32 *)(%2 + %3); %1 = *(u32 *)(%2 + %4)"
			 : "=&r"(at), "=&r"(end)
			 : "r"(c), "i"(offsetof(struct __sk_buff, data)),
			   "i"(offsetof(struct __sk_buff, data_end)));
	if (!__builtin_constant_p(off))
		tpp_pin(offset);
	if (__builtin_expect(offset >= DIRECT_LIMIT, 0))
		return NULL;
	at += offset;
	if (__builtin_expect(at + len > end, 0))
		return NULL;
	/* The verifier would follow a test for NULL both ways. */
	__builtin_assume(at != NULL);
	return at;
}

/* The kernel has seen to it: see the top of this file. */
TPP_INLINE bool tpp_pkt_owned(tpp_ctx_t *c, __u32 len)
{
	(void)c;
	(void)len;
	return true;
}

TPP_INLINE const void *tpp_pkt_peek(tpp_ctx_t *c, __u32 off, void *buf,
				    __u32 len)
{
	const void *at = tpp_pkt_in_place(c, off, len);

	if (__builtin_expect(!!at, 1))
		return at;
	return tpp_pkt_load(c, off, buf, len) ? NULL : buf;
}

TPP_INLINE int tpp_pkt_store(tpp_ctx_t *c, __u32 off, const void *from,
			     __u32 len)
{
	return (int)bpf_skb_store_bytes(c, off, from, len, 0);
}

TPP_INLINE int tpp_pkt_store_summed(tpp_ctx_t *c, __u32 off, const void *from,
				    __u32 len)
{
	return (int)bpf_skb_store_bytes(c, off, from, len,
					BPF_F_RECOMPUTE_CSUM);
}

TPP_INLINE int tpp_pkt_mend_l4(tpp_ctx_t *c, __u32 off, __u16 from, __u16 to)
{
#ifndef TPP_BPF_PLAIN
	/* The usual case, in which the helper would do nothing, slowly. */
	if (SKB_READ_BIT(SKB_OF(c), ip_summed) == CHECKSUM_PARTIAL)
		return 0;
#endif
	return (int)bpf_l4_csum_replace(c, off, from, to, sizeof(to));
}

TPP_INLINE int tpp_pkt_mend_pseudo(tpp_ctx_t *c, __u32 off, __u16 from,
				   __u16 to)
{
	return (int)bpf_l4_csum_replace(c, off, from, to,
					BPF_F_PSEUDO_HDR | sizeof(to));
}

/* The working memory holds no TPP while a segment is given the option. */
TPP_FUNC int move_payload(tpp_ctx_t *c, __u32 off, __u32 len)
{
	struct tpp_bpf_cpu *cpu = cpu_state(bpf_get_smp_processor_id());
	long err;

	if (!cpu || len > TPP_BUF_LEN ||
	    tpp_pkt_load(c, off, cpu->work.tpp.byte, tpp_size(len)))
		return -ENOSPC;
	err = bpf_skb_change_tail(c, off + len + TPP_OPTION_LEN, 0);
	if (err)
		return (int)err;
	/* Growing has made all of it writable. */
	return tpp_pkt_store(c, off + TPP_OPTION_LEN, cpu->work.tpp.byte,
			     tpp_size(len));
}

/*
 * No helper moves the start of a partial checksum, so a packet can grow only at its
 * end. That undoes GSO, and is refused in a tunnel with a partial checksum. Other
 * segments get their room from the socket: see sockets.h.
 */
TPP_INLINE int tpp_pkt_extend_tcp(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				  __u32 most)
{
	__u32 end = pkt->l4 + pkt->l4_len,
	      payload = pkt->l3 + pkt->ip_len - end;

	if (!payload)
		return (int)bpf_skb_change_tail(c, end + TPP_OPTION_LEN, 0);
	return c->gso_size || payload > most ? -ENOSPC :
					       move_payload(c, end, payload);
}

TPP_INLINE bool tpp_env_inserts_option(tpp_ctx_t *c)
{
	(void)c;
	return false;
}

TPP_FUNC int sum_start(tpp_ctx_t *c)
{
	const struct sk_buff *skb = SKB_OF(c);

	if (SKB_READ_BIT(skb, ip_summed) != CHECKSUM_PARTIAL)
		return 0;
	return (__u16)(SKB_READ(skb, csum_start) - SKB_READ(skb, mac_header));
}

TPP_INLINE __u32 tpp_pkt_sum_start(tpp_ctx_t *c)
{
	return sum_start(c);
}

/* `encapsulation` is cleared where no offload needs it, but this stays. */
TPP_FUNC int is_encapsulated(tpp_ctx_t *c)
{
	const struct sk_buff *skb = SKB_OF(c);

	return !!SKB_READ(skb, inner_protocol);
}

TPP_INLINE bool tpp_pkt_is_encapsulated(tpp_ctx_t *c)
{
	return is_encapsulated(c);
}

TPP_INLINE int tpp_pkt_duplicate(tpp_ctx_t *c)
{
	return (int)bpf_clone_redirect(c, c->ifindex, 0);
}

TPP_INLINE int tpp_pkt_cut(tpp_ctx_t *c, __u32 keep, __u32 len)
{
	long err = bpf_skb_change_tail(c, keep, 0);

	return (int)(err || len == keep ? err : bpf_skb_change_tail(c, len, 0));
}

/* We strip behind GRO. */
TPP_INLINE bool tpp_env_merges_stripped(void)
{
	return false;
}

/*
 * The kernel cannot segment our ethertype. And stripping leaves a packet marked
 * as a tunnel, which TCP ignores, but which makes a receiver on this machine
 * split a UDP GSO packet at the wrong place.
 */
TPP_INLINE bool tpp_env_can_segment(__u8 carrier, __u8 proto)
{
	if (carrier == TPP_CARRIER_IPV6 && proto == TPP_PROTO_UDP)
		return true;
	return carrier != TPP_CARRIER_ETHERNET && proto == TPP_PROTO_TCP;
}

/*
 * Sets the ethertype of a frame with no tags. No helper sets skb->protocol,
 * but popping a tag out of the frame reads it afresh.
 */
TPP_INLINE long retype(tpp_ctx_t *c, __u16 ethertype)
{
	__be16 type = tpp_hton16(ethertype), vlan = tpp_hton16(TPP_ETH_8021Q);

	return tpp_pkt_store(c, offsetof(struct tpp_eth, type), &type,
			     sizeof(type)) ||
	       bpf_skb_vlan_push(c, vlan, 0) || bpf_skb_vlan_push(c, vlan, 0) ||
	       bpf_skb_vlan_pop(c) || bpf_skb_vlan_pop(c);
}

TPP_INLINE bool is_ip(__u16 ethertype)
{
	return ethertype == TPP_ETH_IPV4 || ethertype == TPP_ETH_IPV6;
}

/* Ours, among the helper's flags: a function may have only five arguments. */
#define BEHIND_IP (1ULL << 32)

TPP_INLINE long adjust_room(tpp_ctx_t *c, int len, __u64 flags)
{
	return bpf_skb_adjust_room(
		c, len, flags & BEHIND_IP ? BPF_ADJ_ROOM_NET : BPF_ADJ_ROOM_MAC,
		flags & ~BEHIND_IP);
}

/* The helper resizes only what is plainly IP, so anything else poses as that. */
TPP_INLINE long resize_untagged(tpp_ctx_t *c, int len, __u64 flags, __u16 from,
				__u16 to)
{
	__u16 pose = is_ip(to) ? to : TPP_ETH_IPV4;
	long err;

	if (!is_ip(from)) {
		if (retype(c, pose))
			return -ENOMEM;
		from = pose;
	}
	err = adjust_room(c, len, flags);
	if (!err && from != to && retype(c, to))
		return -ENOMEM;
	return err;
}

/* Takes the VLAN tags off, resizes, and puts them back. Returns the offset. */
TPP_FUNC int resize_framed(tpp_ctx_t *c, const struct tpp_pkt *pkt, int len,
			   __u64 flags, __u32 ethertype)
{
	struct tpp_link link = { 0 };
	int off = TPP_ETH_LEN;
	__u32 popped = 0;
	long err;

	if (TPP_UNSET(pkt) || tpp_parse_link(c, &link, pkt->l3))
		return -EOPNOTSUPP;
	while (popped <= TPP_MAX_VLANS && popped < link.tags &&
	       !bpf_skb_vlan_pop(c))
		popped++;
	err = popped < link.tags ?
		      -ENOMEM :
		      resize_untagged(c, len, flags, pkt->ethertype, ethertype);
#pragma unroll
	for (int i = TPP_MAX_VLANS; i >= 0; i--) {
		__u32 tag = tpp_ntoh32(link.tag[i]);

		if ((__u32)i >= popped)
			continue;
		if (bpf_skb_vlan_push(c, tpp_hton16(tag >> 16), tag & 0xffff))
			return -ENOMEM;
		off += i ? TPP_VLAN_LEN : 0;
	}
	return err ? (int)err : off;
}

TPP_INLINE int resize(tpp_ctx_t *c, const struct tpp_pkt *pkt, int len,
		      __u64 flags, __u16 ethertype)
{
	long err;

	if (pkt->l3 != TPP_ETH_LEN || pkt->ethertype != ethertype)
		return resize_framed(c, pkt, len, flags, ethertype);
	err = adjust_room(c, len, flags);
	return err ? (int)err : TPP_ETH_LEN;
}

/* SKBTX_HW_TSTAMP, as a socket sets it. */
#define HARDWARE_TIMESTAMP 0x01

TPP_INLINE bool tpp_pkt_is_timed(tpp_ctx_t *c)
{
	const struct sk_buff *skb = SKB_OF(c);
	const struct skb_shared_info *info;

	info = (const void *)(BPF_CORE_READ(skb, head) +
			      BPF_CORE_READ(skb, end));
	return BPF_CORE_READ(info, tx_flags) & HARDWARE_TIMESTAMP;
}

/* Whether a socket's packet may need a new head for `len` more bytes and tags. */
TPP_INLINE bool is_cramped(tpp_ctx_t *c, __u32 len)
{
	const struct sk_buff *skb;

	if (!c->sk)
		return false;
	skb = SKB_OF(c);
	return SKB_READ(skb, mac_header) < len + 2 * TPP_VLAN_LEN;
}

/*
 * Such a packet keeps the truesize of its old head. TCP behind a veth would warn
 * of that as it merged the packet's pages into its queue, which it does not try
 * if some of the data lies in the head.
 */
TPP_INLINE void keep_unmerged(tpp_ctx_t *c)
{
	const struct sk_buff *skb = SKB_OF(c);
	__u32 paged = SKB_READ(skb, data_len);

	if (paged)
		bpf_skb_pull_data(c, c->len - paged + 1);
}

/* Whether its checksum is still to be made, and is not that of a tunnel's payload. */
TPP_INLINE bool has_plain_offloads(tpp_ctx_t *c)
{
	const struct sk_buff *skb = SKB_OF(c);

	return SKB_READ_BIT(skb, ip_summed) == CHECKSUM_PARTIAL &&
	       !SKB_READ_BIT(skb, encapsulation);
}

TPP_INLINE int tpp_pkt_grow(tpp_ctx_t *c, const struct tpp_pkt *pkt, __u32 len,
			    __u32 how)
{
	__u64 flags = how & TPP_GROW_SHRINK_GSO ? 0 : BPF_F_ADJ_ROOM_FIXED_GSO;
	__u64 tunnel = pkt->flow.family == 4 ? BPF_F_ADJ_ROOM_ENCAP_L3_IPV4 :
					       BPF_F_ADJ_ROOM_ENCAP_L3_IPV6;
	__u16 ethertype = TPP_ETHERTYPE;
	bool cramped = is_cramped(c, len);
	int off;

	if (how & TPP_GROW_IPV6) {
		/*
		 * The segments of a tunnel are larger than we can tell. Others that have
		 * no partial checksum may each have headers of their own.
		 */
		if (c->gso_size && !has_plain_offloads(c))
			return -EOPNOTSUPP;
		ethertype = pkt->ethertype;
		flags |= BEHIND_IP;
	} else if (!(how & TPP_GROW_ETHERNET)) {
		ethertype = pkt->ethertype;
		flags |= BPF_F_ADJ_ROOM_ENCAP_L4_UDP | tunnel;
	} else if (has_plain_offloads(c)) {
		/*
		 * A NIC that offers to sum anything may have to find the headers itself,
		 * which it cannot behind our ethertype. No helper finishes a checksum. But
		 * the kernel does for a tunnel, unless the driver knows that kind.
		 */
		flags |= tunnel;
	}
	off = resize(c, pkt, (int)len, flags, ethertype);
	if (cramped)
		keep_unmerged(c);
	return off;
}

/*
 * Cutting leaves the transport header's offset as it is. A guest may label a
 * wrapped packet as plain TCP, with that offset among the bytes that go, and the
 * kernel would then look for segments' headers outside the packet.
 */
TPP_INLINE bool is_mislabelled(tpp_ctx_t *c, __u32 cut)
{
	const struct sk_buff *skb = SKB_OF(c);
	__u32 offset;

	if (SKB_READ_BIT(skb, encapsulation))
		return false;
	offset =
		SKB_READ(skb, transport_header) - SKB_READ(skb, network_header);
	return offset && offset < cut;
}

TPP_INLINE int tpp_pkt_shrink(tpp_ctx_t *c, const struct tpp_pkt *pkt,
			      __u32 len, __u16 ethertype)
{
	__u64 flags = BPF_F_ADJ_ROOM_FIXED_GSO;

	if (c->gso_size && is_mislabelled(c, len))
		return -EINVAL;
	if (pkt->flags & TPP_PKT_IPV6_OPTION)
		flags |= BEHIND_IP | BPF_F_ADJ_ROOM_NO_CSUM_RESET;
	return resize(c, pkt, -(int)len, flags, ethertype);
}

#endif /* TPP_BPF_PACKET_H */
