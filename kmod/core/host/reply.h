/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Turning a standalone TPP around. The packet itself becomes the reply, so it
 * is never larger than the request, and needs no agent.
 */
#ifndef TPP_CORE_REPLY_H
#define TPP_CORE_REPLY_H

#include "../carrier/outer.h"
#include "../steer/steer.h"

#define TPP_REPLY_WINDOW_SHIFT 27 /* windows of about an eighth of a second */

/* Whether to answer `src`, which is NULL on the Ethernet carrier. */
TPP_FUNC int tpp_may_reply(tpp_ctx_t *c, struct tpp_work *w,
			   const union tpp_addr *src)
{
	__u64 window = tpp_env_now_coarse() >> TPP_REPLY_WINDOW_SHIFT;
	struct tpp_switch *sw = tpp_env_switch(c);

	if (TPP_UNSET(w) || !sw)
		return false;
	if (src && !tpp_env_in_prefix(c, src))
		return tpp_counted(w, REPLY_REFUSED, false);
	if (sw->reply_window != window) {
		sw->reply_window = window;
		sw->replies = 0;
	}
	if (tpp_once(sw->replies) * TPP_NS_PER_S >=
	    (__u64)sw->reply_rate << TPP_REPLY_WINDOW_SHIFT)
		return tpp_counted(w, REPLY_LIMITED, false);
	tpp_atomic_add(&sw->replies, 1);
	return true;
}

/* Copies may be many, so they leave the last quarter of the rate to probes. */
TPP_INLINE bool tpp_may_answer_copy(const struct tpp_switch *sw,
				    struct tpp_work *w)
{
	__u64 window = tpp_env_now_coarse() >> TPP_REPLY_WINDOW_SHIFT;

	if (sw->reply_window != window ||
	    tpp_once(sw->replies) * TPP_NS_PER_S <=
		    3ULL * sw->reply_rate << (TPP_REPLY_WINDOW_SHIFT - 2))
		return true;
	return tpp_counted(w, REPLY_LIMITED, false);
}

/* What lets a sender tell this box from another with the same address. */
TPP_INLINE __be16 tpp_box_name(tpp_ctx_t *c)
{
	struct tpp_switch *sw = tpp_env_switch(c);

	if (!sw)
		return 0;
	if (!tpp_once(sw->box))
		tpp_cmpxchg32(&sw->box, 0, 1 + tpp_env_random() % 0xffff);
	return tpp_hton16(tpp_once(sw->box));
}

TPP_INLINE bool tpp_may_answer(tpp_ctx_t *c, struct tpp_work *w)
{
	if (w->pkt.flags & TPP_PKT_GROUP)
		return tpp_counted(w, REPLY_REFUSED, false);
	if (!w->pkt.flow.family)
		return tpp_may_reply(c, w, NULL);
	return tpp_may_reply(c, w, &w->pkt.flow.src);
}

/* Swapping leaves the UDP checksum right, whether finished or only begun. */
TPP_INLINE int tpp_turn_ip(tpp_ctx_t *c, const struct tpp_pkt *p)
{
	struct tpp_outer o = { .src = &p->flow.dst, .dst = &p->flow.src };
	__be16 ports[2] = { tpp_hton16(p->flow.dport),
			    tpp_hton16(p->flow.sport) };
	struct tpp_ip4 ip4;
	struct tpp_ip6 ip6;
	__u64 before;

	if (tpp_pkt_store(c, p->l4, ports, sizeof(ports)))
		return -ENOMEM;
	if (p->flow.family == 6) {
		if (tpp_pkt_load(c, p->l3, &ip6, sizeof(ip6)))
			return -EINVAL;
		ip6.ttl = TPP_DEFAULT_TTL;
		for (int i = 0; i < 4; i++) {
			ip6.src[i] = o.src->word[i];
			ip6.dst[i] = o.dst->word[i];
		}
		return tpp_pkt_store_summed(c, p->l3, &ip6, sizeof(ip6));
	}
	if (tpp_pkt_load(c, p->l3, &ip4, sizeof(ip4)))
		return -EINVAL;
	before = tpp_sum(&ip4, sizeof(ip4));
	ip4.ttl = TPP_DEFAULT_TTL;
	ip4.src = o.src->word[3];
	ip4.dst = o.dst->word[3];
	ip4.check =
		tpp_check_update(ip4.check, before, tpp_sum(&ip4, sizeof(ip4)));
	return tpp_pkt_store(c, p->l3, &ip4, sizeof(ip4));
}

/* The upper device over `in` that a forwarded packet came by, if any. */
TPP_INLINE const struct tpp_upper *tpp_upper_of(tpp_ctx_t *c,
						const struct tpp_port *in)
{
	return in->has_upper ? tpp_env_upper(c, tpp_pkt_in_ifindex(c)) : NULL;
}

/* A VRF hides which of its members a packet came by, so its routes must tell. */
TPP_INLINE void tpp_way_back_in_vrf(tpp_ctx_t *c, struct tpp_work *w, __u32 vrf)
{
	const struct tpp_upper *member = tpp_env_upper(
		c, tpp_env_next_hop(c, vrf, &w->pkt.flow.src, &w->back.to.mac));

	if (!member) {
		w->back.to.word = 0;
		return;
	}
	w->back.ifindex = member->ifindex;
	w->back.from = member->mac;
}

enum tpp_way {
	TPP_WAY_NONE,
	TPP_WAY_BRIDGED, /* the frame still says who sent it */
	TPP_WAY_ROUTED,
};

/*
 * Finds how to reach the source of w->pkt, which was forwarded from the port in
 * `slot`. Sets the device in w->back and, on a router, the addresses too.
 */
TPP_FUNC int tpp_way_back(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *in = tpp_env_port_at(c, slot);
	const struct tpp_upper *upper;
	__u32 vrf = 0;

	if (TPP_UNSET(w) || !in)
		return TPP_WAY_NONE;
	upper = tpp_upper_of(c, in);
	w->back.ifindex = in->ifindex;
	w->back.from = in->mac;
	if (upper && upper->stacking == TPP_STACK_VRF) {
		vrf = upper->ifindex;
	} else if (upper) {
		w->back.ifindex = upper->ifindex;
		w->back.from = upper->mac;
	}
	if (upper ? upper->bridged : in->kind != TPP_PORT_ROUTED)
		return TPP_WAY_BRIDGED;
	w->back.to.word = 0;
	if (!w->pkt.flow.family ||
	    tpp_env_next_hop(c, w->back.ifindex, &w->pkt.flow.src,
			     &w->back.to.mac) != w->back.ifindex) {
		/* A packet may well come by a link that no route leads back over. */
		w->back.to.word = w->back.ifindex == in->ifindex ?
					  tpp_once(in->next_hop.word) :
					  0;
		if (vrf && !w->back.to.word)
			tpp_way_back_in_vrf(c, w, vrf);
	}
	return w->back.to.word ? TPP_WAY_ROUTED :
				 tpp_counted(w, NO_NEXT_HOP, TPP_WAY_NONE);
}

/*
 * Sends the packet, with the TPP in the working memory, back out of
 * w->in_slot. Once it is `forwarded`, a router has replaced its addresses.
 */
TPP_FUNC int tpp_turn_back(tpp_ctx_t *c, struct tpp_work *w, __u32 forwarded)
{
	const struct tpp_port *in;
	struct tpp_eth eth;
	int way;

	if (TPP_UNSET(w))
		return TPP_DROP;
	in = tpp_env_port_at(c, w->in_slot);
	w->tpp.hdr.flags |= TPP_F_DONE;
	if (!in || tpp_program_store(c, w) ||
	    (w->pkt.flow.family && tpp_turn_ip(c, &w->pkt)) ||
	    tpp_pkt_load(c, 0, &eth, sizeof(eth)))
		return tpp_counted(w, REPLY_LIMITED, TPP_DROP);
	w->back.ifindex = in->ifindex;
	way = forwarded ? tpp_way_back(c, w, w->in_slot) : TPP_WAY_BRIDGED;
	if (way == TPP_WAY_NONE)
		return TPP_DROP;
	if (way == TPP_WAY_ROUTED) {
		tpp_untag(c);
		eth.src = w->back.to.mac;
		eth.dst = w->back.from;
	}
	return tpp_send_by(c, w, w->back.ifindex, &eth.src, &eth.dst);
}

#endif /* TPP_CORE_REPLY_H */
