// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * kmod_flow tcp|udp|udp-gso NETNS ADDRESS BYTES
 *
 * Sends a pattern to a socket of its own in another namespace, and fails unless
 * every byte arrives in order and every datagram keeps its size.
 */
#include <err.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/udp.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PORT "7070"
#define PERIOD 251
#define CHUNK 262144
#define DATAGRAM 1000
#define BURST 8
#define PATIENCE_MS 60000

static char pattern[CHUNK + PERIOD], buffer[CHUNK];

static int must(int result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

static int open_receiver(const char *netns, const struct addrinfo *to)
{
	char path[256];
	int fd, on = 1;

	snprintf(path, sizeof(path), "/run/netns/%s", netns);
	must(setns(must(open(path, O_RDONLY), path), CLONE_NEWNET), "setns");
	fd = must(socket(to->ai_family, to->ai_socktype, 0), "socket");
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	must(bind(fd, to->ai_addr, to->ai_addrlen), "bind");
	if (to->ai_socktype == SOCK_STREAM)
		must(listen(fd, 1), "listen");
	return fd;
}

static void await(struct pollfd *fds, nfds_t count, size_t received)
{
	if (!must(poll(fds, count, PATIENCE_MS), "poll"))
		errx(1, "stalled after %zu bytes", received);
}

static size_t take(int fd, size_t received)
{
	size_t len = must((int)recv(fd, buffer, CHUNK, 0), "recv");

	if (!len || memcmp(buffer, pattern + received % PERIOD, len) != 0)
		errx(1, "wrong data after %zu bytes", received);
	return len;
}

static void stream(int out, int in, size_t total)
{
	struct pollfd fds[] = { { in, POLLIN, 0 }, { out, POLLOUT, 0 } };
	size_t sent = 0, received = 0;

	while (received < total) {
		size_t len = total - sent < CHUNK ? total - sent : CHUNK;

		await(fds, len ? 2 : 1, received);
		if (len && fds[1].revents)
			sent += must((int)send(out, pattern + sent % PERIOD,
					       len, MSG_DONTWAIT),
				     "send");
		if (fds[0].revents)
			received += take(in, received);
	}
}

static void datagrams(int out, int in, size_t total, size_t burst)
{
	struct pollfd fds = { in, POLLIN, 0 };
	int size = DATAGRAM;

	if (burst > 1)
		must(setsockopt(out, SOL_UDP, UDP_SEGMENT, &size, sizeof(size)),
		     "UDP_SEGMENT");
	for (size_t done = 0; done < total;) {
		must((int)send(out, pattern + done % PERIOD, burst * DATAGRAM,
			       0),
		     "send");
		for (size_t i = 0; i < burst; i++, done += DATAGRAM) {
			await(&fds, 1, done);
			if (take(in, done) != DATAGRAM)
				errx(1, "a datagram changed its size");
		}
	}
}

int main(int argc, char **argv)
{
	struct addrinfo hints = { .ai_flags = AI_NUMERICHOST }, *to;
	size_t total;
	int in, out;

	if (argc != 5)
		errx(2, "usage: kmod_flow tcp|udp|udp-gso NETNS ADDRESS BYTES");
	hints.ai_socktype = strcmp(argv[1], "tcp") ? SOCK_DGRAM : SOCK_STREAM;
	if (getaddrinfo(argv[3], PORT, &hints, &to))
		errx(2, "%s is no address", argv[3]);
	total = strtoul(argv[4], NULL, 10);
	for (size_t i = 0; i < sizeof(pattern); i++)
		pattern[i] = (char)(i % PERIOD);
	out = must(socket(to->ai_family, to->ai_socktype, 0), "socket");
	in = open_receiver(argv[2], to);
	must(connect(out, to->ai_addr, to->ai_addrlen), "connect");
	if (hints.ai_socktype == SOCK_STREAM)
		stream(out, must(accept(in, NULL, NULL), "accept"), total);
	else
		datagrams(out, in, total, strcmp(argv[1], "udp") ? BURST : 1);
	freeaddrinfo(to);
	return 0;
}
