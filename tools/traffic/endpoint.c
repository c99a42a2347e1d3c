// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Opens a flow's sockets on its hosts. */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"
#include "engine.h"
#include "lab/cgroups.h"

#define BACKLOG 4096
#define UDP_BUFFER_BYTES (8 << 20)
/* Filling a whole send buffer at once would hold up every other flow. */
#define UNSENT_BYTES (2 * ENGINE_CHUNK)

static int set_option(int fd, int level, int name, int value)
{
	return setsockopt(fd, level, name, &value, sizeof(value));
}

static union endpoint locate(const struct node *node, bool ipv6, uint16_t port)
{
	union endpoint at = { .v6 = { .sin6_family = ipv6 ? AF_INET6 : AF_INET,
				      .sin6_port = htons(port) } };

	if (ipv6)
		inet_pton(AF_INET6, node_addr6(node).text, &at.v6.sin6_addr);
	else
		inet_pton(AF_INET, node_addr(node).text, &at.v4.sin_addr);
	return at;
}

static int give_up(struct engine *engine, const struct node *node, int fd,
		   const char *what)
{
	engine_fail(engine, node, what);
	if (fd >= 0)
		close(fd);
	return -1;
}

static int set_tcp_options(int fd)
{
	/* A reset leaves no TIME_WAIT, and no data to send after the end. */
	const struct linger reset = { .l_onoff = 1 };

	return setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset)) ||
	       set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1) ||
	       set_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, UNSENT_BYTES);
}

static int open_at(struct engine *engine, const struct flow *flow,
		   const struct node *node, uint16_t port)
{
	union endpoint local = locate(node, flow->ipv6, port);
	int type = flow->udp_rate ? SOCK_DGRAM : SOCK_STREAM, fd;

	if (cgroup_move(engine->run->cgroups[node->index]))
		return engine_fail(engine, node, "join the cgroup");
	if (setns(engine->run->netns[node->index], CLONE_NEWNET))
		return engine_fail(engine, node, "enter the namespace");
	fd = socket(local.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC,
		    0);
	if (setns(engine->run->home, CLONE_NEWNET) || fd < 0 ||
	    (!flow->udp_rate && set_tcp_options(fd)))
		return give_up(engine, node, fd, "open a socket");
	/* Another engine may send from this port too, to another host. */
	if (node == flow->src || !flow->udp_rate)
		set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	if (bind(fd, &local.any, sizeof(local)))
		return give_up(engine, node, fd,
			       label_format("bind port %u", port).text);
	return fd;
}

int endpoint_listen(struct engine *engine, const struct flow *flow)
{
	int fd = open_at(engine, flow, flow->dst, flow->dport);

	if (fd < 0)
		return -1;
	/* DCTCP needs both ends. A name that is unknown is reported at the other. */
	if (!flow->udp_rate && flow->congestion)
		setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, flow->congestion,
			   strlen(flow->congestion));
	if (flow->udp_rate)
		set_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, UDP_BUFFER_BYTES);
	else if (listen(fd, BACKLOG))
		return give_up(engine, flow->dst, fd, "listen");
	return fd;
}

int endpoint_connect(struct engine *engine, const struct flow *flow)
{
	const char *congestion = flow->congestion ? flow->congestion : "cubic";
	union endpoint remote = locate(flow->dst, flow->ipv6, flow->dport);
	int fd = open_at(engine, flow, flow->src, flow->sport);

	if (fd < 0)
		return -1;
	if (!flow->udp_rate && setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION,
					  congestion, strlen(congestion))) {
		if (engine_abort(engine))
			cli_warn(
				"this kernel has no congestion control '%s': see `sysctl net.ipv4.tcp_available_congestion_control`",
				congestion);
		return give_up(engine, flow->src, fd, "");
	}
	if (set_option(fd, flow->ipv6 ? IPPROTO_IPV6 : IPPROTO_IP,
		       flow->ipv6 ? IPV6_TCLASS : IP_TOS, flow->dscp << 2))
		return give_up(engine, flow->src, fd, "set the DSCP");
	if (connect(fd, &remote.any, sizeof(remote)) && errno != EINPROGRESS)
		return give_up(
			engine, flow->src, fd,
			label_format("connect to %s", flow->dst->name).text);
	return fd;
}
