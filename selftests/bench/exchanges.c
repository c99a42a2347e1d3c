// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Requests and responses of one byte, over TCP.
 *
 *	exchanges PORT			answer them, a connection at a time
 *	exchanges HOST PORT COUNT	make them, and print the ns that each took
 */
#include <err.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "../packet/endpoint.h"

static void serve(const char *port)
{
	int listener = bound_socket(port, SOCK_STREAM), fd;
	char byte;

	set_option(listener, IPPROTO_TCP, TCP_NODELAY, 1);
	if (listen(listener, 1))
		err(1, "listen");
	while ((fd = accept(listener, NULL, NULL)) >= 0) {
		while (read(fd, &byte, 1) == 1 && write(fd, &byte, 1) == 1)
			;
		close(fd);
	}
	err(1, "accept");
}

static double seconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void ask(const char *host, const char *port, long count)
{
	struct addrinfo *to = endpoint(host, port, SOCK_STREAM);
	int fd = bound_socket("0", SOCK_STREAM);
	double start;
	char byte = 0;

	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	if (connect(fd, to->ai_addr, to->ai_addrlen))
		err(1, "connect to %s", host);
	freeaddrinfo(to);
	start = seconds();
	for (long i = 0; i < count; i++)
		if (write(fd, &byte, 1) != 1 || read(fd, &byte, 1) != 1)
			err(1, "exchange %ld", i);
	printf("%.0f\n", (seconds() - start) * 1e9 / (double)count);
}

int main(int argc, char **argv)
{
	long count = argc == 4 ? strtol(argv[3], NULL, 10) : 0;

	if (argc == 2)
		serve(argv[1]);
	else if (count > 0)
		ask(argv[1], argv[2], count);
	else
		errx(2, "usage: exchanges PORT, or exchanges HOST PORT COUNT");
	return 0;
}
