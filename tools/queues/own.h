/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A switch's own queues. Results end at hosts, so a switch reads its qdiscs
 * instead, and samples the packets that leave those that are filling.
 * Functions that return int return 0 or a negative errno.
 */
#ifndef QUEUES_OWN_H
#define QUEUES_OWN_H

#include "result/queues.h"

struct own;

/* `*opened` is NULL on a box with no fabric port. */
int own_open(struct own **opened, struct tpp_queues *queues, bool with_flows,
	     struct tpp_error *err);
/* Takes NULL, as do the rest. */
void own_close(struct own *own);

/* When to call own_poll() next; UINT64_MAX for never. */
uint64_t own_due(const struct own *own);
int own_poll(struct own *own, struct tpp_error *err);
/* A queue that results name is not polled, since they tell more. */
void own_note_result(struct own *own, const struct tpp_path *path);
/* Gives each queue its load and drops since the last call, and follows the ports. */
int own_end_interval(struct own *own, struct tpp_error *err);

#endif /* QUEUES_OWN_H */
