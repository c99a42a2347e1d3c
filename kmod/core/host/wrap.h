/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Putting a rule's TPP, and its flow's route, in front of a packet. */
#ifndef TPP_CORE_WRAP_H
#define TPP_CORE_WRAP_H

#include "classify.h"
#include "../carrier/own.h"
#include "../steer/reserved.h"
#include "../steer/route.h"

TPP_INLINE void tpp_stamp_empty(struct tpp_work *w)
{
	w->tpp.header = 0;
	w->tpp.word[2] = 0;
	w->tpp.hdr.ver_count = TPP_WIRE_VERSION << 4;
	w->tpp.hdr.check = tpp_hton16(0xffff - (TPP_WIRE_VERSION << 12));
}

/*
 * Puts a rule's TPP, or with slot 0 an empty one, in the working memory.
 * Returns how much of it is there, the rest being zeros; 0 if the rule went.
 */
TPP_INLINE __u32 tpp_stamp_fetch(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_rule *rule, __u32 slot,
				 __u32 len)
{
	const struct tpp_image *image;

	if (!slot) {
		tpp_stamp_empty(w);
		return len;
	}
	if (!rule->has_image) {
		for (int i = 0; i < TPP_HEAD_LEN / 4; i++)
			w->tpp.word[i] = (TPP_FORCE __be32)rule->head[i];
		len = tpp_min(len, TPP_HEAD_LEN);
	} else {
		image = tpp_env_image(c, slot);
		if (!image)
			return 0;
		tpp_env_copy(w->tpp.byte, image,
			     tpp_min(tpp_size(len), sizeof(*image)));
	}
	tpp_read_barrier();
	return tpp_once(rule->id) == tpp_rank_id(w->walk.rank) ? len : 0;
}

/* Writes the route at `off`, and notes it in the header that is yet to be. */
TPP_INLINE void tpp_stamp_route(tpp_ctx_t *c, struct tpp_work *w,
				const struct tpp_held_route *route, __u32 off,
				__u32 len)
{
	struct tpp_hdr *hdr = &w->tpp.hdr;
	__u64 size = tpp_size(len);

	hdr->flags |= TPP_F_ROUTE;
	hdr->check = (TPP_FORCE __be16)tpp_check_update(
		(TPP_FORCE __u16)hdr->check, 0, route->sum);
	tpp_pin(size);
	if (size <= sizeof(route->wire))
		tpp_pkt_store_summed(c, off, route->wire, size);
	tpp_reserved_shape(c, route);
}

/* Whether the packet's path depends on its wrapper. */
TPP_INLINE bool tpp_is_steered(const struct tpp_work *w)
{
	return w->tag | w->routing.route;
}

/* The bytes that a wrapper adds to w->pkt for the rule and route in w->walk. */
TPP_FUNC int tpp_wrap_len(tpp_ctx_t *c, struct tpp_work *w, __u32 carrier)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_held_route *route;
	__u32 slot;

	if (TPP_UNSET(w) || !rules)
		return 0;
	slot = w->walk.winner;
	route = tpp_route_find(c, w->routing.route, w->now);
	return (int)tpp_carrier_len(
		carrier, &w->pkt,
		(slot ? tpp_rule_at(rules, slot)->len : TPP_HDR_LEN) +
			(route ? route->len : 0));
}

/*
 * Wraps w->pkt for the rule in w->walk, with `gap` zeros between the TPP and the
 * packet, or behind the IPv6 option's header. Returns the offset of those, or 0 if
 * it did not.
 */
TPP_FUNC int tpp_wrap(tpp_ctx_t *c, struct tpp_work *w, __u32 carrier,
		      __u32 mtu, __u32 gap)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	__u32 slot, len, filled, more = 0;
	const struct tpp_held_route *route;
	const struct tpp_rule *rule;
	int off;

	if (TPP_UNSET(w) || !rules || carrier == TPP_CARRIER_TCP)
		return 0;
	slot = w->walk.winner;
	rule = tpp_rule_at(rules, slot);
	len = slot ? tpp_once(rule->len) : TPP_HDR_LEN;
	route = tpp_route_find(c, w->routing.route, w->now);
	if (route)
		more = route->len;
	filled = tpp_stamp_fetch(c, w, rule, slot, len);
	off = filled ? tpp_carrier_open(c, w, carrier, len + more + gap, mtu) :
		       -1;
	if (off < 0)
		return 0;
	/* Growing made these bytes ours, so this needs no memory. */
	if (route)
		tpp_stamp_route(c, w, route, off + len, more);
	tpp_carrier_write(c, w, carrier, off, len + more + gap, filled);
	tpp_own_note(c, w);
	if (slot)
		tpp_carrier_count(c, w, carrier, slot);
	if (!gap && route)
		tpp_count(w, ROUTED);
	else if (!gap && !slot)
		tpp_count(w, WRAPPED);
	if (carrier == TPP_CARRIER_IPV6)
		return off + (int)(tpp_ipv6_len(len) -
				   sizeof(struct tpp_ipv6_option));
	return off + (int)(len + more);
}

#endif /* TPP_CORE_WRAP_H */
