/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Waiting in commands that finish their output when they are interrupted. */
#ifndef TOOLS_WAIT_H
#define TOOLS_WAIT_H

#include <stdint.h>

#define WAIT_FOR_EVER UINT64_MAX

enum wait_outcome {
	WAIT_READABLE,
	WAIT_DEADLINE,
	WAIT_INTERRUPTED,
};

/*
 * Waits until `fd` is readable, or for nothing if it is negative. `deadline` is
 * on tpp_now_ns(). From the first call on, the first SIGINT or SIGTERM ends
 * this wait and all later ones, and a second ends the program.
 */
enum wait_outcome wait_until(int fd, uint64_t deadline);

#endif /* TOOLS_WAIT_H */
