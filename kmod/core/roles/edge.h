/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The edge role: stamp and strip for guests that know nothing of TPP.
 *
 * The box's own bridge and firewall must see the guest's packet, so both are
 * done at the fabric port. There we cannot yet know where a packet will go; we
 * go by where the box sent the last one for that address. The stripped TPP is
 * held on this CPU until its packet reaches the edge port, moments later, and
 * runs its last hop there.
 */
#ifndef TPP_CORE_EDGE_H
#define TPP_CORE_EDGE_H

#include "host.h"
#include "../tcpu/tcpu.h"

/* Longer than a sender goes on probing after its last packet. */
#define TPP_GUEST_LEASE (2 * TPP_PEER_IDLE)
#define TPP_GUEST_LEAVING (2 * TPP_ALIVE_LEASE)

TPP_INLINE struct tpp_guest *tpp_guest_find(tpp_ctx_t *c,
					    const union tpp_addr *addr)
{
	struct tpp_guest *guest = tpp_env_guest(c, addr);
	const struct tpp_port *port;

	if (!guest || tpp_env_now_coarse() >= guest->until)
		return NULL;
	port = tpp_env_port(c, guest->ifindex);
	return port && port->role == TPP_ROLE_EDGE ? guest : NULL;
}

TPP_INLINE void tpp_guest_learn(tpp_ctx_t *c, const struct tpp_work *w,
				const struct tpp_port *port)
{
	struct tpp_guest seen = { tpp_env_now_coarse() + TPP_GUEST_LEASE,
				  port->ifindex, false };
	struct tpp_guest *guest = tpp_env_guest(c, &w->pkt.flow.dst);

	if (!guest)
		tpp_env_guest_add(c, &w->pkt.flow.dst, &seen);
	else if (guest->ifindex != seen.ifindex ||
		 guest->until + TPP_NS_PER_S < seen.until)
		*guest = seen;
}

/* Addresses may have been translated on the way through the box. */
TPP_INLINE bool tpp_record_is_of(const struct tpp_record *rec,
				 const struct tpp_pkt *p)
{
	return rec->sport == p->flow.sport &&
	       tpp_addr_equal((const void *)rec->src, &p->flow.src);
}

TPP_INLINE bool tpp_holds_for(const struct tpp_work *w)
{
	return w->held && w->rec.length == w->pkt.ip_len &&
	       tpp_record_is_of(&w->rec, &w->pkt);
}

/*
 * A packet that we stripped is leaving by a fabric port. Stop answering for
 * its address, and go on stripping until its senders have noticed.
 */
TPP_FUNC int tpp_guest_moved(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_guest *guest;

	if (TPP_UNSET(w))
		return 0;
	guest = tpp_env_guest(c, &w->pkt.flow.dst);
	if (guest && !guest->moved) {
		guest->moved = true;
		guest->until = tpp_env_now_coarse() + TPP_GUEST_LEAVING;
	}
	return tpp_deliver(c, w);
}

/* A valid piggyback TPP has come in by a fabric port of a box with guests. */
TPP_FUNC int tpp_edge_receive(tpp_ctx_t *c, struct tpp_work *w, __u32 ifindex)
{
	const struct tpp_guest *guest;
	const struct tpp_pkt *p;

	if (TPP_UNSET(w))
		return TPP_PASS;
	p = &w->pkt;
	if (!p->flow.family) {
		p = &w->inner;
		tpp_parse_at(c, &w->inner, w->pkt.tpp + w->rec.tpp_len,
			     tpp_ntoh16(w->tpp.hdr.inner));
	}
	guest = tpp_guest_find(c, &p->flow.dst);
	if (!guest)
		return TPP_PASS;
	if (tpp_strip(c, w, ifindex) != TPP_PASS)
		return TPP_DROP;
	if (w->pkt.flags & TPP_PKT_CLAIMS)
		return guest->moved ? TPP_DROP : tpp_answer_probe(c, w);
	w->held = true;
	return tpp_fate(w, STRIPPED, TPP_PASS);
}

/* One of ours has come through the box still whole: a probe, or news to us. */
TPP_INLINE int tpp_edge_last_resort(tpp_ctx_t *c, struct tpp_work *w,
				    const struct tpp_port *port)
{
	__u32 fack;
	bool loaded;

	tpp_flush_held(c, w);
	if (tpp_admit(c, w, port) != TPP_PASS)
		return TPP_DROP;
	loaded = w->pkt.tpp && tpp_program_fetch(c, w, w->pkt.tpp);
	fack = loaded ? tpp_fack_kind(c, w) : 0;
	if (fack)
		return tpp_fack_obey(c, w, fack, port->ifindex);
	if (loaded && !(w->tpp.hdr.flags & TPP_F_DONE)) {
		tpp_run(c, w);
		if (!w->tpp.hdr.inner)
			return tpp_answer(c, w, true);
	}
	return tpp_outside_egress(c, w, loaded);
}

/* Runs and reports the held TPP, whose packet is at the edge port in `slot`. */
TPP_INLINE void tpp_edge_last_hop(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *in = tpp_env_port(c, w->rec.ifindex);

	w->in_slot = in ? in->slot : TPP_NO_SLOT;
	w->out_slot = slot;
	w->may_steer = false;
	tpp_run(c, w);
	tpp_program_seal(w);
	tpp_deliver(c, w);
}

TPP_FUNC int tpp_edge_egress(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot), *in;
	int verdict;

	if (TPP_UNSET(w) || !port)
		return TPP_PASS;
	w->out_slot = slot;
	w->may_steer = false;
	if (tpp_concerns_us(&w->pkt)) {
		verdict = tpp_edge_last_resort(c, w, port);
		if (verdict != TPP_PASS)
			return verdict;
	} else if (tpp_holds_for(w)) {
		tpp_edge_last_hop(c, w, slot);
	}
	if (!w->pkt.flow.family || (w->pkt.flags & TPP_PKT_GROUP))
		return TPP_PASS;
	tpp_guest_learn(c, w, port);
	/* The guest's packets will leave the way that this one came. */
	in = tpp_env_port(c, tpp_pkt_in_ifindex(c));
	if (!in || in->role == TPP_ROLE_FABRIC)
		tpp_make_room(c, w, in ? in->mtu : port->mtu);
	return TPP_PASS;
}

#endif /* TPP_CORE_EDGE_H */
