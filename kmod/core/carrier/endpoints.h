/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Which other tunnel endpoints keep the option from their tenants.
 *
 * One that does not would show its tenants our results, and send us their
 * forgeries. So a survey offers the digest of its sender's overlay ports, and a
 * receiver with the same ports marks that as agreed in its answer. The sender then
 * stamps inside its tunnels to that address, and the receiver believes what it gets.
 */
#ifndef TPP_CORE_ENDPOINTS_H
#define TPP_CORE_ENDPOINTS_H

#include "peer.h"

/* A place holds the top half of a key, and the end of its lease in these units. */
#define TPP_ENDPOINT_SHIFT 26
/*
 * A sender whose agent has stopped no longer guards its tunnels, so this is about as
 * short as the sender's own lease. Each survey renews it, five times a second.
 */
#define TPP_ENDPOINT_LEASE TPP_NS_PER_S

TPP_INLINE __u64 tpp_endpoint_key(tpp_ctx_t *c, const union tpp_addr *addr)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u64 hash =
		tpp_mix(sw ? sw->secret : 0, (TPP_FORCE __u64)addr->half[0]);

	return tpp_key_hash(tpp_mix(hash, (TPP_FORCE __u64)addr->half[1]));
}

/* Whether the box with this address has lately agreed, in a survey of its own. */
TPP_FUNC int tpp_endpoint_agreed(tpp_ctx_t *c, const union tpp_addr *addr)
{
	const struct tpp_echo_set *set;
	__u64 key;

	if (TPP_UNSET(addr))
		return false;
	key = tpp_endpoint_key(c, addr);
	set = tpp_env_echoes(c, tpp_index(key, TPP_ECHO_SETS));
	for (int i = 0; set && i < TPP_ECHO_WAYS; i++) {
		__u64 place = tpp_once(set->endpoint[i]);

		if (place >> 32 == key >> 32)
			return (__u32)place > tpp_env_now_coarse() >>
			       TPP_ENDPOINT_SHIFT;
	}
	return false;
}

/* Returns whether there was a place for it. */
TPP_FUNC int tpp_endpoint_note(tpp_ctx_t *c, __u64 key)
{
	struct tpp_echo_set *set =
		tpp_env_echoes(c, tpp_index(key, TPP_ECHO_SETS));
	__u64 now = tpp_env_now_coarse();

	for (int i = 0; set && i < TPP_ECHO_WAYS; i++) {
		__u64 place = tpp_once(set->endpoint[i]);

		if (place >> 32 != key >> 32 &&
		    (__u32)place > now >> TPP_ENDPOINT_SHIFT)
			continue;
		tpp_once(set->endpoint[i]) =
			key >> 32 << 32 |
			(now + TPP_ENDPOINT_LEASE) >> TPP_ENDPOINT_SHIFT;
		return true;
	}
	return false;
}

/* For the survey in w->pkt, whose TPP has been loaded and which we will answer. */
TPP_FUNC int tpp_endpoint_answer(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__be16 offered, agreed;
	__u32 off, terms;

	if (TPP_UNSET(w) || !sw)
		return 0;
	off = w->pkt.tpp + w->rec.tpp_len + offsetof(struct tpp_probe, size);
	terms = tpp_overlay_terms(&sw->overlays);
	if (!terms || !w->pkt.flow.family || (w->rec.tpp_len & 1) ||
	    tpp_pkt_load(c, off, &offered, sizeof(offered)) ||
	    offered != tpp_hton16(terms) ||
	    !tpp_endpoint_note(c, tpp_endpoint_key(c, &w->pkt.flow.src)))
		return 0;
	agreed = tpp_hton16(terms | TPP_TERMS_AGREED);
	if (tpp_pkt_store(c, off, &agreed, sizeof(agreed)))
		return 0;
	return tpp_pkt_mend_l4(c, w->pkt.l4 + offsetof(struct tpp_udp, check),
			       (TPP_FORCE __u16)offered,
			       (TPP_FORCE __u16)agreed);
}

#endif /* TPP_CORE_ENDPOINTS_H */
