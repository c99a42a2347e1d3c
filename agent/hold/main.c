// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * tpp-hold keeps the first packets of new flows while tppd routes them. NFQUEUE
 * has no timeout, and drops what it holds when its listener dies; so the
 * listener is this small program, which never waits for tppd and outlives it
 * just long enough to let everything go.
 */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "flows.h"
#include "ruleset.h"

#define PARENT STDIN_FILENO
#define EXIT_MISUSE 2
#define REPORT_GAP_NS (100 * NS_PER_MS)
#define ORDERS_AT_ONCE 64
/* Every new flow waits for us, as it does for the kernel's own threads. */
#define NICENESS (-10)

static struct hold_message reported = { .type = HOLD_STATE };
static uint32_t ports_serial;

static bool tell(const struct hold_message *message)
{
	return send(PARENT, message, sizeof(*message),
		    MSG_DONTWAIT | MSG_NOSIGNAL) == sizeof(*message);
}

static bool announce(const struct held_flow *flow)
{
	return tell(&(struct hold_message){ .type = HOLD_FLOW, .flow = *flow });
}

/* Returns when it wants to be called again. */
static uint64_t report(void)
{
	static uint64_t quiet_until;
	const struct hold_message state = { .type = HOLD_STATE,
					    .serial = ports_serial,
					    .counts = *flows_counts() };

	if (state.serial == reported.serial) {
		if (!memcmp(&state.counts, &reported.counts,
			    sizeof(state.counts)))
			return UINT64_MAX;
		if (tpp_now_ns() < quiet_until)
			return quiet_until;
	}
	quiet_until = tpp_now_ns() + REPORT_GAP_NS;
	if (tell(&state))
		reported = state;
	return quiet_until;
}

static int set_ports(const struct hold_ports *ports, struct tpp_error *err)
{
	if (ports->n_hosts > HOLD_MAX_PORTS || ports->n_edges > HOLD_MAX_PORTS)
		return tpp_fail(err, -EPROTO, "tppd named too many ports");
	flows_set_deadline(ports->deadline_us);
	ports_serial = ports->serial;
	return ruleset_set_ports(ports, err);
}

/* Returns 0, a negative errno, or 1 when tppd has gone. */
static int obey(struct tpp_error *err)
{
	static union {
		struct hold_message message;
		struct hold_ports ports;
	} order;
	int ret = 0;

	for (int i = 0; i < ORDERS_AT_ONCE && !ret; i++) {
		ssize_t len = recv(PARENT, &order, sizeof(order), MSG_DONTWAIT);

		if (len < 0 && errno == EAGAIN)
			break;
		if (len <= 0)
			ret = 1;
		else if (len == sizeof(order.message) &&
			 order.message.type == HOLD_RELEASE)
			flows_release(order.message.id);
		else if (len == sizeof(order.ports) &&
			 order.ports.type == HOLD_PORTS)
			ret = set_ports(&order.ports, err);
		else
			ret = tpp_fail(err, -EPROTO,
				       "tppd sent an unknown message");
	}
	return ret;
}

static int serve(int queue, int signals, struct tpp_error *err)
{
	struct pollfd fds[] = { { .fd = PARENT, .events = POLLIN },
				{ .fd = queue, .events = POLLIN },
				{ .fd = signals, .events = POLLIN } };
	int ret = 0;

	while (!ret && !fds[2].revents) {
		uint64_t work = flows_work(), news = report();
		uint64_t until = work < news ? work : news, now = tpp_now_ns();
		uint64_t ns = until > now ? until - now : 0;
		const struct timespec wait = { (time_t)(ns / NS_PER_S),
					       (long)(ns % NS_PER_S) };

		if (ppoll(fds, 3, until == UINT64_MAX ? NULL : &wait, NULL) < 0)
			continue;
		if (fds[0].revents)
			ret = obey(err);
		if (fds[1].revents)
			flows_read();
		ruleset_mind_nat();
	}
	return ret < 0 ? ret : 0;
}

/* Whatever is in the queue when we exit is dropped. */
static void let_go(void)
{
	static const struct hold_ports none;

	flows_give_up();
	flows_drain();
	ruleset_set_ports(&none, NULL);
	/* A packet that was past the rules just then may be on its way still. */
	for (int i = 0; i < 2; i++) {
		flows_drain();
		usleep(10000);
	}
	flows_drain();
}

/* A service manager signals us along with tppd. */
static int catch_signals(struct tpp_error *err)
{
	sigset_t set;
	int fd;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	sigemptyset(&set);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGINT);
	sigprocmask(SIG_SETMASK, &set, NULL);
	fd = signalfd(-1, &set, SFD_CLOEXEC);
	if (fd < 0)
		return tpp_fail(err, -EIO, "cannot catch signals: %s",
				strerror(errno));
	return fd;
}

static int run(struct tpp_error *err)
{
	int signals = catch_signals(err), queue, ret;
	uint16_t number;

	if (signals < 0)
		return signals;
	queue = queue_open(&number, err);
	if (queue < 0)
		return queue;
	ret = flows_open(announce, err) ?: ruleset_open(number, err);
	if (ret)
		return ret;
	/* We work without these, if less promptly. */
	setpriority(PRIO_PROCESS, 0, NICENESS);
	prctl(PR_SET_TIMERSLACK, 1000, 0, 0, 0);
	ret = serve(queue, signals, err);
	let_go();
	return ret;
}

int main(int argc, char **argv)
{
	struct tpp_error err;

	if (argc != 2 || strcmp(argv[1], HOLD_VERSION)) {
		fputs(HOLD_PROGRAM
		      ": only a tppd of version " TPP_VERSION
		      " runs this; after an upgrade, restart tppd\n",
		      stderr);
		return EXIT_MISUSE;
	}
	if (!run(&err))
		return EXIT_SUCCESS;
	fprintf(stderr, HOLD_PROGRAM ": %s\n", err.message);
	return EXIT_FAILURE;
}
