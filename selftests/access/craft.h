/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Builds packets from the inside out. Any failure ends the program. */
#ifndef SELFTESTS_CRAFT_H
#define SELFTESTS_CRAFT_H

#include <err.h>
#include <netinet/in.h>
#include <stdbool.h>

#include <tpp/tpp.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define USER_PORT 9

/* Begin with all zeros but the addresses. */
struct packet {
	uint8_t src[16], dst[16];
	size_t len;
	uint8_t bytes[4096];
};

enum kind {
	PLAIN,
	PROBE,
	REFLECT,
	REPLY,
	NOTICE,
	PIGGYBACK,
	KINDS
};

void prepend(struct packet *p, const void *bytes, size_t len);
void prepend16(struct packet *p, uint16_t value);
void prepend_udp(struct packet *p, uint16_t sport, uint16_t dport);
/* `options` bytes of the packet so far belong to an IPv4 header. */
void prepend_ip(struct packet *p, uint8_t proto, size_t options,
		uint16_t fragment);
/* Makes the packet the UDP payload of this kind. A piggyback asks for an echo. */
void craft(struct packet *p, enum kind kind);

void assemble(struct tpp_program *program, const char *text, uint32_t app);
void parse_ip(const char *text, uint8_t ip[16]);
unsigned int parse_number(const char *text);
/* In the IPv6 form that a socket of either family takes. */
struct sockaddr_in6 address_of(const uint8_t ip[16], uint16_t port);
/* A UDP socket for both families. */
int bound_socket(uint16_t port);

static inline bool is_v4(const struct packet *p)
{
	return tpp_ip_family(p->dst) == 4;
}

static inline uint16_t ethertype_of(const struct packet *p)
{
	return is_v4(p) ? 0x0800 : 0x86dd;
}

#endif /* SELFTESTS_CRAFT_H */
