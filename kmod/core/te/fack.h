/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A switch's FACKs: section 4.3 of the P4TE paper, as notices of wire.md. */
#ifndef TPP_CORE_FACK_H
#define TPP_CORE_FACK_H

#include "../tcpu/colour.h"
#include "../carrier/carrier.h"
#include "../base/record.h"
#include "../host/reply.h"
#include "../packet/tcp.h"
#include "queue_advice.h"

#define TPP_FACK_SPACING TPP_NS_PER_MS
/* A flow that we have not slowed for so long has no limit of ours to raise. */
#define TPP_LIMIT_LIFE TPP_NS_PER_S
/* So that no FACK is larger than its cause, and ACKs cause none. */
#define TPP_FACK_LEAST_PAYLOAD 128

/* The frame as it came in, which a router has since readdressed. */
TPP_INLINE bool tpp_link_inward(tpp_ctx_t *c, struct tpp_work *w,
				const struct tpp_port *in)
{
	struct tpp_link *link = &w->side.echo.link;
	int way = tpp_way_back(c, w, in->slot);

	link->ifindex = w->back.ifindex;
	if (way != TPP_WAY_ROUTED)
		return way == TPP_WAY_BRIDGED &&
		       !tpp_parse_link(c, link, w->pkt.l3);
	link->src = w->back.to.mac;
	link->dst = w->back.from;
	link->tags = 0;
	return true;
}

/* Has a notice of this kind sent to the source of w->pkt. Returns whether so. */
TPP_FUNC int tpp_fack_send(tpp_ctx_t *c, struct tpp_work *w,
			   const struct tpp_port *in, __u32 kind)
{
	const struct tpp_pkt *p;
	__u64 quote;

	if (TPP_UNSET(w) || TPP_UNSET(in))
		return false;
	p = &w->inner;
	tpp_parse_own(c, w);
	quote = p->l4 - p->l3 + TPP_TCP_LEN - 1;
	tpp_pin(quote);
	if (!tpp_is_segment(p) || tpp_tcp_payload(p) < TPP_FACK_LEAST_PAYLOAD ||
	    quote >= TPP_MAX_QUOTE ||
	    tpp_quote_load(c, w, w->side.echo.quote, quote + 1) ||
	    !tpp_link_inward(c, w, in) || !tpp_may_reply(c, w, &p->flow.src))
		return false;
	w->side.echo.quote_len = quote + 1;
	tpp_record_describe(&w->side.rec, p, in->ifindex, kind);
	w->side.rec.tag = tpp_tag_of(&w->pkt);
	w->side.rec.tpp_len = TPP_HDR_LEN;
	w->side.hdr = (struct tpp_hdr){ .ver_count = TPP_WIRE_VERSION << 4 };
	if (tpp_env_echo(c, &w->side.echo,
			 sizeof(w->side.echo) + TPP_RECORD_SIZE(TPP_HDR_LEN)))
		return tpp_counted(w, REPLY_LIMITED, false);
	return true;
}

/* The paper's rule: the kind of FACK that the colours call for, or 0. */
TPP_INLINE int tpp_colour_advice(const struct tpp_port_te *in, __u32 bucket,
				 const struct tpp_port *out, __u64 now)
{
	if (out->te.colour == TPP_YELLOW ||
	    !tpp_bucket_empty(in, bucket, false, now))
		return 0;
	return out->te.colour == TPP_RED ? TPP_NOTICE_SLOW_DOWN :
					   TPP_NOTICE_SPEED_UP;
}

/* Meters w->pkt against its class's safe rate, on its way out of `out`. */
TPP_FUNC int tpp_fack_consider(tpp_ctx_t *c, struct tpp_work *w,
			       struct tpp_flow_entry *flow,
			       const struct tpp_port *out, __u32 large)
{
	struct tpp_port *in = tpp_in_port(c);
	__u32 bucket = large ? TPP_BUCKET_LARGE : TPP_BUCKET_SHORT;
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_port_te *te;
	bool slow;
	int kind;

	if (TPP_UNSET(w) || TPP_UNSET(flow) || TPP_UNSET(out) || !sw || !in)
		return 0;
	te = tpp_port_te(sw, in);
	tpp_bucket_take(te, bucket, tpp_pkt_wire_len(c), w->now);
	if (!(sw->te_features & TPP_TE_FACKS) ||
	    in->role == TPP_ROLE_UNTRUSTED ||
	    (w->pkt.flow.proto != TPP_PROTO_TCP && !w->pkt.tpp))
		return 0;
	kind = sw->te.facks == TPP_FACKS_BY_QUEUE ?
		       tpp_queue_advice(c, w, flow, out->slot, large) :
		       tpp_colour_advice(te, bucket, out, w->now);
	slow = kind == TPP_NOTICE_SLOW_DOWN;
	if (!kind || (!slow && w->now > flow->slowed + TPP_LIMIT_LIFE))
		return 0;
	if (flow->facked &&
	    (w->now < flow->facked + TPP_FACK_SPACING ||
	     (__u32)(flow->bytes - flow->facked_bytes) < sw->te.window))
		return 0;
	if (!tpp_fack_send(c, w, in,
			   slow ? TPP_NOTICE_SLOW_DOWN : TPP_NOTICE_SPEED_UP))
		return 0;
	flow->facked = w->now;
	flow->facked_bytes = flow->bytes;
	if (!slow)
		return tpp_counted(w, FACKS_SPEED_UP, 0);
	flow->slowed = w->now;
	return tpp_counted(w, FACKS_SLOW_DOWN, 0);
}

#endif /* TPP_CORE_FACK_H */
