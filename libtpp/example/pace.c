// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A whole control loop. It sends its standard input over TCP, at a rate that keeps
 * the deepest queue on the path short. docs/guides/control-loop.md walks
 * through it.
 *
 *	cc -o pace pace.c $(pkg-config --cflags --libs libtpp)
 *	sudo ./pace 10.0.0.2 5001 <file
 */
#include <err.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <tpp/tpp.h>

#define QUEUE (TPP_QUEUE_BASE + TPP_QUEUE_BYTES)
#define CAPACITY (TPP_LINK_BASE + TPP_LINK_CAPACITY)

#define TARGET_BYTES 6000
#define PERIOD_NS 10000000ULL /* longer than the path's round trip */
#define REPORT_NS 500000000ULL
#define LEASE_MS 500
#define LEAST_RATE 1e6
#define MOST_RATE 1e9

/* With echo, the receiver sends each result back to this host. */
static const char source[] = ".flags echo\n"
			     "PUSH [Queue:QueueOccupancy]\n"
			     "PUSH [Link:Capacity]\n";

struct loop {
	struct tpp_client *client;
	struct tpp_watch *watch;
	struct tpp_error error;
	int fd;
	uint32_t rule;
	double rate; /* bit/s */
	uint64_t acted, reported;
};

static void check(const struct loop *loop, int ret)
{
	if (ret)
		errx(1, "%s", loop->error.message);
}

/* The deepest queue that the packet met, and its slowest link. */
static void measure(const struct tpp_result *result, double *queue,
		    double *capacity)
{
	struct tpp_hop hop;

	*queue = 0;
	*capacity = MOST_RATE;
	for (unsigned int n = 0; !tpp_result_hop(result, n, &hop); n++) {
		const struct tpp_value *bytes = tpp_hop_find(&hop, QUEUE);
		const struct tpp_value *speed = tpp_hop_find(&hop, CAPACITY);

		if (bytes && bytes->value > *queue)
			*queue = bytes->value;
		if (speed && speed->value > 0 && speed->value < *capacity)
			*capacity = speed->value;
	}
}

/* Additive increase and multiplicative decrease. */
static double decide(double rate, double queue, double capacity)
{
	rate = queue > TARGET_BYTES ? rate * 0.9 : rate + capacity / 50;
	if (rate > capacity)
		rate = capacity;
	return rate > LEAST_RATE ? rate : LEAST_RATE;
}

/* If we stop renewing the lease, the flow goes on as ordinary TCP. */
static void act(struct loop *loop)
{
	const struct tpp_lease_info lease = { .size = sizeof(lease),
					      .rate = (uint64_t)loop->rate,
					      .time_ms = LEASE_MS };

	check(loop,
	      tpp_socket_lease(loop->client, loop->fd, &lease, &loop->error));
}

static int on_result(const struct tpp_record *record, void *arg)
{
	struct loop *loop = arg;
	struct tpp_result result;
	double queue, capacity;

	if (tpp_watch_rule(loop->watch) != loop->rule ||
	    record->reserved[0] & TPP_RECORD_F_DUPLICATE ||
	    record->time < loop->acted + PERIOD_NS ||
	    tpp_result_from_record(&result, record, NULL))
		return 0;
	measure(&result, &queue, &capacity);
	loop->rate = decide(loop->rate, queue, capacity);
	loop->acted = record->time;
	act(loop);
	if (record->time >= loop->reported + REPORT_NS) {
		printf("queue %5.0f bytes, rate %5.1f Mbit/s\n", queue,
		       loop->rate / 1e6);
		fflush(stdout);
		loop->reported = record->time;
	}
	return 0;
}

static int connect_to(const char *host, const char *port)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM };
	/* So that the loop runs until nearly all has been sent. */
	int unsent = 16384, fd = -1;
	struct addrinfo *all;
	int ret = getaddrinfo(host, port, &hints, &all);

	if (ret)
		errx(1, "%s: %s", host, gai_strerror(ret));
	/* A name may have addresses of both families, and the server only one. */
	for (const struct addrinfo *to = all; to && fd < 0; to = to->ai_next) {
		fd = socket(to->ai_family, SOCK_STREAM, 0);
		if (fd >= 0 && connect(fd, to->ai_addr, to->ai_addrlen)) {
			close(fd);
			fd = -1;
		}
	}
	if (fd < 0)
		err(1, "%s port %s", host, port);
	freeaddrinfo(all);
	setsockopt(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &unsent, sizeof(unsent));
	return fd;
}

/* Sends as much as the socket takes. Returns 0 at the end of the input. */
static int send_more(int fd)
{
	static char buf[16384];
	static ssize_t at, len;
	ssize_t sent;

	if (at == len) {
		at = 0;
		len = read(STDIN_FILENO, buf, sizeof(buf));
		if (len < 0)
			err(1, "read");
	}
	sent = send(fd, buf + at, len - at, MSG_DONTWAIT | MSG_NOSIGNAL);
	if (sent < 0 && errno != EAGAIN)
		err(1, "send");
	at += sent > 0 ? sent : 0;
	return len > 0;
}

int main(int argc, char **argv)
{
	struct loop loop = { .rate = LEAST_RATE };
	struct tpp_error *error = &loop.error;
	struct tpp_program program;
	struct pollfd ready[2];

	if (argc != 3)
		errx(2, "usage: pace HOST PORT <FILE");
	check(&loop, tpp_client_open(&loop.client, NULL, error));
	check(&loop,
	      tpp_assemble(source, strlen(source), NULL, &program, error));
	loop.fd = connect_to(argv[1], argv[2]);
	check(&loop, tpp_socket_add_tpp(loop.client, loop.fd, &program, 1,
					&loop.rule, error));
	check(&loop,
	      tpp_socket_watch(loop.client, loop.fd, &loop.watch, error));
	act(&loop);

	ready[0] = (struct pollfd){ tpp_watch_fd(loop.watch), POLLIN, 0 };
	ready[1] = (struct pollfd){ loop.fd, POLLOUT, 0 };
	do {
		if (poll(ready, 2, -1) < 0)
			err(1, "poll");
		if (ready[0].revents)
			check(&loop, tpp_watch_dispatch(loop.watch, on_result,
							&loop, error));
	} while (!ready[1].revents || send_more(loop.fd));

	/* The rule and the lease end with the socket. */
	close(loop.fd);
	tpp_watch_close(loop.watch);
	tpp_client_close(loop.client);
	return 0;
}
