/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A lab's network namespaces, as `ip netns` keeps them. */
#ifndef LAB_NETNS_H
#define LAB_NETNS_H

#include "lab.h"

/*
 * Moves the process to the node and its cgroup for good. With mounts of its own,
 * its /sys shows the node's devices and its /etc/hosts names the lab's nodes.
 */
int netns_enter(const struct lab *lab, const struct node *node);

/* A descriptor for setns(), or -1. With no node, of the present namespace. */
int netns_open(const struct lab *lab, const struct node *node);

typedef int (*netns_fn)(const struct node *node, void *arg);

/* Calls `fn` in the node's network namespace, and a host's cgroup, and comes back. */
int netns_call(const struct lab *lab, const struct node *node, netns_fn fn,
	       void *arg);
/* Where a tppd in the node listens. Empty if the namespace is gone. */
struct label netns_socket(const struct lab *lab, const struct node *node);

int netns_create_all(const struct lab *lab);
bool netns_any_exist(const char *name);
/* Ends every process in the lab's namespaces but the caller, and drops them. */
int netns_remove_all(const char *name);
/* Only ends their processes. */
int netns_empty_all(const char *name);
/* By what lab_netns() calls it. Returns a descriptor, or -1. */
int netns_open_named(const char *netns);

#endif /* LAB_NETNS_H */
