// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A poll with a deadline that SIGINT and SIGTERM cut short. */
#include <poll.h>
#include <signal.h>
#include <time.h>

#include "cli.h"
#include "wait.h"

static volatile sig_atomic_t interrupted;
static sigset_t stop_signals;

static void note_signal(int number)
{
	(void)number;
	interrupted = 1;
}

static void catch_signals(void)
{
	static bool caught;
	struct sigaction action = {
		.sa_handler = note_signal,
		.sa_flags = SA_RESTART | SA_RESETHAND,
	};

	if (caught)
		return;
	caught = true;
	sigemptyset(&stop_signals);
	sigaddset(&stop_signals, SIGINT);
	sigaddset(&stop_signals, SIGTERM);
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

/* Signals are held from the test until ppoll() sleeps, so none is missed. */
static bool poll_once(int fd, uint64_t ns)
{
	struct timespec timeout = { (time_t)(ns / NS_PER_S),
				    (long)(ns % NS_PER_S) };
	struct pollfd watched = { .fd = fd, .events = POLLIN };
	sigset_t usual;
	bool readable;

	sigprocmask(SIG_BLOCK, &stop_signals, &usual);
	readable = !interrupted && ppoll(&watched, 1, &timeout, &usual) > 0;
	sigprocmask(SIG_SETMASK, &usual, NULL);
	return readable;
}

enum wait_outcome wait_until(int fd, uint64_t deadline)
{
	catch_signals();
	while (!interrupted) {
		uint64_t now = tpp_now_ns();

		if (now >= deadline)
			return WAIT_DEADLINE;
		if (poll_once(fd, deadline - now))
			return WAIT_READABLE;
	}
	return WAIT_INTERRUPTED;
}
