/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the IPv6 option of uapi/tpp_wire.h holds, and how to know one. */
#ifndef TPP_CORE_IPV6_FORMAT_H
#define TPP_CORE_IPV6_FORMAT_H

#include "../base/access.h"
#include "option_format.h"

#define TPP_IPV6_FLAGS (TPP_F_WIDE | TPP_F_ECHO | TPP_F_OVERFLOW | TPP_F_FAULT)

/* The start of a hop-by-hop header of ours. */
struct tpp_ipv6_head {
	struct tpp_ipv6_option option;
	struct tpp_hdr hdr;
};

/* A copy's destination options header, which follows its hop-by-hop one. */
struct tpp_ipv6_copy {
	struct tpp_ipv6_option option;
	__be32 zero;
	struct tpp_copy_hdr hdr;
	struct tpp_ip6 quote;
};

/* Of the extension header that holds an option of `len` bytes. */
TPP_INLINE __u32 tpp_ipv6_len(__u32 len)
{
	return (sizeof(struct tpp_ipv6_option) + len + 7) & ~7U;
}

TPP_INLINE struct tpp_ipv6_option tpp_ipv6_option(__u8 next, __u8 type,
						  __u32 len)
{
	return (struct tpp_ipv6_option){ next, tpp_ipv6_len(len) / 8 - 1, type,
					 len };
}

/* Other experiments share the type, so every length must agree too. */
TPP_INLINE bool tpp_ipv6_is_ours(const struct tpp_ipv6_head *h)
{
	return h->option.type == TPP_IPV6_OPTION &&
	       TPP_HDR_VERSION(&h->hdr) == TPP_WIRE_VERSION &&
	       !(h->hdr.flags & ~TPP_IPV6_FLAGS) &&
	       h->option.len == TPP_HDR_ROUTE_OFF(&h->hdr) &&
	       (h->option.units + 1U) * 8 == tpp_ipv6_len(h->option.len) &&
	       (h->hdr.inner == tpp_hton16(TPP_ETH_IPV6) || !h->hdr.inner);
}

/*
 * Why a well-formed program cannot take the option, or NULL. An edge of release 0.1
 * lets a guest's forgery through, so no switch may believe one that writes.
 */
static inline const char *tpp_ipv6_refusal(const __u8 *program)
{
	struct tpp_hdr hdr;

	tpp_copy(&hdr, program, sizeof(hdr));
	if (!tpp_uses_only(program, ~(__u64)TPP_WRITING_OPS))
		return "the IPv6 option takes no program that writes to a switch";
	if (TPP_HDR_ROUTE_OFF(&hdr) > TPP_IPV6_MAX_LEN)
		return "the IPv6 option takes a program of at most 255 bytes, with its memory";
	return NULL;
}

#endif /* TPP_CORE_IPV6_FORMAT_H */
