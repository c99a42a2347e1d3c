/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the parts of agent/flows, and the duties, share. */
#ifndef TPPD_FLOWS_MANAGER_H
#define TPPD_FLOWS_MANAGER_H

#include "destination.h"
#include "pacer.h"
#include "prober.h"

struct flows {
	struct datapath *dp;
	struct event_base *base;
	const struct policies *policies;
	struct set rules; /* struct flow_rule */
	struct set destinations;
	struct pacers pacers;
	struct prober *prober; /* NULL until the first rule */

	/* libevent's own timers are only as fine as the kernel's tick. */
	int timer_fd;
	struct event *timer;
	struct event *soon; /* once the signals that wait have been taken */
	uint64_t armed; /* for when; 0 if not */
	uint64_t pacers_idle_at; /* 0 unless they have lost their last rule */
	unsigned int active_paths;
};

#endif /* TPPD_FLOWS_MANAGER_H */
