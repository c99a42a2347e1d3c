/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The edge role: stamp and strip for guests that know nothing of TPP.
 *
 * The box's own bridge and firewall must see the guest's packet, so both are
 * done at the fabric port. There we cannot yet know where a packet will go; we
 * go by where the box sent the last one for that address. The stripped TPP is
 * held until its packet reaches the edge port, and runs its last hop there.
 * A TCP option hides nothing, and stays on until that port: see option.h.
 */
#ifndef TPP_CORE_EDGE_H
#define TPP_CORE_EDGE_H

#include "held.h"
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

/*
 * If w->pkt, which is leaving by a fabric port, is one that we stripped, its
 * guest has moved. Stop answering for the address, and go on stripping until its
 * senders have noticed.
 */
TPP_FUNC int tpp_guest_check_move(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_guest *guest;

	if (TPP_UNSET(w) || !tpp_held_take(c, w, tpp_held_key(c, w, 0)))
		return 0;
	guest = tpp_env_guest(c, &w->pkt.flow.dst);
	if (guest && !guest->moved) {
		guest->moved = true;
		guest->until = tpp_env_now_coarse() + TPP_GUEST_LEAVING;
	}
	return tpp_deliver(c, w);
}

/*
 * Whether a TPP for this address ends here, though it is no guest's. Behind the box's
 * own address may be a guest that it masquerades for, or a tunnel to one.
 */
TPP_FUNC int tpp_stands_for_guests(tpp_ctx_t *c, const union tpp_addr *addr)
{
	return !TPP_UNSET(addr) && tpp_env_is_local(c, addr);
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
		tpp_parse_inner(c, w);
	}
	guest = tpp_guest_find(c, &p->flow.dst);
	if (!guest && !tpp_stands_for_guests(c, &p->flow.dst))
		return TPP_PASS;
	if (tpp_strip(c, w, ifindex) != TPP_PASS)
		return TPP_DROP;
	if (w->pkt.flags & TPP_PKT_CLAIMS)
		return guest && guest->moved ? TPP_DROP :
					       tpp_answer_probe(c, w, 1);
	tpp_held_put(c, w, !guest);
	return tpp_counted(w, STRIPPED, TPP_PASS);
}

/*
 * Whether the standalone TPP of w->pkt is a copy of a guest's packet. Like a
 * wrapper, it must end before the box's own firewall. Sets w->out_slot.
 */
TPP_FUNC int tpp_is_guests_copy(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_guest *guest;
	const struct tpp_port *port;

	if (TPP_UNSET(w) || !sw || !sw->edge_ports ||
	    !tpp_copy_fetch(c, w, w->pkt.tpp))
		return false;
	guest = tpp_guest_find(c, &w->inner.flow.dst);
	port = guest && !guest->moved ? tpp_env_port(c, guest->ifindex) : NULL;
	if (port)
		w->out_slot = port->slot;
	return !!port;
}

/* One of ours has come through the box still whole: a probe, or news to us. */
TPP_INLINE int tpp_edge_last_resort(tpp_ctx_t *c, struct tpp_work *w,
				    const struct tpp_port *port)
{
	__u32 fack;
	bool loaded;

	if (tpp_admit(c, w) != TPP_PASS)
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

/* Runs and reports the TPPs that were held for w->pkt, which GRO may have merged. */
TPP_INLINE void tpp_edge_last_hop(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 segments = tpp_env_merges_stripped() ? tpp_pkt_segments(c) : 1;
	__u32 mss = tpp_pkt_gso_size(c);
	const struct tpp_port *in;

	for (__u32 i = 0; i < segments; i++) {
		if (!tpp_held_take(c, w, tpp_held_key(c, w, i * mss)) &&
		    (w->pkt.flow.proto == TPP_PROTO_TCP ||
		     !tpp_held_take(
			     c, w,
			     tpp_held_key(c, w, i * mss | TPP_HELD_ANY_GUEST))))
			continue;
		in = tpp_env_port(c, w->rec.ifindex);
		w->in_slot = in ? in->slot : TPP_NO_SLOT;
		tpp_run_from(c, w, w->rec.carrier == TPP_CARRIER_IPV6);
		tpp_program_seal(w);
		tpp_deliver(c, w);
		if (tpp_env_merges_stripped() && w->rec.segments)
			i += w->rec.segments - 1;
	}
}

TPP_FUNC int tpp_edge_egress(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot), *in;
	const struct tpp_switch *sw = tpp_env_switch(c);
	int verdict;

	if (TPP_UNSET(w) || !port || !sw)
		return TPP_PASS;
	w->out_slot = slot;
	w->may_steer = false;
	if (tpp_concerns_us(&w->pkt)) {
		verdict = tpp_edge_last_resort(c, w, port);
		if (verdict != TPP_PASS)
			return verdict;
	} else if (sw->held_until && w->pkt.flow.family) {
		tpp_edge_last_hop(c, w);
	}
	if (!w->pkt.flow.family || (w->pkt.flags & TPP_PKT_GROUP))
		return TPP_PASS;
	tpp_guest_learn(c, w, port);
	/* The guest's packets will leave the way that this one came. */
	in = tpp_in_port(c);
	if (!in || in->role < TPP_ROLE_EDGE)
		tpp_make_room(c, w, in ? in->mtu : port->mtu);
	return TPP_PASS;
}

#endif /* TPP_CORE_EDGE_H */
