/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a packet meets on one side of a device: the tcx programs, and then the tc
 * filters. Any of them may end the packet's way through the rest.
 */
#ifndef HOOKS_HOOKS_H
#define HOOKS_HOOKS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "base/channel.h"

/* One side of a device, as far as our program. Zero the findings at first. */
struct hook_walk {
	uint32_t ifindex;
	bool egress;

	bool found; /* ours is there */
	/* The first before it that can take a packet past it, or "". */
	char obstacle[96];
	uint32_t priority; /* of that, if it is a tc filter */
	uint32_t program; /* its ID, if it is a tcx program */
};

/* Call them in this order. Each returns 0 or a negative errno. */
int hooks_walk_programs(struct hook_walk *walk);
int hooks_walk_filters(struct hook_walk *walk, struct tpp_channel *rtnetlink);

/* Whether the eBPF program is sure to let the next one run. */
bool hooks_program_continues(uint32_t id);

static inline bool hooks_name_is_ours(const char *program)
{
	return !strncmp(program, "tpp_", strlen("tpp_"));
}

#endif /* HOOKS_HOOKS_H */
