// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * One TCP connection.
 *
 *	stream PORT		accept it, and copy it to standard output
 *	stream HOST PORT	send standard input, wait for the receiver to
 *				finish, and print "MSS RETRANSMISSIONS"
 *	stream HOST PORT wrap	the same, with sequence numbers that soon wrap
 *
 * The receiver says "ready" on standard error once it listens.
 */
#include <err.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "endpoint.h"

#define BYTES_TO_WRAP 150000

static void copy(int from, int to)
{
	static char buf[1 << 17];
	ssize_t len;

	while ((len = read(from, buf, sizeof(buf))) > 0) {
		for (ssize_t done = 0, step; done < len; done += step) {
			step = write(to, buf + done, len - done);
			if (step < 0)
				err(1, "write");
		}
	}
	if (len < 0)
		err(1, "read");
}

static void receive(const char *port)
{
	int listener = bound_socket(port, SOCK_STREAM), fd;

	if (listen(listener, 1))
		err(1, "listen");
	fputs("ready\n", stderr);
	fd = accept(listener, NULL, NULL);
	if (fd < 0)
		err(1, "accept");
	copy(fd, STDOUT_FILENO);
}

/* Only repair mode can set it, and it stays set when that ends. */
static void start_near_the_wrap(int fd)
{
	set_option(fd, IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_ON);
	set_option(fd, IPPROTO_TCP, TCP_REPAIR_QUEUE, TCP_SEND_QUEUE);
	set_option(fd, IPPROTO_TCP, TCP_QUEUE_SEQ, -BYTES_TO_WRAP);
	set_option(fd, IPPROTO_TCP, TCP_REPAIR, TCP_REPAIR_OFF_NO_WP);
}

static void transmit(const char *host, const char *port, bool wraps)
{
	struct addrinfo *to = endpoint(host, port, SOCK_STREAM);
	int fd = bound_socket("0", SOCK_STREAM);
	struct tcp_info info;
	socklen_t len = sizeof(info);

	if (wraps)
		start_near_the_wrap(fd);
	if (connect(fd, to->ai_addr, to->ai_addrlen))
		err(1, "connect to %s", host);
	freeaddrinfo(to);
	copy(STDIN_FILENO, fd);
	shutdown(fd, SHUT_WR);
	copy(fd, STDOUT_FILENO);
	if (getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &len))
		err(1, "TCP_INFO");
	printf("%u %u\n", info.tcpi_snd_mss, info.tcpi_total_retrans);
}

int main(int argc, char **argv)
{
	if (argc == 2)
		receive(argv[1]);
	else if (argc == 3 || argc == 4)
		transmit(argv[1], argv[2], argc == 4);
	else
		errx(2, "usage: stream [HOST] PORT [wrap]");
	return 0;
}
