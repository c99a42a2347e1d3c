// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The clock of every deadline. */
#include <time.h>

#include "private.h"

uint64_t tpp_now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}
