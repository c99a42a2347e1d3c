// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <err.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

#include "endpoint.h"

struct addrinfo *endpoint(const char *host, const char *port, int type)
{
	struct addrinfo *found, hints = {
		.ai_family = AF_INET6,
		.ai_socktype = type,
		.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV | AI_V4MAPPED |
			    AI_PASSIVE,
	};
	int error = getaddrinfo(host, port, &hints, &found);

	if (error)
		errx(2, "%s port %s: %s", host ? host : "local", port,
		     gai_strerror(error));
	return found;
}

void set_option(int fd, int level, int name, int value)
{
	if (setsockopt(fd, level, name, &value, sizeof(value)))
		err(1, "socket option %d at level %d", name, level);
}

int bound_socket(const char *port, int type)
{
	struct addrinfo *local = endpoint(NULL, port, type);
	int fd = socket(AF_INET6, type, 0);

	if (fd < 0)
		err(1, "socket");
	set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	if (bind(fd, local->ai_addr, local->ai_addrlen))
		err(1, "bind to port %s", port);
	freeaddrinfo(local);
	return fd;
}

int packet_socket(const char *device, unsigned short ethertype)
{
	struct sockaddr_ll at = { .sll_family = AF_PACKET,
				  .sll_protocol = ethertype,
				  .sll_ifindex = (int)if_nametoindex(device) };
	int fd = socket(AF_PACKET, SOCK_RAW, 0);

	if (fd < 0 || !at.sll_ifindex ||
	    bind(fd, (struct sockaddr *)&at, sizeof(at)))
		err(1, "%s", device);
	return fd;
}

void set_timeout(int fd, int seconds)
{
	struct timeval limit = { .tv_sec = seconds };

	if (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit)))
		err(1, "SO_RCVTIMEO");
}

int number(const char *text, int max)
{
	char *end;
	long value = strtol(text, &end, 0);

	if (end == text || *end || value < 0 || value > max)
		errx(2, "'%s' is not a number from 0 to %d", text, max);
	return (int)value;
}

size_t from_hex(const char *text, unsigned char *to, size_t room)
{
	size_t digits = strlen(text);

	if (digits % 2 || digits / 2 > room)
		errx(2, "expected at most %zu pairs of hex digits", room);
	for (size_t i = 0; i < digits / 2; i++) {
		char pair[] = { '0', 'x', text[2 * i], text[2 * i + 1], 0 };

		to[i] = number(pair, 0xff);
	}
	return digits / 2;
}

void print_hex(const unsigned char *data, size_t len)
{
	for (size_t i = 0; i < len; i++)
		printf("%02x", data[i]);
	putchar('\n');
	fflush(stdout);
}
