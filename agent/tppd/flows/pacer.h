/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The pacing of each host port. With fq the datapath does it all. With HTB each
 * flow has a class: it takes a spare one with its first packet, and from its
 * signal on we keep that class at its path's rate.
 */
#ifndef TPPD_FLOWS_PACER_H
#define TPPD_FLOWS_PACER_H

#include "base/channel.h"
#include "destination.h"

#define PACER_MAX_CLASSES 4096

struct pacers {
	struct datapath *dp;
	struct roots *roots;
	struct set ports; /* struct pacer */
	struct tpp_channel channel; /* open while there are any */
	bool explained; /* the log says why no port has a pacer */
};

void pacers_init(struct pacers *pacers, struct datapath *dp,
		 struct roots *roots);
/* Readies the host ports. Fails if there are some, and none can be paced. */
int pacers_start(struct pacers *pacers, struct tpp_error *err);
/* Gives the ports their qdiscs back. */
void pacers_stop(struct pacers *pacers);

/* A rated flow has been signalled. `dest` is NULL if it can have no plan. */
void pacers_signalled(struct pacers *pacers, struct destination *dest,
		      const struct tpp_flow_signal *signal, uint64_t now);
/* Brings the classes of its flows in line with its plan. */
void pacers_follow(struct destination *dest, uint64_t now);
void pacers_release(struct destination *dest, uint64_t now);
/* About how much a flow sends at its old rate, once that has changed. */
size_t pacers_inertia(const struct pacers *pacers, uint32_t ifindex);

#endif /* TPPD_FLOWS_PACER_H */
