/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Tells one network namespace, in one boot of one machine, from all others. */
#ifndef COMMON_PLACE_H
#define COMMON_PLACE_H

#include <stdint.h>

/* Files hold it, so it cannot change. */
struct place {
	char boot_id[40];
	uint64_t netns_cookie;
};

/* What cannot be found out is zero. */
struct place this_place(void);

#endif /* COMMON_PLACE_H */
