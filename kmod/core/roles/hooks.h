/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The core's two entry points. Each returns an enum tpp_verdict. */
#ifndef TPP_CORE_HOOKS_H
#define TPP_CORE_HOOKS_H

#include "../te/engineer.h"
#include "fabric.h"
#include "overlay.h"
#include "shortcut.h"

TPP_INLINE int tpp_ingress(tpp_ctx_t *c, struct tpp_work *w,
			   struct tpp_port *port)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	bool stripped = tpp_did(c, TPP_DID_STRIP);
	int verdict;

	if (!sw)
		return TPP_PASS;
	tpp_origin_arrive(c, port);
	if (port->role != TPP_ROLE_HOST)
		tpp_meter_receive(c, w, port);
	if (sw->held_until)
		tpp_held_sweep(c, w);
	if (tpp_ingress_shortcut(c, w, sw, port))
		return TPP_PASS;
	w->in_slot = port->slot;
	tpp_parse(c, w);
	if (port->role < TPP_ROLE_EDGE && tpp_is_reset(&w->pkt) &&
	    tpp_reset_guard(c, w) == TPP_DROP)
		return TPP_DROP;
	/* GRO may put a bare segment behind a stripped one, but their marks differ. */
	if (sw->copies_until && port->role < TPP_ROLE_EDGE &&
	    w->pkt.flow.family && !tpp_concerns_us(&w->pkt) &&
	    (!stripped || w->pkt.flow.proto == TPP_PROTO_TCP))
		tpp_sight_bare(c, w);
	if (port->role == TPP_ROLE_HOST)
		verdict = tpp_host_ingress(c, w, port);
	else if (port->role == TPP_ROLE_FABRIC)
		verdict = tpp_fabric_ingress(c, w, sw, port);
	else
		verdict = tpp_outside_ingress(c, w, sw, port->role);
	if (verdict != TPP_PASS)
		return verdict;
	if (tpp_is_tunnel(sw, &w->pkt))
		tpp_overlay_ingress(c, w, port->slot);
	if (tpp_is_first_hop(sw, port->role) && port->role == TPP_ROLE_EDGE)
		tpp_connection_sent(c, w);
	else if (tpp_is_first_hop(sw, port->role))
		tpp_window_hold(c, w);
	if (port->kind == TPP_PORT_OVS && port->role < TPP_ROLE_EDGE &&
	    (tpp_concerns_us(&w->pkt) || w->pkt.option))
		tpp_note_write(c, port->slot);
	return TPP_PASS;
}

/* The features of a switch that go by each packet's flow, whatever it carries. */
TPP_FUNC int tpp_egress_flow(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	const struct tpp_switch *sw = tpp_env_switch(c);
	bool placed = tpp_did(c, TPP_DID_PLACE), counts;

	if (TPP_UNSET(w) || !sw)
		return TPP_PASS;
	counts = sw->flags & TPP_SWITCH_F_ENTRY_STATS;
	if (placed)
		tpp_did_clear(c, TPP_DID_PLACE);
	if (placed && !counts)
		return TPP_PASS;
	tpp_parse_outer(c, w);
	w->override.holds = false;
	if (sw->overrides_until && port && !placed &&
	    tpp_override_follow(c, w, port) == TPP_REDIRECT)
		return TPP_REDIRECT;
	if (sw->te_features && !placed &&
	    tpp_engineer(c, w, slot) == TPP_REDIRECT)
		return TPP_REDIRECT;
	if (counts)
		tpp_entry_count(c, w, slot);
	return TPP_PASS;
}

TPP_INLINE int tpp_egress_parsed(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_switch *sw,
				 struct tpp_port *port, __u32 role)
{
	int verdict;

	tpp_parse(c, w);
	/* A TPP that may be anyone's goes no further; the data under it does. */
	if (port->kind == TPP_PORT_OVS && tpp_concerns_us(&w->pkt) &&
	    tpp_origin_lost(c))
		role = TPP_ROLE_UNTRUSTED;
	if (role == TPP_ROLE_HOST && tpp_is_first_hop(sw, role))
		tpp_connection_sent(c, w);
	if (tpp_has_option(&w->pkt))
		tpp_option_egress(c, w, port, role);
	else if (tpp_is_tunnel(sw, &w->pkt) &&
		 tpp_overlay_egress(c, w, port->slot, role))
		return TPP_PASS;
	if (role == TPP_ROLE_HOST)
		verdict = tpp_host_egress(c, w, sw, port);
	else if (role == TPP_ROLE_FABRIC)
		verdict = tpp_fabric_egress(c, w, sw, port);
	else if (role == TPP_ROLE_EDGE)
		verdict = tpp_edge_egress(c, w, port->slot);
	else
		verdict = tpp_untrusted_egress(c, w);
	if (verdict == TPP_PASS && role == TPP_ROLE_EDGE &&
	    tpp_is_first_hop(sw, role))
		tpp_window_hold(c, w);
	return verdict;
}

/* `role` is the port's; a caller that knows it saves the code of the others. */
TPP_INLINE int tpp_egress_as(tpp_ctx_t *c, struct tpp_work *w,
			     struct tpp_port *port, __u32 role)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	int verdict = TPP_PASS;

	if (!sw)
		return TPP_PASS;
	if (tpp_is_duplicate(c, w))
		return tpp_copy_finish(c, w, port->ifindex);
	if (role != TPP_ROLE_HOST &&
	    (sw->te_features || sw->overrides_until ||
	     (sw->flags & TPP_SWITCH_F_ENTRY_STATS)) &&
	    tpp_egress_flow(c, w, port->slot) == TPP_REDIRECT)
		return TPP_REDIRECT;
	if (!tpp_egress_shortcut(c, w, sw, port, role))
		verdict = tpp_egress_parsed(c, w, sw, port, role);
	if (verdict != TPP_PASS)
		return verdict;
	if (port->kind == TPP_PORT_OVS)
		tpp_note_erase(c);
	if (role != TPP_ROLE_HOST)
		tpp_meter_offer(c, w, port);
	return TPP_PASS;
}

TPP_INLINE int tpp_egress(tpp_ctx_t *c, struct tpp_work *w,
			  struct tpp_port *port)
{
	return tpp_egress_as(c, w, port, port->role);
}

#endif /* TPP_CORE_HOOKS_H */
