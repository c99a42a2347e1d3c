// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Starts each flow on time, and ends the run. */
#include <errno.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "cli.h"
#include "engine.h"
#include "lab/netns.h"
#include "lab/process.h"

#define DEFAULT_GRACE (10 * NS_PER_S)
#define MAX_RUNNING 30000
#define MAX_TIMELINE_BINS (16 << 20)
#define FIRST_FREE_PORT 1024
/* A late generator must still serve the flows that it has started. */
#define STARTS_AT_ONCE 64

static const struct timeval check_interval = { .tv_usec = 20000 };

int engine_fail(struct engine *engine, const struct node *node,
		const char *what)
{
	if (!engine->status)
		engine->status = cli_fail(
			"cannot %s%s%s: %m%s", what, node ? " on " : "",
			node ? node->name : "",
			errno == EMFILE ?
				"; too many flows are under way, so lower the load" :
				"");
	event_base_loopbreak(engine->base);
	return -1;
}

struct event *engine_watch(struct engine *engine, int fd, short what,
			   event_callback_fn fn, void *arg)
{
	struct event *event = cli_check_alloc(
		event_new(engine->base, fd, what | EV_PERSIST, fn, arg));

	if (event_add(event, fd < 0 ? &check_interval : NULL))
		engine_fail(engine, NULL, "watch a socket");
	return event;
}

struct transfer *engine_find(struct engine *engine, const union endpoint *from)
{
	/* Both families keep the port in the same place. */
	return engine->by_port[ntohs(from->v4.sin_port)];
}

static void discard(struct event *event)
{
	int fd = event ? event_get_fd(event) : -1;

	if (event)
		event_free(event);
	if (fd >= 0)
		close(fd);
}

static void wake(struct event *timer, uint64_t at)
{
	uint64_t now = tpp_now_ns();
	uint64_t us = at > now ? howmany(at - now, 1000) : 0;

	evtimer_add(timer, (&(struct timeval){ (time_t)(us / 1000000),
					       (long)(us % 1000000) }));
}

void transfer_wake(struct transfer *transfer, uint64_t at)
{
	wake(transfer->timer, at);
}

void transfer_received(struct transfer *transfer, uint64_t bytes)
{
	const struct traffic *traffic = transfer->engine->traffic;
	struct flow *flow = transfer->flow;
	uint64_t now = tpp_now_ns();

	flow->received += bytes;
	flow->elapsed = now - transfer->began;
	if (flow->timeline)
		flow->timeline[MIN((now - traffic->began) / traffic->bin,
				   traffic->bins - 1)] += bytes;
}

void transfer_end(struct transfer *transfer)
{
	struct engine *engine = transfer->engine;
	struct flow *flow = transfer->flow;

	if (!flow->udp_rate) {
		flow->retransmits =
			tcp_retransmits(event_get_fd(transfer->sender));
		/* Failing early must not look like finishing early. */
		if (!flow->finished)
			flow->elapsed = engine->deadline - flow->start;
	}
	discard(transfer->sender);
	discard(transfer->receiver);
	discard(transfer->timer);
	engine->by_port[flow->sport] = NULL;
	free(transfer);
	if (!--engine->running && engine->started == engine->traffic->count)
		event_base_loopbreak(engine->base);
}

static bool port_is_taken(const struct engine *engine, const struct flow *flow)
{
	for (const struct sink *sink = engine->sinks[flow->src->index]; sink;
	     sink = sink->next)
		if (sink->first->dport == flow->sport)
			return true;
	return engine->by_port[flow->sport];
}

static int start_flow(struct engine *engine, struct flow *flow, uint64_t now)
{
	struct transfer *transfer;
	int fd;

	if (engine->running == MAX_RUNNING) {
		errno = EMFILE;
		return engine_fail(engine, flow->src, "start a flow");
	}
	while (port_is_taken(engine, flow))
		if (!++flow->sport)
			flow->sport = FIRST_FREE_PORT;
	fd = endpoint_connect(engine, flow);
	if (fd < 0)
		return -1;
	transfer = cli_alloc(1, sizeof(*transfer));
	*transfer = (struct transfer){ engine, flow, .began = now };
	flow->lag = now - engine->traffic->began - flow->start;
	flow->elapsed = 0;
	engine->by_port[flow->sport] = transfer;
	engine->started++;
	engine->running++;
	(flow->udp_rate ? udp_start : tcp_start)(transfer, fd);
	return 0;
}

static void start_due(evutil_socket_t fd, short what, void *arg)
{
	struct engine *engine = arg;

	(void)fd;
	(void)what;
	for (int n = 0; engine->started < engine->traffic->count; n++) {
		struct flow *flow = engine->order[engine->started];
		uint64_t due = engine->traffic->began + flow->start;
		uint64_t now = tpp_now_ns();

		if (due > now || n == STARTS_AT_ONCE) {
			wake(engine->starter, due);
			return;
		}
		if (start_flow(engine, flow, now))
			return;
	}
}

static void check_end(evutil_socket_t fd, short what, void *arg)
{
	struct engine *engine = arg;

	(void)fd;
	(void)what;
	if (interrupted() ||
	    tpp_now_ns() - engine->traffic->began >= engine->deadline)
		event_base_loopbreak(engine->base);
}

static int open_host(struct engine *engine, const struct node *node)
{
	int *fd = &engine->netns[node->index];

	if (*fd < 0)
		*fd = netns_open(engine->lab, node);
	return *fd < 0 ? engine_fail(engine, node, "open the namespace") : 0;
}

static int open_sink(struct engine *engine, const struct flow *flow)
{
	struct sink **head = &engine->sinks[flow->dst->index], *sink;
	int fd;

	for (sink = *head; sink; sink = sink->next)
		if (sink->first->dport == flow->dport &&
		    sink->first->ipv6 == flow->ipv6 &&
		    !sink->first->udp_rate == !flow->udp_rate)
			return 0;
	fd = endpoint_listen(engine, flow);
	if (fd < 0)
		return -1;
	sink = cli_alloc(1, sizeof(*sink));
	sink->next = *head;
	sink->first = flow;
	sink->event =
		engine_watch(engine, fd, EV_READ,
			     flow->udp_rate ? udp_receive : tcp_accept, engine);
	*head = sink;
	return 0;
}

static int by_start(const void *a, const void *b)
{
	const struct flow *x = *(struct flow *const *)a;
	const struct flow *y = *(struct flow *const *)b;

	if (x->start != y->start)
		return x->start < y->start ? -1 : 1;
	return (x > y) - (x < y);
}

static int plan_times(struct engine *engine)
{
	struct traffic *traffic = engine->traffic;
	uint64_t last = 0;

	for (size_t i = 0; i < traffic->count; i++) {
		const struct flow *flow = &traffic->flows[i];

		last = MAX(last, flow->udp_rate ? udp_end(flow) :
						  MAX(flow->start, flow->stop));
	}
	if (last > TRAFFIC_MAX_TIME)
		return cli_misuse("traffic may last an hour at most");
	engine->deadline =
		last + (traffic->grace ? traffic->grace : DEFAULT_GRACE);
	traffic->bins = traffic->bin ? engine->deadline / traffic->bin + 1 : 0;
	if (traffic->bins > MAX_TIMELINE_BINS / traffic->count)
		return cli_fail("too many flows for timelines this fine");
	return 0;
}

static int prepare(struct engine *engine)
{
	struct traffic *traffic = engine->traffic;
	struct rlimit files;

	if (!getrlimit(RLIMIT_NOFILE, &files)) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
	engine->home = netns_open(NULL, NULL);
	if (engine->home < 0)
		return engine_fail(engine, NULL, "open our own namespace");
	for (size_t i = 0; i < traffic->count; i++) {
		struct flow *flow = &traffic->flows[i];

		engine->order[i] = flow;
		/* What stands if the run ends before the flow starts. */
		flow->lag = flow->elapsed = engine->deadline - flow->start;
		if (traffic->bins)
			flow->timeline =
				cli_alloc(traffic->bins, sizeof(uint64_t));
		if (open_host(engine, flow->src) ||
		    open_host(engine, flow->dst) || open_sink(engine, flow))
			return -1;
	}
	qsort(engine->order, traffic->count, sizeof(*engine->order), by_start);
	return 0;
}

static void run(struct engine *engine)
{
	struct traffic *traffic = engine->traffic;
	struct event *check = engine_watch(engine, -1, 0, check_end, engine);

	engine->starter =
		cli_check_alloc(evtimer_new(engine->base, start_due, engine));
	traffic->began = tpp_now_ns();
	wake(engine->starter, 0);
	if (event_base_dispatch(engine->base) < 0)
		engine_fail(engine, NULL, "wait for sockets");
	traffic->elapsed = tpp_now_ns() - traffic->began;
	discard(engine->starter);
	discard(check);
}

static void release(struct engine *engine)
{
	for (size_t port = 0; port < ENGINE_PORTS; port++)
		if (engine->by_port[port])
			transfer_end(engine->by_port[port]);
	for (size_t i = 0; i < TOPOLOGY_MAX_NODES; i++) {
		for (struct sink *sink = engine->sinks[i], *next; sink;
		     sink = next) {
			next = sink->next;
			discard(sink->event);
			free(sink);
		}
		if (engine->netns[i] >= 0)
			close(engine->netns[i]);
	}
	if (engine->home >= 0)
		close(engine->home);
	free(engine->order);
	free(engine);
}

int traffic_run(struct traffic *traffic, const struct lab *lab,
		struct event_base *base)
{
	struct engine *engine;
	int status;

	if (!traffic->count)
		return 0;
	engine = cli_alloc(1, sizeof(*engine));
	engine->traffic = traffic;
	engine->lab = lab;
	engine->base = base;
	engine->order = cli_alloc(traffic->count, sizeof(*engine->order));
	engine->home = -1;
	for (size_t i = 0; i < TOPOLOGY_MAX_NODES; i++)
		engine->netns[i] = -1;
	engine->status = plan_times(engine);
	if (!engine->status && !prepare(engine))
		run(engine);
	status = interrupted() ? EXIT_FAILURE : engine->status;
	release(engine);
	return status;
}

struct event_base *traffic_loop_new(void)
{
	struct event_config *config = cli_check_alloc(event_config_new());
	struct event_base *base;

	event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER |
					      EVENT_BASE_FLAG_NO_CACHE_TIME);
	base = event_base_new_with_config(config);
	event_config_free(config);
	return cli_check_alloc(base);
}
