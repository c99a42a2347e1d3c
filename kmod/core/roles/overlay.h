/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What each role does with the TCP option inside a VXLAN or Geneve packet.
 *
 * Whoever is inside an overlay can write anything in a segment, and read all that
 * is left in one. So the option lives only between the two ends of the tunnel: each
 * overwrites it with padding, on the way in and on the way out. No packet is dropped.
 */
#ifndef TPP_CORE_ROLES_OVERLAY_H
#define TPP_CORE_ROLES_OVERLAY_H

#include "../carrier/own.h"
#include "option.h"
#include "overlay_stamp.h"

/* The least that holds a tunnel's header and a segment with the option. */
#define TPP_LEAST_DATAGRAM \
	(TPP_TUNNEL_LEN + sizeof(struct tpp_ip4) + TPP_TCP_LEN + TPP_OPTION_LEN)

static __attribute__((unused)) long tpp_overlay_refuse_step(__u32 i,
							    struct tpp_loop *l)
{
	__u32 skip = (i + 1) * tpp_pkt_gso_size(l->c);

	if (skip >= tpp_pkt_len(l->c))
		return 1;
	if (tpp_tunnel_enter(l->c, l->w, skip)) {
		tpp_option_refuse(l->c, l->w);
		tpp_tunnel_leave(l->w);
	}
	return 0;
}

/*
 * As tpp_tunnel_enter(), for a packet whose option is not to go on as it is. Any
 * socket can send several datagrams as one packet, so the later ones lose theirs.
 */
TPP_FUNC int tpp_overlay_open(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_loop loop = { c, w };

	if (TPP_UNSET(w))
		return false;
	if (tpp_pkt_gso_size(c) >= TPP_LEAST_DATAGRAM &&
	    tpp_pkt_sum_start(c) <= w->pkt.l4)
		tpp_repeat(TPP_IP_MAX_LEN / TPP_LEAST_DATAGRAM,
			   tpp_overlay_refuse_step, &loop);
	return tpp_tunnel_enter(c, w, 0);
}

/* For a packet from a port or socket that may not send TPPs. */
TPP_INLINE int tpp_overlay_refuse(tpp_ctx_t *c, struct tpp_work *w)
{
	if (!tpp_overlay_open(c, w))
		return 0;
	tpp_option_refuse(c, w);
	tpp_tunnel_leave(w);
	return 0;
}

/* Whether the other end of the tunnel put the option in w->option there itself. */
TPP_INLINE bool tpp_overlay_believes(tpp_ctx_t *c, struct tpp_work *w)
{
	const union tpp_flow *outer = &w->tunnel.flow;
	const struct tpp_peer *peer;

	if (!(w->option.hop & TPP_OPTION_DONE))
		return tpp_endpoint_agreed(c, &outer->src);
	peer = tpp_peer_find(c, &outer->dst, &outer->src);
	return peer && tpp_env_now_coarse() < peer->overlay_until;
}

/* For a packet that goes no further in the underlay, and came in by `ifindex`. */
TPP_FUNC int tpp_overlay_receive(tpp_ctx_t *c, struct tpp_work *w,
				 __u32 ifindex, __u32 ends_here)
{
	if (TPP_UNSET(w) || !tpp_overlay_open(c, w))
		return 0;
	if (tpp_has_option(&w->pkt) && tpp_option_check(c, w) &&
	    !tpp_option_is_spent(&w->option) && tpp_tunnel_is_whole(c, w) &&
	    tpp_overlay_believes(c, w)) {
		tpp_option_take(c, w, ifindex, ends_here);
		tpp_option_blank(c, w);
	} else if (w->pkt.option) {
		tpp_option_refuse(c, w);
	} else if (ends_here && (w->pkt.l4_type & TPP_TCP_SYN) &&
		   tpp_tunnel_is_whole(c, w)) {
		tpp_overlay_handshake(c, w);
	}
	tpp_tunnel_leave(w);
	return 0;
}

/* For a packet that tpp_is_tunnel(), as it arrives by `port`. */
TPP_FUNC int tpp_overlay_ingress(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (TPP_UNSET(w) || !port || !sw)
		return 0;
	if (port->role >= TPP_ROLE_EDGE)
		return tpp_overlay_refuse(c, w);
	if (port->role == TPP_ROLE_HOST ?
		    !tpp_pkt_for_other(c) ||
			    (port->has_upper && tpp_is_for_upper(c)) :
		    sw->edge_ports && tpp_env_is_local(c, &w->pkt.flow.dst))
		return sw->overlays.devices ?
			       0 :
			       tpp_overlay_receive(c, w, port->ifindex, true);
	if (port->kind == TPP_PORT_OVS && tpp_tunnel_enter(c, w, 0)) {
		if (w->pkt.option)
			tpp_note_write(c, slot);
		tpp_tunnel_leave(w);
	}
	return 0;
}

/* Whether it is passing through, from a port that may send TPPs. Sets w->in_slot. */
TPP_FUNC int tpp_overlay_in_transit(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_port *in;

	if (TPP_UNSET(w))
		return false;
	if (!tpp_pkt_in_ifindex(c)) {
		w->in_slot = tpp_pkt_is_encapsulated(c) ? TPP_NO_SLOT :
							  tpp_noted_slot(c);
		return w->in_slot != TPP_NO_SLOT;
	}
	in = tpp_in_port(c);
	w->in_slot = in ? in->slot : TPP_NO_SLOT;
	return in && (in->role == TPP_ROLE_FABRIC || in->role == TPP_ROLE_HOST);
}

/*
 * For a packet that is not in transit, and leaves by the port in `slot`. Returns
 * whether its segment has been dealt with, so that it is to be left alone.
 */
TPP_FUNC int tpp_overlay_send(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	const struct tpp_switch *sw = tpp_env_switch(c);
	bool dealt_with = false;

	if (TPP_UNSET(w) || !port || !sw)
		return false;
	/* Any other datagram is its sender's data, which we must not add to. */
	if (tpp_pkt_in_ifindex(c) || !tpp_pkt_is_encapsulated(c)) {
		tpp_overlay_refuse(c, w);
		return false;
	}
	if (sw->overlays.devices || !tpp_overlay_open(c, w))
		return false;
	/* A tenant can set those bits, but cannot know the hash: see own.h. */
	if (tpp_did(c, TPP_DID_STAMP | TPP_DID_FOLLOW) &&
	    tpp_pkt_hash(c) == tpp_own_hash(c, &w->pkt)) {
		tpp_tunnel_leave(w);
		return true;
	}
	if (w->pkt.option)
		tpp_option_refuse(c, w);
	/* This tells its socket that it may be asked for room, if only for echoes. */
	if (w->pkt.l4_type & TPP_TCP_SYN)
		tpp_overlay_want_room(c, w, false);
	if (tpp_is_stamping(c, sw) && tpp_tunnel_is_whole(c, w) &&
	    (port->role == TPP_ROLE_HOST ||
	     (port->role == TPP_ROLE_FABRIC && sw->edge_ports))) {
		dealt_with =
			tpp_overlay_stamp(c, w, sw, port->ifindex, port->mtu);
		if (port->has_lower)
			tpp_pkt_set_hash(c, tpp_own_hash(c, &w->pkt));
	}
	tpp_tunnel_leave(w);
	return dealt_with;
}

/*
 * Whether the segment has an option to run, which is then in w->option. w->pkt is
 * the tunnel's packet either way, since a switch chooses its entry by that.
 */
TPP_FUNC int tpp_overlay_fetch(tpp_ctx_t *c, struct tpp_work *w)
{
	bool live;

	if (TPP_UNSET(w) || tpp_did(c, TPP_DID_RUN) ||
	    !tpp_tunnel_enter(c, w, 0))
		return false;
	live = tpp_has_option(&w->pkt) && tpp_tunnel_is_whole(c, w) &&
	       tpp_option_check(c, w) && !tpp_option_is_spent(&w->option) &&
	       !(w->option.hop & TPP_OPTION_DONE);
	tpp_tunnel_swap(w);
	return live;
}

/* Puts that option back, once it has run. */
TPP_FUNC int tpp_overlay_store(tpp_ctx_t *c, struct tpp_work *w)
{
	if (TPP_UNSET(w))
		return 0;
	tpp_did_set(c, TPP_DID_RUN);
	tpp_tunnel_swap(w);
	tpp_option_store(c, w);
	tpp_tunnel_leave(w);
	return 0;
}

/*
 * For a packet that tpp_is_tunnel(), and leaves by a port with this role. Returns
 * whether that is all there is to do for it.
 */
TPP_INLINE bool tpp_overlay_egress(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
				   __u32 role)
{
	bool dealt_with =
		!tpp_overlay_in_transit(c, w) && tpp_overlay_send(c, w, slot);

	/* The TCPU's calls nest as deep as eBPF allows, so it is called from here. */
	w->out_slot = slot;
	if ((role == TPP_ROLE_FABRIC || role == TPP_ROLE_EDGE) &&
	    tpp_overlay_fetch(c, w) && tpp_option_run(c, w, true))
		tpp_overlay_store(c, w);
	if (role >= TPP_ROLE_EDGE)
		tpp_overlay_receive(c, w, tpp_pkt_in_ifindex(c), false);
	return dealt_with && role < TPP_ROLE_EDGE;
}

#endif /* TPP_CORE_ROLES_OVERLAY_H */
