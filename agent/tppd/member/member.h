/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The state that cluster.c, apply.c and report.c share. */
#ifndef CLUSTER_MEMBER_H
#define CLUSTER_MEMBER_H

#include "cluster.h"
#include "merge.h"
#include "neighbours.h"

struct cluster {
	const struct member_env *env;
	struct cluster_settings settings;
	struct aggregator_env for_aggregators;
	struct neighbours neighbours;
	struct app_cluster for_apps;
	struct child *relay;
	struct task tick, report_due;

	/* Each is a line of the relay's, or NULL. */
	json_t *applied; /* the last good state */
	json_t *refused; /* a later one, to be tried again */
	struct tpp_error refusal;
	uint64_t retry_at;
	/* Of the last that came from the broker rather than the disk. */
	uint64_t revision;

	struct merge merge; /* of `applied`, with its aggregators running */
	bool listening; /* to results, for those */
	json_t *reported;
};

/* apply.c */
/* As `env->configure`, with `state` merged in. */
int cluster_apply(struct cluster *cluster, struct config *config, json_t *state,
		  struct tpp_error *err);
/* Moves to a new state, or keeps it as `refused`. */
void cluster_follow(struct cluster *cluster, json_t *state);
/* Applies the last good state anew, for the sake of its reservations' rules. */
void cluster_reapply(void *arg);

/* report.c: tells the controller about this node, if anything has changed. */
void cluster_report(void *arg);

#endif /* CLUSTER_MEMBER_H */
