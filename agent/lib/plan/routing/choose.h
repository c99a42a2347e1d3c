/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Prediction-based flow routing, and the strategies that it is compared with. */
#ifndef ROUTING_CHOOSE_H
#define ROUTING_CHOOSE_H

#include "loads.h"
#include "plan/network/network.h"
#include "uapi/tpp_netlink.h"

struct choice {
	struct load *loads; /* by arc */
	const struct network_path *paths; /* cheapest first */
	unsigned int count; /* from 1 to NETWORK_MAX_PATHS */
	enum tpp_route_strategy strategy;
	unsigned int aside; /* so many of the last paths are for large flows */
	double large; /* bit/s; 0 for a tenth of the first path */
	double fill; /* the load to pack paths to; 0 for the least loaded path */
	double rate;
	uint64_t now, end; /* of the flow */
	uint64_t lot; /* what the strategies that ignore load go by */
};

/* Returns a new flow's path, and expects the flow there. */
unsigned int choose_path(const struct choice *choice);
/* The same for one that runs on `present`, which it leaves only for a gain. */
unsigned int choose_again(const struct choice *choice, unsigned int present);

#endif /* ROUTING_CHOOSE_H */
