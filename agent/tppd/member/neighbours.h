/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finds out who is at the other end of each host and fabric port, by hellos to
 * the address that no bridge forwards. Other ports neither send nor heed them.
 */
#ifndef CLUSTER_NEIGHBOURS_H
#define CLUSTER_NEIGHBOURS_H

#include "cluster/protocol.h"
#include "common/task.h"
#include "netstate/links.h"

struct neighbour {
	struct set_node node;
	uint32_t ifindex; /* of our port */
	uint16_t port; /* the number of theirs */
	char name[CLUSTER_NAME_LEN]; /* "" while nobody is heard */
	uint64_t heard, answered;
};

struct neighbours {
	/* The caller sets these, and zeroes the rest. */
	const struct links *links;
	const char *node;
	void (*changed)(void *arg);
	void *arg;

	struct set ports;
	struct task readable;
	uint16_t protocol; /* that the socket is bound to */
};

int neighbours_open(struct neighbours *neighbours, struct event_base *base,
		    struct tpp_error *err);
void neighbours_close(struct neighbours *neighbours);
/* Call once a second: it follows the ports, says hello, and forgets. */
void neighbours_tick(struct neighbours *neighbours);
/* NULL if nobody is heard on that port. */
const struct neighbour *neighbours_find(const struct neighbours *neighbours,
					uint32_t ifindex);

#endif /* CLUSTER_NEIGHBOURS_H */
