/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * PREEMPT_RT, which neither datapath runs under: each needs a CPU's working
 * memory to itself until a packet is done.
 */
#ifndef COMMON_REALTIME_H
#define COMMON_REALTIME_H

#include <stdbool.h>

#define REALTIME_HARM "one packet may preempt another and corrupt it"
#define REALTIME_MEND "boot a kernel without PREEMPT_RT"

bool kernel_is_realtime(void);

#endif /* COMMON_REALTIME_H */
