// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 *	latency tcp|udp HOST PORT COUNT GAP_US
 *
 * Takes turns at a probe and at a stamped packet, with a pause before each. Prints
 * three medians in microseconds: until the probe's answer is in this program, until
 * the packet's echo is in this host, and until that is in this program.
 */
#include <err.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <tpp/tpp.h>

#include "base/private.h"

#define MOST 10000
#define WARM_UP 50
#define PATIENCE_MS 100

static const char text[] = "PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]";
static struct tpp_error error;

static void check(int ret)
{
	if (ret)
		errx(1, "%s", error.message);
}

/* As `tpp exec` reports it. With `hops` given, it sends one probe. */
static uint64_t probe(const char *host, unsigned int gap_us)
{
	const struct tpp_asm_options assembly = { .size = sizeof(assembly),
						  .hops = 8 };
	const struct tpp_exec_opts opts = { .size = sizeof(opts),
					    .text = text,
					    .text_len = strlen(text),
					    .assembly = &assembly };
	struct tpp_exec_target target = { .size = sizeof(target) };
	struct tpp_exec *exec;
	uint64_t rtt;

	check(tpp_ip_parse(host, target.dst, &error));
	check(tpp_exec_open(&exec, &opts, &error));
	check(tpp_exec_add(exec, &target, &error));
	usleep(gap_us);
	check(tpp_exec_run(exec, &error));
	if (tpp_exec_result(exec, 0)->status != TPP_EXEC_ANSWERED)
		errx(1, "a probe got no answer");
	rtt = tpp_exec_result(exec, 0)->rtt_ns;
	tpp_exec_close(exec);
	return rtt;
}

static int connect_to(char **argv)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICHOST };
	struct addrinfo *to;
	int fd, on = 1;

	if (getaddrinfo(argv[2], argv[3], &hints, &to))
		errx(2, "bad address");
	fd = socket(to->ai_family,
		    strcmp(argv[1], "tcp") ? SOCK_DGRAM : SOCK_STREAM, 0);
	if (fd < 0 || connect(fd, to->ai_addr, to->ai_addrlen))
		err(1, "connect");
	freeaddrinfo(to);
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	return fd;
}

static int by_value(const void *a, const void *b)
{
	return cmp_int(*(const uint64_t *)a, *(const uint64_t *)b);
}

static double median_us(uint64_t *ns, size_t count)
{
	size_t middle = count / 2;

	qsort(ns, count, sizeof(*ns), by_value);
	return (double)ns[middle] / 1000;
}

int main(int argc, char **argv)
{
	static uint64_t probes[MOST], to_host[MOST], to_program[MOST];
	const struct tpp_asm_options options = { .size = sizeof(options),
						 .flags = TPP_F_ECHO };
	size_t count = argc == 6 ? strtoul(argv[4], NULL, 10) : 0, got = 0;
	const struct tpp_record *record;
	static const char data[200];
	struct tpp_program program;
	struct tpp_client *client;
	struct tpp_watch *watch;
	unsigned int gap_us;
	int fd;

	if (!count || count > MOST)
		errx(2, "usage: latency tcp|udp HOST PORT COUNT GAP_US");
	gap_us = strtoul(argv[5], NULL, 10);
	fd = connect_to(argv);
	check(tpp_client_open(&client, NULL, &error));
	check(tpp_assemble(text, strlen(text), &options, &program, &error));
	check(tpp_socket_add_tpp(client, fd, &program, 1, NULL, &error));
	check(tpp_socket_watch(client, fd, &watch, &error));
	for (size_t i = 0; i < WARM_UP + count; i++) {
		uint64_t start;

		probes[got] = probe(argv[2], gap_us);
		usleep(gap_us);
		while (!tpp_watch_next(watch, &record, 0, NULL))
			continue;
		start = tpp_now_ns();
		if (send(fd, data, sizeof(data), MSG_NOSIGNAL) < 0)
			err(1, "send");
		if (tpp_watch_next(watch, &record, PATIENCE_MS, NULL) ||
		    i < WARM_UP)
			continue;
		to_program[got] = tpp_now_ns() - start;
		to_host[got++] = record->time - start;
	}
	if (got < count * 9 / 10 || !got)
		errx(1, "only %zu of %zu packets were echoed", got, count);
	printf("%.1f %.1f %.1f\n", median_us(probes, got),
	       median_us(to_host, got), median_us(to_program, got));
	tpp_watch_close(watch);
	tpp_client_close(client);
	return 0;
}
