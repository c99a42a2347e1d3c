/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a lab needs for ECN: ports that mark, and DCTCP. Functions that return int
 * return an exit status, and have printed the cause.
 */
#ifndef ECN_ECN_H
#define ECN_ECN_H

#include <stdbool.h>
#include <stdint.h>

struct marker;

/* It marks what finds more than `threshold` bytes queued. NULL after a failure. */
struct marker *marker_load(uint32_t threshold);
/* To a device of this network namespace, for as long as that lasts. */
int marker_attach(const struct marker *marker, const char *dev);
void marker_free(struct marker *marker);

/* Whether the kernel has it, or can load it. */
bool congestion_exists(const char *name);

/*
 * Makes sure of the congestion control "dctcp". Unless the kernel has its own,
 * `*fd` is then a descriptor, and ours lasts while any lab has one open; else -1.
 */
int dctcp_obtain(int *fd);

#endif /* ECN_ECN_H */
