// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A UDP flow: one burst in each period. A burst of several comes at a random
 * moment in the period's first half, so the mean rate is exact, flows do not
 * fall into step, and every gap is at least half a period.
 */
#include <sys/param.h>

#include "cli/cli.h"
#include "engine.h"
#include "random.h"

#define BATCH 64
#define IPV6_EXTRA 20
/* How long the last datagrams may spend in queues. */
#define DRAIN_NS (250 * NS_PER_MS)

static double period(const struct flow *flow)
{
	double frame = flow->payload + TRAFFIC_UDP_HEADERS +
		       (flow->ipv6 ? IPV6_EXTRA : 0);

	return frame * flow->burst * 8 * NS_PER_S / (double)flow->udp_rate;
}

static uint64_t burst_bytes(const struct flow *flow)
{
	return (uint64_t)flow->payload * flow->burst;
}

uint64_t udp_end(const struct flow *flow)
{
	uint64_t periods = howmany(flow->bytes, burst_bytes(flow));
	double length = fmin((double)periods * period(flow), TRAFFIC_MAX_TIME);

	return flow->stop ? flow->stop : flow->start + (uint64_t)length;
}

double udp_offer(const struct flow *flow)
{
	double in_time = (double)(udp_end(flow) - flow->start) / period(flow) *
			 (double)burst_bytes(flow);

	return flow->bytes ? fmin(in_time, (double)flow->bytes) : in_time;
}

/* What a full socket refuses is not sent later: the source does not adapt. */
static void send_burst(struct transfer *transfer)
{
	struct flow *flow = transfer->flow;
	uint64_t left = burst_bytes(flow);

	if (flow->bytes)
		left = MIN(left, flow->bytes - transfer->periods * left);
	while (left) {
		struct mmsghdr messages[BATCH];
		struct iovec parts[BATCH];
		int count;

		for (count = 0; count < BATCH && left; count++) {
			parts[count].iov_base = transfer->engine->zeros;
			parts[count].iov_len = MIN(left, flow->payload);
			messages[count].msg_hdr = (struct msghdr){
				.msg_iov = &parts[count],
				.msg_iovlen = 1,
			};
			left -= parts[count].iov_len;
		}
		count = sendmmsg(event_get_fd(transfer->sender), messages,
				 count, 0);
		for (int i = 0; i < count; i++)
			flow->sent += messages[i].msg_len;
	}
}

static void schedule(struct transfer *transfer)
{
	struct flow *flow = transfer->flow;
	double periods = (double)transfer->periods;
	uint64_t due;

	if (flow->burst > 1 && transfer->periods)
		periods += random_unit(&transfer->random) / 2;
	due = flow->start + (uint64_t)(periods * period(flow));
	flow->finished = (flow->stop && due >= flow->stop) ||
			 (flow->bytes &&
			  transfer->periods * burst_bytes(flow) >= flow->bytes);
	transfer->due = flow->finished ? tpp_now_ns() + DRAIN_NS :
					 transfer->engine->traffic->began + due;
	timer_set(transfer->timer, transfer->due);
}

static void tick(evutil_socket_t fd, short what, void *arg)
{
	struct transfer *transfer = arg;
	struct tally *bursts = &transfer->engine->strain.bursts;

	(void)fd;
	(void)what;
	if (transfer->flow->finished) {
		transfer_end(transfer);
		return;
	}
	bursts->all++;
	bursts->bad += tpp_now_ns() > transfer->due + STRAIN_LATE;
	send_burst(transfer);
	transfer->periods++;
	schedule(transfer);
}

void udp_start(struct transfer *transfer, int fd)
{
	struct engine *engine = transfer->engine;

	transfer->random = engine->traffic->random + transfer->flow->sport;
	transfer->sender =
		cli_check_alloc(event_new(engine->base, fd, 0, NULL, NULL));
	transfer->timer =
		cli_check_alloc(evtimer_new(engine->base, tick, transfer));
	schedule(transfer);
}

void udp_receive(evutil_socket_t fd, short what, void *engine)
{
	struct mmsghdr messages[BATCH];
	union endpoint from[BATCH];
	int count;

	(void)what;
	for (int i = 0; i < BATCH; i++)
		messages[i].msg_hdr = (struct msghdr){
			.msg_name = &from[i],
			.msg_namelen = sizeof(from[i]),
		};
	count = recvmmsg(fd, messages, BATCH, MSG_TRUNC, NULL);
	for (int i = 0; i < count; i++) {
		struct transfer *transfer = engine_find(engine, &from[i]);

		if (!transfer || !transfer->flow->udp_rate)
			continue;
		transfer_received(transfer, messages[i].msg_len);
		if (transfer->flow->finished &&
		    transfer->flow->received >= transfer->flow->sent)
			transfer_end(transfer);
	}
}
