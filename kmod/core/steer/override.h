/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Sending a forwarded packet where an override says.
 *
 * A chain of overrides can break anywhere: a probe is lost, a link fails, a switch
 * restarts. Ordinary routing may then lead a packet back to an earlier switch of
 * the chain, and the packet has no field in which to say so. But its TTL has
 * fallen. So a switch notes the TTL of each flow that it moves, and leaves to
 * ordinary routing a packet with a lower one. Each override thus moves a packet
 * once at most, and ordinary routing does the rest.
 */
#ifndef TPP_CORE_OVERRIDE_H
#define TPP_CORE_OVERRIDE_H

#include "../packet/origin.h"
#include "steer.h"

#define TPP_LONGEST_PREFIX 0xff

/* Not the box's own packets, nor a TPP that names its ports or has run here. */
TPP_INLINE bool tpp_may_place(tpp_ctx_t *c, const struct tpp_work *w)
{
	struct tpp_hdr hdr;

	if ((!tpp_pkt_in_ifindex(c) && tpp_pkt_has_socket(c)) ||
	    tpp_did(c, TPP_DID_RUN))
		return false;
	return !w->pkt.tpp ||
	       (!tpp_pkt_load(c, w->pkt.tpp, &hdr, sizeof(hdr)) &&
		!(hdr.flags & TPP_F_ROUTE));
}

/* The ifindex of the VRF that routes the packet; or 0. */
TPP_FUNC __u32 tpp_packet_vrf(tpp_ctx_t *c)
{
	const struct tpp_upper *upper = tpp_env_upper(c, tpp_pkt_in_ifindex(c));

	return upper && upper->stacking == TPP_STACK_VRF ? upper->ifindex : 0;
}

/*
 * Holds entry `i` against w->pkt's destination, if it has this length or any will
 * do. Returns whether there are no more.
 */
TPP_FUNC int tpp_override_weigh(tpp_ctx_t *c, struct tpp_work *w, __u32 i,
				__u32 len)
{
	const struct tpp_overrides *table = tpp_env_overrides(c);
	const struct tpp_override *entry;

	if (TPP_UNSET(w) || !table)
		return true;
	entry = &table->entry[tpp_index(i, TPP_MAX_OVERRIDES)];
	if (w->override.now >= tpp_once(entry->until)) {
		if (!w->override.vacant)
			w->override.vacant = i + 1;
		return i >= tpp_once(table->used);
	}
	tpp_read_barrier();
	if (entry->vrf == w->override.vrf &&
	    entry->len >= w->override.longest &&
	    (len == TPP_LONGEST_PREFIX || entry->len == len) &&
	    tpp_prefix_applies(&w->pkt.flow.dst, entry->len) &&
	    tpp_addr_within(&w->pkt.flow.dst, &entry->addr, entry->len)) {
		w->override.found = i + 1;
		w->override.longest = entry->len;
	}
	return false;
}

TPP_INLINE struct tpp_override *tpp_override_at(tpp_ctx_t *c, __u32 from_one)
{
	struct tpp_overrides *table = tpp_env_overrides(c);

	if (!table || !from_one)
		return NULL;
	return &table->entry[tpp_index(from_one - 1, TPP_MAX_OVERRIDES)];
}

/* Needs w->override.now. */
TPP_INLINE struct tpp_override *tpp_override_find(tpp_ctx_t *c,
						  struct tpp_work *w, __u32 len)
{
	w->override.vrf = tpp_packet_vrf(c);
	w->override.found = w->override.vacant = w->override.longest = 0;
	for (__u32 i = 0; i < TPP_MAX_OVERRIDES; i++)
		if (tpp_override_weigh(c, w, i, len))
			break;
	return tpp_override_at(c, w->override.found);
}

/*
 * A flow's note is one word, so that CPUs can share it. From the top it has 32 bits
 * of the flow's hash, the time when it was last moved, whether one of its packets
 * has come back since, and its TTL.
 */
#define TPP_MOVED_CAME_BACK 0x100
#define TPP_MOVED_TIME(ns) ((__u32)((ns) >> 24) << 9) /* in steps of 17 ms */
/* No packet is expected to take longer on its way round. */
#define TPP_MOVED_KEPT TPP_MOVED_TIME(2 * TPP_NS_PER_S)

TPP_INLINE __u32 tpp_moved_age(__u64 note, __u64 now)
{
	/* Another CPU may have read the clock after us. */
	__s32 age = (__s32)(TPP_MOVED_TIME(now) - ((__u32)note & ~0x1ffU));

	return age < 0 && age > -(__s32)TPP_MOVED_KEPT ? 0 : (__u32)age;
}

/* A new path may bring the same flow here with a lower TTL, so the path counts. */
TPP_INLINE __u64 tpp_moved_hash(const struct tpp_switch *sw,
				const union tpp_flow *flow,
				const struct tpp_override *entry)
{
	__u64 hash =
		tpp_mix(sw->secret, (__u64)entry->ifindex << 8 | entry->hop);

	hash = tpp_mix(hash, (__u64)flow->proto << 32 |
				     (__u32)flow->sport << 16 | flow->dport);
	return tpp_words_hash(hash, flow->word, 4); /* the two addresses */
}

/* Notes that `entry` is to move w->pkt. Returns whether it may. */
TPP_FUNC int tpp_override_note(tpp_ctx_t *c, struct tpp_work *w,
			       const struct tpp_override *entry)
{
	struct tpp_overrides *table = tpp_env_overrides(c);
	const struct tpp_switch *sw = tpp_env_switch(c);
	__u64 hash, note, seen = 0, *set, *way = NULL;

	if (TPP_UNSET(w) || TPP_UNSET(entry) || !table || !sw)
		return false;
	hash = tpp_moved_hash(sw, &w->pkt.flow, entry);
	set = table->moved[tpp_index(hash, TPP_MOVED_SETS)];
	for (int i = 0; i < TPP_MOVED_WAYS; i++) {
		note = tpp_once(set[i]);
		if (!((note ^ hash) >> 32)) {
			way = &set[i];
			seen = note;
			break;
		}
		/* To forget a flow sooner could let its packet go round again. */
		if (!way && (!note || tpp_moved_age(note, w->override.now) >
					      TPP_MOVED_KEPT)) {
			way = &set[i];
			seen = note;
		}
	}
	if (!way)
		return tpp_counted(w, OVERRIDE_FULL, false);
	if (!((seen ^ hash) >> 32)) {
		if (w->pkt.ttl < (__u8)seen &&
		    tpp_moved_age(seen, w->override.now) <= TPP_MOVED_KEPT) {
			tpp_cmpxchg64(way, seen, seen | TPP_MOVED_CAME_BACK);
			return tpp_counted(w, OVERRIDE_CAME_BACK, false);
		}
		/* The chain is broken, until someone writes it again. */
		if ((seen & TPP_MOVED_CAME_BACK) &&
		    tpp_moved_age(TPP_MOVED_TIME(entry->written),
				  w->override.now) >=
			    tpp_moved_age(seen, w->override.now))
			return tpp_counted(w, OVERRIDE_CAME_BACK, false);
	}
	note = hash >> 32 << 32 | TPP_MOVED_TIME(w->override.now) | w->pkt.ttl;
	if (note == seen)
		return true;
	hash = tpp_cmpxchg64(way, seen, note);
	/* Another CPU may have just noted the same flow. */
	if (hash == seen || !((hash ^ note) & 0xffffffff000001ffULL))
		return true;
	return tpp_counted(w, OVERRIDE_FULL, false);
}

/* Whether the packet is already on its way out by `to`, or by a device under it. */
TPP_INLINE bool tpp_is_bound_for(tpp_ctx_t *c, const struct tpp_port *port,
				 const struct tpp_port *to)
{
	union tpp_next_hop bound = { 0 };

	return to->slot == port->slot ||
	       (to->has_lower &&
		!tpp_pkt_load(c, 0, &bound.mac, sizeof(bound.mac)) &&
		bound.word == to->next_hop.word);
}

TPP_INLINE bool tpp_is_routed_fabric(const struct tpp_port *port)
{
	return port->role == TPP_ROLE_FABRIC && port->kind == TPP_PORT_ROUTED;
}

/*
 * For w->pkt, which routing has sent to `port`. Returns TPP_PASS or TPP_REDIRECT,
 * and sets w->override.holds if an override is why it leaves by this one.
 */
TPP_FUNC int tpp_override_follow(tpp_ctx_t *c, struct tpp_work *w,
				 const struct tpp_port *port)
{
	const struct tpp_port *in = tpp_in_port(c), *to;
	struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_override *entry;
	__u64 until;

	if (TPP_UNSET(w) || TPP_UNSET(port) || !sw)
		return TPP_PASS;
	until = tpp_once(sw->overrides_until);
	w->override.now = tpp_env_now();
	if (w->override.now >= until) {
		tpp_cmpxchg64(&sw->overrides_until, until, 0);
		return TPP_PASS;
	}
	if (!in || !tpp_is_routed_fabric(port) || !w->pkt.flow.family ||
	    (w->pkt.flags & TPP_PKT_GROUP) ||
	    !(sw->flags & TPP_SWITCH_F_WRITES) || !tpp_may_place(c, w))
		return TPP_PASS;
	entry = tpp_override_find(c, w, TPP_LONGEST_PREFIX);
	/* Checked here, so that an override ends with its grant on any datapath. */
	if (!entry || !tpp_may_override(tpp_env_app(c, entry->app)))
		return TPP_PASS;
	to = tpp_env_port(c, entry->ifindex);
	if (to && tpp_is_bound_for(c, port, to)) {
		w->override.holds = true;
		return TPP_PASS;
	}
	/* The kernel has held the packet against the other port's MTU alone. */
	if (!to || !tpp_is_routed_fabric(to) || to->mtu < port->mtu ||
	    !(to->status & TPP_LINK_CARRIER) || !to->next_hop.word)
		return tpp_counted(w, OVERRIDE_UNUSABLE, TPP_PASS);
	if (!tpp_override_note(c, w, entry))
		return TPP_PASS;
	if (to->slot == in->slot)
		return tpp_counted(w, OVERRIDE_CAME_BACK, TPP_PASS);
	tpp_count(w, OVERRIDDEN);
	return tpp_steer(c, w, to->slot);
}

#endif /* TPP_CORE_OVERRIDE_H */
