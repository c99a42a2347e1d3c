/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The part of core/base/env.h that changes a packet, for a program that may only
 * read one. The carriers name these functions, but a drop report calls none.
 */
#ifndef TPP_BPF_READ_ONLY_H
#define TPP_BPF_READ_ONLY_H

#include "../core/base/env.h"

#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunused-parameter"

#define REFUSED(name, ...)                             \
	TPP_INLINE int name(tpp_ctx_t *c, __VA_ARGS__) \
	{                                              \
		return -EOPNOTSUPP;                    \
	}

REFUSED(tpp_pkt_store, __u32 off, const void *from, __u32 len)
REFUSED(tpp_pkt_store_summed, __u32 off, const void *from, __u32 len)
REFUSED(tpp_pkt_mend_l4, __u32 off, __u16 from, __u16 to)
REFUSED(tpp_pkt_mend_pseudo, __u32 off, __u16 from, __u16 to)
REFUSED(tpp_pkt_grow, const struct tpp_pkt *pkt, __u32 len, __u32 how)
REFUSED(tpp_pkt_shrink, const struct tpp_pkt *pkt, __u32 len, __u16 ethertype)
REFUSED(tpp_pkt_extend_tcp, const struct tpp_pkt *pkt, __u32 most)

TPP_INLINE __u32 tpp_pkt_sum_start(tpp_ctx_t *c)
{
	return 0;
}

TPP_INLINE void *tpp_pkt_in_place(tpp_ctx_t *c, __u32 off, __u32 len)
{
	return NULL;
}

TPP_INLINE __u32 tpp_pkt_in_ifindex(tpp_ctx_t *c)
{
	return 0;
}

TPP_INLINE __u32 tpp_pkt_tc_index(tpp_ctx_t *c)
{
	return 0;
}

TPP_INLINE bool tpp_pkt_missed_hook(tpp_ctx_t *c)
{
	return false;
}

TPP_INLINE void tpp_pkt_set_tc_index(tpp_ctx_t *c, __u32 index)
{
}

TPP_INLINE void tpp_socket_want_room(tpp_ctx_t *c, bool wanted)
{
}

#pragma clang diagnostic pop

#endif /* TPP_BPF_READ_ONLY_H */
