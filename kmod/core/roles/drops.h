/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Reporting a stamped packet that the kernel dropped in this switch.
 *
 * A datapath calls tpp_drop_report() from the kfree_skb tracepoint, for packets
 * of its own namespace. That may interrupt a hook, so it passes a working
 * memory that no hook uses. The packet is only read, and of env.h only the
 * lookups, the clock and tpp_env_report() are needed.
 */
#ifndef TPP_CORE_DROPS_H
#define TPP_CORE_DROPS_H

#include "../carrier/overlay.h"

#define TPP_DROP_WINDOW_SHIFT 30 /* about a second */
#define TPP_NOT_A_DROP TPP_CNT_COUNT

/* What the kernel knew of the packet when it freed it. */
struct tpp_freed {
	__u32 reason; /* numbered differently in each kernel */
	__u32 in_ifindex;
	__u32 tc_index;
	__u32 ifindex; /* of the device that it was last given to */
	__u32 l3;
	__u32 ethertype;
};

/* Sets drop->reason, if the kernel has a name for it. */
TPP_INLINE void tpp_env_drop_name(__u32 reason, struct tpp_drop *drop);

/*
 * Only a TPP that this switch would have run is believed. Anyone outside can
 * have one dropped, and so could otherwise make up histories.
 */
TPP_INLINE bool tpp_drop_trusted(const struct tpp_port *in,
				 const struct tpp_port *at)
{
	if (in->role == TPP_ROLE_EDGE)
		return at && at->role == TPP_ROLE_FABRIC;
	return in->role == TPP_ROLE_FABRIC;
}

TPP_INLINE bool tpp_drop_allowed(struct tpp_switch *sw, __u64 now)
{
	__u64 window = now >> TPP_DROP_WINDOW_SHIFT;

	if (sw->drop_window != window) {
		sw->drop_window = window;
		sw->drops = 0;
	}
	if (tpp_once(sw->drops) >= sw->drop_rate)
		return false;
	tpp_atomic_add(&sw->drops, 1);
	return true;
}

TPP_INLINE void tpp_drop_describe(tpp_ctx_t *c, struct tpp_work *w,
				  __u32 in_ifindex)
{
	bool copy = w->pkt.tpp && tpp_copy_fetch(c, w, w->pkt.tpp);

	if (w->pkt.tpp && !copy)
		tpp_parse_inner(c, w);
	if (!w->pkt.tpp || !w->inner.flow.family)
		w->inner = w->pkt;
	tpp_carrier_record(c, w, &w->inner, in_ifindex, TPP_RECORD_DROPPED);
	if (copy)
		tpp_copy_describe(w);
}

/* Returns the counter that the caller must raise, or TPP_NOT_A_DROP. */
TPP_INLINE enum tpp_counter tpp_drop_report(tpp_ctx_t *c, struct tpp_work *w,
					    const struct tpp_freed *freed)
{
	const struct tpp_port *in =
		tpp_origin_of(c, freed->in_ifindex, freed->tc_index);
	const struct tpp_port *at = tpp_env_port(c, freed->ifindex);
	struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_drop drop = { .reason = "UNKNOWN" };
	__u64 now, len;

	if (!sw || !in || !tpp_drop_trusted(in, at))
		return TPP_NOT_A_DROP;
	tpp_parse_at(c, &w->pkt, freed->l3, freed->ethertype);
	tpp_option_find(c, w);
	/* What a guest puts in a tunnel of its own is never ours. */
	if (in->role == TPP_ROLE_FABRIC && tpp_is_tunnel(sw, &w->pkt))
		tpp_tunnel_enter(c, w, 0);
	/* Answers end here on purpose, and an empty TPP has no history. */
	if (!tpp_carrier_has_program(c, w))
		return TPP_NOT_A_DROP;
	now = tpp_env_now();
	if (!tpp_drop_allowed(sw, now))
		return TPP_CNT_DROPS_LIMITED;
	if (!tpp_carrier_load(c, w))
		return TPP_CNT_DROPS_UNREAD;
	tpp_drop_describe(c, w, in->ifindex);
	drop.switch_id = sw->id;
	drop.in_port = in->number;
	drop.out_port = at && at != in ? at->number : 0;
	tpp_env_drop_name(freed->reason, &drop);

	/* The padding is handed on too, and must not show an earlier TPP. */
	len = tpp_index(w->rec.tpp_len, TPP_BUF_LEN);
	if (len > TPP_MAX_LEN)
		return TPP_CNT_DROPS_UNREAD;
	tpp_copy(&w->tpp.byte[len], &drop, sizeof(drop));
	tpp_zero(&w->tpp.byte[len + sizeof(drop)], sizeof(__u64));
	w->rec.tpp_len = len + sizeof(drop);
	w->rec.time = now;
	if (tpp_env_report(c, &w->rec,
			   tpp_size(TPP_RECORD_SIZE(len + sizeof(drop)))))
		return TPP_CNT_RESULTS_LOST;
	return TPP_CNT_DROPS_REPORTED;
}

#endif /* TPP_CORE_DROPS_H */
