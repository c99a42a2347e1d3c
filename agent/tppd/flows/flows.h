/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Managed flows: what RCP* and CONGA* share. It finds the paths of the flows that
 * their rules match, has them probe each, and keeps the datapath's plans and the
 * pacers in line with the outcome. destination.h has the model.
 */
#ifndef TPPD_FLOWS_H
#define TPPD_FLOWS_H

#include "common/task.h"
#include "destination.h"
#include "pacer.h"

struct flows {
	const struct app_env *env;
	struct set destinations;
	struct pacers pacers;

	/* libevent's own timers are only as fine as the kernel's tick. */
	struct task timer;
	struct task soon; /* once the signals that wait have been taken */
	uint64_t armed; /* for when; 0 if not */
	uint64_t pacers_idle_at; /* 0 unless they have lost their last rule */
	unsigned int active_paths;
};

/* An application that probes, answers and plans shares the first, and has the rest. */
extern const struct app_ops flows_app_ops;
int flows_check_rule(const struct app_env *env,
		     const struct tpp_rule_info *info, struct tpp_error *err);
int flows_add_rule(void *state, struct rule *rule, struct tpp_error *err);
void flows_del_rule(void *state, const struct rule *rule);

/* Has the destination tended once the signals that wait have been taken. */
void flows_wake(struct destination *dest);

/* listing.c */
bool flows_describe_flow(void *state, struct tpp_flow_info *flow);
int flows_list_paths(void *state, tpp_path_fn fn, void *arg);

#endif /* TPPD_FLOWS_H */
