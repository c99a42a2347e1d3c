/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A cgroup for each node, so that its tppd reaches the node's TCP sockets and
 * no others. A socket keeps the cgroup of the thread that made it.
 *
 * They lie in tpp.NAME at the hierarchy's root. That is bound into the lab's
 * folder, where it stays in sight of whoever mounts another /sys.
 */
#ifndef LAB_CGROUPS_H
#define LAB_CGROUPS_H

#include "lab.h"

/* If they cannot be made, this warns and the lab goes without. */
int cgroups_create(const struct lab *lab);
/* A process that is still in one goes to the hierarchy's root. */
int cgroups_remove(const char *name);

/* Empty if the node has none. With no node, the one above them all. */
struct label cgroup_path(const struct lab *lab, const struct node *node);
/* A descriptor of that for cgroup_move(), or -1. */
int cgroup_open(const struct lab *lab, const struct node *node);
/* The same for the cgroup to come back to. -1 if the lab has none. */
int cgroup_open_home(const struct lab *lab);
/*
 * Moves the calling thread, and with it the whole process if it comes from
 * outside the lab's cgroups or leaves them. Returns 0, also for a descriptor of
 * -1, or else -1 with errno set.
 */
int cgroup_move(int cgroup);
/* Moves to the node's, if it has one. */
int cgroup_join(const struct lab *lab, const struct node *node);

#endif /* LAB_CGROUPS_H */
