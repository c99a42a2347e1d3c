/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The root of the machine's cgroups of version 2, wherever it can be reached. */
#ifndef LAB_HIERARCHY_H
#define LAB_HIERARCHY_H

#include "lab.h"

/* Where the machine has mounted it, or NULL. */
const char *hierarchy_mounted(void);
/*
 * The same, or else a mount in the lab's folder that lasts until the release.
 * Empty on failure, with errno set.
 */
struct label hierarchy_obtain(const char *name);
void hierarchy_release(const char *name);

#endif /* LAB_HIERARCHY_H */
