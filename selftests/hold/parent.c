// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Stands in for tppd: parent PROGRAM DEADLINE_US ANSWER_US [host:DEV|edge:DEV]...
 *
 * Prints a line of JSON for each flow, and when its state changes. It releases
 * a flow after ANSWER_US, or if that is "never", at SIGUSR1. SIGUSR2 takes the
 * ports away, or gives them back.
 */
#include <inttypes.h>
#include <net/if.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <event2/event.h>

#include <tpp/units.h>

#include "apps/routes/holder.h"

#define MAX_KEPT 1024

static struct event_base *base;
static struct holder *holder;
static struct hold_ports ports;
static size_t n_kept;
static uint64_t kept[MAX_KEPT], answer_us;
static bool never, holding;
static struct tpp_error err;

static void check(int ret)
{
	if (!ret)
		return;
	fprintf(stderr, "parent: %s\n", err.message);
	exit(EXIT_FAILURE);
}

static void answer(evutil_socket_t fd, short what, void *id)
{
	(void)fd;
	(void)what;
	holder_release(holder, *(uint64_t *)id);
}

static void new_flow(const struct held_flow *flow, void *arg)
{
	const struct timeval delay = { (time_t)(answer_us / 1000000),
				       (suseconds_t)(answer_us % 1000000) };
	char src[TPP_TEXT_LEN], dst[TPP_TEXT_LEN];
	uint64_t *id = &kept[n_kept++ % MAX_KEPT];

	(void)arg;
	*id = flow->id;
	if (!never && !answer_us)
		holder_release(holder, flow->id);
	else if (!never)
		event_base_once(base, -1, EV_TIMEOUT, answer, id, &delay);
	printf("{\"src\": \"%s\", \"dst\": \"%s\", \"proto\": %u, \"sport\": %u, \"dport\": %u, \"dscp\": %u, \"mark\": %u, \"in\": %u, \"out\": %u, \"len\": %u}\n",
	       tpp_ip_format(flow->src, src), tpp_ip_format(flow->dst, dst),
	       flow->proto, flow->sport, flow->dport, flow->dscp, flow->mark,
	       flow->in_ifindex, flow->out_ifindex, flow->len);
}

static void toggle_ports(void)
{
	const struct hold_ports none = { .deadline_us = ports.deadline_us };

	holding = !holding;
	check(holder_set(holder, holding ? ports : none, &err));
}

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	(void)what;
	(void)arg;
	if (number == SIGTERM)
		event_base_loopbreak(base);
	else if (number == SIGUSR2)
		toggle_ports();
	else
		for (size_t i = 0; i < MAX_KEPT; i++)
			holder_release(holder, kept[i]);
}

static void show_state(evutil_socket_t fd, short what, void *arg)
{
	const struct hold_counts counts = holder_counts(holder);
	static char shown[256];
	char line[sizeof(shown)];

	(void)fd;
	(void)what;
	(void)arg;
	snprintf(line, sizeof(line),
		 "{\"ready\": %d, \"holding\": %d, \"flows\": %" PRIu64
		 ", \"expired\": %" PRIu64 ", \"unheld\": %" PRIu64
		 ", \"forced\": %" PRIu64 "}",
		 holder_ready(holder), holding, counts.flows, counts.expired,
		 counts.unheld, counts.forced);
	if (strcmp(line, shown))
		puts(memcpy(shown, line, sizeof(shown)));
}

int main(int argc, char **argv)
{
	static const int signals[] = { SIGTERM, SIGUSR1, SIGUSR2 };
	struct holder_spec spec = { .new_flow = new_flow, .program = argv[1] };

	if (argc < 4 || argc > HOLD_MAX_PORTS)
		return 2;
	setlinebuf(stdout);
	ports.deadline_us = strtoul(argv[2], NULL, 10);
	never = !strcmp(argv[3], "never");
	answer_us = strtoul(argv[3], NULL, 10);
	for (int i = 4; i < argc; i++) {
		uint32_t ifindex = if_nametoindex(argv[i] + strlen("host:"));

		if (argv[i][0] == 'e')
			ports.edges[ports.n_edges++] = ifindex;
		else
			ports.hosts[ports.n_hosts++] = ifindex;
	}
	base = event_base_new();
	for (size_t i = 0; i < sizeof(signals) / sizeof(*signals); i++)
		event_add(evsignal_new(base, signals[i], on_signal, NULL),
			  NULL);
	event_add_ns(event_new(base, -1, EV_PERSIST, show_state, NULL),
		     20 * NS_PER_MS);
	check(holder_start(&holder, base, &spec, &err));
	toggle_ports();
	event_base_dispatch(base);
	holder_stop(holder);
	return 0;
}
