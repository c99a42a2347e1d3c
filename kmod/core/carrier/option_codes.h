/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The byte that stands for an address in the TCP option. */
#ifndef TPP_CORE_OPTION_CODES_H
#define TPP_CORE_OPTION_CODES_H

#include "../../uapi/tpp_map.h"
#include "../../uapi/tpp_option.h"
#include "../base/base.h"

#define TPP_NO_CODE \
	"the TCP option can read only the blocks Switch, PacketMetadata, Queue, Link and InputLink, and no register"

/*
 * Runs start at multiples of eight codes, so two numbers of sixteen digits are a
 * table: for each eight, the top digit of its address, and its place in its run.
 */
#define TPP_DIGITS(many) (~0ULL >> (64 - (many) / 2))
#define TPP_X_BLOCKS(first, base, many)                               \
	| (((base) >> 12) * 0x1111111111111111ULL & TPP_DIGITS(many)) \
			<< (first) / 2
#define TPP_X_OFFSETS(first, base, many) \
	| (0xfedcba9876543210ULL & TPP_DIGITS(many)) << (first) / 2

TPP_INLINE __u32 tpp_option_address(__u32 code)
{
	const __u64 blocks = 0 TPP_OPTION_CODES(TPP_X_BLOCKS);
	const __u64 offsets = 0 TPP_OPTION_CODES(TPP_X_OFFSETS);
	__u32 digit = code >> 1 & 0x3c;

	return (blocks >> digit & 0xf) << 12 | (offsets >> digit & 0xf) << 3 |
	       (code & 7);
}

/* -1 if the address has none. */
static inline int tpp_option_code(__u32 addr)
{
#define TPP_X_CODE(first, base, many) \
	if (addr - (base) < (many))   \
		return (int)(addr - (base) + (first));
	TPP_OPTION_CODES(TPP_X_CODE)
	return -1;
}

#endif /* TPP_CORE_OPTION_CODES_H */
