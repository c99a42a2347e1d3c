// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reading the rings of signals and events. */
#include "driver.h"

/* So that a flood of them cannot starve the rest of the loop. */
#define ITEMS_A_TURN 256

static int take(void *arg, void *item, size_t len)
{
	struct bpf_ring *ring = arg;

	ring->take(ring->arg, item, len);
	return ++ring->taken < ITEMS_A_TURN ? 0 : -EAGAIN;
}

static void on_readable(void *arg)
{
	struct bpf_ring *ring = arg;

	ring->taken = 0;
	ring_buffer__consume(ring->buffer);
}

bool bpf_ring_open(struct bpf_ring *ring, struct event_base *base, int map)
{
	ring->buffer = ring_buffer__new(map, take, ring, NULL);
	return ring->buffer &&
	       !task_read(&ring->readable, base, map, on_readable, ring, NULL);
}

void bpf_ring_close(struct bpf_ring *ring)
{
	task_stop(&ring->readable);
	ring_buffer__free(ring->buffer);
	ring->buffer = NULL;
}
