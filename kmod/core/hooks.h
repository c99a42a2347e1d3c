/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The core's two entry points. Each returns an enum tpp_verdict. */
#ifndef TPP_CORE_HOOKS_H
#define TPP_CORE_HOOKS_H

#include "fabric.h"

TPP_INLINE int tpp_ingress(tpp_ctx_t *c, struct tpp_work *w,
			   struct tpp_port *port)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (!sw)
		return TPP_PASS;
	/* Whatever came before has left the box, or never will. */
	w->ran_header = 0;
	tpp_flush_held(c, w);
	w->in_slot = port->slot;
	tpp_parse(c, &w->pkt);
	if (port->role == TPP_ROLE_HOST)
		return tpp_host_ingress(c, w, port);
	tpp_meter_receive(c, w, port);
	if (port->role == TPP_ROLE_FABRIC)
		return tpp_fabric_ingress(c, w, sw, port);
	return tpp_outside_ingress(c, w);
}

TPP_INLINE int tpp_egress(tpp_ctx_t *c, struct tpp_work *w,
			  struct tpp_port *port)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	int verdict;

	if (!sw)
		return TPP_PASS;
	tpp_parse(c, &w->pkt);
	if (port->role == TPP_ROLE_HOST)
		return tpp_host_egress(c, w, port);
	if (sw->flags & TPP_SWITCH_F_ENTRY_STATS)
		tpp_entry_count(c, w, port->slot);
	if (port->role == TPP_ROLE_FABRIC)
		verdict = tpp_fabric_egress(c, w, sw, port);
	else if (port->role == TPP_ROLE_EDGE)
		verdict = tpp_edge_egress(c, w, port->slot);
	else
		verdict = tpp_untrusted_egress(c, w);
	if (verdict == TPP_PASS)
		tpp_meter_offer(c, w, port);
	return verdict;
}

#endif /* TPP_CORE_HOOKS_H */
