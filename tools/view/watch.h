/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The two things that tpp watch does with a result. */
#ifndef TOOLS_WATCH_H
#define TOOLS_WATCH_H

#include <tpp/tpp.h>

/* Prints one line to stdout, which the caller flushes. `rule` may be 0. */
void watch_print(const struct tpp_result *result, uint32_t rule);

void summary_add(const struct tpp_result *result);
/* Gives the table to output.h, and forgets it. */
void summary_show(void);

#endif /* TOOLS_WATCH_H */
