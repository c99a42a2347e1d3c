/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Tells each host that runs health which links are its own: see health/share.h. */
#ifndef CONTROLLER_HEALTH_SHARES_H
#define CONTROLLER_HEALTH_SHARES_H

#include "controller.h"

/* All zeros at first. */
struct health_shares {
	json_t *heard; /* when each watcher last asked */
	json_t *dealt; /* the items for each */
	bool stale;
	uint64_t dealt_at;
};

/* The items that answer a node; NULL if there are none yet. */
json_t *health_shares_answer(struct health_shares *shares,
			     struct controller *controller, const char *node);

#endif /* CONTROLLER_HEALTH_SHARES_H */
