// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <string.h>

#include "cli/cli.h"
#include "reorder.h"

struct held {
	uint64_t time, number;
	struct tpp_record *record;
};

static int by_time(const void *a, const void *b)
{
	const struct held *x = a, *y = b;

	return cmp_int(x->time, y->time) ?: cmp_int(x->number, y->number);
}

static void release(struct reorder *order, uint64_t until, size_t most)
{
	struct held *held = order->held;
	size_t n;

	if (!order->count)
		return;
	qsort(held, order->count, sizeof(*held), by_time);
	for (n = 0; n < most && held[n].time <= until; n++) {
		order->fn(held[n].record, order->arg);
		free(held[n].record);
	}
	order->count -= n;
	memmove(held, held + n, order->count * sizeof(*held));
}

void reorder_release(struct reorder *order, uint64_t until)
{
	release(order, until, order->count);
}

void reorder_add(struct reorder *order, const struct tpp_record *record)
{
	size_t size = sizeof(*record) + record->tpp_len;

	if (!order->held)
		order->held = cli_alloc(REORDER_MAX, sizeof(*order->held));
	if (order->count == REORDER_MAX)
		release(order, UINT64_MAX, REORDER_MAX / 2);
	order->held[order->count++] =
		(struct held){ record->time, order->added++,
			       memcpy(cli_alloc(1, size), record, size) };
}

void reorder_free(struct reorder *order)
{
	for (size_t i = 0; i < order->count; i++)
		free(order->held[i].record);
	free(order->held);
}
