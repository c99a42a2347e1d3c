/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A sample of the packets that leave a device's queue, from a packet socket. */
#ifndef QUEUES_TAP_H
#define QUEUES_TAP_H

#include "result/queues.h"

struct tap {
	int fd;
	uint32_t sample; /* one packet in this many */
};

/* `capacity` is in bit/s, or 0. Returns 0 or a negative errno. */
int tap_open(struct tap *tap, uint32_t ifindex, uint64_t capacity);
void tap_close(struct tap *tap);
/* Credits the queue with the packets that wait, up to a limit. Never blocks. */
void tap_read(const struct tap *tap, struct tpp_queue *queue);

#endif /* QUEUES_TAP_H */
