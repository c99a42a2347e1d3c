// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Writes histories as pcapng. A packet is rebuilt from what its history holds,
 * and cut off behind its ports or its TCP option, as a short snapshot length
 * would cut it.
 */
#include <netinet/tcp.h>
#include <sys/param.h>

#include <tpp/units.h>

#include "capture.h"
#include "cli/cli.h"
#include "common/bytes.h"
#include "core/carrier/ipv6_format.h"
#include "core/carrier/outer.h"
#include "history/history_print.h"
#include "pcapng.h"

#define FRAME_MAX (TPP_MAX_LEN + 128)

static void write_padded(FILE *to, const void *bytes, size_t len)
{
	static const uint8_t zeros[4];

	fwrite(bytes, 1, len, to);
	fwrite(zeros, 1, -len % 4, to);
}

/* In this machine's byte order, which the section's header declares. */
static void write_option(FILE *to, uint16_t code, const void *value, size_t len)
{
	uint16_t header[] = { code, len };

	write_padded(to, header, sizeof(header));
	write_padded(to, value, len);
}

void pcapng_write_header(FILE *to)
{
	/* clang-format off */
	static const struct {
		uint32_t section[3];
		uint16_t version[2];
		uint32_t section_end[3], interface[2];
		uint16_t link_type[2];
		uint32_t snapshot;
		uint16_t option[2];
		uint8_t nanoseconds[4];
		uint32_t interface_end[2];
	} header = {
		{ PCAPNG_SECTION, 28, PCAPNG_BYTE_ORDER }, { 1, 0 },
		{ UINT32_MAX, UINT32_MAX, 28 },
		{ PCAPNG_INTERFACE, 32 }, { LINK_ETHERNET, 0 }, 0,
		{ PCAPNG_OPTION_RESOLUTION, 1 }, { 9 }, { 0, 32 },
	};
	/* clang-format on */

	write_padded(to, &header, sizeof(header));
}

/* Our carrier's headers, or with the protocol and ports changed, the flow's. */
static void put_headers(uint8_t **at, const struct tpp_record *record,
			size_t ip_len, bool inner)
{
	bool v4 = tpp_ip_family(record->src) == 4;
	size_t len = tpp_ip_hlen(v4);
	union tpp_addr src, dst;
	struct tpp_outer outer = {
		.src = &src,
		.dst = &dst,
		.payload = ip_len - tpp_outer_len(v4),
		.sport = inner ? record->sport : record->tag,
		.tos = record->tos,
		.ttl = TPP_DEFAULT_TTL,
	};
	union {
		struct tpp_ip4 ip4;
		struct tpp_ip6 ip6;
		uint8_t bytes[sizeof(struct tpp_ip6) + sizeof(struct tpp_udp)];
	} h;

	memcpy(&src, record->src, sizeof(src));
	memcpy(&dst, record->dst, sizeof(dst));
	(v4 ? tpp_outer_write4 : tpp_outer_write6)(&h, &outer);
	if (inner && v4) {
		h.ip4.proto = record->proto;
		h.ip4.check = 0;
		h.ip4.check = ~tpp_fold(tpp_sum(&h.ip4, sizeof(h.ip4)));
	} else if (inner) {
		h.ip6.next = record->proto;
	}
	if (inner)
		((struct tpp_udp *)(h.bytes + len))->dport =
			tpp_hton16(record->dport);
	if (!inner || record->proto == TPP_PROTO_UDP)
		len += sizeof(struct tpp_udp);
	else if (record->dport)
		len += offsetof(struct tpp_udp, len);
	put_bytes(at, h.bytes, len);
}

/* The rest of a TCP header, behind its ports. */
static void put_tcp(uint8_t **at, const uint8_t option[TPP_OPTION_LEN])
{
	const struct tpp_tcp tcp = {
		.words = (sizeof(tcp) + TPP_OPTION_LEN) / 4 << 4,
		.flags = TH_ACK,
		.window = UINT16_MAX,
	};
	size_t ports = offsetof(struct tpp_tcp, seq);

	put_bytes(at, (const uint8_t *)&tcp + ports, sizeof(tcp) - ports);
	put_bytes(at, option, TPP_OPTION_LEN);
}

/* These three return the length that the frame had on the wire. */

static size_t put_segment(uint8_t **at, const struct tpp_record *record,
			  const uint8_t option[TPP_OPTION_LEN])
{
	struct tpp_eth eth = { .type = tpp_hton16(tpp_ip_family(record->src) ==
								  4 ?
							  TPP_ETH_IPV4 :
							  TPP_ETH_IPV6) };
	size_t len = record->length + TPP_OPTION_LEN;

	put_bytes(at, &eth, TPP_ETH_LEN);
	put_headers(at, record, len, true);
	put_tcp(at, option);
	return TPP_ETH_LEN + len;
}

static size_t put_in_ipv6(uint8_t **at, const struct history *history)
{
	const struct tpp_record *record = &history->record;
	struct tpp_ipv6_option option = tpp_ipv6_option(
		record->proto, TPP_IPV6_OPTION, record->tpp_len);
	struct tpp_eth eth = { .type = tpp_hton16(TPP_ETH_IPV6) };
	size_t added = tpp_ipv6_len(record->tpp_len);
	uint8_t *ip, *rest;

	put_bytes(at, &eth, TPP_ETH_LEN);
	ip = *at;
	rest = ip + sizeof(struct tpp_ip6);
	put_headers(at, record, record->length, true);
	memmove(rest + added, rest, *at - rest);
	*at += added;
	memset(rest, 0, added);
	memcpy(rest, &option, sizeof(option));
	memcpy(rest + sizeof(option), history->tpp, record->tpp_len);
	ip[offsetof(struct tpp_ip6, next)] = TPP_PROTO_HOP_OPTIONS;
	memcpy(ip + offsetof(struct tpp_ip6, len),
	       &(__be16){ tpp_hton16(record->length + added -
				     sizeof(struct tpp_ip6)) },
	       sizeof(__be16));
	return TPP_ETH_LEN + record->length + added;
}

/* Its echo came back in the wrapper. */
static bool came_in_ipv6(const struct history *history)
{
	const struct tpp_hdr *header = (const void *)history->tpp;

	return history->record.carrier == TPP_CARRIER_IPV6 &&
	       tpp_ip_family(history->record.src) == 6 &&
	       history->record.tpp_len <= TPP_IPV6_MAX_LEN &&
	       !(header->flags & TPP_F_DONE);
}

static size_t put_wrapped(uint8_t **at, const struct history *history)
{
	const struct tpp_hdr *header = (const void *)history->tpp;
	const struct tpp_record *record = &history->record;
	bool v4 = tpp_ip_family(record->src) == 4;
	bool udp = record->carrier == TPP_CARRIER_UDP ||
		   record->carrier == TPP_CARRIER_IPV6;
	size_t len = record->length;
	struct tpp_eth eth = { .type = tpp_hton16(!udp ? TPP_ETHERTYPE :
						  v4   ? TPP_ETH_IPV4 :
							 TPP_ETH_IPV6) };

	/* A dropped probe's record describes the probe itself. */
	if (header->inner)
		len += record->tpp_len + (udp ? tpp_outer_len(v4) : 0);
	put_bytes(at, &eth, TPP_ETH_LEN);
	if (udp)
		put_headers(at, record, len, false);
	put_bytes(at, history->tpp, record->tpp_len);
	if (header->inner)
		put_headers(at, record, record->length, true);
	return TPP_ETH_LEN + len;
}

void pcapng_write_history(FILE *to, const struct history *history)
{
	char comment[HISTORY_MAX_HOPS * 96] = "";
	FILE *text =
		cli_check_alloc(fmemopen(comment, sizeof(comment) - 1, "w"));
	uint64_t time = history->record.time;
	uint8_t frame[FRAME_MAX], *end = frame, option[TPP_OPTION_LEN];
	uint32_t wire_len =
		option_rebuild(history, option) ?
			put_segment(&end, &history->record, option) :
		came_in_ipv6(history) ? put_in_ipv6(&end, history) :
					put_wrapped(&end, history);
	uint32_t len = end - frame;
	uint32_t header[] = { PCAPNG_PACKET,	 0, 0, time >> 32, time, len,
			      MAX(len, wire_len) };

	history_print_path(history, NULL, text);
	fclose(text);
	header[1] = sizeof(header) + roundup(len, 4) + 4 +
		    roundup(strlen(comment), 4) + 4 + 4;
	write_padded(to, header, sizeof(header));
	write_padded(to, frame, len);
	write_option(to, PCAPNG_OPTION_COMMENT, comment, strlen(comment));
	write_option(to, 0, "", 0);
	write_padded(to, &header[1], sizeof(header[1]));
}
