// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <event2/event.h>
#include <systemd/sd-daemon.h>

#include "watchdog.h"

#define US_PER_S 1000000
/* In each period, so that a late one or two do no harm. */
#define SIGNS_OF_LIFE 4

static void on_due(evutil_socket_t fd, short what, void *base)
{
	(void)fd;
	(void)what;
	watchdog_start(base);
}

void watchdog_start(struct event_base *base)
{
	struct timeval next;
	uint64_t us;

	if (sd_watchdog_enabled(0, &us) <= 0)
		return;
	us /= SIGNS_OF_LIFE;
	next.tv_sec = (time_t)(us / US_PER_S);
	next.tv_usec = (suseconds_t)(us % US_PER_S);
	sd_notify(0, "WATCHDOG=1");
	event_base_once(base, -1, EV_TIMEOUT, on_due, base, &next);
}
