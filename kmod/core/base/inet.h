/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The headers of other protocols, addresses, and the Internet checksum.
 * The three builds have no system header for these in common.
 */
#ifndef TPP_CORE_INET_H
#define TPP_CORE_INET_H

#include "base.h"

#define TPP_ETH_IPV4 0x0800
#define TPP_ETH_IPV6 0x86dd
#define TPP_ETH_8021Q 0x8100
#define TPP_ETH_8021AD 0x88a8
#define TPP_ETH_LEN 14
#define TPP_VLAN_LEN 4
#define TPP_VLAN_ID_MASK 0x0fff
#define TPP_MAX_VLANS 2 /* in the frame; one more may be in the metadata */

enum {
	TPP_PROTO_HOP_OPTIONS = 0,
	TPP_PROTO_ICMP = 1,
	TPP_PROTO_TCP = 6,
	TPP_PROTO_UDP = 17,
	TPP_PROTO_DCCP = 33,
	TPP_PROTO_ROUTING = 43,
	TPP_PROTO_FRAGMENT = 44,
	TPP_PROTO_ICMP6 = 58,
	TPP_PROTO_DST_OPTIONS = 60,
	TPP_PROTO_SCTP = 132,
	TPP_PROTO_UDPLITE = 136,
};

#define TPP_IP_DF 0x4000
#define TPP_IP_MF 0x2000
#define TPP_IP_OFFSET 0x1fff
#define TPP_IP_MAX_LEN 65535
#define TPP_DEFAULT_TTL 64
#define TPP_TCP_LEN 20
#define TPP_TCP_FIN 0x01
#define TPP_TCP_SYN 0x02
#define TPP_TCP_RST 0x04
#define TPP_TCP_PSH 0x08
#define TPP_TCP_ACK 0x10

struct tpp_mac {
	__u16 half[3];
};

struct tpp_eth {
	struct tpp_mac dst;
	struct tpp_mac src;
	__be16 type;
};

struct tpp_ip4 {
	__u8 ver_ihl;
	__u8 tos;
	__be16 len;
	__be16 id;
	__be16 frag;
	__u8 ttl;
	__u8 proto;
	__u16 check;
	__be32 src;
	__be32 dst;
};

struct tpp_ip6 {
	__be32 ver_tos_label;
	__be16 len;
	__u8 next;
	__u8 ttl;
	__be32 src[4];
	__be32 dst[4];
};

struct tpp_udp {
	__be16 sport;
	__be16 dport;
	__be16 len;
	__u16 check;
};

struct tpp_tcp {
	__be16 sport;
	__be16 dport;
	__be32 seq;
	__be32 ack;
	__u8 words; /* in the high four bits */
	__u8 flags;
	__be16 window;
	__u16 check;
	__be16 urgent;
};

/* IPv4 is held as ::ffff:a.b.c.d. */
union tpp_addr {
	__u8 byte[16];
	__be32 word[4];
	__be64 half[2];
};

#define TPP_V4_PREFIX_LEN 96

TPP_INLINE void tpp_addr_set4(union tpp_addr *addr, __be32 v4)
{
	addr->half[0] = 0;
	addr->word[2] = tpp_hton32(0xffff);
	addr->word[3] = v4;
}

TPP_INLINE bool tpp_addr_is4(const union tpp_addr *addr)
{
	return !addr->half[0] && addr->word[2] == tpp_hton32(0xffff);
}

TPP_INLINE bool tpp_addr_equal(const union tpp_addr *a, const union tpp_addr *b)
{
	return a->half[0] == b->half[0] && a->half[1] == b->half[1];
}

TPP_INLINE bool tpp_addr_within(const union tpp_addr *addr,
				const union tpp_addr *prefix, __u32 len)
{
	__u64 high = tpp_ntoh64(addr->half[0] ^ prefix->half[0]);
	__u64 low = tpp_ntoh64(addr->half[1] ^ prefix->half[1]);

	if (len <= 64)
		return !len || !(high >> (64 - len));
	return !high && !(low >> ((128 - len) & 63));
}

/* An IPv6 prefix such as ::/0 spans the form that we keep IPv4 in. */
TPP_INLINE bool tpp_prefix_applies(const union tpp_addr *addr, __u32 len)
{
	return len >= TPP_V4_PREFIX_LEN || !tpp_addr_is4(addr);
}

TPP_INLINE __u32 tpp_ip_hlen(bool v4)
{
	return v4 ? sizeof(struct tpp_ip4) : sizeof(struct tpp_ip6);
}

/* Sums are kept in the byte order of the words they were made from. */
TPP_INLINE __u16 tpp_fold(__u64 sum)
{
	sum = (sum & 0xffffffff) + (sum >> 32);
	sum = (sum & 0xffff) + (sum >> 16);
	sum = (sum & 0xffff) + (sum >> 16);
	return (__u16)(sum + (sum >> 16));
}

typedef __u32 __attribute__((may_alias)) tpp_alias32;
typedef __u16 __attribute__((may_alias)) tpp_alias16;

/* `len` is a multiple of four, and constant in eBPF. */
TPP_INLINE __u64 tpp_sum(const void *data, __u32 len)
{
	const tpp_alias32 *word = data;
	__u64 sum = 0;

	for (__u32 i = 0; i < len / 4; i++)
		sum += word[i];
	return sum;
}

/* A checksum after data that summed to `from` has come to sum to `to`. */
TPP_INLINE __u16 tpp_check_update(__u16 check, __u64 from, __u64 to)
{
	return (__u16)~tpp_fold((__u16)~check + (__u16)~tpp_fold(from) + to);
}

#endif /* TPP_CORE_INET_H */
