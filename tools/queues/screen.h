/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The terminal view of tpp top. It keeps a copy of the last frame to redraw. */
#ifndef QUEUES_SCREEN_H
#define QUEUES_SCREEN_H

#include "result/queues.h"

/* One interval. */
struct frame {
	const struct tpp_queues *queues;
	struct tpp_queue *const *ranked;
	size_t count;
	const struct tpp_burst *bursts; /* those that ended in it */
	size_t burst_count;
	uint64_t length, results, lost;
};

/* False if the terminal cannot move its cursor. */
bool screen_open(void);
void screen_close(void);
void screen_show(const struct frame *frame);
/* Obeys the keys that wait. False once the user has quit. */
bool screen_read_keys(void);

#endif /* QUEUES_SCREEN_H */
