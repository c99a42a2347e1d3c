/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Sending a second packet in front of a user's: a wrapped copy of its headers, or
 * a bare ACK. eBPF cannot make a packet, but can duplicate one. So the duplicate
 * comes through the same hook, where tpp_copy_finish() cuts it down.
 */
#ifndef TPP_CORE_COPY_H
#define TPP_CORE_COPY_H

#include "skips.h"
#include "wrap.h"

#define TPP_SHORT_TTL 16

/* A receiver of release 0.1 strips this much, and sends the rest back. */
TPP_INLINE __u32 tpp_probe_shell_len(const struct tpp_pkt *p)
{
	return tpp_outer_len(p->flow.family == 4) + TPP_HDR_LEN;
}

/* What lies between a copy's TPP and the headers of w->pkt. */
TPP_INLINE __u32 tpp_copy_gap(const struct tpp_work *w, __u32 kind)
{
	if (w->copy.carrier == TPP_CARRIER_IPV6)
		return sizeof(struct tpp_ipv6_copy);
	return sizeof(w->copy.hdr) +
	       (kind == TPP_COPY_AS_PROBE ? tpp_probe_shell_len(&w->pkt) : 0);
}

/*
 * Sends a duplicate of w->pkt that is to become this kind. A copy has the rule's
 * program only if it is `stamped`. Any hook may run meanwhile, for a packet that
 * a qdisc lets go, so this puts back what the caller needs to go on with w->pkt.
 */
TPP_FUNC int tpp_copy_send(tpp_ctx_t *c, struct tpp_work *w, __u32 kind,
			   __u32 stamped)
{
	struct {
		struct tpp_risk risk;
		__u64 rank, now;
		__u32 out, route;
		__u16 winner, matched, tag;
		__u8 skipped, fits, dead_path;
	} kept;

	if (TPP_UNSET(w))
		return 0;
	kept = (__typeof__(kept)){ w->risk,
				   w->walk.rank,
				   w->now,
				   w->pkt.flow.out_ifindex,
				   w->routing.route,
				   w->walk.winner,
				   w->walk.matched,
				   w->tag,
				   w->skipped,
				   w->walk.fits,
				   w->routing.dead_path };
	if (!stamped)
		w->walk.winner = 0;
	w->copy.kind = kind;
	tpp_pkt_duplicate(c);
	w->copy.kind = TPP_COPY_NONE;
	w->risk = kept.risk;
	w->walk.rank = kept.rank;
	w->now = kept.now;
	w->routing.route = kept.route;
	w->walk.winner = kept.winner;
	w->walk.matched = kept.matched;
	w->tag = kept.tag;
	w->skipped = kept.skipped;
	w->walk.fits = kept.fits;
	w->routing.dead_path = kept.dead_path;
	tpp_parse(c, w);
	tpp_pkt_load(c, w->pkt.l4, &w->tcp, sizeof(w->tcp));
	w->pkt.flow.in_ifindex = tpp_filtered_ifindex(c);
	w->pkt.flow.out_ifindex = kept.out;
	return 0;
}

/* Cuts w->pkt down to its headers, and pads it to an IP length of `len`. */
TPP_FUNC int tpp_copy_cut(tpp_ctx_t *c, struct tpp_work *w, __u32 len)
{
	struct tpp_pkt *p;
	__u32 headers;
	__be16 udp_len;

	if (TPP_UNSET(w))
		return -EINVAL;
	p = &w->pkt;
	headers = tpp_headers_len(p);
	len = tpp_max(len, headers);
	if (tpp_pkt_cut(c, p->l3 + headers, p->l3 + len))
		return -EOPNOTSUPP;
	/* A NIC that finishes the inner checksum may go by these lengths. */
	udp_len = tpp_hton16(p->l3 + len - p->l4);
	if (p->flow.proto == TPP_PROTO_UDP)
		tpp_pkt_store(c, p->l4 + offsetof(struct tpp_udp, len),
			      &udp_len, sizeof(udp_len));
	p->ip_len = len;
	return tpp_ip_store_len(c, p, len);
}

/* Mends the checksum of w->pkt, whose transport was `was` bytes before its cut. */
TPP_INLINE void tpp_copy_mend(tpp_ctx_t *c, struct tpp_work *w, __u32 was)
{
	__u32 check = tpp_check_off(&w->pkt);

	if (!check)
		return;
	tpp_pkt_mend_pseudo(
		c, check, (TPP_FORCE __u16)tpp_hton16(was),
		(TPP_FORCE __u16)tpp_hton16(tpp_transport_len(&w->pkt)));
	/* A finished checksum is now wrong by just what the packet sums to. */
	tpp_pkt_mend_l4(c, check, 0, tpp_blank_sum(c, w, &w->pkt));
}

/* Makes w->pkt an ACK with no data, and the sequence numbers of w->copy. */
TPP_FUNC int tpp_copy_to_ack(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 was;

	if (TPP_UNSET(w))
		return TPP_DROP;
	was = tpp_transport_len(&w->pkt);
	if (tpp_copy_cut(c, w, 0) ||
	    tpp_pkt_load(c, w->pkt.l4, &w->tcp, sizeof(w->tcp)))
		return TPP_DROP;
	w->tcp.seq = tpp_hton32(w->copy.seq);
	w->tcp.ack = tpp_hton32(w->copy.ack);
	w->tcp.flags = TPP_TCP_ACK;
	tpp_pkt_store(c, w->pkt.l4, &w->tcp, sizeof(w->tcp));
	tpp_copy_mend(c, w, was);
	return tpp_counted(w, BARE_ACKS, TPP_REDIRECT);
}

/* Writes at `off` the packet and empty TPP that make a copy a liveness probe. */
TPP_FUNC int tpp_copy_shell(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	struct tpp_outer o = { .ttl = TPP_DEFAULT_TTL };
	__u8 *from;

	if (TPP_UNSET(w))
		return 0;
	o.src = &w->pkt.flow.src;
	o.dst = &w->pkt.flow.dst;
	o.payload = TPP_HDR_LEN + sizeof(w->copy.hdr) + w->pkt.ip_len;
	o.sport = w->tag ? w->tag : TPP_UDP_PORT;
	/* At our next hook, this is what seems to have been wrapped. */
	w->pkt.flow.sport = o.sport;
	w->pkt.flow.dport = TPP_UDP_PORT;
	tpp_own_note(c, w);
	tpp_stamp_empty(w);
	from = (__u8 *)w + offsetof(struct tpp_work, tpp);
	if (w->pkt.flow.family == 4) {
		tpp_outer_write4(from - tpp_outer_len(true), &o);
		return tpp_pkt_store_summed(c, off, from - tpp_outer_len(true),
					    tpp_outer_len(true) + TPP_HDR_LEN);
	}
	tpp_outer_write6(from - tpp_outer_len(false), &o);
	return tpp_pkt_store_summed(c, off, from - tpp_outer_len(false),
				    tpp_outer_len(false) + TPP_HDR_LEN);
}

/*
 * A copy in the IPv6 option is a packet of the flow itself, since the path may tell
 * flows apart. Firewalls must find it sound, and for TCP that means no false data.
 */
TPP_FUNC int tpp_copy_cut_sound(tpp_ctx_t *c, struct tpp_work *w, __u32 len)
{
	__u8 ack = TPP_TCP_ACK;
	__u32 was;

	if (TPP_UNSET(w))
		return -EINVAL;
	was = tpp_transport_len(&w->pkt);
	if (tpp_copy_cut(c, w, w->pkt.flow.proto == TPP_PROTO_TCP ? 0 : len))
		return -EOPNOTSUPP;
	if (w->pkt.flow.proto == TPP_PROTO_TCP)
		tpp_pkt_store(c, w->pkt.l4 + offsetof(struct tpp_tcp, flags),
			      &ack, sizeof(ack));
	tpp_copy_mend(c, w, was);
	return 0;
}

/* Writes at `off` the header that keeps such a copy from any socket. */
TPP_FUNC int tpp_copy_destination(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	struct tpp_ipv6_copy *copy;

	if (TPP_UNSET(w))
		return 0;
	copy = (void *)w->side.echo.quote;
	copy->option = tpp_ipv6_option(w->pkt.flow.proto, TPP_IPV6_COPY,
				       sizeof(*copy) - sizeof(copy->option));
	copy->zero = 0;
	copy->hdr = w->copy.hdr;
	tpp_ip6_write(&copy->quote, &w->pkt, w->pkt.flow.proto, w->pkt.ip_len);
	return tpp_pkt_store_summed(c, off, copy, sizeof(*copy));
}

TPP_FUNC int tpp_copy_wrap(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 gap, added, off, len;

	if (TPP_UNSET(w))
		return TPP_DROP;
	gap = tpp_copy_gap(w, w->copy.kind);
	added = tpp_wrap_len(c, w, w->copy.carrier) + gap;
	len = tpp_max(w->copy.pad_to, added) - added;
	if (w->copy.carrier == TPP_CARRIER_IPV6 ?
		    tpp_copy_cut_sound(c, w, len) :
		    tpp_copy_cut(c, w, len))
		return tpp_skip(w, SKIP_OFFLOAD, TPP_DROP);
	/* A router has only so many errors to send, and traceroute needs them. */
	if (w->pkt.ttl < TPP_SHORT_TTL)
		w->pkt.ttl = TPP_DEFAULT_TTL;
	off = tpp_wrap(c, w, w->copy.carrier, w->copy.mtu, gap);
	if (!off)
		return TPP_DROP;
	if (w->copy.kind == TPP_COPY_AS_PROBE)
		tpp_copy_shell(c, w, off);
	w->copy.hdr.size = tpp_hton16(added + w->pkt.ip_len);
	if (w->copy.carrier == TPP_CARRIER_IPV6)
		tpp_copy_destination(c, w, off);
	else
		tpp_pkt_store_summed(c, off + gap - sizeof(w->copy.hdr),
				     &w->copy.hdr, sizeof(w->copy.hdr));
	if (w->walk.winner)
		tpp_count(w, STAMPED_COPY);
	return tpp_counted(w, COPIES, TPP_REDIRECT);
}

/*
 * For the duplicate, at the hook of the port with this ifindex. It is sent there
 * once more, since a qdisc would otherwise charge it the length that it had.
 */
TPP_FUNC int tpp_copy_finish(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex)
{
	int verdict = TPP_DROP;

	if (TPP_UNSET(w))
		return TPP_DROP;
	tpp_parse(c, w);
	w->skipped = 0;
	if (tpp_can_wrap(&w->pkt) && w->pkt.flow.family && !w->pkt.tpp)
		verdict = w->copy.kind == TPP_COPY_ACK ? tpp_copy_to_ack(c, w) :
							 tpp_copy_wrap(c, w);
	if (w->skipped)
		tpp_skip_report(c, w);
	w->copy.kind = TPP_COPY_NONE;
	w->redirect = ifindex;
	return verdict;
}

TPP_INLINE bool tpp_is_duplicate(tpp_ctx_t *c, const struct tpp_work *w)
{
	return w->copy.kind && tpp_did(c, TPP_DID_FOLLOW);
}

#endif /* TPP_CORE_COPY_H */
