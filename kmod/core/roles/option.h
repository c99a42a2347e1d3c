/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What each role does with a TCP option. Whatever that is, the packet goes on.
 */
#ifndef TPP_CORE_OPTION_H
#define TPP_CORE_OPTION_H

#include "../host/ack_echo.h"
#include "../packet/upcall.h"
#include "../tcpu/option_run.h"

TPP_INLINE bool tpp_has_option(const struct tpp_pkt *p)
{
	return p->option || (p->flags & TPP_PKT_BAD_OPTION);
}

/* Fetches it. Returns whether it is there and well formed, and counts it if not. */
TPP_INLINE bool tpp_option_check(tpp_ctx_t *c, struct tpp_work *w)
{
	if (!w->pkt.option || !tpp_option_fetch(c, w, w->pkt.option) ||
	    !(tpp_option_is_spent(&w->option) ||
	      tpp_option_measure(&w->option).hops))
		return tpp_counted(w, OPTION_MALFORMED, false);
	return true;
}

/* Hands on the result in w->option, which came in by `ifindex`; and `echoes` it. */
TPP_INLINE void tpp_option_report(tpp_ctx_t *c, struct tpp_work *w,
				  __u32 ifindex, bool echoes)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	bool duplicate;

	if (!sw || !(sw->listening || echoes) || !tpp_option_to_program(w))
		return;
	duplicate = !(w->option.hop & TPP_OPTION_DONE) &&
		    tpp_is_repeat(c, w, &w->pkt);
	if (echoes)
		tpp_echo_keep(c, w, duplicate);
	if (!sw->listening)
		return;
	tpp_carrier_record(c, w, &w->pkt, ifindex, TPP_RECORD_RECEIVED);
	if (duplicate)
		w->rec.reserved[0] |= TPP_RECORD_F_DUPLICATE;
	if (w->option.hop & TPP_OPTION_DONE)
		tpp_echo_describe(c, w);
	tpp_deliver(c, w);
}

/*
 * Takes a result that ends in this box, and keeps it if it `may_echo`. Returns
 * whether it is an echo that we believe.
 */
TPP_FUNC int tpp_option_take(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex,
			     __u32 may_echo)
{
	bool echoes = false;

	if (TPP_UNSET(w))
		return 0;
	if (!(w->option.hop & TPP_OPTION_DONE)) {
		tpp_count(w, STRIPPED);
		echoes = may_echo && (w->option.limit & TPP_OPTION_ECHO);
	} else if (tpp_env_in_prefix(c, &tpp_outermost(w)->flow.src)) {
		tpp_count(w, NOTICES);
	} else {
		/* We stamp nothing to that address. */
		return tpp_counted(w, BAD_REPLY, 0);
	}
	tpp_option_report(c, w, ifindex, echoes);
	return w->option.hop & TPP_OPTION_DONE;
}

TPP_INLINE void tpp_option_receive(tpp_ctx_t *c, struct tpp_work *w,
				   __u32 ifindex)
{
	if (!tpp_option_check(c, w) || tpp_option_is_spent(&w->option))
		return;
	if (tpp_option_take(c, w, ifindex, true))
		tpp_option_hand_on(c, w);
	else
		tpp_option_spend(c, w);
}

/* For one whose source may not send TPPs. */
TPP_FUNC int tpp_option_refuse(tpp_ctx_t *c, struct tpp_work *w)
{
	if (TPP_UNSET(w) || !w->pkt.option ||
	    !tpp_option_fetch(c, w, w->pkt.option) || tpp_option_blank(c, w))
		return 0;
	return tpp_counted(w, OPTION_BLANKED, 0);
}

/* Whether its source may send TPPs. Sets w->in_slot. */
TPP_INLINE bool tpp_option_admit(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_port *out)
{
	__u32 ifindex = tpp_pkt_in_ifindex(c);
	const struct tpp_port *in = ifindex ? tpp_in_port(c) : NULL;

	if (!ifindex) {
		w->in_slot = tpp_noted_slot(c);
		return tpp_did(c, TPP_DID_STAMP) ||
		       !(tpp_pkt_unprivileged(c) ||
			 (out->kind == TPP_PORT_OVS && tpp_origin_lost(c)));
	}
	if (!in)
		return false;
	w->in_slot = in->slot;
	/* On a guest's packet, it can only be an echo that we added. */
	return in->role == TPP_ROLE_FABRIC || in->role == TPP_ROLE_HOST ||
	       (in->role == TPP_ROLE_EDGE && tpp_did(c, TPP_DID_STAMP) &&
		(w->option.hop & TPP_OPTION_DONE));
}

/* For a packet that tpp_has_option(), and leaves by `port`, which has this role. */
TPP_INLINE void tpp_option_egress(tpp_ctx_t *c, struct tpp_work *w,
				  const struct tpp_port *port, __u32 role)
{
	bool live;

	if (!tpp_option_check(c, w))
		return;
	if (!tpp_option_admit(c, w, port)) {
		tpp_option_refuse(c, w);
		return;
	}
	if (role == TPP_ROLE_HOST)
		return;
	live = !tpp_option_is_spent(&w->option) &&
	       !(w->option.hop & TPP_OPTION_DONE);
	w->out_slot = port->slot;
	if (live && role != TPP_ROLE_UNTRUSTED && !tpp_did(c, TPP_DID_RUN) &&
	    tpp_option_run(c, w, true) && role == TPP_ROLE_FABRIC) {
		tpp_did_set(c, TPP_DID_RUN);
		tpp_option_store(c, w);
	}
	if (role == TPP_ROLE_FABRIC)
		return;
	if (live)
		tpp_option_take(c, w, tpp_pkt_in_ifindex(c),
				role == TPP_ROLE_EDGE);
	tpp_option_blank(c, w);
}

#endif /* TPP_CORE_OPTION_H */
