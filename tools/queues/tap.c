// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <arpa/inet.h>
#include <errno.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

#include "capture/capture.h"
#include "cli/cli.h"
#include "tap.h"

#define SNAP_LEN 512
#define READS_A_TURN 128
/* A full link of this rate gives 5,000 large packets a second. */
#define RATE_A_SAMPLE 60000000
#define USUAL_CAPACITY 1000000000

int tap_open(struct tap *tap, uint32_t ifindex, uint64_t capacity)
{
	uint32_t sample = MAX((capacity ?: USUAL_CAPACITY) / RATE_A_SAMPLE, 1);
	/* It keeps whole packets, since cutting one would hide its length. */
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PKTTYPE),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OUTGOING, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_RANDOM),
		BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, UINT32_MAX / sample, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	const struct sock_fprog filter = { ARRAY_SIZE(code), code };
	const struct sockaddr_ll port = { .sll_family = AF_PACKET,
					  .sll_protocol = htons(ETH_P_ALL),
					  .sll_ifindex = (int)ifindex };
	int code_of_failure;

	/* With no protocol it hears nothing until it has its filter and device. */
	tap->fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	tap->sample = sample;
	if (tap->fd >= 0 &&
	    !setsockopt(tap->fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter,
			sizeof(filter)) &&
	    !bind(tap->fd, (const struct sockaddr *)&port, sizeof(port)))
		return 0;
	code_of_failure = errno;
	tap_close(tap);
	return -code_of_failure;
}

void tap_close(struct tap *tap)
{
	if (tap->fd >= 0)
		close(tap->fd);
	tap->fd = -1;
}

void tap_read(const struct tap *tap, struct tpp_queue *queue)
{
	static struct history history;
	uint8_t bytes[SNAP_LEN];
	struct tpp_flow flow;

	for (int i = 0; i < READS_A_TURN; i++) {
		ssize_t len = recv(tap->fd, bytes, sizeof(bytes), MSG_TRUNC);
		struct frame frame = { .link_type = LINK_ETHERNET,
				       .bytes = bytes };

		if (len <= ETH_HLEN)
			return;
		frame.len = MIN((size_t)len, sizeof(bytes));
		/* This finds the flow with a TPP or without, and inside a wrapper. */
		frame_decode(&frame, &history);
		if (!history.record.proto)
			continue;
		tpp_flow_read(&flow, &history.record);
		tpp_queue_credit(queue, &flow,
				 (uint64_t)(len - ETH_HLEN) * tap->sample);
	}
}
