// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Numbered datagrams, and a count of those that come late.
 *
 *	numbered send ADDRESS PORT FLOWS COUNT BURST GAP_US [SEGMENTS]
 *	numbered receive PORT TOTAL
 *
 * Each flow in turn sends COUNT times, and pauses after every BURST. With
 * SEGMENTS, each send is one GSO packet of that many datagrams. The receiver
 * prints its counts, and the delay of each flow's first datagram, when it has
 * TOTAL, or at SIGTERM.
 */
#include <err.h>
#include <netdb.h>
#include <netinet/udp.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/private.h"

#define MAX_FLOWS 1000
#define MAX_SEGMENTS 32
#define FIRST_PORT 20000
#define DSCP 10
#define MARK 7

struct __attribute__((packed)) datagram {
	uint32_t flow, number;
	uint64_t sent_ns;
	char filling[84];
};

static unsigned int number(const char *text)
{
	return strtoul(text, NULL, 10);
}

static void set(int fd, int level, int name, int value)
{
	if (setsockopt(fd, level, name, &value, sizeof(value)))
		err(1, "option %d", name);
}

static int open_socket(int family, unsigned int port)
{
	/* An IPv4 address of zeros, and its port, lie in the same place. */
	struct sockaddr_in6 here = { .sin6_family = family,
				     .sin6_port = htons(port) };
	int fd = socket(family, SOCK_DGRAM, 0);

	if (fd < 0 || bind(fd, (struct sockaddr *)&here, sizeof(here)))
		err(1, "port %u", port);
	return fd;
}

/* Over veth, a sender that changes CPU can overtake itself. */
static void stay_on_this_cpu(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);
}

/* A sleep would be far longer than the short gaps. */
static void pause_for(unsigned int us)
{
	uint64_t until = tpp_now_ns() + us * 1000ULL;

	if (us >= 500)
		usleep(us);
	while (tpp_now_ns() < until)
		;
}

static void send_flow(const struct addrinfo *to, uint32_t flow, char **argv)
{
	unsigned int count = number(argv[0]), burst = number(argv[1]);
	unsigned int segments = argv[3] ? number(argv[3]) : 1;
	int fd = open_socket(to->ai_family, FIRST_PORT + flow);
	struct datagram datagrams[MAX_SEGMENTS] = { 0 };

	if (!burst || segments > MAX_SEGMENTS)
		errx(2, "bad BURST or SEGMENTS");
	set(fd, SOL_SOCKET, SO_MARK, MARK);
	set(fd, SOL_SOCKET, SO_BROADCAST, 1);
	if (to->ai_family == AF_INET)
		set(fd, IPPROTO_IP, IP_TOS, DSCP << 2);
	else
		set(fd, IPPROTO_IPV6, IPV6_TCLASS, DSCP << 2);
	if (segments > 1)
		set(fd, SOL_UDP, UDP_SEGMENT, sizeof(*datagrams));
	for (unsigned int i = 0; i < count; i++) {
		for (unsigned int j = 0; j < segments; j++) {
			datagrams[j].sent_ns = tpp_now_ns();
			datagrams[j].flow = flow;
			datagrams[j].number = i * segments + j;
		}
		if (sendto(fd, datagrams, segments * sizeof(*datagrams), 0,
			   to->ai_addr, to->ai_addrlen) < 0)
			err(1, "send");
		if ((i + 1) % burst == 0)
			pause_for(number(argv[2]));
	}
	close(fd);
}

static void send_flows(char **argv)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICHOST,
					.ai_socktype = SOCK_DGRAM };
	struct addrinfo *to;

	if (getaddrinfo(argv[0], argv[1], &hints, &to))
		errx(2, "bad address");
	stay_on_this_cpu();
	for (uint32_t flow = 0; flow < number(argv[2]); flow++)
		send_flow(to, flow, argv + 3);
	freeaddrinfo(to);
}

static volatile sig_atomic_t stopped;

static void stop(int signal_number)
{
	stopped = signal_number;
}

static void receive(unsigned int port, unsigned int total)
{
	const struct sigaction action = { .sa_handler = stop };
	unsigned int received = 0, late = 0;
	int fd = open_socket(AF_INET6, port);
	static uint32_t next[MAX_FLOWS], delays[MAX_FLOWS];
	unsigned int flows = 0;
	struct datagram got;

	sigaction(SIGTERM, &action, NULL);
	set(fd, SOL_SOCKET, SO_RCVBUFFORCE, 128 << 20);
	while (received < total && !stopped) {
		if (recv(fd, &got, sizeof(got), 0) != sizeof(got) ||
		    got.flow >= MAX_FLOWS)
			continue;
		received++;
		if (!got.number && flows < MAX_FLOWS)
			delays[flows++] = (tpp_now_ns() - got.sent_ns) / 1000;
		if (got.number < next[got.flow])
			late++;
		else
			next[got.flow] = got.number + 1;
	}
	printf("{\"received\": %u, \"late\": %u, \"first_us\": [", received,
	       late);
	for (unsigned int i = 0; i < flows; i++)
		printf("%s%u", i ? ", " : "", delays[i]);
	puts("]}");
}

int main(int argc, char **argv)
{
	if ((argc == 8 || argc == 9) && !strcmp(argv[1], "send"))
		send_flows(argv + 2);
	else if (argc == 4 && !strcmp(argv[1], "receive"))
		receive(number(argv[2]), number(argv[3]));
	else
		errx(2, "see the head of numbered.c for its usage");
	return 0;
}
