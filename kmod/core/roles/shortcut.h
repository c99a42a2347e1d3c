/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The two packets that a busy box sees most, handled where they lie: one that
 * is none of our business, and a piggyback TPP that only pushes.
 *
 * Each function here either does just what the general path would, or says no
 * and leaves the packet to it. In any doubt the answer is no.
 */
#ifndef TPP_CORE_SHORTCUT_H
#define TPP_CORE_SHORTCUT_H

#include "../tcpu/tcpu.h"

/* What tpp_glance() finds, short of the offset of a TPP. */
enum {
	TPP_GLANCE_UNSURE,
	TPP_GLANCE_OTHER, /* TCP but for a SYN, or UDP on ports not ours */
};

#define TPP_SHORT_LEN 254 /* the longest TPP to run in place */

TPP_INLINE __u32 tpp_glance_transport(const void *l4, __u32 off, __u32 proto,
				      __u32 len)
{
	const struct tpp_udp *udp = l4;

	if (proto == TPP_PROTO_TCP)
		return ((const __u8 *)l4)[13] & TPP_TCP_SYN ?
			       TPP_GLANCE_UNSURE :
			       TPP_GLANCE_OTHER;
	if (proto != TPP_PROTO_UDP || udp->sport == tpp_hton16(TPP_UDP_PORT))
		return TPP_GLANCE_UNSURE;
	if (udp->dport != tpp_hton16(TPP_UDP_PORT))
		return TPP_GLANCE_OTHER;
	return tpp_ntoh16(udp->len) == len ? off + sizeof(*udp) :
					     TPP_GLANCE_UNSURE;
}

/* Looks at an untagged frame of plain IP. Sets `end` to where that ends. */
TPP_INLINE __u32 tpp_glance(tpp_ctx_t *c, __u32 *end)
{
	enum {
		L4_V4 = TPP_ETH_LEN + sizeof(struct tpp_ip4),
		L4_V6 = TPP_ETH_LEN + sizeof(struct tpp_ip6),
	};
	const struct tpp_eth *eth = tpp_pkt_in_place(c, 0, L4_V4 + TPP_TCP_LEN);
	const struct tpp_ip4 *ip4;
	const struct tpp_ip6 *ip6;

	if (!eth)
		return TPP_GLANCE_UNSURE;
	if (eth->type == tpp_hton16(TPP_ETH_IPV4)) {
		ip4 = (const void *)(eth + 1);
		if (ip4->ver_ihl != 0x45 ||
		    (ip4->frag & ~tpp_hton16(TPP_IP_DF)))
			return TPP_GLANCE_UNSURE;
		*end = TPP_ETH_LEN + tpp_ntoh16(ip4->len);
		return tpp_glance_transport(ip4 + 1, L4_V4, ip4->proto,
					    *end - L4_V4);
	}
	if (eth->type != tpp_hton16(TPP_ETH_IPV6))
		return TPP_GLANCE_UNSURE;
	ip6 = tpp_pkt_in_place(c, TPP_ETH_LEN, sizeof(*ip6) + TPP_TCP_LEN);
	/* The parser takes an address that maps IPv4 for a malformed one. */
	if (!ip6 || *(const __u8 *)ip6 >> 4 != 6 || !ip6->dst[0])
		return TPP_GLANCE_UNSURE;
	*end = L4_V6 + tpp_ntoh16(ip6->len);
	return tpp_glance_transport(ip6 + 1, L4_V6, ip6->next, *end - L4_V6);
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

#define TPP_PUSH_OF(addr) TPP_INSN(TPP_OP_PUSH, 0, 0, addr)

/* The value, if `insn` pushes one that needs neither a grant nor the parser. */
TPP_INLINE __s64 tpp_pushed(tpp_ctx_t *c, struct tpp_work *w, __u32 insn)
{
#define TPP_PUSH_CASE(addr)            \
	if (insn == TPP_PUSH_OF(addr)) \
	return tpp_read(c, w, addr)

	TPP_PUSH_CASE(TPP_SWITCH_BASE + TPP_SWITCH_ID);
	TPP_PUSH_CASE(TPP_QUEUE_BASE + TPP_QUEUE_BYTES);
	TPP_PUSH_CASE(TPP_META_BASE + TPP_META_OUT_PORT);
	TPP_PUSH_CASE(TPP_META_BASE + TPP_META_IN_PORT);
	if (insn - TPP_PUSH_OF(TPP_LINK_BASE) < TPP_BLOCK_SIZE)
		return tpp_read_link(c, w, w->out_slot, insn % TPP_BLOCK_SIZE);
	return TPP_ABSENT;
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

/* Writes those, and the header in the working memory, to the packet. */
TPP_INLINE bool tpp_write_pushes(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	struct tpp_hdr *hdr = &w->tpp.hdr;
	tpp_alias16 *place = (tpp_alias16 *)&hdr->hop;
	__u64 sum = (__u16) ~(TPP_FORCE __u16)hdr->check + (__u16) ~*place;
	void *head = tpp_pkt_in_place(c, off, sizeof(*hdr));
	void *top = tpp_pkt_in_place(
		c, off + TPP_HDR_MEM_OFF(hdr) + hdr->sp * TPP_HDR_WORD_LEN(hdr),
		sizeof(w->pushes));
	__u32 count = TPP_HDR_COUNT(hdr);

	if (!head || !top)
		return false;
	if (hdr->flags & TPP_F_WIDE) {
		tpp_alias32 *word = top;

		for (__u32 i = 0; i < TPP_MAX_INSNS && i < count; i++) {
			sum += ~word[i];
			sum += word[i] = ((tpp_alias32 *)w->pushes)[i];
			tpp_pin(count);
		}
	} else {
		tpp_alias16 *word = top;

		for (__u32 i = 0; i < TPP_MAX_INSNS && i < count; i++) {
			sum += (__u16)~word[i];
			sum += word[i] = ((tpp_alias16 *)&w->pushes[i])[1];
			tpp_pin(count);
		}
	}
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
	       hdr->sp + TPP_HDR_COUNT(hdr) <= hdr->mem_words;
}

/* Runs the TPP between `off` and `end` on its way out of a fabric port. */
TPP_FUNC int tpp_run_in_place(tpp_ctx_t *c, struct tpp_work *w, __u32 off,
			      __u32 end)
{
	const struct tpp_port *in = tpp_env_port(c, tpp_pkt_in_ifindex(c));
	const struct tpp_hdr *hdr = tpp_pkt_in_place(c, off, sizeof(*hdr));
	__u32 len;

	if (TPP_UNSET(w) || !in || in->role != TPP_ROLE_FABRIC || !hdr ||
	    !tpp_is_plain(hdr))
		return false;
	len = TPP_HDR_ROUTE_OFF(hdr);
	tpp_copy(&w->tpp.header, hdr, sizeof(w->tpp.header));
	/* The general path knows what to do at a packet's second hook. */
	if (w->ran_header == w->tpp.header || len > TPP_SHORT_LEN ||
	    off + len > end || end > tpp_pkt_len(c) ||
	    !tpp_pkt_owned(c, off + len) || !tpp_sums_in_place(c, off, len))
		return false;
	w->in_slot = in->slot;
	if (!tpp_read_pushes(c, w, off) || !tpp_write_pushes(c, w, off))
		return false;
	w->ran_header = w->tpp.header;
	w->ran_slot = w->out_slot;
	return tpp_fate(w, EXECUTED, true);
}

/* Features that must see each packet parsed, and state that awaits one. */
TPP_INLINE bool tpp_needs_parser(const struct tpp_work *w,
				 const struct tpp_switch *sw,
				 const struct tpp_port *port)
{
	return sw->edge_ports || w->held || port->kind == TPP_PORT_OVS ||
	       (sw->flags & TPP_SWITCH_F_ENTRY_STATS);
}

/* Whether senders behind a port with this role have their FACKs obeyed here. */
TPP_INLINE bool tpp_is_first_hop(const struct tpp_switch *sw, __u32 role)
{
	return (sw->te_duties & TPP_TE_FACKS) &&
	       (role == TPP_ROLE_HOST || role == TPP_ROLE_EDGE);
}

/* These two return whether the packet may pass, with only metering left. */

TPP_INLINE bool tpp_ingress_shortcut(tpp_ctx_t *c, const struct tpp_work *w,
				     const struct tpp_switch *sw,
				     const struct tpp_port *port)
{
	const struct tpp_hdr *hdr;
	__u32 end, found;

	if (tpp_needs_parser(w, sw, port) || tpp_is_first_hop(sw, port->role))
		return false;
	found = tpp_glance(c, &end);
	if (found <= TPP_GLANCE_OTHER)
		return found == TPP_GLANCE_OTHER;
	if (port->role != TPP_ROLE_FABRIC)
		return false;
	hdr = tpp_pkt_in_place(c, found, sizeof(*hdr));
	return hdr && hdr->inner;
}

TPP_INLINE bool tpp_egress_shortcut(tpp_ctx_t *c, struct tpp_work *w,
				    const struct tpp_switch *sw,
				    const struct tpp_port *port, __u32 role)
{
	const struct tpp_rules *rules = tpp_env_rules(c);
	__u32 end = 0, found;

	if ((role == TPP_ROLE_HOST && rules && rules->count) || sw->te_duties ||
	    tpp_needs_parser(w, sw, port))
		return false;
	found = tpp_glance(c, &end);
	if (found <= TPP_GLANCE_OTHER)
		return found == TPP_GLANCE_OTHER;
	w->out_slot = port->slot;
	return role == TPP_ROLE_FABRIC && tpp_run_in_place(c, w, found, end);
}

#endif /* TPP_CORE_SHORTCUT_H */
