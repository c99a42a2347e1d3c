// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds the TPP in a captured frame, and the flow that it rode on. */
#include <byteswap.h>
#include <sys/param.h>

#include "capture.h"
#include "common/bytes.h"
#include "core/carrier/ipv6_format.h"
#include "core/packet/tunnel_format.h"
#include "history/query.h"
#include "lang/filter_names.h"

#define LINK_NULL 0
#define LINK_PPP 9
/* What most systems call LINK_RAW among themselves, and what OpenBSD does. */
#define LINK_OLD_RAW 12
#define LINK_BSD_RAW 14
#define LINK_PPP_HDLC 50
#define LINK_RAW 101
#define LINK_CISCO_HDLC 104
#define LINK_LOOP 108
#define LINK_COOKED 113
#define LINK_IPV4 228
#define LINK_IPV6 229
#define LINK_NFLOG 239
#define LINK_COOKED2 276

#define ETH_OLD_QINQ 0x9100
#define ETH_MPLS 0x8847
#define PPP_IPV4 0x21
#define PPP_IPV6 0x57
#define NFLOG_PAYLOAD 9

static uint16_t get_be16(struct reader *in)
{
	return tpp_ntoh16(htole16(get_uint(in, 2)));
}

static int ip_type(const struct reader *in)
{
	return in->left && *in->at >> 4 == 6 ? TPP_ETH_IPV6 : TPP_ETH_IPV4;
}

/* Its address and control bytes may be left out, and its protocol's first. */
static int skip_ppp(struct reader *in)
{
	int protocol;

	if (in->left && *in->at == 0xff)
		get_span(in, 2);
	protocol =
		in->left && *in->at & 1 ? (int)get_uint(in, 1) : get_be16(in);
	return protocol == PPP_IPV4 || protocol == PPP_IPV6 ? ip_type(in) : 0;
}

/* Its attributes are in the byte order of the machine that captured. */
static int skip_nflog(struct reader *in)
{
	get_span(in, 4);
	while (!in->overrun) {
		uint16_t len = get_uint(in, 2), type = get_uint(in, 2);

		if (type > UINT8_MAX) {
			len = bswap_16(len);
			type = bswap_16(type);
		}
		if (type == NFLOG_PAYLOAD)
			return ip_type(in);
		get_span(in, roundup(MAX(len, 4), 4) - 4);
	}
	return 0;
}

/* Of VLANs and MPLS. Returns the ethertype of what they carry. */
static int skip_tags(struct reader *in, int type)
{
	while (type == TPP_ETH_8021Q || type == TPP_ETH_8021AD ||
	       type == ETH_OLD_QINQ) {
		get_span(in, 2);
		type = get_be16(in);
	}
	while (type == ETH_MPLS && !in->overrun) {
		get_span(in, 2);
		if (get_be16(in) & 0x100)
			type = ip_type(in);
	}
	return type;
}

/* The ethertype of what follows, or -1 for a link type that we do not know. */
static int skip_link(struct reader *in, uint32_t link_type)
{
	int type;

	switch (link_type) {
	case LINK_ETHERNET:
		get_span(in, 12);
		return get_be16(in);
	case LINK_COOKED:
		get_span(in, 14);
		return get_be16(in);
	case LINK_COOKED2:
		type = get_be16(in);
		get_span(in, 18);
		return type;
	case LINK_RAW:
	case LINK_IPV4:
	case LINK_IPV6:
	case LINK_OLD_RAW:
	case LINK_BSD_RAW:
		return ip_type(in);
	case LINK_NULL:
	case LINK_LOOP:
		/* Its address family has another number on each system. */
		get_span(in, 4);
		return ip_type(in);
	case LINK_CISCO_HDLC:
		get_span(in, 2);
		return get_be16(in);
	case LINK_PPP:
	case LINK_PPP_HDLC:
		return skip_ppp(in);
	case LINK_NFLOG:
		return skip_nflog(in);
	default:
		return -1;
	}
}

/* These two return whether a transport header follows. */

static bool read_ip4(struct reader *in, struct tpp_record *record)
{
	union tpp_addr src, dst;
	struct tpp_ip4 ip;

	get_bytes(in, &ip, sizeof(ip));
	if (ip.ver_ihl < 0x45 || ip.ver_ihl > 0x4f)
		return false;
	get_span(in, (ip.ver_ihl - 0x45) * 4);
	tpp_addr_set4(&src, ip.src);
	tpp_addr_set4(&dst, ip.dst);
	memcpy(record->src, &src, sizeof(src));
	memcpy(record->dst, &dst, sizeof(dst));
	record->length = tpp_ntoh16(ip.len);
	record->proto = ip.proto;
	record->tos = ip.tos;
	return !(tpp_ntoh16(ip.frag) & TPP_IP_OFFSET);
}

static bool read_ip6(struct reader *in, struct tpp_record *record)
{
	struct tpp_ip6 ip;

	get_bytes(in, &ip, sizeof(ip));
	if (tpp_ntoh32(ip.ver_tos_label) >> 28 != 6)
		return false;
	memcpy(record->src, ip.src, sizeof(record->src));
	memcpy(record->dst, ip.dst, sizeof(record->dst));
	record->length = tpp_ntoh16(ip.len) + sizeof(ip);
	record->tos = tpp_ntoh32(ip.ver_tos_label) >> 20;
	record->proto = ip.next;
	while (!in->overrun && (record->proto == TPP_PROTO_HOP_OPTIONS ||
				record->proto == TPP_PROTO_ROUTING ||
				record->proto == TPP_PROTO_FRAGMENT ||
				record->proto == TPP_PROTO_DST_OPTIONS)) {
		bool fragment = record->proto == TPP_PROTO_FRAGMENT;
		size_t more;

		record->proto = get_uint(in, 1);
		more = get_uint(in, 1) * 8;
		if (get_be16(in) >> 3 && fragment)
			return false;
		get_span(in, 4 + (fragment ? 0 : more));
	}
	return true;
}

/* Leaves the reader behind the ports, if there are any. */
static void read_flow(struct reader *in, int type, struct tpp_record *record)
{
	record->sport = record->dport = 0;
	if (type == TPP_ETH_IPV4 ? !read_ip4(in, record) :
	    type == TPP_ETH_IPV6 ? !read_ip6(in, record) :
				   true)
		return;
	if (in->overrun || !tpp_protocol_has_ports(record->proto))
		return;
	record->sport = get_be16(in);
	record->dport = get_be16(in);
}

/* A standalone TPP may be the copy of a packet, and so stand for that. */
static bool read_copy(struct reader in, bool done, struct tpp_record *record)
{
	struct tpp_copy_hdr copy;

	get_bytes(&in, &copy, sizeof(copy));
	if (in.overrun || tpp_ntoh32(copy.magic) != TPP_COPY_MAGIC)
		return false;
	read_flow(&in, tpp_ntoh16(copy.type), record);
	record->length = tpp_ntoh16(copy.length);
	record->segments = tpp_ntoh16(copy.segments);
	record->reserved[0] = TPP_RECORD_F_COPY;
	if (copy.flags & TPP_COPY_IPV6)
		record->carrier = TPP_CARRIER_IPV6;
	if (done) {
		record->kind = TPP_RECORD_ECHO;
		record->tag = tpp_ntoh16(copy.tag);
	}
	return true;
}

/* What follows the TPP: its packet, or the headers that a notice quotes. */
static void read_payload(struct reader *in, int type, struct history *history)
{
	const struct tpp_hdr *header = (const void *)history->tpp;
	struct tpp_record *record = &history->record;
	struct tpp_notice notice;

	if (!header->inner &&
	    read_copy(*in, header->flags & TPP_F_DONE, record))
		return;
	if (!(header->flags & TPP_F_DONE)) {
		if (header->inner)
			read_flow(in, tpp_ntoh16(header->inner), record);
		return;
	}
	get_bytes(in, &notice, sizeof(notice));
	if (record->dport != TPP_UDP_PORT || !notice.kind ||
	    notice.kind > TPP_NOTICE_SPEED_UP)
		return;
	/* The kinds of notice and of record are numbered alike. */
	record->kind = notice.kind;
	record->tag = tpp_ntoh16(notice.tag);
	if (notice.zero == TPP_CARRIER_IPV6)
		record->carrier = TPP_CARRIER_IPV6;
	read_flow(in, type, record);
}

/* The reader is behind the ports. */
static enum frame_content read_tcp(struct reader *in, struct history *history)
{
	struct tpp_tcp tcp;
	size_t len;

	get_bytes(in, (uint8_t *)&tcp + offsetof(struct tpp_tcp, seq),
		  sizeof(tcp) - offsetof(struct tpp_tcp, seq));
	len = (size_t)(tcp.words >> 4) * 4;
	if (in->overrun || !flow_has_ports(&history->record) ||
	    len < sizeof(tcp))
		return FRAME_OTHER;
	return option_decode(in->at, MIN(len - sizeof(tcp), in->left), history);
}

/*
 * The reader is behind the ports. A capture does not say which ones its overlays
 * had, so any datagram is tried that holds just one packet behind such a header.
 */
static enum frame_content read_tunnel(struct reader in, bool geneve,
				      struct history *history)
{
	struct tpp_record inner = history->record;
	const uint8_t *start = in.at - 2 * sizeof(uint16_t);
	size_t udp_len = get_be16(&in), headers;
	struct tpp_tunnel tunnel;
	__be32 word;
	int type;

	get_span(&in, sizeof(uint16_t));
	get_bytes(&in, &word, sizeof(word));
	tunnel = tpp_tunnel_read(word, geneve);
	if (!tunnel.ethertype)
		return FRAME_OTHER;
	get_span(&in, tunnel.len - sizeof(word));
	type = tunnel.ethertype;
	if (type == TPP_ETH_BRIDGED)
		type = skip_tags(&in, skip_link(&in, LINK_ETHERNET));
	if (in.overrun)
		return FRAME_OTHER;
	headers = in.at - start;
	inner.proto = 0;
	read_flow(&in, type, &inner);
	if (inner.proto != TPP_PROTO_TCP || headers + inner.length != udp_len)
		return FRAME_OTHER;
	history->record = inner;
	return read_tcp(&in, history);
}

static enum frame_content read_overlay(struct reader in,
				       struct history *history)
{
	enum frame_content found = read_tunnel(in, false, history);

	return found != FRAME_OTHER ? found : read_tunnel(in, true, history);
}

static bool has_ipv6_option(struct reader in)
{
	struct tpp_ipv6_head head;
	struct tpp_ip6 ip;

	get_bytes(&in, &ip, sizeof(ip));
	get_bytes(&in, &head, sizeof(head));
	return !in.overrun && ip.next == TPP_PROTO_HOP_OPTIONS &&
	       tpp_ipv6_is_ours(&head);
}

/* The reader is at the IP header. */
static enum frame_content read_ipv6_option(struct reader in,
					   struct history *history)
{
	const struct tpp_hdr *header = (const void *)history->tpp;
	struct tpp_record *record = &history->record;
	struct reader packet = in;
	size_t len;

	read_flow(&packet, TPP_ETH_IPV6, record);
	get_span(&in, sizeof(struct tpp_ip6) + sizeof(struct tpp_ipv6_option));
	if (tpp_program_measure(in.at, in.left, &len, NULL) ||
	    history_set_tpp(history, in.at, len, len))
		return FRAME_DAMAGED;
	record->carrier = TPP_CARRIER_IPV6;
	record->length -= MIN(tpp_ipv6_len(len), record->length);
	get_span(&in, tpp_ipv6_len(len) - sizeof(struct tpp_ipv6_option) +
			      offsetof(struct tpp_ipv6_copy, hdr));
	if (!header->inner)
		read_copy(in, false, record);
	return FRAME_TPP;
}

enum frame_content frame_decode(const struct frame *frame,
				struct history *history)
{
	struct reader in = { frame->bytes, frame->len, false };
	struct tpp_record *record = &history->record;
	int type = skip_link(&in, frame->link_type);
	size_t len;

	if (type < 0)
		return FRAME_FOREIGN;
	*record = (struct tpp_record){ .time = frame->time,
				       .segments = 1,
				       .carrier = TPP_CARRIER_ETHERNET };
	type = skip_tags(&in, type);
	if (type == TPP_ETH_IPV6 && has_ipv6_option(in))
		return read_ipv6_option(in, history);
	if (type != TPP_ETHERTYPE) {
		read_flow(&in, type, record);
		if (record->proto == TPP_PROTO_TCP)
			return read_tcp(&in, history);
		if (record->proto != TPP_PROTO_UDP || !flow_has_ports(record))
			return FRAME_OTHER;
		if (record->sport != TPP_UDP_PORT &&
		    record->dport != TPP_UDP_PORT)
			return read_overlay(in, history);
		get_span(&in, 4);
		record->carrier = TPP_CARRIER_UDP;
		record->tag = record->sport;
	}
	if (in.overrun || tpp_program_measure(in.at, in.left, &len, NULL) ||
	    history_set_tpp(history, in.at, len, len))
		return FRAME_DAMAGED;
	get_span(&in, len);
	read_payload(&in, type, history);
	return FRAME_TPP;
}
