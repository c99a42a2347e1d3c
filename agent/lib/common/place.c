// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Asks the kernel where we are. */
#include <fcntl.h>
#include <unistd.h>

#include "place.h"
#include "util.h"

struct place this_place(void)
{
	int boot =
		open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
	struct place place = { .netns_cookie = netns_cookie() };

	if (boot >= 0) {
		if (read(boot, place.boot_id, sizeof(place.boot_id)) < 0)
			place.boot_id[0] = 0;
		close(boot);
	}
	return place;
}
