/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Sending a packet out of a port that the switch did not choose. A router's
 * next hop there is the kernel's only neighbour: see base/next_hop.h.
 */
#ifndef TPP_CORE_STEER_H
#define TPP_CORE_STEER_H

#include "../packet/program.h"

TPP_INLINE bool tpp_mac_known(const struct tpp_mac *mac)
{
	return mac->half[0] | mac->half[1] | mac->half[2];
}

#define TPP_INNER_HEADERS 100 /* IPv6, and TCP with the most options */

/* Whether w->pkt, now bound for w->out_slot, would fit this other port. */
TPP_INLINE bool tpp_fits(tpp_ctx_t *c, const struct tpp_work *w,
			 const struct tpp_port *to)
{
	const struct tpp_port *from = tpp_env_port_at(c, w->out_slot);
	__u32 mss = tpp_pkt_gso_size(c);
	__u32 wrapper = w->pkt.tpp - w->pkt.l3 + w->rec.tpp_len;

	if (!mss)
		return tpp_pkt_len(c) - w->pkt.l3 <= to->mtu;
	return (from && from->mtu <= to->mtu) ||
	       wrapper + TPP_INNER_HEADERS + mss <= to->mtu;
}

TPP_INLINE bool tpp_can_steer(tpp_ctx_t *c, struct tpp_work *w,
			      const struct tpp_port *to)
{
	if (to->role != TPP_ROLE_FABRIC || !(to->status & TPP_LINK_CARRIER))
		return false;
	if (to->kind == TPP_PORT_ROUTED && !to->next_hop.word)
		return tpp_counted(w, NO_NEXT_HOP, false);
	return tpp_fits(c, w, to);
}

/* For a routed packet, whose tags are those of the VLAN that it was to leave by. */
TPP_INLINE void tpp_untag(tpp_ctx_t *c)
{
	for (int i = 0; i <= TPP_MAX_VLANS && tpp_pkt_vlan(c); i++)
		tpp_pkt_pop_vlan(c);
}

TPP_INLINE int tpp_send_by(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex,
			   const struct tpp_mac *dst, const struct tpp_mac *src)
{
	struct tpp_mac macs[2] = { *dst, *src };

	if (tpp_pkt_store(c, 0, macs, sizeof(macs)))
		return TPP_DROP;
	w->redirect = ifindex;
	return TPP_REDIRECT;
}

TPP_FUNC int tpp_steer(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *to = tpp_env_port_at(c, slot);
	union tpp_next_hop hop;

	if (TPP_UNSET(w) || !to)
		return TPP_PASS;
	hop.word = tpp_once(to->next_hop.word);
	/* It may have gone since tpp_can_steer(). */
	if (to->kind == TPP_PORT_ROUTED && !hop.word)
		return tpp_counted(w, NO_NEXT_HOP, TPP_PASS);
	tpp_count(w, STEERED);
	if (to->kind == TPP_PORT_ROUTED) {
		tpp_untag(c);
		return tpp_send_by(c, w, to->ifindex, &hop.mac, &to->mac);
	}
	w->redirect = to->ifindex;
	return TPP_REDIRECT;
}

/* Returns the slot of the port that the TPP's route asks of this switch. */
TPP_FUNC int tpp_follow_route(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_port *to;
	__u32 off, ports, hop, number;

	if (TPP_UNSET(w))
		return TPP_NO_SLOT;
	off = TPP_HDR_ROUTE_OFF(&w->tpp.hdr);
	ports = tpp_get16(w, off);
	hop = w->tpp.hdr.hop;
	number = hop < ports ? tpp_get16(w, off + 2 + 2 * hop) : 0;
	if (!number)
		return w->out_slot;
	to = tpp_env_port_numbered(c, number);
	if (to && (to->slot == w->out_slot || tpp_can_steer(c, w, to)))
		return to->slot;
	/* The rest was planned for switches that we will now not reach. */
	off += 2 + 2 * hop;
	for (int i = 0; i < TPP_MAX_ROUTE; i++) {
		if (off + 2 * i >= tpp_once(w->rec.tpp_len))
			break;
		*tpp_half_at(w, off + 2 * i) = 0;
	}
	tpp_count(w, ROUTE_BROKEN);
	return w->out_slot;
}

#endif /* TPP_CORE_STEER_H */
