/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The kernel's policy rules, which say in which tables a packet's route is sought. */
#ifndef _UAPI_TPP_LOOKUPS_H
#define _UAPI_TPP_LOOKUPS_H

#include <linux/types.h>

#define TPP_MAX_LOOKUPS 256
#define TPP_TABLE_MAIN 0 /* other tables have the kernel's numbers */

#define TPP_LOOKUP_F_IN \
	0x1 /* it tests `in_ifindex`, which is 0 for own packets */
#define TPP_LOOKUP_F_INVERT 0x2 /* all its tests but that of the family */
#define TPP_LOOKUP_F_STOP \
	0x4 /* a packet that matches has no route that we know */
#define TPP_LOOKUP_F_ALL 0x7

/* One of a list that is tried in order. With an empty list, the main table is. */
struct tpp_lookup {
	__u32 index;
	__u32 count; /* of the list, from now on */
	__u64 src[2], dst[2]; /* as TPP_A_PREFIX_ADDR */
	__u32 table;
	__u32 in_ifindex;
	__u32 mark, mark_mask;
	__u16 sport[2], dport[2]; /* first and last; zeros for any */
	__u8 family; /* 4 or 6 */
	__u8 src_len, dst_len; /* of 128 */
	__u8 shortest; /* a route with a shorter prefix is passed over */
	__u8 proto; /* 0 for any */
	__u8 dscp, dscp_mask;
	__u8 flags;
};

#endif /* _UAPI_TPP_LOOKUPS_H */
