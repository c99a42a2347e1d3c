/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Telling the qdisc which packets are reserved: see uapi/tpp_slots.h. Only
 * packets with a route come here.
 */
#ifndef TPP_CORE_RESERVED_H
#define TPP_CORE_RESERVED_H

#include "../../uapi/tpp_slots.h"
#include "../packet/program.h"

/* At the ingress, for a packet that is being given this route. */
TPP_INLINE void tpp_reserved_shape(tpp_ctx_t *c,
				   const struct tpp_held_route *route)
{
	if (route->minor)
		tpp_pkt_set_priority(c, TPP_RESERVED_HANDLE | route->minor);
}

/* At a switch, once it has followed the route in the working memory. */
TPP_FUNC int tpp_reserved_queue(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_port *in;
	__u32 minor;

	if (TPP_UNSET(w))
		return 0;
	in = tpp_env_port_at(c, w->in_slot);
	/* A route of one entry has its count before it, which is no group. */
	minor = tpp_reserved_minor(tpp_get16(w, w->rec.tpp_len - 4),
				   tpp_get16(w, w->rec.tpp_len - 2));
	if (!in || !minor) {
		/* A guest's packet whose route broke here, on its way to the shaper. */
		if ((tpp_pkt_priority(c) ^ TPP_RESERVED_HANDLE) <= 0xffff)
			tpp_pkt_set_priority(c, 0);
	} else if (minor < TPP_RESERVED_MARK(0)) {
		tpp_pkt_set_priority(c, TPP_RESERVED_HANDLE | minor);
	} else if (in->role != TPP_ROLE_EDGE) {
		tpp_pkt_set_priority(c, TPP_RESERVED_HANDLE | in->number);
	}
	return 0;
}

#endif /* TPP_CORE_RESERVED_H */
