/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Made-up histories, with a real TPP of five values a hop. */
#ifndef SELFTESTS_SYNTH_H
#define SELFTESTS_SYNTH_H

#include "collector/history.h"

/* Decoded. `links` is like "1:2 3:1". */
void synth_path(struct history *history, const char *links);
/*
 * Flow N goes from port 1024 + N % 50000 to 5000 + N % 100. Of every four, the
 * last is over IPv6; odd ones are UDP, and even ones TCP.
 */
void synth_flow(struct history *history, uint32_t flow);
/* By the last switch of its path. */
void synth_drop(struct history *history, const char *reason);

#endif /* SELFTESTS_SYNTH_H */
