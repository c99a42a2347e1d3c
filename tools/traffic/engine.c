// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Starts each of an engine's flows on time, and ends them. */
#include <errno.h>
#include <stdatomic.h>
#include <sys/param.h>
#include <unistd.h>

#include "cli/cli.h"
#include "common/util.h"
#include "engine.h"

#define FIRST_FREE_PORT 1024
/* A late generator must still serve the flows that it has started. */
#define STARTS_AT_ONCE 64
/* A shorter run may be all work without anything being late. */
#define LEAST_JUDGED (100 * NS_PER_MS)

bool engine_abort(struct engine *engine)
{
	event_base_loopbreak(engine->base);
	return !atomic_exchange(&engine->run->status, EXIT_FAILURE);
}

int engine_fail(struct engine *engine, const struct node *node,
		const char *what)
{
	const char *fix = "";

	if (errno == EMFILE)
		fix = "; too many flows are under way, so lower the load";
	else if (errno == EADDRINUSE)
		fix = "; if other traffic is running, choose another --port";
	if (engine_abort(engine))
		cli_warn("cannot %s%s%s: %m%s", what, node ? " on " : "",
			 node ? node->name : "", fix);
	return -1;
}

struct event *engine_watch(struct engine *engine, int fd, short what,
			   event_callback_fn fn, void *arg)
{
	struct event *event = cli_check_alloc(
		event_new(engine->base, fd, what | EV_PERSIST, fn, arg));

	if (event_add(event, fd < 0 ? &ENGINE_CHECK_INTERVAL : NULL))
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

	event_discard(event);
	if (fd >= 0)
		close(fd);
}

void timer_set(struct event *timer, uint64_t at)
{
	uint64_t now = tpp_now_ns();

	event_add_ns(timer, at > now ? roundup(at - now, 1000) : 0);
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

static void transfer_free(struct transfer *transfer)
{
	discard(transfer->sender);
	discard(transfer->receiver);
	discard(transfer->timer);
	transfer->engine->by_port[transfer->flow->sport] = NULL;
	free(transfer);
}

static bool may_reuse(const struct flow *flow)
{
	return flow->reuse && !flow->udp_rate && !flow->stop;
}

void transfer_end(struct transfer *transfer)
{
	struct engine *engine = transfer->engine;
	struct flow *flow = transfer->flow;

	if (!flow->udp_rate) {
		flow->retransmits =
			tcp_retransmits(event_get_fd(transfer->sender)) -
			transfer->retransmits;
		/* Failing early must not look like finishing early. */
		if (!flow->finished)
			flow->elapsed = engine->run->deadline - flow->start;
	}
	if (flow->finished && may_reuse(flow)) {
		event_del(transfer->receiver);
		transfer->retransmits += flow->retransmits;
		transfer->is_idle = true;
		transfer->next_idle = engine->idle[flow->src->index];
		engine->idle[flow->src->index] = transfer;
	} else {
		transfer_free(transfer);
	}
	if (!--engine->running && engine->started == engine->count)
		event_base_loopbreak(engine->base);
}

static bool resume(struct engine *engine, struct flow *flow, uint64_t now)
{
	for (struct transfer **link = &engine->idle[flow->src->index]; *link;
	     link = &(*link)->next_idle) {
		struct transfer *transfer = *link;
		const struct flow *last = transfer->flow;

		if (last->dst != flow->dst || last->dport != flow->dport ||
		    last->ipv6 != flow->ipv6 || last->dscp != flow->dscp ||
		    last->congestion != flow->congestion)
			continue;
		*link = transfer->next_idle;
		flow->sport = last->sport;
		transfer->flow = flow;
		transfer->began = now;
		transfer->is_idle = false;
		tcp_resume(transfer);
		return true;
	}
	return false;
}

static int connect_flow(struct engine *engine, struct flow *flow, uint64_t now)
{
	struct transfer *transfer;
	int fd;

	for (int tries = 0;
	     engine->by_port[flow->sport] || engine->run->is_dport[flow->sport];
	     tries++) {
		errno = EMFILE;
		if (tries == ENGINE_PORTS)
			return engine_fail(engine, flow->src, "find a port");
		if (!++flow->sport)
			flow->sport = FIRST_FREE_PORT;
	}
	fd = endpoint_connect(engine, flow);
	if (fd < 0)
		return -1;
	transfer = cli_alloc(1, sizeof(*transfer));
	*transfer = (struct transfer){ engine, flow, .began = now };
	engine->by_port[flow->sport] = transfer;
	(flow->udp_rate ? udp_start : tcp_start)(transfer, fd);
	return 0;
}

static int start_flow(struct engine *engine, struct flow *flow, uint64_t now)
{
	if (!(may_reuse(flow) && resume(engine, flow, now)) &&
	    connect_flow(engine, flow, now))
		return -1;
	flow->lag = now - engine->traffic->began - flow->start;
	flow->elapsed = 0;
	engine->started++;
	engine->running++;
	return 0;
}

static void start_due(evutil_socket_t fd, short what, void *arg)
{
	struct engine *engine = arg;

	(void)fd;
	(void)what;
	for (int n = 0; engine->started < engine->count; n++) {
		struct flow *flow = engine->order[engine->started];
		uint64_t due = engine->traffic->began + flow->start;
		uint64_t now = tpp_now_ns();

		if (due > now || n == STARTS_AT_ONCE) {
			timer_set(engine->starter, due);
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
	if (engine->run->over ||
	    tpp_now_ns() - engine->traffic->began >= engine->run->deadline)
		event_base_loopbreak(engine->base);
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

	return cmp_int(x->start, y->start) ?: cmp_int(x, y);
}

struct engine *engine_new(struct run *run)
{
	struct engine *engine = cli_alloc(1, sizeof(*engine));

	engine->run = run;
	engine->traffic = run->traffic;
	engine->base = traffic_loop_new();
	engine->order = cli_alloc(run->traffic->count, sizeof(*engine->order));
	return engine;
}

void engine_add(struct engine *engine, struct flow *flow)
{
	if (!open_sink(engine, flow))
		engine->order[engine->count++] = flow;
}

void *engine_run(void *arg)
{
	struct engine *engine = arg;
	struct event *check = engine_watch(engine, -1, 0, check_end, engine);

	qsort(engine->order, engine->count, sizeof(*engine->order), by_start);
	engine->starter =
		cli_check_alloc(evtimer_new(engine->base, start_due, engine));
	timer_set(engine->starter, 0);
	if (event_base_dispatch(engine->base) < 0)
		engine_fail(engine, NULL, "wait for sockets");
	engine->elapsed = tpp_now_ns() - engine->traffic->began;
	if (engine->elapsed >= LEAST_JUDGED)
		engine->strain.busiest =
			(double)strain_thread_busy() / (double)engine->elapsed;
	discard(engine->starter);
	discard(check);
	for (size_t port = 0; port < ENGINE_PORTS; port++) {
		struct transfer *transfer = engine->by_port[port];

		if (transfer && transfer->is_idle)
			transfer_free(transfer);
		else if (transfer)
			transfer_end(transfer);
	}
	engine->run->busy--;
	return NULL;
}

void engine_free(struct engine *engine)
{
	for (size_t i = 0; i < TOPOLOGY_MAX_NODES; i++) {
		while (engine->sinks[i]) {
			struct sink *sink = engine->sinks[i];

			engine->sinks[i] = sink->next;
			discard(sink->event);
			free(sink);
		}
	}
	event_base_free(engine->base);
	free(engine->order);
	free(engine);
}
