/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Puts the results of several hosts, which come in batches, in order of time.
 * Set `fn` and `arg`, and zero the rest. When it is full the older half is
 * released.
 */
#ifndef QUEUES_REORDER_H
#define QUEUES_REORDER_H

#include <tpp/client.h>

#define REORDER_MAX 500000

struct reorder {
	tpp_record_fn fn; /* what it returns is ignored */
	void *arg;
	struct held *held;
	size_t count;
	uint64_t added;
};

/* Copies the record. */
void reorder_add(struct reorder *order, const struct tpp_record *record);
/* Gives `fn` those up to this time. */
void reorder_release(struct reorder *order, uint64_t until);
void reorder_free(struct reorder *order);

#endif /* QUEUES_REORDER_H */
