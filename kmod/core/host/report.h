/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Results: to user space here, and back to the sender if it asked. */
#ifndef TPP_CORE_REPORT_H
#define TPP_CORE_REPORT_H

#include "../carrier/peer.h"
#include "../base/record.h"
#include "../packet/duplicate.h"
#include "reply.h"

/* Keeps what the echo will need of a packet that is about to be stripped. */
TPP_FUNC int tpp_echo_prepare(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_pkt *p;
	int headers, len, room;

	if (TPP_UNSET(w))
		return 0;
	p = &w->inner;
	headers = p->l4 - p->l3;
	len = headers + (p->flow.proto == TPP_PROTO_TCP ? p->l4_len : 8);
	/* An echo is never larger than what it answers. */
	room = (int)(p->l3 + p->ip_len - w->pkt.l3 - w->rec.tpp_len -
		     tpp_outer_len(p->flow.family == 4) -
		     sizeof(struct tpp_notice));
	/* But for this, or a short datagram in the option could have none. */
	if (p->flags & TPP_PKT_SKIPPED)
		room += TPP_OUTER_MAX;
	len = tpp_min(len, TPP_MAX_QUOTE);
	len = tpp_min(len, room);
	len = tpp_min(len, (int)p->ip_len);
	if (!p->flow.family || (w->pkt.flags & TPP_PKT_GROUP) ||
	    len < headers + 4)
		return tpp_counted(w, REPLY_REFUSED, 0);
	if (!tpp_may_reply(c, w, &p->flow.src) ||
	    tpp_parse_link(c, &w->echo.link, w->pkt.l3) ||
	    tpp_quote_load(c, w, w->echo.quote,
			   tpp_min(tpp_size(len), TPP_MAX_QUOTE)))
		return 0;
	w->echo.link.ifindex = w->rec.ifindex;
	w->echo.quote_len = len;
	return 0;
}

/* Hands on the record and the TPP in the working memory. */
TPP_FUNC int tpp_deliver(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u32 len;

	if (TPP_UNSET(w) || !sw)
		return 0;
	len = TPP_RECORD_SIZE(tpp_index(w->rec.tpp_len, TPP_BUF_LEN));
	if (w->echo.quote_len) {
		if (tpp_env_echo(c, &w->echo, tpp_size(sizeof(w->echo) + len)))
			tpp_count(w, REPLY_LIMITED);
		else
			tpp_count(w, ECHOED);
	}
	/* An empty TPP only held its packet to a path. */
	if (!sw->listening || (!tpp_has_program(&w->tpp.hdr) &&
			       w->rec.kind == TPP_RECORD_RECEIVED))
		return 0;
	w->rec.time = tpp_env_now();
	if (tpp_env_report(c, &w->rec, tpp_size(len)))
		return tpp_counted(w, RESULTS_LOST, 0);
	return tpp_counted(w, REPORTED, 0);
}

/*
 * Takes the DONE TPP in the working memory if it answers something that this
 * box sent: a liveness probe, or a stamped packet. Returns whether it did.
 */
TPP_FUNC int tpp_take_reply(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex)
{
	union {
		struct tpp_notice notice;
		struct tpp_probe probe;
	} body;
	const struct tpp_pkt *p;
	__u32 off;

	if (TPP_UNSET(w) || !w->pkt.flow.family)
		return false;
	p = &w->pkt;
	off = p->tpp + w->rec.tpp_len;
	if (tpp_pkt_load(c, off, &body, sizeof(body)))
		return false;
	if (!body.notice.kind)
		return tpp_peer_replied(c, w, &body.probe);
	tpp_parse_at(c, &w->inner, off + sizeof(body.notice), p->ethertype);
	if (body.notice.kind > TPP_NOTICE_SPEED_UP ||
	    !tpp_addr_equal(&w->inner.flow.src, &p->flow.dst) ||
	    !tpp_peer_find(c, &w->inner.flow.src, &w->inner.flow.dst))
		return false;
	/* The kinds of notice and of record are numbered alike. */
	tpp_record_fill(w, ifindex, body.notice.kind);
	w->rec.tag = tpp_ntoh16(body.notice.tag);
	if (body.notice.zero == TPP_CARRIER_IPV6)
		w->rec.carrier = TPP_CARRIER_IPV6;
	if (body.notice.kind == TPP_NOTICE_ECHO)
		tpp_record_repeat(c, w, &w->inner);
	tpp_count(w, NOTICES);
	tpp_deliver(c, w);
	return true;
}

#endif /* TPP_CORE_REPORT_H */
