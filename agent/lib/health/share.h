/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Shares a cluster's links among the hosts that run health, so that each link has one
 * watcher, and a near one. Probes then grow with the links and not with pairs of hosts.
 *
 * Such a host sends the controller a message of the kind "health" every HEALTH_BEAT,
 * and gets one back. Its items are {switch, port, watch}, each a health_task; {peer},
 * an address; or {explore: true} if its share is too large to list.
 */
#ifndef HEALTH_SHARE_H
#define HEALTH_SHARE_H

#include "cluster/fabric.h"
#include "health.h"

#define HEALTH_BEAT (5 * NS_PER_S)
#define HEALTH_SHARE_PEERS 2
#define HEALTH_MAX_TASKS 1000

struct health_share {
	struct health_task *tasks;
	size_t task_count;
	bool explore;
	uint8_t peers[HEALTH_SHARE_PEERS][16];
	size_t peer_count;
};

/* `watches` and the result are by the fabric's nodes. NULL without memory. */
struct health_share *health_shares_new(const struct fabric *fabric,
				       const bool *watches);
void health_shares_free(struct health_share *shares, size_t count);

json_t *health_share_to_json(const struct health_share *share);
/* From a message. `share->tasks` has room for HEALTH_MAX_TASKS. */
void health_share_read(struct health_share *share, const json_t *message);

#endif /* HEALTH_SHARE_H */
