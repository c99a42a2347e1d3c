/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Sends whole frames out of a port, for the prober and for the eBPF driver. */
#ifndef PROBE_FRAME_SOCKET_H
#define PROBE_FRAME_SOCKET_H

#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>

#include "common/util.h"

static inline int frame_socket_open(int *fd, struct tpp_error *err)
{
	/* Frames count against it until they leave a queue, often a full one. */
	int room = 8 << 20, code;

	/* With protocol 0 it receives nothing. */
	*fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	code = errno;
	if (*fd < 0)
		return tpp_fail(err, -code,
				"cannot open a packet socket for probes: %s",
				strerror(code));
	setsockopt(*fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof(room));
	return 0;
}

/* A frame that cannot be sent is as one lost on the way. */
static inline void frame_send(int fd, uint32_t ifindex, const void *frame,
			      size_t len)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_ifindex = (int)ifindex };

	sendto(fd, frame, len, MSG_DONTWAIT, (struct sockaddr *)&to,
	       sizeof(to));
}

#endif /* PROBE_FRAME_SOCKET_H */
