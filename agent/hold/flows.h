/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The flows whose packets come to the queue. A flow waits from its first packet
 * until it is released. A TCP flow is then forgotten. A UDP flow's packets are
 * let through here, in order, until it can be handed back to the kernel.
 */
#ifndef HOLD_FLOWS_H
#define HOLD_FLOWS_H

#include "queue.h"

/* When all are in use, the one that was released and idle longest makes room. */
#define FLOWS_MAX 65536

/* `announce` returns false if nobody will hear of the flow. */
int flows_open(bool (*announce)(const struct held_flow *flow),
	       struct tpp_error *err);
void flows_set_deadline(uint32_t deadline_us);

/* Takes some packets from the queue. False if it is now empty. */
bool flows_read(void);
/* Takes at least all that were in it when this was called. */
void flows_drain(void);
void flows_release(uint64_t id);
/* Releases every flow, and holds none from now on. */
void flows_give_up(void);
/* Does what is due, and returns when more will be, or UINT64_MAX. */
uint64_t flows_work(void);

const struct hold_counts *flows_counts(void);

#endif /* HOLD_FLOWS_H */
