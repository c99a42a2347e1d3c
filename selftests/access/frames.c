// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Sends frames as a guest that owns its kernel could, and prints how many.
 *
 *	frames ours|plain DEV MAC SRC DST
 *
 * `ours` is each kind of TPP in each wrapping. `plain` is ordinary UDP in those
 * wrappings that do not hide the ports.
 */
#include <errno.h>
#include <net/if.h>
#include <netinet/ether.h>
#include <netinet/ip.h>
#include <netpacket/packet.h>
#include <stdio.h>
#include <string.h>

#include "craft.h"

#define EXTENSION_LEN 8
#define MORE_FRAGMENTS 1

/* How a datagram is dressed. IPv4 has one option for any `extensions`. */
static const struct wrapping {
	const char *extensions; /* outermost first: see extension() */
	unsigned int tags;
	unsigned int cut; /* a first fragment with only so many bytes of it */
	bool hides;
	bool decoy; /* IPv6 only: the rest of the chain is in the padding */
} wrappings[] = {
	{ .extensions = "" },
	{ "", .tags = 1 },
	{ "", .tags = 2 },
	{ "", .tags = 3 },
	{ "", .tags = 5, .hides = true },
	{ .extensions = "h" },
	{ "hdrd", .tags = 2 },
	{ .extensions = "f" },
	{ "dddddddddd", .hides = true },
	{ "F", .cut = 8 },
	{ "hFd", .tags = 1, .cut = 24 },
	{ "Fd", .hides = true, .decoy = true },
};

static struct packet packet;
static struct sockaddr_ll port = { .sll_family = AF_PACKET };
static struct ether_addr macs[2];
static unsigned int sent;
static int fd;

/* Returns the protocol number of the header that it adds. */
static uint8_t extension(char letter, uint8_t next)
{
	uint8_t header[EXTENSION_LEN] = { next };

	if (letter == 'F')
		header[3] = MORE_FRAGMENTS;
	prepend(&packet, header, sizeof(header));
	if (letter == 'f' || letter == 'F')
		return IPPROTO_FRAGMENT;
	if (letter == 'r')
		return IPPROTO_ROUTING;
	return letter == 'h' ? IPPROTO_HOPOPTS : IPPROTO_DSTOPTS;
}

static void wrap_ip4(const struct wrapping *how)
{
	static const uint8_t nops[] = { IPOPT_NOP, IPOPT_NOP, IPOPT_NOP,
					IPOPT_NOP };
	size_t options = strpbrk(how->extensions, "hd") ? sizeof(nops) : 0;

	/* A fragment too short for its ports. */
	if (how->decoy)
		packet.len = 2;
	prepend(&packet, nops, options);
	prepend_ip(&packet, IPPROTO_UDP, options,
		   strchr(how->extensions, 'F') ? IP_MF : 0);
}

static void wrap_ip6(const struct wrapping *how)
{
	/* Past the packet's end, these claim that it is a later fragment. */
	static const uint8_t decoy[2 * EXTENSION_LEN] = {
		IPPROTO_FRAGMENT, [EXTENSION_LEN] = IPPROTO_UDP, 0, 1
	};
	uint8_t next = how->decoy ? IPPROTO_DSTOPTS : IPPROTO_UDP;

	if (how->decoy)
		packet.len = 0;
	for (size_t i = strlen(how->extensions); i--;)
		next = extension(how->extensions[i], next);
	prepend_ip(&packet, next, 0, 0);
	if (!how->decoy)
		return;
	memcpy(packet.bytes + packet.len, decoy, sizeof(decoy));
	packet.len += sizeof(decoy);
}

static void send_frame(uint16_t ethertype, unsigned int tags)
{
	prepend16(&packet, ethertype);
	for (unsigned int i = 0; i < tags; i++) {
		prepend16(&packet, 1 + i);
		prepend16(&packet, i ? ETH_P_8021AD : ETH_P_8021Q);
	}
	prepend(&packet, macs, sizeof(macs));
	if (sendto(fd, packet.bytes, packet.len, 0, (void *)&port,
		   sizeof(port)) < 0 &&
	    errno != ENOBUFS)
		err(1, "send");
	sent++;
}

static void send_wrapped(enum kind kind, const struct wrapping *how)
{
	craft(&packet, kind);
	prepend_udp(&packet, kind == REPLY ? TPP_UDP_PORT : USER_PORT,
		    kind == REPLY || kind == PLAIN ? USER_PORT : TPP_UDP_PORT);
	if (how->cut)
		packet.len = how->cut;
	if (is_v4(&packet))
		wrap_ip4(how);
	else
		wrap_ip6(how);
	send_frame(ethertype_of(&packet), how->tags);
	if (kind == PLAIN || *how->extensions)
		return;
	craft(&packet, kind);
	send_frame(TPP_ETHERTYPE, how->tags);
}

int main(int argc, char **argv)
{
	if (argc != 6 || !ether_aton_r(argv[3], &macs[0]))
		errx(2, "usage: frames ours|plain DEV MAC SRC DST");
	macs[1] = (struct ether_addr){ { 2, 0xac } };
	parse_ip(argv[4], packet.src);
	parse_ip(argv[5], packet.dst);
	port.sll_ifindex = (int)if_nametoindex(argv[2]);
	fd = socket(AF_PACKET, SOCK_RAW, 0);
	if (fd < 0 || !port.sll_ifindex)
		err(1, "%s", argv[2]);
	for (size_t i = 0; i < ARRAY_SIZE(wrappings); i++) {
		if (!strcmp(argv[1], "ours"))
			for (enum kind kind = PROBE; kind < KINDS; kind++)
				send_wrapped(kind, &wrappings[i]);
		else if (!wrappings[i].hides)
			send_wrapped(PLAIN, &wrappings[i]);
	}
	printf("%u\n", sent);
	return 0;
}
