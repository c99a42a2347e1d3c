// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A TCP flow: one connection, complete when its last byte has been read. */
#include <errno.h>
#include <netinet/tcp.h>
#include <sys/param.h>
#include <unistd.h>

#include "cli/cli.h"
#include "engine.h"

#define DISCARD_BYTES (16 << 20)

static struct tcp_info info_of(int fd)
{
	struct tcp_info info = { 0 };
	socklen_t len = sizeof(info);

	getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &len);
	return info;
}

uint32_t tcp_retransmits(int fd)
{
	return info_of(fd).tcpi_total_retrans;
}

static void read_rtt(struct transfer *transfer)
{
	struct flow *flow = transfer->flow;

	if (!flow->timeline || flow->elapsed < flow->rtt_due)
		return;
	flow->rtt_sum_us += info_of(event_get_fd(transfer->sender)).tcpi_rtt;
	flow->rtt_count++;
	flow->rtt_due = flow->elapsed + transfer->engine->traffic->bin;
}

static void send_more(evutil_socket_t fd, short what, void *arg)
{
	struct transfer *transfer = arg;
	struct flow *flow = transfer->flow;
	uint64_t left = flow->bytes ? flow->bytes - flow->sent : UINT64_MAX;
	ssize_t sent = send(fd, transfer->engine->zeros,
			    MIN(left, ENGINE_CHUNK), MSG_NOSIGNAL);

	(void)what;
	if (sent < 0) {
		if (errno != EAGAIN)
			transfer_end(transfer);
		return;
	}
	flow->sent += sent;
	if (flow->sent == flow->bytes)
		event_del(transfer->sender);
}

static void receive_more(evutil_socket_t fd, short what, void *arg)
{
	struct transfer *transfer = arg;
	struct flow *flow = transfer->flow;
	/* With MSG_TRUNC, TCP drops the bytes and copies nothing. */
	ssize_t got = recv(fd, NULL, DISCARD_BYTES, MSG_TRUNC);

	(void)what;
	if (got < 0 && errno == EAGAIN)
		return;
	if (got > 0) {
		transfer_received(transfer, got);
		read_rtt(transfer);
	}
	flow->finished = flow->bytes && flow->received == flow->bytes;
	if (got <= 0 || flow->finished)
		transfer_end(transfer);
}

static void stop(evutil_socket_t fd, short what, void *arg)
{
	struct transfer *transfer = arg;

	(void)fd;
	(void)what;
	transfer->flow->finished = !transfer->flow->bytes;
	transfer_end(transfer);
}

void tcp_start(struct transfer *transfer, int fd)
{
	struct engine *engine = transfer->engine;

	transfer->sender =
		engine_watch(engine, fd, EV_WRITE, send_more, transfer);
	if (!transfer->flow->stop)
		return;
	transfer->timer =
		cli_check_alloc(evtimer_new(engine->base, stop, transfer));
	timer_set(transfer->timer,
		  engine->traffic->began + transfer->flow->stop);
}

void tcp_resume(struct transfer *transfer)
{
	if (event_add(transfer->sender, NULL) ||
	    event_add(transfer->receiver, NULL))
		engine_fail(transfer->engine, NULL, "watch a socket");
}

void tcp_accept(evutil_socket_t fd, short what, void *engine)
{
	union endpoint from = { 0 };
	socklen_t len = sizeof(from);
	int accepted =
		accept4(fd, &from.any, &len, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct transfer *transfer;

	(void)what;
	if (accepted < 0) {
		if (errno != EAGAIN && errno != ECONNABORTED)
			engine_fail(engine, NULL, "accept a connection");
		return;
	}
	transfer = engine_find(engine, &from);
	if (!transfer || transfer->receiver || transfer->flow->udp_rate)
		close(accepted);
	else
		transfer->receiver = engine_watch(engine, accepted, EV_READ,
						  receive_more, transfer);
}
