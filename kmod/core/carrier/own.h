/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Knowing our own wrapper. A forwarded packet that we wrap may meet a second
 * hook, on a lower device or on the port that it is steered to, and there it
 * looks like a TPP that came in from outside. Whoever is behind a port with no
 * role could forge its bytes or its tc_index. So we give it a flow hash that is
 * made with a secret: that serves queues as well as any other, and stays with
 * the packet and its segments on any CPU.
 */
#ifndef TPP_CORE_OWN_H
#define TPP_CORE_OWN_H

#include "carrier.h"

TPP_INLINE __u32 tpp_own_hash(tpp_ctx_t *c, const struct tpp_pkt *user)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u64 secret = sw ? sw->secret : 0;
	__u64 hash = tpp_mix(secret, (__u64)tpp_pkt_in_ifindex(c) << 32 |
					     tpp_flow_ports(user));

	for (int i = 0; i < 4; i++)
		hash = tpp_mix(hash, user->flow.word[i]);
	return (__u32)(tpp_mix(hash, secret) >> 32) ?: 1;
}

/* w->pkt has just been wrapped. */
TPP_INLINE void tpp_own_note(tpp_ctx_t *c, const struct tpp_work *w)
{
	if (tpp_pkt_in_ifindex(c))
		tpp_pkt_set_hash(c, tpp_own_hash(c, &w->pkt));
}

/* Whether w->pkt is a forwarded packet that this box wrapped. */
TPP_FUNC int tpp_is_own(tpp_ctx_t *c, struct tpp_work *w)
{
	if (TPP_UNSET(w) || !w->pkt.tpp)
		return false;
	tpp_parse_own(c, w);
	return w->inner.l3 != w->pkt.l3 &&
	       tpp_pkt_hash(c) == tpp_own_hash(c, &w->inner);
}

#endif /* TPP_CORE_OWN_H */
