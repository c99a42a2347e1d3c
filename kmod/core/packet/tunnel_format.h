/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The headers of VXLAN (RFC 7348) and Geneve (RFC 8926). This file touches no
 * packet, and the tools use it too.
 */
#ifndef TPP_CORE_TUNNEL_FORMAT_H
#define TPP_CORE_TUNNEL_FORMAT_H

#include "../base/inet.h"

#define TPP_TUNNEL_LEN 8 /* of either, but for Geneve's options */
#define TPP_ETH_BRIDGED 0x6558 /* a whole Ethernet frame */

/* In the first word of each. */
#define TPP_VXLAN_HAS_VNI 0x08000000U
#define TPP_VXLAN_GPE 0x04000000U /* what follows need not be Ethernet */
#define TPP_VXLAN_REMOTE_SUM \
	0x00200000U /* the receiver makes the inner checksum */
#define TPP_GENEVE_VERSION 0xc0000000U
#define TPP_GENEVE_CONTROL 0x00800000U
#define TPP_GENEVE_OPTIONS_LEN(word) (((word) >> 24 & 0x3f) * 4)

struct tpp_tunnel {
	__u32 len;
	__u16 ethertype; /* of what follows; 0 if that is not for us to touch */
};

/* From a header's first word. */
TPP_INLINE struct tpp_tunnel tpp_tunnel_read(__be32 first, bool geneve)
{
	struct tpp_tunnel tunnel = { TPP_TUNNEL_LEN, 0 };
	__u32 word = tpp_ntoh32(first);

	if (geneve && !(word & (TPP_GENEVE_VERSION | TPP_GENEVE_CONTROL))) {
		tunnel.len += TPP_GENEVE_OPTIONS_LEN(word);
		tunnel.ethertype = (__u16)word;
	}
	if (!geneve && (word & (TPP_VXLAN_HAS_VNI | TPP_VXLAN_GPE |
				TPP_VXLAN_REMOTE_SUM)) == TPP_VXLAN_HAS_VNI)
		tunnel.ethertype = TPP_ETH_BRIDGED;
	return tunnel;
}

#endif /* TPP_CORE_TUNNEL_FORMAT_H */
