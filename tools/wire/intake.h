/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The two ways in which the delay line takes frames off the wires.
 *
 * An IP packet waits in one of netfilter's queues, as it is and with its
 * offloads, and we learn only its number. Kernels without NFT_QUEUE cannot queue
 * any other frame, so those are copied out, dropped, and sent again.
 *
 * Both have the same mark: the low half of the wall clock when they came, with
 * their side in its lowest bit. Functions that return int give 0 or -errno.
 */
#ifndef WIRE_INTAKE_H
#define WIRE_INTAKE_H

#include "base/channel.h"
#include "wire.h"

#define INTAKE_BATCH 64
#define INTAKE_MESSAGE 256
#define INTAKE_SOCKET_BYTES (64 << 20)

struct arrival {
	uint32_t mark; /* 0 if unknown */
	uint16_t line;
	uint32_t id; /* in the line's queue, unless it is a copy */
	struct copy *copy;
};

/* rules.c */
int intake_add_rules(unsigned int line_count);

/* queues.c */
struct queues {
	struct tpp_channel channel;
	size_t verdicts_len;
	_Alignas(struct nlmsghdr) char verdicts[INTAKE_BATCH * INTAKE_MESSAGE];
	_Alignas(struct nlmsghdr) char messages[INTAKE_BATCH][INTAKE_MESSAGE];
};

int queues_open(struct queues *queues);
int queues_bind(struct queues *queues, uint16_t line);
/* Fills up to INTAKE_BATCH. Sets `*has_more` if more may be waiting. */
size_t queues_read(struct queues *queues, struct arrival *arrivals,
		   bool *has_more);
/* Of all up to `id`, and of that one. They take effect at the next flush. */
void queues_accept(struct queues *queues, uint16_t line, uint32_t id);
void queues_drop(struct queues *queues, uint16_t line, uint32_t id);
/* The packets cross their next node within this call. */
void queues_flush(struct queues *queues);

/* copies.c */
/* Returns a socket for the wires of this thread. */
int copies_open(const struct wire_plan *plan, unsigned int thread);
/* As queues_read(). Adds those that could not be had to `*lost`. */
size_t copies_read(int fd, const struct wire_plan *plan,
		   struct arrival *arrivals, uint32_t *lost);
/* Also frees it. */
int copy_send(int fd, struct copy *copy);

#endif /* WIRE_INTAKE_H */
