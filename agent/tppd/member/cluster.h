/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * tppd as a member of a cluster. The configuration in force is then its file's
 * with the last good registry merged in, and a change to either goes through
 * agent_configure(). Without a 'cluster' section none of this runs.
 */
#ifndef CLUSTER_CLUSTER_H
#define CLUSTER_CLUSTER_H

#include <jansson.h>

#include "state/agent.h"

/* As agent_configure(). Joins or leaves the cluster as `config` says. */
int cluster_configure(struct agent *agent, struct config *config,
		      struct tpp_error *err);

/* `cluster` may be NULL in these. */
void cluster_results(struct cluster *cluster, const void *records, size_t len,
		     uint64_t lost);
void cluster_close(struct cluster *cluster);

#endif /* CLUSTER_CLUSTER_H */
