/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Results as they arrive, on this host or on every node of a lab. A lab's are
 * held back for a moment, so that they can be handed on in order of time.
 * Opening returns an exit status, and has printed the cause.
 */
#ifndef QUEUES_LIVE_H
#define QUEUES_LIVE_H

#include <tpp/client.h>

#include "lab/lab.h"

/* Call live_read() this often. */
#define LIVE_PERIOD (10 * NS_PER_MS)

struct live;

/* `lab` is NULL for this host. What `fn` returns is ignored. */
int live_open(struct live **opened, const struct lab *lab, tpp_record_fn fn,
	      void *arg);
/* Returns 0 or a negative errno, and never blocks. With `last`, nothing is held back. */
int live_read(struct live *live, bool last, struct tpp_error *err);
/* Results from before this time have been handed on. */
uint64_t live_horizon(const struct live *live);
uint64_t live_lost(const struct live *live);
/* Takes NULL. */
void live_close(struct live *live);

#endif /* QUEUES_LIVE_H */
