/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The Ethernet carrier: the TPP, under an ethertype of its own, and then the
 * frame's payload as it was. It is the smallest wrapper, but no router passes it.
 */
#ifndef TPP_CORE_ETHERNET_H
#define TPP_CORE_ETHERNET_H

#include "../packet/program.h"

TPP_INLINE void tpp_ethernet_find(struct tpp_pkt *p)
{
	if (p->ethertype != TPP_ETHERTYPE)
		return;
	p->flags = TPP_PKT_CLAIMS;
	p->tpp = p->l3;
}

/* Writes the first `filled` bytes of the TPP at `off`. */
TPP_INLINE int tpp_ethernet_write(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
				  __u32 filled)
{
	return tpp_pkt_store_summed(c, off, w->tpp.byte, tpp_size(filled));
}

/* Returns the new offset of w->inner, or a negative errno. */
TPP_INLINE int tpp_ethernet_remove(tpp_ctx_t *c, const struct tpp_work *w)
{
	return tpp_pkt_shrink(c, &w->pkt, w->inner.l3 - w->pkt.l3,
			      w->inner.ethertype);
}

#endif /* TPP_CORE_ETHERNET_H */
