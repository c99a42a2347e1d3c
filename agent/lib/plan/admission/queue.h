/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The allocation's sums for one queue. None of this is journalled. */
#ifndef TUNEMAN_QUEUE_H
#define TUNEMAN_QUEUE_H

#include "allocation.h"

#define NS_PER_US 1000

/* The port's queue for an input, with room for one more. NULL without memory. */
struct queue *queue_prepare(struct port *port, uint16_t input);
void queue_add(struct queue *queue, struct flow *flow, uint32_t hop);
void queue_drop(struct queue *queue, const struct flow *flow);

/* What its burst and schedule give now. False if its buffer could overflow. */
bool queue_find_wait(const struct queue *queue, uint64_t *wait_us,
		     uint64_t *mean_wait);
/* Its part of a flow's bound, in ns. */
uint64_t queue_wait_of(const struct queue *queue, const struct flow *flow);

#endif /* TUNEMAN_QUEUE_H */
