/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The Override: block. A program gives only a length and a lease: the prefix is its
 * packet's own destination, and the port is the one that its route names here. So
 * one probe leaves behind it the very path that it took, for IPv6 as for IPv4.
 */
#ifndef TPP_CORE_OVERRIDE_WRITE_H
#define TPP_CORE_OVERRIDE_WRITE_H

#include "../steer/override.h"
#include "stats.h"

/* Later hops lapse later, so that no packet on the path finds its end missing. */
#define TPP_OVERRIDE_HOP_GRACE (20 * TPP_NS_PER_MS)

TPP_INLINE __u32 tpp_family_offset(const struct tpp_work *w)
{
	return w->pkt.flow.family == 4 ? TPP_V4_PREFIX_LEN : 0;
}

TPP_FUNC __s64 tpp_override_read(tpp_ctx_t *c, struct tpp_work *w, __u32 field)
{
	const struct tpp_override *entry;
	const struct tpp_port *to;
	__u64 value;

	if (TPP_UNSET(w) || !w->pkt.flow.family || field > TPP_OVERRIDE_PORT)
		return TPP_ABSENT;
	w->override.now = tpp_env_now();
	entry = tpp_override_find(c, w,
				  w->override.len ? w->override.len - 1U :
						    TPP_LONGEST_PREFIX);
	if (!entry)
		return 0;
	if (field == TPP_OVERRIDE_LENGTH)
		return entry->len - tpp_family_offset(w);
	if (field == TPP_OVERRIDE_PORT) {
		to = tpp_env_port(c, entry->ifindex);
		return to ? to->number : 0;
	}
	value = tpp_max(tpp_once(entry->until), w->override.now);
	value = tpp_div(value - w->override.now, TPP_NS_PER_MS);
	/* All ones would read as absent. */
	return (__s64)tpp_min(value, 0xfffdULL);
}

/* The port that the TPP's route names at this switch; or 0. */
TPP_INLINE __u32 tpp_routed_port(struct tpp_work *w)
{
	__u32 off = TPP_HDR_ROUTE_OFF(&w->tpp.hdr), hop = w->tpp.hdr.hop;

	if (!(w->tpp.hdr.flags & TPP_F_ROUTE) || hop >= tpp_get16(w, off))
		return 0;
	return tpp_get16(w, off + 2 + 2 * hop);
}

/* Fills the entry that the search found, or else a vacant one. */
TPP_INLINE bool tpp_override_store(tpp_ctx_t *c, struct tpp_work *w,
				   __u32 ifindex, __u32 lease_ms)
{
	struct tpp_overrides *table = tpp_env_overrides(c);
	struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_override *entry =
		tpp_override_at(c, w->override.found ?: w->override.vacant);
	__u64 until;

	if (!entry || !table || !sw)
		return false;
	if (!w->override.found) {
		entry->addr = w->pkt.flow.dst;
		entry->len = w->override.len - 1;
		entry->vrf = w->override.vrf;
		entry->app = tpp_ntoh16(w->tpp.hdr.app);
		table->used = tpp_max(table->used, w->override.vacant);
	}
	entry->ifindex = ifindex;
	entry->hop = w->tpp.hdr.hop;
	entry->written = w->override.now;
	until = w->override.now + lease_ms * TPP_NS_PER_MS +
		entry->hop * TPP_OVERRIDE_HOP_GRACE;
	tpp_write_barrier();
	tpp_once(entry->until) = until;
	if (until > tpp_once(sw->overrides_until))
		tpp_once(sw->overrides_until) = until;
	return true;
}

/* Under the switch's lock. Returns whether it was written. */
TPP_FUNC int tpp_override_write(tpp_ctx_t *c, struct tpp_work *w, __u32 field,
				__u32 value)
{
	struct tpp_override *entry;
	const struct tpp_port *out;

	if (TPP_UNSET(w) || !w->pkt.flow.family ||
	    (w->pkt.flags & TPP_PKT_GROUP) ||
	    !tpp_may_override(tpp_env_app(c, tpp_ntoh16(w->tpp.hdr.app))))
		return false;
	if (field == TPP_OVERRIDE_LENGTH) {
		w->override.len = 0;
		if (value <= 128 - tpp_family_offset(w))
			w->override.len = value + tpp_family_offset(w) + 1;
		return w->override.len;
	}
	if (!w->override.len || value > TPP_MAX_OVERRIDE_LEASE_MS)
		return false;
	w->override.now = tpp_env_now();
	entry = tpp_override_find(c, w, w->override.len - 1U);
	if (entry && entry->app != tpp_ntoh16(w->tpp.hdr.app) &&
	    tpp_may_override(tpp_env_app(c, entry->app)))
		return false;
	/* Where the probe goes by ordinary routing, so shall the traffic. */
	if (!value || !tpp_routed_port(w)) {
		if (entry)
			tpp_once(entry->until) = 0;
		return true;
	}
	out = tpp_env_port_at(c, w->out_slot);
	if (!out || out->number != tpp_routed_port(w) ||
	    !tpp_is_routed_fabric(out) || !out->next_hop.word)
		return false;
	if (entry)
		entry->app = tpp_ntoh16(w->tpp.hdr.app);
	return tpp_override_store(c, w, out->ifindex, value);
}

#endif /* TPP_CORE_OVERRIDE_WRITE_H */
