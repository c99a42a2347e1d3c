/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Reading the copies of uapi/tpp_wire.h, which host/copy.h makes. */
#ifndef TPP_CORE_COPY_FORMAT_H
#define TPP_CORE_COPY_FORMAT_H

#include "../packet/tcp.h"

/* The ethertype of what a copy's header at `off` quotes; 0 if none is there. */
TPP_INLINE __be16 tpp_copy_type(tpp_ctx_t *c, __u32 off)
{
	__be32 magic;
	__be16 type;

	if (tpp_pkt_load(c, off, &magic, sizeof(magic)) ||
	    magic != tpp_hton32(TPP_COPY_MAGIC) ||
	    tpp_pkt_load(c, off + offsetof(struct tpp_copy_hdr, type), &type,
			 sizeof(type)))
		return 0;
	return type;
}

/* Gives the record of the copy in w->copy.hdr the size of its packet. */
TPP_INLINE void tpp_copy_describe(struct tpp_work *w)
{
	w->rec.length = tpp_ntoh16(w->copy.hdr.length);
	w->rec.segments = tpp_ntoh16(w->copy.hdr.segments);
	w->rec.reserved[0] = TPP_RECORD_F_COPY;
}

/* From its IP header on: all that a flow, or a checksum still to be made, needs. */
TPP_INLINE __u32 tpp_headers_len(const struct tpp_pkt *p)
{
	enum {
		SCTP_LEN = 12
	};
	__u32 len = p->flow.proto == TPP_PROTO_TCP ?
			    tpp_max(p->l4_len, TPP_TCP_LEN) :
		    p->flow.proto == TPP_PROTO_SCTP ? SCTP_LEN :
						      sizeof(struct tpp_udp);

	return tpp_min(p->l4 - p->l3 + len, p->ip_len);
}

TPP_INLINE __u32 tpp_transport_len(const struct tpp_pkt *p)
{
	return p->l3 + p->ip_len - p->l4;
}

/* Where its checksum lies, if a firewall would look at that; or 0. */
TPP_INLINE __u32 tpp_check_off(const struct tpp_pkt *p)
{
	enum {
		ICMP_CHECK_OFF = 2
	};

	if (p->flow.proto == TPP_PROTO_TCP)
		return p->l4 + TPP_TCP_CHECK_OFF;
	if (p->flow.proto == TPP_PROTO_UDP)
		return p->l4 + offsetof(struct tpp_udp, check);
	return p->flow.proto == TPP_PROTO_ICMP6 ? p->l4 + ICMP_CHECK_OFF : 0;
}

/* The transport's sum, of a packet with only zeros behind its headers. */
TPP_FUNC int tpp_blank_sum(tpp_ctx_t *c, struct tpp_work *w,
			   const struct tpp_pkt *p)
{
	enum {
		MOST = TPP_TCP_LEN + TPP_TCP_MAX_OPTIONS
	};
	__u8 *header;

	if (TPP_UNSET(w) || TPP_UNSET(p))
		return 0;
	header = w->side.echo.quote;
	tpp_zero(header, MOST);
	tpp_pkt_load(c, p->l4, header,
		     tpp_index(tpp_headers_len(p) - (p->l4 - p->l3) - 1, 64) +
			     1);
	return tpp_fold(tpp_tcp_pseudo(p, tpp_transport_len(p)) +
			tpp_sum(header, MOST));
}

/* The IP length of its largest segment. */
TPP_INLINE __u32 tpp_segment_len(tpp_ctx_t *c, const struct tpp_pkt *p)
{
	__u32 mss = tpp_pkt_gso_size(c);

	return mss ? tpp_min(tpp_headers_len(p) + mss, p->ip_len) : p->ip_len;
}

TPP_INLINE __u32 tpp_count_segments(tpp_ctx_t *c, const struct tpp_pkt *p)
{
	__u32 mss = tpp_pkt_gso_size(c);

	return mss ? (p->ip_len - tpp_headers_len(p) + mss - 1) / mss : 1;
}

/*
 * What tells a packet from its neighbours, and is the same in its first segment
 * at the far end: for TCP its sequence number, else a hash of some bytes.
 */
TPP_INLINE __u32 tpp_packet_mark(tpp_ctx_t *c, const struct tpp_pkt *p)
{
	__u32 off = p->l4 + (p->flow.proto == TPP_PROTO_UDP ? 8 : 4);
	__be32 word[2] = { 0, 0 };

	if (off + sizeof(word) <= p->l3 + p->ip_len)
		tpp_pkt_load(c, off, word, sizeof(word));
	if (p->flow.proto == TPP_PROTO_TCP)
		return tpp_ntoh32(word[0]);
	return (__u32)tpp_mix(tpp_ntoh32(word[0]), (__u64)tpp_ntoh32(word[1])
							   << 32);
}

#endif /* TPP_CORE_COPY_FORMAT_H */
