// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Many flows.
 *
 *	scatter HOST ADDRESSES PORTS ROUNDS
 *
 * sends a datagram to each of so many ports, from 1024 up, of so many addresses,
 * from HOST up. It prints the nanoseconds that one took in the last round.
 */
#include <err.h>
#include <netinet/in.h>
#include <stdio.h>
#include <time.h>

#include "endpoint.h"

#define FIRST_PORT 1024

static double now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void send_round(int fd, struct sockaddr_in6 to, int addresses, int ports)
{
	uint32_t first = ntohl(to.sin6_addr.s6_addr32[3]);

	for (int i = 0; i < addresses * ports; i++) {
		to.sin6_addr.s6_addr32[3] = htonl(first + i % addresses);
		to.sin6_port = htons(FIRST_PORT + i / addresses);
		if (sendto(fd, &i, sizeof(i), 0, (struct sockaddr *)&to,
			   sizeof(to)) < 0)
			err(1, "send");
	}
}

int main(int argc, char **argv)
{
	int fd, addresses, ports;
	struct addrinfo *to;
	double start = 0;

	if (argc != 5)
		errx(2, "usage: scatter HOST ADDRESSES PORTS ROUNDS");
	to = endpoint(argv[1], "0", SOCK_DGRAM);
	addresses = number(argv[2], 30000);
	ports = number(argv[3], 60000);
	fd = bound_socket("0", SOCK_DGRAM);
	for (int round = number(argv[4], 1000); round > 0; round--) {
		start = now_ns();
		send_round(fd, *(struct sockaddr_in6 *)to->ai_addr, addresses,
			   ports);
	}
	printf("%.0f\n", (now_ns() - start) / addresses / ports);
	freeaddrinfo(to);
	return 0;
}
