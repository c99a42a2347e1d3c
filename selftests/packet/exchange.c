// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * TCP with data in both directions, on sockets of the address's own IP version.
 *
 *	exchange -l [-k KIND] CLIENT PORT
 *
 * says "ready" on standard error, and sends each connection's bytes back.
 *
 *	exchange [-k KIND] [-c CONNECTIONS] [-n ROUNDS] [-s SIZE] [-q TOS] HOST PORT
 *
 * sends SIZE bytes in each round, and checks them as they return. It prints each
 * connection's own port. KIND is mptcp, md5 or ao; if the kernel lacks it, the
 * exit status is 3.
 */
#include <err.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "endpoint.h"

#define PERIOD 251
#define PIECE (PERIOD * 256)
#define MAX_COUNT 1000000
#define MAX_SIZE (1 << 30)
#define KEY "secret"
#define KEY_LEN (sizeof(KEY) - 1)

/* Debian 12's headers are older than TCP-AO. */
#define AO_ADD_KEY 38
/* MPTCP_INFO, whose header clashes with that of the C library. */
#define MPTCP_STATE 1

struct ao_key {
	struct sockaddr_storage peer;
	char algorithm[64];
	int ifindex;
	uint32_t flags;
	uint16_t reserved;
	uint8_t prefix, send_id, receive_id, mac_len, key_flags, key_len;
	uint8_t key[80];
};

struct plan {
	int connections, rounds, size, tos;
	bool listens;
	const char *kind;
	struct addrinfo *peer;
};

static bool is_kind(const struct plan *plan, const char *kind)
{
	return !strcmp(plan->kind, kind);
}

static int sign_with_md5(int fd, const struct addrinfo *peer)
{
	struct tcp_md5sig key = { .tcpm_keylen = KEY_LEN, .tcpm_key = KEY };

	memcpy(&key.tcpm_addr, peer->ai_addr, peer->ai_addrlen);
	return setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &key, sizeof(key));
}

static int sign_with_ao(int fd, const struct addrinfo *peer)
{
	/* With no address and no prefix, the key is for every peer. */
	struct ao_key key = { .peer.ss_family = peer->ai_family,
			      .algorithm = "hmac(sha1)",
			      .key_len = KEY_LEN,
			      .key = KEY };

	return setsockopt(fd, IPPROTO_TCP, AO_ADD_KEY, &key, sizeof(key));
}

static int open_socket(const struct plan *plan)
{
	int fd = socket(plan->peer->ai_family, SOCK_STREAM,
			is_kind(plan, "mptcp") ? IPPROTO_MPTCP : 0);

	if (fd < 0 || (is_kind(plan, "md5") && sign_with_md5(fd, plan->peer)) ||
	    (is_kind(plan, "ao") && sign_with_ao(fd, plan->peer)))
		err(errno == ENOPROTOOPT || errno == EPROTONOSUPPORT ? 3 : 1,
		    "a socket for %s", plan->kind);
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	if (plan->tos && plan->peer->ai_family == AF_INET)
		set_option(fd, IPPROTO_IP, IP_TOS, plan->tos);
	else if (plan->tos)
		set_option(fd, IPPROTO_IPV6, IPV6_TCLASS, plan->tos);
	return fd;
}

static struct addrinfo *native(const char *host, const char *port, int family)
{
	struct addrinfo *found, hints = {
		.ai_family = family,
		.ai_socktype = SOCK_STREAM,
		.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV | AI_PASSIVE,
	};
	int error = getaddrinfo(host, port, &hints, &found);

	if (error)
		errx(2, "address or port: %s", gai_strerror(error));
	return found;
}

static void send_back(int fd)
{
	static char piece[PIECE];
	ssize_t len;

	while ((len = read(fd, piece, sizeof(piece))) > 0)
		if (send(fd, piece, len, MSG_NOSIGNAL) != len)
			err(1, "send");
	close(fd);
}

static void serve(const struct plan *plan, const char *port)
{
	struct addrinfo *local = native(NULL, port, plan->peer->ai_family);
	int listener = open_socket(plan), fd;

	set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
	if (bind(listener, local->ai_addr, local->ai_addrlen) ||
	    listen(listener, SOMAXCONN))
		err(1, "listen on port %s", port);
	freeaddrinfo(local);
	fputs("ready\n", stderr);
	while ((fd = accept(listener, NULL, NULL)) >= 0)
		send_back(fd);
	err(1, "accept");
}

static unsigned char pattern[PIECE + PERIOD];

static ssize_t send_some(int fd, ssize_t sent, ssize_t size)
{
	ssize_t len = send(fd, pattern + sent % PERIOD,
			   size - sent < PIECE ? size - sent : PIECE,
			   MSG_DONTWAIT | MSG_NOSIGNAL);

	if (len < 0 && errno != EAGAIN)
		err(1, "send");
	return len < 0 ? 0 : len;
}

static ssize_t check_some(int fd, ssize_t received)
{
	static unsigned char piece[PIECE];
	ssize_t len = read(fd, piece, sizeof(piece));

	if (len < 0)
		err(1, "read");
	if (!len || memcmp(piece, pattern + received % PERIOD, len) != 0)
		errx(1, "the stream is cut or damaged after %zd", received);
	return len;
}

static void go_round(int fd, ssize_t size)
{
	ssize_t sent = 0, received = 0;

	while (received < size) {
		struct pollfd wait = { fd, POLLIN | (sent < size ? POLLOUT : 0),
				       0 };

		if (poll(&wait, 1, -1) < 0)
			err(1, "poll");
		if (wait.revents & POLLOUT)
			sent += send_some(fd, sent, size);
		if (wait.revents & ~POLLOUT)
			received += check_some(fd, received);
	}
}

static void converse(const struct plan *plan)
{
	struct sockaddr_in6 own = { 0 };
	int fd = open_socket(plan);
	socklen_t len = sizeof(own);
	char byte;

	if (connect(fd, plan->peer->ai_addr, plan->peer->ai_addrlen) ||
	    getsockname(fd, (struct sockaddr *)&own, &len))
		err(1, "connect");
	for (int i = 0; i < plan->rounds; i++)
		go_round(fd, plan->size);
	len = sizeof(byte);
	if (is_kind(plan, "mptcp") &&
	    getsockopt(fd, SOL_MPTCP, MPTCP_STATE, &byte, &len))
		err(1, "MPTCP has fallen back to TCP");
	if (shutdown(fd, SHUT_WR) || read(fd, &byte, 1))
		errx(1, "the connection did not end cleanly");
	close(fd);
	/* Both IP versions keep the port in the same place. */
	printf("%d\n", ntohs(own.sin6_port));
}

static void take_option(struct plan *plan, int option)
{
	switch (option) {
	case 'l':
		plan->listens = true;
		break;
	case 'k':
		plan->kind = optarg;
		break;
	case 'c':
		plan->connections = number(optarg, MAX_COUNT);
		break;
	case 'n':
		plan->rounds = number(optarg, MAX_COUNT);
		break;
	case 's':
		plan->size = number(optarg, MAX_SIZE);
		break;
	case 'q':
		plan->tos = number(optarg, 0xff);
		break;
	default:
		errx(2, "the options are at the top of exchange.c");
	}
}

int main(int argc, char **argv)
{
	struct plan plan = {
		.connections = 1, .rounds = 1, .size = 100, .kind = "tcp"
	};
	int option;

	while ((option = getopt(argc, argv, "lk:c:n:s:q:")) != -1)
		take_option(&plan, option);
	if (argc - optind != 2)
		errx(2, "usage: exchange [OPTION...] HOST PORT");
	plan.peer = native(argv[optind], argv[optind + 1], AF_UNSPEC);
	for (size_t i = 0; i < sizeof(pattern); i++)
		pattern[i] = i % PERIOD;
	alarm(MAX_WAIT);
	/* So that -c 0 tells whether the kernel has KIND. */
	close(open_socket(&plan));
	if (plan.listens)
		serve(&plan, argv[optind + 1]);
	for (int i = 0; i < plan.connections; i++)
		converse(&plan);
	freeaddrinfo(plan.peer);
	return 0;
}
