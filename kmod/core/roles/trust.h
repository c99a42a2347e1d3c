/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Where a TPP may come from, and where it may go. */
#ifndef TPP_CORE_TRUST_H
#define TPP_CORE_TRUST_H

#include "../carrier/own.h"
#include "../host/strip.h"
#include "option.h"

#define TPP_MAX_UDP_SEGMENTS 128 /* the kernel takes no more in one packet */

/*
 * A box further on may reassemble it and run the TPP. Linux lets no later fragment
 * replace these bytes, but keeps only whole units of eight.
 */
TPP_INLINE bool tpp_fragment_is_ours(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_pkt *p = &w->pkt;

	return (p->flags & TPP_PKT_ODD) ||
	       tpp_program_may_start(
		       c, w, p->l4 + sizeof(struct tpp_udp),
		       p->l4 + ((p->l3 + p->ip_len - p->l4) & ~7U));
}

/*
 * For a packet that tpp_concerns_us(). Any socket may have our port, so a datagram
 * is ours only if it may hold a TPP, in any segment. The others are counted.
 */
TPP_FUNC int tpp_is_ours(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 mss = tpp_pkt_gso_size(c), off;

	if (TPP_UNSET(w) || !w->pkt.flow.family)
		return true;
	/* Our port hides an IPv6 option: see tpp_ipv6_find(). */
	if ((w->pkt.flags & TPP_PKT_HIDDEN) && (w->pkt.flags & TPP_PKT_OPTIONS))
		return true;
	if (w->pkt.flags & TPP_PKT_IPV6_OPTION)
		return tpp_program_load(c, w, w->pkt.tpp, tpp_pkt_len(c)) ||
		       tpp_counted(w, NOT_OURS, false);
	if (w->pkt.flags & TPP_PKT_FRAGMENT)
		return mss || tpp_fragment_is_ours(c, w) ||
		       tpp_counted(w, NOT_OURS, false);
	off = w->pkt.l4 + sizeof(struct tpp_udp);
	for (int i = 0; i < TPP_MAX_UDP_SEGMENTS; i++) {
		if (tpp_program_load(c, w, off, tpp_pkt_len(c)))
			return true;
		off += mss;
		if (!mss || off >= tpp_pkt_len(c))
			return tpp_counted(w, NOT_OURS, false);
	}
	/* A guest's driver may ask for more segments than we look at. */
	return true;
}

/* Decides whether a packet that tpp_concerns_us() may leave. Sets w->in_slot. */
TPP_INLINE int tpp_admit(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 ifindex = tpp_pkt_in_ifindex(c);
	const struct tpp_port *in;

	w->in_slot = TPP_NO_SLOT;
	if (!ifindex) {
		/*
		 * Only its metadata can tell our wrapper from a forgery, as the
		 * socket may have given up its port by now.
		 */
		if (!tpp_did(c, TPP_DID_STAMP) && tpp_pkt_unprivileged(c) &&
		    tpp_is_ours(c, w))
			return tpp_counted(w, DROP_UNPRIVILEGED, TPP_DROP);
		w->in_slot = tpp_noted_slot(c);
		return TPP_PASS;
	}
	in = tpp_in_port(c);
	if (in && (in->role == TPP_ROLE_FABRIC || in->role == TPP_ROLE_HOST)) {
		w->in_slot = in->slot;
		return TPP_PASS;
	}
	if (tpp_is_own(c, w)) {
		/* A route has sent a guest's packet on to this port. */
		if (in && in->role == TPP_ROLE_EDGE)
			w->in_slot = in->slot;
		return TPP_PASS;
	}
	if (tpp_is_ours(c, w))
		return tpp_counted(w, DROP_UNTRUSTED, TPP_DROP);
	return TPP_PASS;
}

/* What arrives by an edge or untrusted port. */
TPP_INLINE int tpp_outside_ingress(tpp_ctx_t *c, struct tpp_work *w,
				   const struct tpp_switch *sw, __u32 role)
{
	if ((w->pkt.flags & TPP_PKT_HIDDEN) ||
	    (tpp_concerns_us(&w->pkt) && tpp_is_ours(c, w)))
		return tpp_counted(w, DROP_UNTRUSTED, TPP_DROP);
	if (w->pkt.option)
		tpp_option_refuse(c, w);
	/* Here its addresses are still those that its result was kept under. */
	if (role == TPP_ROLE_EDGE && sw->echoes_until)
		tpp_echo_send(c, w);
	return TPP_PASS;
}

/* A probe for a guest that we have yet to learn of is no breach of trust. */
TPP_FUNC int tpp_drop_nested(tpp_ctx_t *c, struct tpp_work *w)
{
	if (TPP_UNSET(w))
		return TPP_DROP;
	if (w->pkt.tpp && tpp_program_fetch(c, w, w->pkt.tpp) &&
	    !w->tpp.hdr.inner && !tpp_has_program(&w->tpp.hdr))
		return tpp_counted(w, REPLY_REFUSED, TPP_DROP);
	return tpp_counted(w, DROP_UNTRUSTED, TPP_DROP);
}

/*
 * For a packet that tpp_concerns_us(), about to leave by an edge or untrusted
 * port. A user's packet goes on without its TPP; the rest of ours stop here.
 * `loaded` says that it holds a valid TPP, now in the working memory.
 */
TPP_FUNC int tpp_outside_egress(tpp_ctx_t *c, struct tpp_work *w, __u32 loaded)
{
	if (TPP_UNSET(w))
		return TPP_DROP;
	/* No switch would run it: someone's own use of the port. */
	if (!loaded && (!tpp_is_ours(c, w) || w->pkt.tpp))
		return TPP_PASS;
	if (!loaded || !w->tpp.hdr.inner || (w->tpp.hdr.flags & TPP_F_DONE))
		return tpp_counted(w, DROP_UNTRUSTED, TPP_DROP);
	/* The frame no longer says who sent it, so no echo could get back. */
	w->tpp.hdr.flags &= ~TPP_F_ECHO;
	tpp_program_seal(w);
	if (tpp_strip(c, w, tpp_pkt_in_ifindex(c)) != TPP_PASS)
		return TPP_DROP;
	if (w->pkt.flags & TPP_PKT_CLAIMS)
		return tpp_drop_nested(c, w);
	tpp_count(w, STRIPPED);
	tpp_deliver(c, w);
	if (w->pkt.option)
		tpp_option_refuse(c, w);
	return TPP_PASS;
}

TPP_INLINE int tpp_untrusted_egress(tpp_ctx_t *c, struct tpp_work *w)
{
	if (!tpp_concerns_us(&w->pkt))
		return TPP_PASS;
	return tpp_outside_egress(
		c, w, w->pkt.tpp && tpp_program_fetch(c, w, w->pkt.tpp));
}

#endif /* TPP_CORE_TRUST_H */
