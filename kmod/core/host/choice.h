/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Which carrier a packet takes. `auto` prefers the TCP option, which the path
 * cannot tell from the bare packet and which waits for no probe. It turns to the
 * wrapper only where that is known to show more. The choice is made for a flow,
 * not a packet, so that a flow does not change between paths.
 */
#ifndef TPP_CORE_CHOICE_H
#define TPP_CORE_CHOICE_H

#include "classify.h"

/* How long a result that might lack hops is put off for the first surveys. */
#define TPP_SURVEY_WAIT (200 * TPP_NS_PER_MS)

/* Whether the flow of w->pkt can take the option, if not in every packet. */
TPP_INLINE bool tpp_flow_takes_option(tpp_ctx_t *c, const struct tpp_pkt *p)
{
	enum tpp_reach reach;

	if (!tpp_is_segment(p) || tpp_pkt_in_ifindex(c))
		return false;
	/* Its socket has made room, or an upper device's hook has filled that. */
	if (p->option || (p->flags & TPP_PKT_PADDED))
		return true;
	reach = tpp_socket_reach(c);
	return reach == TPP_WITHIN_REACH ||
	       (reach == TPP_NO_CONNECTION && !tpp_tcp_payload(p));
}

/* Whether surveys show that the option would give less than the wrapper. */
TPP_INLINE bool tpp_option_falls_short(const struct tpp_peer *peer,
				       const struct tpp_option_form *form,
				       __u64 now)
{
	return now < peer->old_box_until ||
	       (now < peer->hops_until &&
		tpp_min(peer->hops, form->hops) > form->room);
}

/*
 * A fabric that is being upgraded shows itself by an old box on the way to some
 * other peer. Before any peer, the sign is a connection that is older than we are.
 */
TPP_INLINE bool tpp_awaits_survey(struct tpp_switch *sw,
				  const struct tpp_peer *peer,
				  const struct tpp_pkt *p, __u64 now)
{
	if (!sw->first_survey_until)
		sw->first_survey_until =
			now + (p->l4_type & TPP_TCP_SYN ? 0 : TPP_SURVEY_WAIT);
	return peer->surveys < TPP_FIRST_SURVEYS &&
	       now < peer->met + TPP_SURVEY_WAIT &&
	       (now < sw->first_survey_until || now < sw->old_box_until);
}

/*
 * The option is chosen again and again for a busy flow, so a CPU keeps its last
 * such choice until the timer ticks. That spares the lookup and the clock.
 */
TPP_INLINE __u32 tpp_choice_note(struct tpp_work *w, __u32 slot, bool fits)
{
	w->choice_made.to.local = w->pkt.flow.src;
	w->choice_made.to.remote = w->pkt.flow.dst;
	w->choice_made.tick = tpp_env_tick();
	w->choice_made.slot = slot;
	w->choice_made.fits = w->walk.fits = fits;
	return TPP_CARRIER_TCP;
}

TPP_INLINE bool tpp_choice_stands(struct tpp_work *w, __u32 slot)
{
	const struct tpp_pkt *p = &w->pkt;

	if (p->flags != TPP_PKT_PADDED || p->flow.in_ifindex ||
	    w->choice_made.slot != slot ||
	    w->choice_made.tick != tpp_env_tick() ||
	    !tpp_addr_equal(&w->choice_made.to.remote, &p->flow.dst) ||
	    !tpp_addr_equal(&w->choice_made.to.local, &p->flow.src))
		return false;
	w->walk.fits = w->choice_made.fits;
	return true;
}

/* For a rule that has a form for the option. */
TPP_INLINE __u32 tpp_choose_auto(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_rule *rule, __u32 slot,
				 __u32 mtu)
{
	const struct tpp_pkt *p = &w->pkt;
	struct tpp_peer *peer = tpp_peer_find(c, &p->flow.src, &p->flow.dst);
	struct tpp_switch *sw = tpp_env_switch(c);
	bool takes = tpp_flow_takes_option(c, p);
	__u64 now;

	if (!takes && !tpp_can_wrap(p))
		return TPP_CARRIER_UDP;
	if (!peer) {
		if (!tpp_peer_meet(c, w, mtu, TPP_CARRIER_AUTO))
			return TPP_NO_CARRIER;
		peer = tpp_peer_find(c, &p->flow.src, &p->flow.dst);
	}
	if (!peer || !sw)
		return takes ? TPP_CARRIER_TCP : TPP_CARRIER_UDP;
	now = tpp_env_now_coarse();
	if (now > peer->used + TPP_PEER_TOUCH)
		tpp_peer_touch(c, w, peer, mtu, now);
	if (!peer->wants_survey)
		peer->wants_survey = true;
	/* SACK soon passes, but these leave no room for the connection's life. */
	if (takes && (p->flags & TPP_PKT_CROWDED) && w->options.foreign)
		takes = tpp_skip(w, OPTION_YIELDED, false);
	if (!takes && p->flow.proto == TPP_PROTO_TCP &&
	    peer->unreached_until != now + TPP_SURVEY_LEASE)
		peer->unreached_until = now + TPP_SURVEY_LEASE;
	if (!takes || (now < peer->alive_until[TPP_CARRIER_UDP] &&
		       tpp_option_falls_short(peer, &rule->option, now)))
		return TPP_CARRIER_UDP;
	if (tpp_awaits_survey(sw, peer, p, now))
		return p->l4_type & TPP_TCP_SYN ?
			       TPP_CARRIER_TCP :
			       tpp_skip(w, SKIP_NO_PEER, TPP_NO_CARRIER);
	return tpp_choice_note(w, slot,
			       now < peer->hops_until &&
				       peer->hops <= rule->option.room);
}

/*
 * The carrier for w->pkt under the rule in `slot`, from a port of this MTU. It
 * is TPP_NO_CARRIER if there is none, and a counter then says why.
 */
TPP_FUNC int tpp_choose_carrier(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
				__u32 mtu)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	const struct tpp_rule *rule;

	if (TPP_UNSET(w) || !rules)
		return TPP_NO_CARRIER;
	rule = tpp_rule_at(rules, slot);
	if (rule->carrier == TPP_CARRIER_AUTO)
		return rule->option.room ?
			       (int)tpp_choose_auto(c, w, rule, slot, mtu) :
			       TPP_CARRIER_UDP;
	/* That needs all that the wrapper does: see ipv6_choice.h. */
	if (rule->carrier == TPP_CARRIER_IPV6)
		return TPP_CARRIER_UDP;
	if (rule->carrier != TPP_CARRIER_TCP)
		return rule->carrier;
	if (!tpp_flow_takes_option(c, &w->pkt))
		return tpp_skip(w, SKIP_NO_SOCKET, TPP_NO_CARRIER);
	if (!tpp_env_in_prefix(c, &w->pkt.flow.dst))
		return tpp_skip(w, SKIP_NO_PREFIX, TPP_NO_CARRIER);
	return (int)tpp_choice_note(w, slot, false);
}

/* Whether TCP from a socket of this box to `peer`, if any, would be wrapped. */
TPP_INLINE bool tpp_expects_wrapper(const struct tpp_switch *sw,
				    const struct tpp_peer *peer,
				    const struct tpp_option_form *form)
{
	__u64 now = tpp_env_now_coarse();

	if (!sw->reaches_sockets)
		return true;
	if (!peer || !peer->surveys)
		return now < sw->old_box_until ||
		       (peer && now < peer->unreached_until);
	return now < peer->unreached_until ||
	       tpp_option_falls_short(peer, form, now);
}

#endif /* TPP_CORE_CHOICE_H */
