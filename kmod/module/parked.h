/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Results that wait for their packets to come out of GRO.
 *
 * A box with guests runs a stripped TPP's last hop at the edge port, and the
 * core holds one result until then. GRO strips many before the first gets
 * there, so we set each aside and hand them back when their flow leaves.
 */
#ifndef TPP_PARKED_H
#define TPP_PARKED_H

#include "env.h"
#include "../core/roles/hooks.h"

/* A NAPI poll's worth of flows, each with a GRO packet's worth of segments. */
#define TPP_MAX_PARKED 512
/* By then the packet has been dropped, or has ended here. */
#define TPP_PARKED_JIFFIES (msecs_to_jiffies(20) + 1)

struct tpp_parked {
	struct list_head list;
	unsigned long until;
	struct tpp_echo echo;
	struct tpp_record rec;
	u8 tpp[];
};

static inline void tpp_park(tpp_ctx_t *c, struct tpp_work *w)
{
	u32 len = w->rec.tpp_len + TPP_BUF_SLACK;
	struct tpp_parked *p =
		kmalloc(struct_size(p, tpp, len), GFP_ATOMIC | __GFP_NOWARN);

	/* Then the result lacks its last hop, but is not lost. */
	if (!p) {
		tpp_deliver(c, w);
		return;
	}
	p->until = jiffies + TPP_PARKED_JIFFIES;
	p->echo = w->echo;
	p->rec = w->rec;
	memcpy(p->tpp, w->tpp.byte, len);
	list_add_tail(&p->list, &c->cpu->parked);
	c->cpu->parked_count++;
	w->held = false;
}

static inline void tpp_unpark(tpp_ctx_t *c, struct tpp_work *w,
			      struct tpp_parked *p)
{
	w->echo = p->echo;
	w->rec = p->rec;
	memcpy(w->tpp.byte, p->tpp, p->rec.tpp_len + TPP_BUF_SLACK);
	list_del(&p->list);
	c->cpu->parked_count--;
	kfree(p);
}

/* Delivers the results of the flow whose packet is leaving by `port`. */
static inline void tpp_parked_leave(tpp_ctx_t *c, struct tpp_work *w,
				    const struct tpp_port *port)
{
	struct tpp_parked *p, *next;

	tpp_parse(c, &w->pkt);
	list_for_each_entry_safe(p, next, &c->cpu->parked, list) {
		if (!tpp_record_is_of(&p->rec, &w->pkt))
			continue;
		tpp_flush_held(c, w);
		tpp_unpark(c, w, p);
		if (port->role == TPP_ROLE_EDGE)
			tpp_edge_last_hop(c, w, port->slot);
		else if (port->role == TPP_ROLE_FABRIC)
			tpp_guest_moved(c, w);
		else
			tpp_deliver(c, w);
	}
}

static inline void tpp_parked_expire(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_parked *p, *next;

	list_for_each_entry_safe(p, next, &c->cpu->parked, list) {
		if (time_before(jiffies, p->until))
			break;
		tpp_unpark(c, w, p);
		tpp_deliver(c, w);
	}
}

#endif /* TPP_PARKED_H */
