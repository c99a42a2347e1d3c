/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Made-up histories, with a real TPP of five values a hop. */
#ifndef SELFTESTS_SYNTH_H
#define SELFTESTS_SYNTH_H

#include "history/history.h"

/* Decoded. `links` is like "1:2 3:1". */
void synth_path(struct history *history, const char *links);
/*
 * Decoded, from a TCP option with room for three hops, which keeps those before
 * the `limit`th. Its queues hold 64 bytes for each hop so far.
 */
void synth_window(struct history *history, const char *links,
		  unsigned int limit);
/*
 * Flow N goes from port 1024 + N % 50000 to 5000 + N % 100. Of every four, the
 * last is over IPv6; odd ones are UDP, unless they carry the TCP option.
 */
void synth_flow(struct history *history, uint32_t flow);
/* By the last switch of its path, which must be known. */
void synth_drop(struct history *history, const char *reason);

#endif /* SELFTESTS_SYNTH_H */
