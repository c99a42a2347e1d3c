/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * What a configuration is applied to. Only daemon.c has this: every other part of
 * tppd is given the pieces that it uses.
 */
#ifndef TPPD_AGENT_H
#define TPPD_AGENT_H

#include "config/config.h"
#include "netstate/netstate.h"
#include "rules/policies.h"
#include "rules/rules.h"

struct agent {
	struct datapath *dp;
	struct config *config; /* the one in force; NULL at first */
	struct cgroup cgroup;
	struct netstate *netstate;
	struct policies policies;
	struct rules rules;
	struct apps apps;
};

/*
 * Moves the datapath from the configuration in force to `config`, touching
 * only what differs, and frees whichever of the two is no longer needed.
 */
int agent_configure(struct agent *agent, struct config *config,
		    struct tpp_error *err);

#endif /* TPPD_AGENT_H */
