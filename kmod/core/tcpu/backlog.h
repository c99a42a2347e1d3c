/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A queue's backlog, which is read at line rate. Mostly that is one counter. Where
 * it is a sum, each CPU keeps its last for a multiple of the time that adding up
 * took, so that this takes a fixed share of its time whatever the box's size.
 */
#ifndef TPP_CORE_BACKLOG_H
#define TPP_CORE_BACKLOG_H

#include "../base/env.h"

#define TPP_BACKLOG_REST 32
#define TPP_BACKLOG_MAX_AGE TPP_NS_PER_MS

/* Negative if there is no such port. Inline, since eBPF has no call to spare. */
TPP_INLINE __s64 tpp_backlog(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
			     __u32 queue)
{
	__s64 bytes = tpp_env_backlog(c, slot, queue);
	struct tpp_kept_backlog *kept;
	__u64 now, rest;

	if (bytes != -EAGAIN)
		return bytes;
	kept = tpp_env_kept_backlog(c, (slot * 67 + queue) % TPP_KEPT_BACKLOGS);
	if (!kept)
		return -ENODEV;
	now = tpp_env_now();
	if (now < kept->until && kept->queue == (slot << 16 | queue))
		return kept->bytes;
	if (tpp_env_queue(c, slot, queue, false, &w->queue))
		return -ENODEV;
	rest = (tpp_env_now() - now) * TPP_BACKLOG_REST;
	kept->until = now + tpp_min(rest, TPP_BACKLOG_MAX_AGE);
	kept->queue = slot << 16 | queue;
	kept->bytes = w->queue.bytes;
	return kept->bytes;
}

#endif /* TPP_CORE_BACKLOG_H */
