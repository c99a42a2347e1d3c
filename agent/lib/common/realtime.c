// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "realtime.h"

/* Distributions add the file. Mainline tells only in its banner. */
bool kernel_is_realtime(void)
{
	struct utsname system;

	return !access("/sys/kernel/realtime", F_OK) ||
	       (!uname(&system) && strstr(system.version, " PREEMPT_RT"));
}
