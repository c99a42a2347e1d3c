/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Sends results to one client. Its socket's buffer is the only queue, so a
 * batch is copied once, and what does not fit is counted and told later.
 */
#ifndef TPPD_FEED_H
#define TPPD_FEED_H

#include "reply.h"

struct rules;

struct feed {
	int fd;
	const struct reply *reply; /* which results must not overtake */
	const struct rules *rules; /* which echoes are named after */
	uint64_t lost; /* not yet told */
};

void feed_start(struct feed *feed, int fd, const struct reply *reply,
		const struct rules *rules);
/* With no records, only tells of losses. True if none is left untold. */
bool feed_send(struct feed *feed, const void *records, size_t len);

#endif /* TPPD_FEED_H */
