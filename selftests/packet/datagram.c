// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * UDP datagrams.
 *
 *	datagram [-d] PORT
 *
 * says "ready" on standard error, then prints "LENGTH TOS TTL intact|damaged"
 * for each that arrives, or with -d its bytes in hex.
 *
 *	datagram [-n COUNT] [-s SIZE] [-g SEGMENT] [-p PORT] [-q TOS] [-t TTL]
 *		 [-i MICROSECONDS] [-x HEX] [-w SECONDS] HOST PORT
 *
 * sends them: from port -p, split by UDP GSO with -g, -i apart, and holding
 * the bytes of -x instead of the pattern that the receiver checks. With -w it
 * waits for a reply, and prints that in hex.
 */
#include <err.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "endpoint.h"

/* A prime, so that bytes moved by the size of any header do not fit in. */
#define PERIOD 251
#define MAX_COUNT 1000000
#define RECEIVE_BUFFER (8 << 20)

struct plan {
	int count, size, segment, tos, ttl, interval, wait;
	bool dump, given;
	const char *port;
};

static unsigned char payload[0xffff];

static bool is_intact(ssize_t len)
{
	for (ssize_t i = 0; i < len; i++)
		if (payload[i] != i % PERIOD)
			return false;
	return true;
}

static void print_next(int fd)
{
	struct cmsghdr control[16];
	struct iovec data = { payload, sizeof(payload) };
	struct msghdr msg = { .msg_iov = &data,
			      .msg_iovlen = 1,
			      .msg_control = control,
			      .msg_controllen = sizeof(control) };
	ssize_t len = recvmsg(fd, &msg, 0);
	int tos = -1, ttl = -1;

	if (len < 0)
		err(1, "recvmsg");
	for (struct cmsghdr *c = CMSG_FIRSTHDR(&msg); c;
	     c = CMSG_NXTHDR(&msg, c)) {
		if (c->cmsg_type == IP_TOS)
			tos = *CMSG_DATA(c);
		else if (c->cmsg_type == IPV6_TCLASS)
			tos = *(int *)CMSG_DATA(c);
		else
			ttl = *(int *)CMSG_DATA(c);
	}
	printf("%zd %d %d %s\n", len, tos, ttl,
	       is_intact(len) ? "intact" : "damaged");
	fflush(stdout);
}

static void dump_next(int fd)
{
	ssize_t len = recv(fd, payload, sizeof(payload), 0);

	if (len < 0)
		err(1, "nothing arrived");
	print_hex(payload, len);
}

static void receive(const char *port, void (*show_next)(int fd))
{
	int fd = bound_socket(port, SOCK_DGRAM);

	set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER);
	set_option(fd, IPPROTO_IP, IP_RECVTOS, 1);
	set_option(fd, IPPROTO_IP, IP_RECVTTL, 1);
	set_option(fd, IPPROTO_IPV6, IPV6_RECVTCLASS, 1);
	set_option(fd, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
	fputs("ready\n", stderr);
	for (;;)
		show_next(fd);
}

static void transmit(const struct plan *plan, const char *host,
		     const char *port)
{
	struct addrinfo *to = endpoint(host, port, SOCK_DGRAM);
	int fd = bound_socket(plan->port, SOCK_DGRAM);

	set_option(fd, IPPROTO_IP, IP_TOS, plan->tos);
	set_option(fd, IPPROTO_IP, IP_TTL, plan->ttl);
	set_option(fd, IPPROTO_IPV6, IPV6_TCLASS, plan->tos);
	set_option(fd, IPPROTO_IPV6, IPV6_UNICAST_HOPS, plan->ttl);
	set_option(fd, IPPROTO_UDP, UDP_SEGMENT, plan->segment);
	for (int i = 0; i < plan->count; i++) {
		if (sendto(fd, payload, plan->size, 0, to->ai_addr,
			   to->ai_addrlen) < 0)
			err(1, "send to %s", host);
		if (plan->interval)
			usleep(plan->interval);
	}
	freeaddrinfo(to);
	if (plan->wait) {
		set_timeout(fd, plan->wait);
		dump_next(fd);
	}
}

static void take_option(struct plan *plan, int option)
{
	switch (option) {
	case 'n':
		plan->count = number(optarg, MAX_COUNT);
		break;
	case 's':
		plan->size = number(optarg, sizeof(payload));
		break;
	case 'g':
		plan->segment = number(optarg, sizeof(payload));
		break;
	case 'p':
		plan->port = optarg;
		break;
	case 'q':
		plan->tos = number(optarg, 0xff);
		break;
	case 't':
		plan->ttl = number(optarg, 0xff);
		break;
	case 'i':
		plan->interval = number(optarg, 999999);
		break;
	case 'x':
		plan->size = (int)from_hex(optarg, payload, sizeof(payload));
		plan->given = true;
		break;
	case 'w':
		plan->wait = number(optarg, MAX_WAIT);
		break;
	case 'd':
		plan->dump = true;
		break;
	default:
		errx(2, "the options are at the top of datagram.c");
	}
}

int main(int argc, char **argv)
{
	struct plan plan = { .count = 1, .size = 100, .ttl = 64, .port = "0" };
	int option;

	for (size_t i = 0; i < sizeof(payload); i++)
		payload[i] = i % PERIOD;
	while ((option = getopt(argc, argv, "n:s:g:p:q:t:i:x:w:d")) != -1)
		take_option(&plan, option);
	for (int i = 0; plan.segment && !plan.given && i < plan.size; i++)
		payload[i] = i % plan.segment % PERIOD;
	if (argc - optind == 1)
		receive(argv[optind], plan.dump ? dump_next : print_next);
	else if (argc - optind == 2)
		transmit(&plan, argv[optind], argv[optind + 1]);
	else
		errx(2, "usage: datagram [OPTION...] [HOST] PORT");
	return 0;
}
