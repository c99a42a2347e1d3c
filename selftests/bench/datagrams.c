// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Times 64-byte UDP datagrams from one network namespace to another, and prints
 * the nanoseconds that each took. Over veth a send carries its packet all the
 * way, so one thread sees the whole cost.
 */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define PAYLOAD 64
#define BURST 32
#define PORT 5201
#define IOAM_NAMESPACE 1
#define IOAM_NODES 5
#define IOAM_NODE_WORDS 3 /* ID, ports, queue */

static int socket_in(const char *netns)
{
	char path[256];
	int ns, fd;

	snprintf(path, sizeof(path), "/run/netns/%s", netns);
	ns = open(path, O_RDONLY | O_CLOEXEC);
	if (ns < 0 || setns(ns, CLONE_NEWNET))
		err(1, "%s", path);
	close(ns);
	fd = socket(AF_INET6, SOCK_DGRAM, 0);
	if (fd < 0)
		err(1, "socket");
	return fd;
}

/* A pre-allocated trace, RFC 9197 and 9486. */
static void attach_ioam(int fd)
{
	enum {
		DATA = 4 * IOAM_NODES * IOAM_NODE_WORDS,
		HEAD = 16
	};
	unsigned char option[HEAD + DATA + 4] = {
		[1] = sizeof(option) / 8 - 1,
		[2] = 1, /* padding */
		[4] = 0x31,
		[5] = 10 + DATA,
		[9] = IOAM_NAMESPACE,
		[10] = IOAM_NODE_WORDS << 3,
		[11] = DATA / 4,
		[12] = 0xc2,
		[HEAD + DATA] = 1,
		[HEAD + DATA + 1] = 2,
	};

	if (setsockopt(fd, IPPROTO_IPV6, IPV6_HOPOPTS, option, sizeof(option)))
		err(1, "IPV6_HOPOPTS");
}

/* Returns the room that the routers left in one packet's trace, in words. */
static int ioam_room_left(int from, int to)
{
	char control[256], data[PAYLOAD] = { 0 };
	struct iovec iov = { data, sizeof(data) };
	struct msghdr msg = { .msg_iov = &iov,
			      .msg_iovlen = 1,
			      .msg_control = control,
			      .msg_controllen = sizeof(control) };
	int on = 1, off = 0;

	if (setsockopt(to, IPPROTO_IPV6, IPV6_RECVHOPOPTS, &on, sizeof(on)) ||
	    send(from, data, sizeof(data), 0) < 0 || recvmsg(to, &msg, 0) < 0 ||
	    setsockopt(to, IPPROTO_IPV6, IPV6_RECVHOPOPTS, &off, sizeof(off)))
		err(1, "the IOAM trace");
	return CMSG_FIRSTHDR(&msg) ? CMSG_DATA(CMSG_FIRSTHDR(&msg))[11] : -1;
}

static double seconds(void)
{
	struct timespec ts;

	clock_gettime(CLOCK_MONOTONIC, &ts);
	return (double)ts.tv_sec + (double)ts.tv_nsec / 1e9;
}

static double time_bursts(int from, int to, long bursts)
{
	char data[PAYLOAD] = { 0 };
	struct iovec iov = { data, sizeof(data) };
	struct mmsghdr burst[BURST];
	double start = seconds();

	for (int i = 0; i < BURST; i++)
		burst[i] = (struct mmsghdr){ .msg_hdr = { .msg_iov = &iov,
							  .msg_iovlen = 1 } };
	for (long i = 0; i < bursts; i++) {
		for (int j = 0; j < BURST; j++)
			if (send(from, data, sizeof(data), 0) < 0)
				err(1, "send");
		if (recvmmsg(to, burst, BURST, 0, NULL) != BURST)
			errx(1, "datagrams were lost");
	}
	return (seconds() - start) * 1e9 / (double)(bursts * BURST);
}

int main(int argc, char **argv)
{
	struct sockaddr_in6 addr = { .sin6_family = AF_INET6,
				     .sin6_port = htons(PORT) };
	struct timeval patience = { .tv_sec = 5 };
	long count = argc > 4 ? strtol(argv[4], NULL, 10) : 0;
	int from, to;

	if (count < BURST || inet_pton(AF_INET6, argv[3], &addr.sin6_addr) != 1)
		errx(2,
		     "usage: datagrams FROM_NETNS TO_NETNS ADDRESS6 COUNT [ioam]");
	from = socket_in(argv[1]);
	to = socket_in(argv[2]);
	if (bind(to, (struct sockaddr *)&addr, sizeof(addr)) ||
	    connect(from, (struct sockaddr *)&addr, sizeof(addr)) ||
	    setsockopt(to, SOL_SOCKET, SO_RCVTIMEO, &patience,
		       sizeof(patience)))
		err(1, "%s", argv[3]);
	if (argc > 5) {
		attach_ioam(from);
		if (ioam_room_left(from, to))
			errx(1, "the routers did not fill the IOAM trace");
	}
	printf("%.0f\n", time_bursts(from, to, count / BURST));
	return 0;
}
