// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tppd's log, clock and timers. */
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include <event2/event.h>

#include "util.h"

#define WARNINGS_PER_PERIOD 20
#define WARNING_PERIOD (10 * NS_PER_SECOND)

static void write_line(const char *level, const char *format, va_list args)
{
	char line[2 * TPP_ERROR_LEN];

	vsnprintf(line, sizeof(line), format, args);
	fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, level,
		line);
}

void say(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	write_line("", format, args);
	va_end(args);
}

void warn_limited(const char *format, ...)
{
	static uint64_t period_end, count;
	va_list args;

	if (now_ns() >= period_end) {
		period_end = now_ns() + WARNING_PERIOD;
		count = 0;
	}
	if (++count == WARNINGS_PER_PERIOD + 1)
		say("too many warnings; leaving some out");
	if (count > WARNINGS_PER_PERIOD)
		return;
	va_start(args, format);
	write_line("warning: ", format, args);
	va_end(args);
}

uint64_t now_ns(void)
{
	return tpp_now_ns();
}

uint64_t netns_cookie(void)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	socklen_t len = sizeof(uint64_t);
	uint64_t cookie = 0;

	if (fd < 0)
		return 0;
	getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &len);
	close(fd);
	return cookie;
}

uint64_t digest_of(const void *bytes, size_t len)
{
	uint64_t hash = 0xcbf29ce484222325ULL;

	for (size_t i = 0; i < len; i++)
		hash = (hash ^ ((const uint8_t *)bytes)[i]) * 0x100000001b3ULL;
	return hash;
}

void event_discard(struct event *event)
{
	if (event)
		event_free(event);
}

void event_add_ns(struct event *event, uint64_t ns)
{
	struct timeval delay = {
		.tv_sec = (time_t)(ns / NS_PER_SECOND),
		.tv_usec = (suseconds_t)(ns % NS_PER_SECOND / 1000),
	};

	event_add(event, &delay);
}

static void reap(evutil_socket_t pidfd, short what, void *arg)
{
	siginfo_t info;

	(void)what;
	(void)arg;
	waitid(P_PIDFD, pidfd, &info, WEXITED | WNOHANG);
	close(pidfd);
}

void reap_later(struct event_base *base, int pidfd)
{
	if (event_base_once(base, pidfd, EV_READ, reap, NULL, NULL))
		reap(pidfd, 0, NULL);
}
