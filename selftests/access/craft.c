// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Headers, and one sample of each thing that travels on port 0x6666. */
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <string.h>

#include "craft.h"

#define IPV4_OFFSET 12

void prepend(struct packet *p, const void *bytes, size_t len)
{
	memmove(p->bytes + len, p->bytes, p->len);
	memcpy(p->bytes, bytes, len);
	p->len += len;
}

void prepend16(struct packet *p, uint16_t value)
{
	value = htons(value);
	prepend(p, &value, sizeof(value));
}

void prepend_udp(struct packet *p, uint16_t sport, uint16_t dport)
{
	const struct udphdr udp = { .source = htons(sport),
				    .dest = htons(dport),
				    .len = htons(sizeof(udp) + p->len) };

	prepend(p, &udp, sizeof(udp));
}

static void seal_ip4(uint8_t *header, size_t len)
{
	uint32_t sum = 0;

	for (size_t i = 0; i < len; i += 2)
		sum += header[i] << 8 | header[i + 1];
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	header[offsetof(struct iphdr, check)] = ~sum >> 8;
	header[offsetof(struct iphdr, check) + 1] = ~sum;
}

void prepend_ip(struct packet *p, uint8_t proto, size_t options,
		uint16_t fragment)
{
	struct iphdr v4 = { .version = 4,
			    .ihl = (sizeof(v4) + options) / 4,
			    .tot_len = htons(sizeof(v4) + p->len),
			    .frag_off = htons(fragment),
			    .ttl = IPDEFTTL,
			    .protocol = proto };
	struct ip6_hdr v6 = { .ip6_flow = htonl(6U << 28),
			      .ip6_plen = htons(p->len),
			      .ip6_nxt = proto,
			      .ip6_hlim = IPDEFTTL };

	if (!is_v4(p)) {
		memcpy(&v6.ip6_src, p->src, sizeof(p->src));
		memcpy(&v6.ip6_dst, p->dst, sizeof(p->dst));
		prepend(p, &v6, sizeof(v6));
		return;
	}
	memcpy(&v4.saddr, p->src + IPV4_OFFSET, sizeof(v4.saddr));
	memcpy(&v4.daddr, p->dst + IPV4_OFFSET, sizeof(v4.daddr));
	prepend(p, &v4, sizeof(v4));
	seal_ip4(p->bytes, sizeof(v4) + options);
}

void assemble(struct tpp_program *program, const char *text, uint32_t app)
{
	const struct tpp_asm_options options = { .size = sizeof(options),
						 .app = app };
	struct tpp_error error;

	if (tpp_assemble(text, strlen(text), &options, program, &error))
		errx(1, "%s: %s", text, error.message);
}

void craft(struct packet *p, enum kind kind)
{
	static const uint8_t flags[KINDS] = { [REFLECT] = TPP_F_REFLECT,
					      [REPLY] = TPP_F_DONE,
					      [NOTICE] = TPP_F_DONE,
					      [PIGGYBACK] = TPP_F_ECHO };
	static const char words[] = "these bytes are no program";
	const struct tpp_notice notice = { .kind = TPP_NOTICE_SLOW_DOWN };
	struct tpp_program program;
	struct tpp_hdr *header = (void *)program.bytes;

	p->len = 0;
	if (kind == PLAIN) {
		prepend(p, words, sizeof(words));
		return;
	}
	if (kind == NOTICE || kind == PIGGYBACK) {
		prepend_udp(p, USER_PORT, USER_PORT);
		prepend_ip(p, IPPROTO_UDP, 0, 0);
	}
	if (kind == NOTICE)
		prepend(p, &notice, sizeof(notice));
	assemble(&program, "PUSH [Switch:ID]", TPP_APP_BUILTIN);
	header->flags |= flags[kind];
	header->inner = kind == PIGGYBACK ? htons(ethertype_of(p)) : 0;
	tpp_program_seal(&program);
	prepend(p, program.bytes, program.len);
}

void parse_ip(const char *text, uint8_t ip[16])
{
	struct tpp_error error;

	if (tpp_ip_parse(text, ip, &error))
		errx(2, "%s", error.message);
}

unsigned int parse_number(const char *text)
{
	struct tpp_error error;
	uint64_t value;

	if (tpp_number_parse(text, 0, UINT32_MAX, &value, &error))
		errx(2, "%s", error.message);
	return value;
}

struct sockaddr_in6 address_of(const uint8_t ip[16], uint16_t port)
{
	struct sockaddr_in6 address = { .sin6_family = AF_INET6,
					.sin6_port = htons(port) };

	memcpy(&address.sin6_addr, ip, sizeof(address.sin6_addr));
	return address;
}

int bound_socket(uint16_t port)
{
	struct sockaddr_in6 any = address_of(in6addr_any.s6_addr, port);
	int fd = socket(AF_INET6, SOCK_DGRAM, 0), on = 1;

	if (fd < 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) ||
	    bind(fd, (struct sockaddr *)&any, sizeof(any)))
		err(1, "bind to port %u", port);
	return fd;
}
