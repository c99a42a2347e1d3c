/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An engine is one thread, and runs both ends of every flow to its hosts. A
 * socket stays in the namespace and cgroup where it was made, so the thread
 * visits a host only for socket(). No two of its flows under way share a source
 * port, which is how a receiving socket tells whose bytes it has.
 */
#ifndef TRAFFIC_ENGINE_H
#define TRAFFIC_ENGINE_H

#include <netinet/in.h>

#include <event2/event.h>

#include "traffic.h"

#define ENGINE_PORTS 65536
#define ENGINE_CHUNK 65536
#define ENGINE_CHECK_INTERVAL ((const struct timeval){ .tv_usec = 20000 })

union endpoint {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* A flow under way. Each event is NULL until needed, and owns its socket. */
struct transfer {
	struct engine *engine;
	struct flow *flow;
	struct event *sender, *receiver, *timer;
	uint64_t began; /* tpp_now_ns() */
	uint64_t periods, random, due; /* of UDP */
	uint32_t retransmits; /* of the connection's earlier flows */
	bool is_idle; /* its flow is over, and it waits for another */
	struct transfer *next_idle; /* from the same host */
};

/* A socket that flows arrive at. */
struct sink {
	struct sink *next; /* on the same host */
	struct event *event;
	const struct flow *first;
};

/* What the engines share. Only the atomic fields change while they run. */
struct run {
	struct traffic *traffic;
	struct event_base *base; /* the caller's */
	const char *lab; /* its name */
	uint64_t deadline;
	int home, netns[TOPOLOGY_MAX_NODES];
	int home_cgroup, cgroups[TOPOLOGY_MAX_NODES]; /* -1 for none */
	unsigned int opened; /* of `netns` and `cgroups` */
	bool is_dport[ENGINE_PORTS]; /* so that no sender binds it */
	_Atomic int status;
	_Atomic unsigned int busy; /* engines */
	_Atomic bool over;
};

struct engine {
	struct run *run;
	const struct traffic *traffic;
	struct event_base *base;
	struct sink *sinks[TOPOLOGY_MAX_NODES];
	struct transfer *idle[TOPOLOGY_MAX_NODES];
	struct flow **order; /* by start */
	size_t count, started, running;
	uint64_t elapsed;
	struct strain strain;
	struct event *starter;
	struct transfer *by_port[ENGINE_PORTS];
	char zeros[ENGINE_CHUNK];
};

struct engine *engine_new(struct run *run);
void engine_add(struct engine *engine, struct flow *flow);
/* The thread's function, which takes the engine. */
void *engine_run(void *arg);
void engine_free(struct engine *engine);

/* Ends the run. True for the first caller only, who should say why. */
bool engine_abort(struct engine *engine);
/* The same, with a message about errno. Returns -1. */
int engine_fail(struct engine *engine, const struct node *node,
		const char *what);
/* Makes a persistent event. */
struct event *engine_watch(struct engine *engine, int fd, short what,
			   event_callback_fn fn, void *arg);
/* NULL if no flow under way comes from there. */
struct transfer *engine_find(struct engine *engine, const union endpoint *from);

/* These return a socket, or -1 once they have failed the run. */
int endpoint_listen(struct engine *engine, const struct flow *flow);
int endpoint_connect(struct engine *engine, const struct flow *flow);

/* `at` is on tpp_now_ns(). */
void timer_set(struct event *timer, uint64_t at);
void transfer_received(struct transfer *transfer, uint64_t bytes);
/* Frees it and its sockets, unless they are to be reused. */
void transfer_end(struct transfer *transfer);

void tcp_start(struct transfer *transfer, int fd);
/* Sends the next flow on an idle connection. */
void tcp_resume(struct transfer *transfer);
void tcp_accept(evutil_socket_t fd, short what, void *engine);
uint32_t tcp_retransmits(int fd);

void udp_start(struct transfer *transfer, int fd);
void udp_receive(evutil_socket_t fd, short what, void *engine);
/* When its last burst is due. */
uint64_t udp_end(const struct flow *flow);

#endif /* TRAFFIC_ENGINE_H */
