/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Open vSwitch sends a flow's first packets to user space and builds them anew,
 * with no input device and no socket. Their mark, hash and priority survive.
 * The mark is the user's and any rewrite clears the hash, so a TPP's input port
 * crosses the switch as a note in its priority.
 */
#ifndef TPP_CORE_UPCALL_H
#define TPP_CORE_UPCALL_H

#include "../base/env.h"

TPP_INLINE bool tpp_has_note(tpp_ctx_t *c)
{
	return tpp_pkt_priority(c) >= TPP_NOTE(0);
}

/* A priority that names a class leaves no room, and is not ours to take. */
TPP_FUNC int tpp_note_write(tpp_ctx_t *c, __u32 slot)
{
	__u32 priority = tpp_pkt_priority(c);

	if (priority <= TPP_NOTE_BAND)
		tpp_pkt_set_priority(c, TPP_NOTE(slot) | priority);
	return 0;
}

/* Before the qdisc, which must treat the packet like the rest of its flow. */
TPP_INLINE void tpp_note_erase(tpp_ctx_t *c)
{
	if (tpp_has_note(c))
		tpp_pkt_set_priority(c, tpp_pkt_priority(c) & TPP_NOTE_BAND);
}

/* For a packet with no input device. TPP_NO_SLOT if this box made it. */
TPP_INLINE __u32 tpp_noted_slot(tpp_ctx_t *c)
{
	__u32 slot = (tpp_pkt_priority(c) - TPP_NOTE(0)) >> TPP_NOTE_SHIFT;

	return slot < TPP_MAX_PORTS ? slot : TPP_NO_SLOT;
}

/* Nothing says where it came from, so it may be from a port with no role. */
TPP_INLINE bool tpp_origin_lost(tpp_ctx_t *c)
{
	return !tpp_pkt_in_ifindex(c) && !tpp_pkt_has_socket(c) &&
	       !tpp_has_note(c) && !tpp_did(c, TPP_DID_STAMP);
}

#endif /* TPP_CORE_UPCALL_H */
