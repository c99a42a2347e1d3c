/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The record that goes in front of a reported TPP. */
#ifndef TPP_CORE_RECORD_H
#define TPP_CORE_RECORD_H

#include "work.h"

/* Describes a packet's flow, all but the time. */
TPP_INLINE void tpp_record_describe(struct tpp_record *rec,
				    const struct tpp_pkt *p, __u32 ifindex,
				    __u8 kind)
{
	*(union tpp_addr *)rec->src = p->flow.src;
	*(union tpp_addr *)rec->dst = p->flow.dst;
	rec->length = p->ip_len;
	rec->ifindex = ifindex;
	rec->sport = p->flow.sport;
	rec->dport = p->flow.dport;
	rec->segments = 1;
	rec->kind = kind;
	rec->proto = p->flow.proto;
	rec->carrier = TPP_CARRIER_UDP;
	rec->tos = p->tos;
	rec->reserved[0] = 0;
	rec->reserved[1] = 0;
}

/* The working record, for the flow in w->inner. */
TPP_INLINE void tpp_record_fill(struct tpp_work *w, __u32 ifindex, __u8 kind)
{
	tpp_record_describe(&w->rec, &w->inner, ifindex, kind);
	w->echo.quote_len = 0;
}

#endif /* TPP_CORE_RECORD_H */
