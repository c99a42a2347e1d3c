/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * tppd as a member of a cluster. The configuration in force is then its file's
 * with the last good registry merged in, and a change to either goes through
 * `configure`. Without a 'cluster' section none of this runs.
 */
#ifndef CLUSTER_CLUSTER_H
#define CLUSTER_CLUSTER_H

#include <jansson.h>

#include "netstate/netstate.h"
#include "rules/policies.h"
#include "rules/rules.h"

struct cluster;

/* The node that follows the cluster. */
struct member_env {
	struct event_base *base;
	struct datapath *dp;
	struct netstate *netstate;
	const struct policies *policies;
	struct rules *rules;
	struct apps *apps;
	struct config *const *config; /* the one in force */
	/* Takes over `config`, and puts it in force or changes nothing. */
	int (*configure)(void *arg, struct config *config,
			 struct tpp_error *err);
	void *arg;
	bool draining; /* it follows no further */
};

/* As `configure`. Joins or leaves as `config` says; `*cluster` is NULL outside one. */
int cluster_configure(struct cluster **cluster, const struct member_env *env,
		      struct config *config, struct tpp_error *err);

/* These take NULL. */
void cluster_results(struct cluster *cluster, const void *records, size_t len,
		     uint64_t lost);
/* Once it is draining: has the controller withdraw the reservations that end here. */
void cluster_announce_stop(struct cluster *cluster);
void cluster_close(struct cluster *cluster);

#endif /* CLUSTER_CLUSTER_H */
