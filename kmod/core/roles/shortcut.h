/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The packets that a busy box sees most, handled where they lie: one that is
 * none of our business, and a TCP option or wrapped TPP that only pushes.
 *
 * Each function here either does just what the general path would, or says no
 * and leaves the packet to it. In any doubt the answer is no.
 */
#ifndef TPP_CORE_SHORTCUT_H
#define TPP_CORE_SHORTCUT_H

#include "../host/stamp.h"
#include "../tcpu/option_run.h"
#include "edge.h"

/* What tpp_outline() finds. */
enum tpp_outline_kind {
	TPP_OUTLINE_UNSURE,
	TPP_OUTLINE_OTHER, /* TCP but for a SYN or RST, or UDP on ports not ours */
	TPP_OUTLINE_WRAPPER, /* or the IPv6 option, on what would be OTHER */
	TPP_OUTLINE_OPTION, /* which ends the TCP header */
};

struct tpp_outline {
	enum tpp_outline_kind kind;
	__u32 l4;
	__u32 tpp; /* the offset of the TPP or option */
	__u32 end; /* of the IP packet */
};

#define TPP_SHORT_LEN 254 /* the longest TPP to run in place */

/* A port that is `blind` to options need not look at them. */
TPP_INLINE enum tpp_outline_kind tpp_outline_tcp(tpp_ctx_t *c,
						 const struct tpp_tcp *tcp,
						 struct tpp_outline *g,
						 bool blind)
{
	__u32 len = (tcp->words >> 4) * 4;
	enum tpp_options_shape shape;

	if (tcp->flags & (TPP_TCP_SYN | TPP_TCP_RST))
		return TPP_OUTLINE_UNSURE;
	shape = blind ? TPP_OPTIONS_PLAIN :
			tpp_options_shape(c, g->l4, len, true);
	if (shape < TPP_OPTIONS_OURS)
		return TPP_OUTLINE_OTHER;
	g->tpp = g->l4 + len - TPP_OPTION_LEN;
	return shape == TPP_OPTIONS_OURS && g->l4 + len <= g->end ?
		       TPP_OUTLINE_OPTION :
		       TPP_OUTLINE_UNSURE;
}

/* Such a port has no business in a tunnel either, unless one may end in this box. */
TPP_INLINE enum tpp_outline_kind
tpp_outline_udp(tpp_ctx_t *c, const struct tpp_udp *udp, bool blind)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	return sw && (!blind || sw->edge_ports) &&
			       tpp_is_overlay_port(&sw->overlays,
						   tpp_ntoh16(udp->dport)) ?
		       TPP_OUTLINE_UNSURE :
		       TPP_OUTLINE_OTHER;
}

TPP_INLINE struct tpp_outline tpp_outline_transport(tpp_ctx_t *c,
						    const void *l4, __u32 off,
						    __u32 proto, __u32 end,
						    bool blind)
{
	struct tpp_outline g = { TPP_OUTLINE_UNSURE, off,
				 off + sizeof(struct tpp_udp), end };

	if (proto == TPP_PROTO_TCP)
		g.kind = tpp_outline_tcp(c, l4, &g, blind);
	else if (proto == TPP_PROTO_UDP && !tpp_udp_has_our_port(l4))
		g.kind = tpp_outline_udp(c, l4, blind);
	else if (proto == TPP_PROTO_UDP && tpp_udp_is_plain(l4, end - off))
		g.kind = TPP_OUTLINE_WRAPPER;
	return g;
}

/* For a packet whose hop-by-hop header is at `off`. */
TPP_INLINE struct tpp_outline tpp_outline_ipv6(tpp_ctx_t *c, __u32 off,
					       __u32 end)
{
	const struct tpp_ipv6_head *head =
		tpp_pkt_in_place(c, off, sizeof(*head));
	struct tpp_outline g = { TPP_OUTLINE_UNSURE, 0,
				 off + sizeof(head->option), end };
	const void *l4;

	if (!head || !tpp_ipv6_is_ours(head))
		return g;
	g.l4 = off + (head->option.units + 1) * 8;
	l4 = tpp_pkt_in_place(c, g.l4, TPP_TCP_LEN);
	if (l4 && g.l4 <= end &&
	    tpp_outline_transport(c, l4, g.l4, head->option.next, end, true)
			    .kind == TPP_OUTLINE_OTHER)
		g.kind = TPP_OUTLINE_WRAPPER;
	return g;
}

/* Looks at an untagged frame of plain IP. */
TPP_INLINE struct tpp_outline tpp_outline(tpp_ctx_t *c, bool blind)
{
	enum {
		L4_V4 = TPP_ETH_LEN + sizeof(struct tpp_ip4),
		L4_V6 = TPP_ETH_LEN + sizeof(struct tpp_ip6),
	};
	const struct tpp_eth *eth = tpp_pkt_in_place(c, 0, L4_V4 + TPP_TCP_LEN);
	const struct tpp_outline unsure = { .kind = TPP_OUTLINE_UNSURE };
	const struct tpp_ip4 *ip4;
	const struct tpp_ip6 *ip6;

	if (!eth)
		return unsure;
	if (eth->type == tpp_hton16(TPP_ETH_IPV4)) {
		ip4 = (const void *)(eth + 1);
		if (ip4->ver_ihl != 0x45 ||
		    (ip4->frag & ~tpp_hton16(TPP_IP_DF)))
			return unsure;
		return tpp_outline_transport(c, ip4 + 1, L4_V4, ip4->proto,
					     TPP_ETH_LEN + tpp_ntoh16(ip4->len),
					     blind);
	}
	if (eth->type != tpp_hton16(TPP_ETH_IPV6))
		return unsure;
	ip6 = tpp_pkt_in_place(c, TPP_ETH_LEN, sizeof(*ip6) + TPP_TCP_LEN);
	/* The parser takes an address that maps IPv4 for a malformed one. */
	if (!ip6 || *(const __u8 *)ip6 >> 4 != 6 || !ip6->dst[0])
		return unsure;
	if (ip6->next == TPP_PROTO_HOP_OPTIONS)
		return tpp_outline_ipv6(c, L4_V6, L4_V6 + tpp_ntoh16(ip6->len));
	return tpp_outline_transport(c, ip6 + 1, L4_V6, ip6->next,
				     L4_V6 + tpp_ntoh16(ip6->len), blind);
}

/* Whether the sound TPP of `len` bytes at `off` has the right checksum. */
TPP_INLINE bool tpp_sums_in_place(tpp_ctx_t *c, __u32 off, __u32 len)
{
	const __u8 *at;
	__u64 sum = 0;

/* A piece for each bit of the length: no loop, so the verifier has few ways. */
#define TPP_SUM_PIECE(bytes)                                     \
	if (len & (bytes)) {                                     \
		at = tpp_pkt_in_place(c, off, bytes);            \
		if (!at)                                         \
			return false;                            \
		sum += (bytes) == 2 ? *(const tpp_alias16 *)at : \
				      tpp_sum(at, bytes);        \
	}                                                        \
	off += len & (bytes)

	TPP_SUM_PIECE(128);
	TPP_SUM_PIECE(64);
	TPP_SUM_PIECE(32);
	TPP_SUM_PIECE(16);
	TPP_SUM_PIECE(8);
	TPP_SUM_PIECE(4);
	TPP_SUM_PIECE(2);
	return tpp_fold(sum) == 0xffff;
}

/* Notes what each instruction of the TPP at `off` pushes, if all do so. */
TPP_INLINE bool tpp_read_pushes(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	for (__u32 i = 0; i < TPP_MAX_INSNS; i++) {
		const __be32 *insn;
		__s64 value;

		if (i >= TPP_HDR_COUNT(&w->tpp.hdr))
			break;
		insn = tpp_pkt_in_place(c, off + TPP_HDR_LEN + i * TPP_INSN_LEN,
					TPP_INSN_LEN);
		value = insn ? tpp_pushed(c, w, tpp_ntoh32(*insn)) : TPP_ABSENT;
		if (value == TPP_ABSENT)
			return false;
		w->pushes[i] = tpp_hton32((__u32)value);
	}
	return true;
}

/* Writes the value of instruction `i`. Returns what that adds to the sum. */
TPP_INLINE __u64 tpp_write_push(const struct tpp_work *w, void *top, __u32 i,
				bool wide)
{
	tpp_alias32 *word = top;
	tpp_alias16 *half = top;
	__u64 sum;

	if (wide) {
		sum = ~word[i];
		word[i] = ((const tpp_alias32 *)w->pushes)[i];
		return sum + word[i];
	}
	sum = (__u16)~half[i];
	half[i] = ((const tpp_alias16 *)&w->pushes[i])[1];
	return sum + half[i];
}

/* Writes them all, and the header in the working memory, to the packet. */
TPP_INLINE bool tpp_write_pushes(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	struct tpp_hdr *hdr = &w->tpp.hdr;
	tpp_alias16 *place = (tpp_alias16 *)&hdr->hop;
	__u64 sum = (__u16) ~(TPP_FORCE __u16)hdr->check + (__u16) ~*place;
	void *head = tpp_pkt_in_place(c, off, sizeof(*hdr)), *top;
	bool wide = hdr->flags & TPP_F_WIDE;
	__u32 count = TPP_HDR_COUNT(hdr);

	if (!head)
		return false;
	top = tpp_pkt_in_place(
		c, off + TPP_HDR_MEM_OFF(hdr) + hdr->sp * TPP_HDR_WORD_LEN(hdr),
		sizeof(w->pushes));
	if (!top)
		return false;
	/* A loop over the packet makes the verifier take four times as long. */
	_Static_assert(TPP_MAX_INSNS == 5, "a line for each instruction");
	sum += count > 0 ? tpp_write_push(w, top, 0, wide) : 0;
	sum += count > 1 ? tpp_write_push(w, top, 1, wide) : 0;
	sum += count > 2 ? tpp_write_push(w, top, 2, wide) : 0;
	sum += count > 3 ? tpp_write_push(w, top, 3, wide) : 0;
	sum += count > 4 ? tpp_write_push(w, top, 4, wide) : 0;
	hdr->hop++;
	hdr->sp += count;
	hdr->check = (TPP_FORCE __be16)(__u16)~tpp_fold(sum + *place);
	tpp_copy(head, &w->tpp.header, sizeof(w->tpp.header));
	return true;
}

/* Whether a header is sound, and asks for nothing but a run with no overflow. */
TPP_INLINE bool tpp_is_plain(const struct tpp_hdr *hdr)
{
	return hdr->ver_count - (TPP_WIRE_VERSION << 4) + 0U <= TPP_MAX_INSNS &&
	       !(hdr->flags & ~(TPP_F_WIDE | TPP_F_ECHO)) && hdr->inner &&
	       hdr->app == tpp_hton16(TPP_APP_BUILTIN) && hdr->hop != 255 &&
	       hdr->sp + TPP_HDR_COUNT(hdr) <= hdr->mem_words &&
	       (TPP_HDR_COUNT(hdr) || !hdr->sp);
}

/*
 * Whether a packet that ends at `end` has come from a fabric port, and meets its
 * first hook on the way out. Sets w->in_slot.
 */
TPP_INLINE bool tpp_is_in_transit(tpp_ctx_t *c, struct tpp_work *w, __u32 end)
{
	const struct tpp_port *in = tpp_in_port(c);

	if (!in || in->role != TPP_ROLE_FABRIC || tpp_did(c, TPP_DID_RUN) ||
	    end > tpp_pkt_len(c))
		return false;
	w->in_slot = in->slot;
	return true;
}

/* These two run the TPP at `off` on its way out of a fabric port. */

TPP_FUNC int tpp_run_in_place(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			      __u32 end)
{
	const struct tpp_hdr *hdr;
	__u32 len;

	if (TPP_UNSET(w) || !tpp_is_in_transit(c, w, end))
		return false;
	hdr = tpp_pkt_in_place(c, off, sizeof(*hdr));
	if (!hdr || !tpp_is_plain(hdr))
		return false;
	len = TPP_HDR_ROUTE_OFF(hdr);
	tpp_copy(&w->tpp.header, hdr, sizeof(w->tpp.header));
	if (len > TPP_SHORT_LEN || off + len > end ||
	    !tpp_pkt_owned(c, off + len) || !tpp_sums_in_place(c, off, len))
		return false;
	if (!tpp_read_pushes(c, w, off) || !tpp_write_pushes(c, w, off))
		return false;
	tpp_did_set(c, TPP_DID_RUN);
	return tpp_counted(w, EXECUTED, true);
}

TPP_INLINE bool tpp_option_in_place(tpp_ctx_t *c, struct tpp_work *w,
				    const struct tpp_outline *g)
{
	tpp_alias32 *word;

	if (!tpp_is_in_transit(c, w, g->end) || !tpp_option_fetch(c, w, g->tpp))
		return false;
	if (tpp_option_is_spent(&w->option))
		return true;
	if (w->option.hop & TPP_OPTION_DONE)
		return tpp_option_measure(&w->option).hops;
	if (!tpp_pkt_in_place(c, g->tpp, TPP_OPTION_LEN) ||
	    !tpp_pkt_owned(c, g->tpp + TPP_OPTION_LEN) ||
	    !tpp_option_run(c, w, false))
		return false;
	word = tpp_pkt_in_place(c, g->tpp, TPP_OPTION_LEN);
	if (!word)
		return false;
	for (int i = 1; i < TPP_OPTION_WORDS; i++)
		word[i] = w->option.word[i];
	tpp_option_mend(c, w, g->l4, g->tpp, 0);
	tpp_did_set(c, TPP_DID_RUN);
	return true;
}

/* Whether senders behind a port with this role have their FACKs obeyed here. */
TPP_INLINE bool tpp_is_first_hop(const struct tpp_switch *sw, __u32 role)
{
	return (sw->te_features & TPP_TE_FACKS) &&
	       (role == TPP_ROLE_HOST || role == TPP_ROLE_EDGE);
}

/* Whether something here waits for a bare packet that arrives by this role. */
TPP_INLINE bool tpp_awaits_arrival(const struct tpp_switch *sw, __u32 role)
{
	if (tpp_is_first_hop(sw, role))
		return true;
	if (role == TPP_ROLE_EDGE)
		return sw->echoes_until;
	return sw->copies_until &&
	       (role == TPP_ROLE_HOST ||
		(role == TPP_ROLE_FABRIC && sw->edge_ports));
}

/* The same for one that leaves. */
TPP_INLINE bool tpp_awaits_departure(tpp_ctx_t *c, const struct tpp_switch *sw,
				     __u32 role)
{
	const struct tpp_port *in;

	if (tpp_is_first_hop(sw, role))
		return true;
	if (role == TPP_ROLE_HOST)
		return tpp_is_stamping(c, sw);
	if (role == TPP_ROLE_EDGE)
		return sw->held_until;
	if (role != TPP_ROLE_FABRIC || !sw->edge_ports)
		return false;
	in = tpp_in_port(c);
	if (in && in->role == TPP_ROLE_EDGE)
		return tpp_is_stamping(c, sw);
	return sw->held_until;
}

/* Sets w->pkt.flow.dst, for a packet with an outline. Returns whether it is unicast. */
TPP_INLINE bool tpp_outline_destination(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_eth *eth =
		tpp_pkt_in_place(c, 0, TPP_ETH_LEN + sizeof(struct tpp_ip6));
	union tpp_addr *dst = &w->pkt.flow.dst;
	const struct tpp_ip6 *ip6;

	if (!eth || (*(const __u8 *)eth & 1))
		return false;
	if (eth->type == tpp_hton16(TPP_ETH_IPV4)) {
		tpp_addr_set4(dst, ((const struct tpp_ip4 *)(eth + 1))->dst);
		return dst->byte[12] < 224;
	}
	ip6 = (const void *)(eth + 1);
	for (int i = 0; i < 4; i++)
		dst->word[i] = ip6->dst[i];
	return dst->byte[0] != 0xff;
}

/* All that an edge port does for a bare packet. */
TPP_FUNC int tpp_guest_learn_in_place(tpp_ctx_t *c, struct tpp_work *w,
				      const struct tpp_port *port)
{
	if (TPP_UNSET(w) || TPP_UNSET(port) || !tpp_outline_destination(c, w))
		return false;
	tpp_guest_learn(c, w, port);
	return true;
}

/* Whether a wrapped packet that arrives by a fabric port goes to no guest of ours. */
TPP_FUNC int tpp_passes_guests_by(tpp_ctx_t *c, struct tpp_work *w)
{
	return !TPP_UNSET(w) && tpp_outline_destination(c, w) &&
	       !tpp_guest_find(c, &w->pkt.flow.dst) &&
	       !tpp_stands_for_guests(c, &w->pkt.flow.dst);
}

/* These two return whether the packet may pass, with only metering left. */

TPP_INLINE bool tpp_ingress_shortcut(tpp_ctx_t *c, struct tpp_work *w,
				     const struct tpp_switch *sw,
				     const struct tpp_port *port)
{
	bool fabric = port->role == TPP_ROLE_FABRIC;
	bool ovs = port->kind == TPP_PORT_OVS;
	const struct tpp_hdr *hdr;
	struct tpp_outline g;

	if (tpp_awaits_arrival(sw, port->role))
		return false;
	g = tpp_outline(c, fabric && !ovs);
	if (g.kind <= TPP_OUTLINE_OTHER || !fabric)
		return g.kind == TPP_OUTLINE_OTHER;
	if (g.kind == TPP_OUTLINE_WRAPPER) {
		hdr = tpp_pkt_in_place(c, g.tpp, sizeof(*hdr));
		if (!hdr || !hdr->inner)
			return false;
		if (sw->edge_ports &&
		    ((hdr->flags & TPP_F_DONE) || !tpp_passes_guests_by(c, w)))
			return false;
	}
	if (ovs)
		tpp_note_write(c, port->slot);
	return true;
}

TPP_INLINE bool tpp_egress_shortcut(tpp_ctx_t *c, struct tpp_work *w,
				    const struct tpp_switch *sw,
				    const struct tpp_port *port, __u32 role)
{
	struct tpp_outline g;

	if (tpp_awaits_departure(c, sw, role))
		return false;
	g = tpp_outline(c, false);
	if (g.kind == TPP_OUTLINE_OTHER)
		return role != TPP_ROLE_EDGE ||
		       tpp_guest_learn_in_place(c, w, port);
	if (g.kind == TPP_OUTLINE_UNSURE || role != TPP_ROLE_FABRIC)
		return false;
	w->out_slot = port->slot;
	if (g.kind == TPP_OUTLINE_OPTION)
		return tpp_option_in_place(c, w, &g);
	return tpp_run_in_place(c, w, g.tpp, g.end);
}

#endif /* TPP_CORE_SHORTCUT_H */
