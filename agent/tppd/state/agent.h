/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The running tppd: what its parts share. */
#ifndef TPPD_AGENT_H
#define TPPD_AGENT_H

#include "config/config.h"
#include "netstate/netstate.h"
#include "netstate/sockets.h"
#include "plugin/app.h"
#include "probe/prober.h"
#include "qdisc/roots.h"
#include "rules/policies.h"
#include "rules/rules.h"
#include "rules/user_probes.h"

struct cluster;
struct control;
struct saver;

struct agent {
	struct event_base *base;
	struct datapath *dp;
	struct config *config; /* the one in force; NULL at first */
	struct cgroup cgroup;
	struct netstate *netstate;
	struct control *control;
	struct saver *saver; /* NULL until tppd has started */
	struct policies policies;
	struct cluster *cluster; /* NULL without a broker */
	struct rules rules;
	struct roots roots;
	struct prober *prober;
	struct probes probes;
	struct sockets sockets;
	struct apps apps;
	size_t watchers;
	bool aggregating; /* for the cluster, which needs results too */
	bool results_wanted;
	bool draining;
	void (*configured)(struct agent *agent); /* after each try at that */
};

/*
 * Moves the datapath from the configuration in force to `config`, touching
 * only what differs, and frees whichever of the two is no longer needed.
 */
int agent_configure(struct agent *agent, struct config *config,
		    struct tpp_error *err);

/* Call whenever a watcher or an application comes or goes. */
int agent_update_results(struct agent *agent, struct tpp_error *err);

#endif /* TPPD_AGENT_H */
