// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A program with one socket, which uses tpp/control.h as its standard input says.
 * Each line is a command, and is answered by "ok", any values, or "error WHY".
 *
 *	connect tcp|udp HOST PORT [MSS]	its own port; HOST "-" leaves it unconnected
 *	become UID			as that user from now on; the socket stays
 *	stamp APP PROGRAM...		a rule for the socket: its ID
 *	rule FILTER...			a rule for the client: its ID
 *	watch				the socket's results
 *	results				since last asked: see report()
 *	lease MS APP RATE TAG VLAN [PORT...]
 *	flow SPORT MS RATE		a lease on the flow from that port instead
 *	send				from now on: TCP all it can, UDP every 2 ms
 *	speed MS			kbit/s that TCP has delivered in this time
 *	close				the socket
 *	leave				closes the client
 */
#include <err.h>
#include <grp.h>
#include <linux/tcp.h>
#include <netdb.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <tpp/tpp.h>

#include "base/private.h"

#define LIFE (300 * NS_PER_S)
#define DATAGRAM_GAP (2 * NS_PER_MS)

static struct tpp_client *client;
static struct tpp_watch *watch;
static struct tpp_error error;
static struct tpp_flow_id own;
static int fd = -1;
static bool sending;
static char *words;

static struct {
	unsigned int all, foreign, named, duplicates, rule;
	char path[64];
} seen;

static const char *word(void)
{
	return strsep(&words, " ") ?: "";
}

static unsigned long number(void)
{
	return strtoul(word(), NULL, 0);
}

static int take(const struct tpp_record *record, void *arg)
{
	struct tpp_result result;
	struct tpp_hop hop;
	size_t len = 0;

	(void)arg;
	seen.all++;
	seen.foreign +=
		record->sport != own.sport && record->dport != own.sport;
	seen.duplicates += !!(record->reserved[0] & TPP_RECORD_F_DUPLICATE);
	seen.named += seen.rule && tpp_watch_rule(watch) == seen.rule;
	if (tpp_result_from_record(&result, record, NULL))
		return 0;
	for (unsigned int n = 0; n < 8 && !tpp_result_hop(&result, n, &hop);
	     n++)
		len += sprintf(seen.path + len, "%s%u", n ? "," : "",
			       hop.values[0].word & 0xffff);
	return 0;
}

/* Sends and takes results for a moment. Returns whether a command waits. */
static bool work(void)
{
	static const char data[32768];
	static uint64_t due;
	bool tcp = own.proto == IPPROTO_TCP;
	struct pollfd ready[] = { { STDIN_FILENO, POLLIN, 0 },
				  { watch ? tpp_watch_fd(watch) : -1, POLLIN,
				    0 },
				  { sending && tcp ? fd : -1, POLLOUT, 0 } };

	poll(ready, 3, sending ? 2 : 100);
	if (ready[1].revents && tpp_watch_dispatch(watch, take, NULL, NULL)) {
		tpp_watch_close(watch);
		watch = NULL;
	}
	if (sending && (tcp ? ready[2].revents : tpp_now_ns() >= due)) {
		send(fd, data, tcp ? sizeof(data) : 1000,
		     MSG_DONTWAIT | MSG_NOSIGNAL);
		due = tpp_now_ns() + DATAGRAM_GAP;
	}
	return ready[0].revents;
}

static int do_connect(void)
{
	bool tcp = !strcmp(word(), "tcp");
	const struct addrinfo hints = { .ai_flags = AI_NUMERICHOST };
	const char *host = word(), *port = word();
	int mss = (int)number(), unsent = 16384;
	struct sockaddr_in6 local = { 0 };
	socklen_t len = sizeof(local);
	char text[TPP_TEXT_LEN];
	struct addrinfo *to;

	own.proto = tcp ? IPPROTO_TCP : IPPROTO_UDP;
	if (getaddrinfo(host, port, &hints, &to)) {
		fd = socket(AF_INET, tcp ? SOCK_STREAM : SOCK_DGRAM, 0);
		return 0;
	}
	fd = socket(to->ai_family, tcp ? SOCK_STREAM : SOCK_DGRAM, 0);
	setsockopt(fd, IPPROTO_TCP, TCP_MAXSEG, &mss, sizeof(mss));
	setsockopt(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &unsent, sizeof(unsent));
	setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, "cubic", strlen("cubic"));
	if (connect(fd, to->ai_addr, to->ai_addrlen) ||
	    getsockname(fd, (struct sockaddr *)&local, &len) ||
	    getnameinfo((struct sockaddr *)&local, len, text, sizeof(text),
			NULL, 0, NI_NUMERICHOST))
		err(1, "connect");
	freeaddrinfo(to);
	own.sport = ntohs(local.sin6_port);
	own.dport = strtoul(port, NULL, 10);
	printf("%u ", own.sport);
	return tpp_ip_parse(text, own.src, &error) ?:
		       tpp_ip_parse(host, own.dst, &error);
}

static int do_leave(void)
{
	tpp_client_close(client);
	client = NULL;
	return 0;
}

static int do_become(void)
{
	uid_t uid = number();

	if (setgroups(0, NULL) || setgid(uid) || setuid(uid))
		err(1, "become");
	return do_leave();
}

static int do_stamp(void)
{
	const struct tpp_asm_options options = { .size = sizeof(options),
						 .flags = TPP_F_ECHO,
						 .app = number() };
	struct tpp_program program;
	int ret =
		tpp_assemble(words, strlen(words), &options, &program, &error);

	if (!ret)
		ret = tpp_socket_add_tpp(client, fd, &program, 1, &seen.rule,
					 &error);
	printf("%u ", seen.rule);
	return ret;
}

static int do_rule(void)
{
	static const char text[] = "PUSH [Switch:ID]";
	struct tpp_program program;
	struct tpp_rule_info rule = { .size = sizeof(rule),
				      .program = program.bytes,
				      .flags = TPP_RULE_F_CLIENT };
	uint32_t id = 0;
	int ret = tpp_assemble(text, strlen(text), NULL, &program, &error) ?:
			  tpp_filter_parse(words, &rule.match, &error);

	rule.program_len = program.len;
	ret = ret ?: tpp_rule_add(client, &rule, &id, &error);
	printf("%u ", id);
	return ret;
}

static int do_watch(void)
{
	return tpp_socket_watch(client, fd, &watch, &error);
}

/* All, those of other flows, of its own rule, duplicates, and the last one's path. */
static int report(void)
{
	printf("%u %u %u %u %s ", seen.all, seen.foreign, seen.named,
	       seen.duplicates, *seen.path ? seen.path : "-");
	seen = (typeof(seen)){ .rule = seen.rule };
	return 0;
}

static int do_lease(void)
{
	struct tpp_lease_info lease = { .size = sizeof(lease) };

	lease.time_ms = number();
	lease.app = number();
	lease.rate = number();
	lease.tag = number();
	lease.vlan = number();
	while (words && lease.ports.count < TPP_MAX_ROUTE)
		lease.ports.port[lease.ports.count++] = number();
	return tpp_socket_lease(client, fd, &lease, &error);
}

static int do_flow(void)
{
	struct tpp_lease_info lease = { .size = sizeof(lease), .flow = own };

	lease.flow.sport = number();
	lease.time_ms = number();
	lease.rate = number();
	return tpp_flow_lease(client, &lease, &error);
}

static int do_send(void)
{
	sending = true;
	return 0;
}

static uint64_t delivered(void)
{
	struct tcp_info info = { 0 };
	socklen_t len = sizeof(info);

	getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &len);
	return info.tcpi_bytes_acked;
}

static int do_speed(void)
{
	uint64_t start = tpp_now_ns(), before = delivered(), bits;
	uint64_t until = start + number() * NS_PER_MS;

	while (tpp_now_ns() < until)
		work();
	bits = 8 * (delivered() - before);
	printf("%llu ", bits * NS_PER_MS / (tpp_now_ns() - start));
	return 0;
}

static int do_close(void)
{
	sending = false;
	return close(fd);
}

static const struct {
	const char *name;
	int (*run)(void);
} commands[] = {
	{ "connect", do_connect }, { "become", do_become },
	{ "stamp", do_stamp },	   { "rule", do_rule },
	{ "watch", do_watch },	   { "results", report },
	{ "lease", do_lease },	   { "flow", do_flow },
	{ "send", do_send },	   { "speed", do_speed },
	{ "close", do_close },	   { "leave", do_leave },
};

static int obey(void)
{
	const char *name = word();

	for (size_t i = 0; i < sizeof(commands) / sizeof(commands[0]); i++) {
		if (strcmp(name, commands[i].name) != 0)
			continue;
		if (!client && commands[i].run != report &&
		    commands[i].run != do_speed &&
		    tpp_client_open(&client, NULL, &error))
			return -1;
		return commands[i].run();
	}
	errx(2, "unknown command '%s'", name);
}

int main(void)
{
	uint64_t until =
		tpp_now_ns() +
		LIFE * strtoul(getenv("TPP_TEST_SLOW") ?: "1", NULL, 10);
	char line[512];

	while (tpp_now_ns() < until) {
		if (!work())
			continue;
		if (!fgets(line, sizeof(line), stdin))
			break;
		line[strcspn(line, "\n")] = 0;
		words = line;
		if (obey())
			printf("error %s\n", error.message);
		else
			puts("ok");
		fflush(stdout);
	}
	tpp_watch_close(watch);
	return do_leave();
}
