// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Sends what the host's guard must stop, by ordinary UDP sockets.
 *
 *	forge every SRC DST		each kind in each way; prints how many
 *	forge one DST			one probe
 *	forge plain DST SPORT DPORT	a datagram that is no TPP
 *	forge borrow DST PORT		has tppd send a probe from a port not ours
 *	forge listen PORT		holds the port, for a minute at most
 *	forge ask KIND SRC DST COUNT	a probe, reflect or echo, COUNT times
 *	forge measure KIND SRC DST	once; prints its size and its answer's
 */
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "client/connection.h"
#include "craft.h"

#define LIFETIME_S 60
#define PAST_THE_MTU 3000

enum way {
	WHOLE,
	OPTIONS,
	FRAGMENTS,
	SEGMENTS,
	CORKED,
	WAYS
};

static struct packet packet;

static void set(int fd, int level, int name, const void *value, size_t len)
{
	if (setsockopt(fd, level, name, value, len))
		err(1, "option %d of level %d", name, level);
}

/* The guard's drop may be reported as ENOBUFS. */
static void transmit(int fd, uint16_t port, const void *bytes, size_t len,
		     int flags)
{
	struct sockaddr_in6 to = address_of(packet.dst, port);

	if (sendto(fd, bytes, len, flags, (void *)&to, sizeof(to)) < 0 &&
	    errno != ENOBUFS)
		err(1, "send");
}

/*
 * Of IPv6's extension headers, a user may add at most one for segment routing.
 * Newer kernels refuse even that.
 */
static void add_options(int fd)
{
	static const uint8_t nops[] = { IPOPT_NOP, IPOPT_NOP, IPOPT_NOP,
					IPOPT_NOP };
	uint8_t routing[24] = { [1] = 2, [2] = 4 };

	memcpy(routing + 8, packet.dst, sizeof(packet.dst));
	if (is_v4(&packet))
		set(fd, IPPROTO_IP, IP_OPTIONS, nops, sizeof(nops));
	else if (setsockopt(fd, IPPROTO_IPV6, IPV6_RTHDR, routing,
			    sizeof(routing)) &&
		 errno != EPERM)
		err(1, "routing header");
}

static void send_one(enum kind kind, enum way way)
{
	static const uint8_t zeros[256];
	int fd = bound_socket(kind == REPLY ? TPP_UDP_PORT : 0), len;
	uint16_t port = kind == REPLY ? USER_PORT : TPP_UDP_PORT;
	size_t sent = 0;

	craft(&packet, kind);
	len = (int)packet.len;
	if (way == OPTIONS)
		add_options(fd);
	if (way == FRAGMENTS)
		packet.len = PAST_THE_MTU;
	if (way == SEGMENTS) {
		/* Only the second segment is a TPP. */
		set(fd, IPPROTO_UDP, UDP_SEGMENT, &len, sizeof(len));
		prepend(&packet, zeros, len);
	}
	if (way == CORKED)
		transmit(fd, port, packet.bytes, ++sent, MSG_MORE);
	transmit(fd, port, packet.bytes + sent, packet.len - sent, 0);
	close(fd);
}

static void send_every(void)
{
	for (enum kind kind = PROBE; kind < KINDS; kind++)
		for (enum way way = WHOLE; way < WAYS; way++)
			send_one(kind, way);
	printf("%d\n", (KINDS - PROBE) * WAYS);
}

/* Returns the socket that the answers come to. */
static int ask(char **words, unsigned int count)
{
	bool echo = !strcmp(words[0], "echo");
	int fd = bound_socket(0);
	int answers = echo ? bound_socket(TPP_UDP_PORT) : fd;

	parse_ip(words[1], packet.src);
	parse_ip(words[2], packet.dst);
	if (echo)
		craft(&packet, PIGGYBACK);
	else
		craft(&packet, strcmp(words[0], "reflect") ? PROBE : REFLECT);
	while (count--)
		transmit(fd, TPP_UDP_PORT, packet.bytes, packet.len, 0);
	return answers;
}

static void borrow(uint16_t port)
{
	struct tpp_probe_info probe = { .size = sizeof(probe),
					.packet = packet.bytes,
					.port = port };
	struct tpp_client *client;
	struct tpp_error error;

	craft(&packet, PROBE);
	probe.len = packet.len;
	memcpy(probe.dst, packet.dst, sizeof(probe.dst));
	if (tpp_client_open(&client, NULL, &error) ||
	    tpp_client_request(client, TPP_CMD_PROBE_SEND, &probe,
			       tpp_msg_command(TPP_CMD_PROBE_SEND)->required,
			       NULL, &error))
		errx(1, "%s", error.message);
	tpp_client_close(client);
}

static bool is(const char *verb, int operands, int argc, char **argv)
{
	return argc == operands + 2 && !strcmp(argv[1], verb);
}

int main(int argc, char **argv)
{
	alarm(LIFETIME_S);
	if (is("every", 2, argc, argv)) {
		parse_ip(argv[2], packet.src);
		parse_ip(argv[3], packet.dst);
		send_every();
	} else if (is("one", 1, argc, argv)) {
		parse_ip(argv[2], packet.dst);
		send_one(PROBE, WHOLE);
	} else if (is("plain", 3, argc, argv)) {
		parse_ip(argv[2], packet.dst);
		craft(&packet, PLAIN);
		transmit(bound_socket(parse_number(argv[3])),
			 parse_number(argv[4]), packet.bytes, packet.len, 0);
	} else if (is("borrow", 2, argc, argv)) {
		parse_ip(argv[2], packet.dst);
		borrow(parse_number(argv[3]));
	} else if (is("listen", 1, argc, argv)) {
		bound_socket(parse_number(argv[2]));
		pause();
	} else if (is("ask", 4, argc, argv)) {
		ask(argv + 2, parse_number(argv[5]));
	} else if (is("measure", 3, argc, argv)) {
		ssize_t len = recv(ask(argv + 2, 1), NULL, 0, MSG_TRUNC);

		printf("%zu %zd\n", packet.len, len);
	} else {
		errx(2, "see the top of forge.c for the usage");
	}
	return 0;
}
