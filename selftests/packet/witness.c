// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Traffic that shows whether anything was lost.
 *
 *	witness FROM_NETNS TO_NETNS MICROSECONDS SECONDS HOST...
 *
 * sends each HOST a numbered datagram and a piece of a TCP stream at that
 * interval, and receives them in the other namespace. It says "ready" on standard
 * error once it is connected. At SIGTERM it waits up to SECONDS for what is under
 * way, and prints its counts.
 */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "endpoint.h"

#define FIRST_PORT 7100
#define MAX_HOSTS 2
#define PIECE 6000 /* enough for GSO */
#define MAX_STEPS 1000000

struct stream {
	int fd;
	uint64_t bytes, hash;
};

struct pair {
	int udp_out, udp_in;
	uint32_t sent, received, highest, late;
	struct stream out, in;
};

static volatile sig_atomic_t stopping;

static void stop(int number)
{
	(void)number;
	stopping = true;
}

static void enter(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0 || setns(fd, CLONE_NEWNET))
		err(1, "%s", path);
	close(fd);
}

static int connected_socket(const char *host, const char *port, int type)
{
	struct addrinfo *to = endpoint(host, port, type);
	int fd = bound_socket("0", type);

	if (connect(fd, to->ai_addr, to->ai_addrlen))
		err(1, "connect to %s", host);
	freeaddrinfo(to);
	return fd;
}

static void open_pair(struct pair *pair, char **argv, const char *host,
		      int index)
{
	char port[16];
	int listener;

	snprintf(port, sizeof(port), "%d", FIRST_PORT + index);
	enter(argv[2]);
	pair->udp_in = bound_socket(port, SOCK_DGRAM);
	listener = bound_socket(port, SOCK_STREAM);
	if (listen(listener, 1))
		err(1, "listen");
	enter(argv[1]);
	pair->udp_out = connected_socket(host, port, SOCK_DGRAM);
	pair->out.fd = connected_socket(host, port, SOCK_STREAM);
	pair->in.fd = accept(listener, NULL, NULL);
	if (pair->in.fd < 0)
		err(1, "accept");
	close(listener);
}

/* Counts what a send or receive of `bytes` came to. */
static bool tally(struct stream *stream, const uint8_t *bytes, ssize_t len)
{
	if (len < 0 && errno != EAGAIN)
		err(1, "the TCP stream");
	for (ssize_t i = 0; i < len; i++, stream->bytes++)
		stream->hash = stream->hash * 31 + bytes[i];
	return len > 0;
}

static void send_some(struct pair *pair)
{
	uint32_t datagram[64] = { ++pair->sent };
	uint8_t piece[PIECE];

	/* One that cannot be sent is counted as lost. */
	send(pair->udp_out, datagram, sizeof(datagram), 0);
	for (size_t i = 0; i < sizeof(piece); i++)
		piece[i] = (pair->out.bytes + i) * 2654435761U >> 24;
	tally(&pair->out, piece,
	      send(pair->out.fd, piece, sizeof(piece),
		   MSG_DONTWAIT | MSG_NOSIGNAL));
}

/* True if nothing is under way. */
static bool receive_all(struct pair *pair)
{
	uint8_t piece[PIECE];
	uint32_t number;

	while (recv(pair->udp_in, &number, sizeof(number), MSG_DONTWAIT) > 0) {
		pair->received++;
		if (number > pair->highest)
			pair->highest = number;
		else
			pair->late++;
	}
	while (tally(&pair->in, piece,
		     recv(pair->in.fd, piece, sizeof(piece), MSG_DONTWAIT)))
		;
	return pair->highest == pair->sent && pair->in.bytes == pair->out.bytes;
}

static void print_counts(const struct pair *pair)
{
	struct tcp_info info;
	socklen_t len = sizeof(info);

	if (getsockopt(pair->out.fd, IPPROTO_TCP, TCP_INFO, &info, &len))
		err(1, "TCP_INFO");
	printf("{\"sent\": %u, \"lost\": %d, \"late\": %u, \"intact\": %s, \"retransmitted\": %u}\n",
	       pair->sent, (int)(pair->sent - pair->received), pair->late,
	       pair->in.bytes == pair->out.bytes &&
			       pair->in.hash == pair->out.hash ?
		       "true" :
		       "false",
	       info.tcpi_total_retrans);
}

/* Returns whether nothing is under way. */
static bool step(struct pair *pairs, int count, bool sending, int interval)
{
	bool settled = true;

	for (int i = 0; i < count && sending; i++)
		send_some(&pairs[i]);
	usleep(interval);
	for (int i = 0; i < count; i++)
		settled &= receive_all(&pairs[i]);
	return settled;
}

int main(int argc, char **argv)
{
	struct pair pairs[MAX_HOSTS] = { 0 };
	int count = argc - 5, interval;
	time_t deadline;

	if (count < 1 || count > MAX_HOSTS)
		errx(2,
		     "usage: witness FROM_NETNS TO_NETNS MICROSECONDS SECONDS HOST...");
	interval = number(argv[3], 999999);
	signal(SIGTERM, stop);
	for (int i = 0; i < count; i++)
		open_pair(&pairs[i], argv, argv[5 + i], i);
	fputs("ready\n", stderr);
	for (int i = 0; i < MAX_STEPS && !stopping; i++)
		step(pairs, count, true, interval);
	deadline = time(NULL) + number(argv[4], MAX_WAIT);
	while (!step(pairs, count, false, interval) && time(NULL) <= deadline)
		;
	for (int i = 0; i < count; i++)
		print_counts(&pairs[i]);
	return 0;
}
