/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Carries out clients' commands. */
#ifndef TPPD_REQUESTS_H
#define TPPD_REQUESTS_H

#include "naming/directory.h"
#include "netstate/netstate.h"
#include "netstate/sockets.h"
#include "reply.h"
#include "rules/owners.h"
#include "rules/user_probes.h"
#include "saved.h"

/* What commands read and change. */
struct request_env {
	struct datapath *dp;
	struct netstate *netstate;
	struct policies *policies;
	struct rules *rules;
	struct apps *apps;
	const struct cgroup *cgroup;
	struct saver *saver;
	struct directory *directory;
	bool draining; /* so that no client turns that off */
	/* Only clients need these. */
	struct probes probes;
	struct sockets sockets;
	struct owners owners;
};

struct request {
	struct request_env *env;
	const struct nlmsghdr *nlh;
	const struct caller *caller;
	bool *watching; /* the caller gets results */
	struct tpp_flow_id
		*watched; /* only this socket's, if it has a cookie */
	struct reply *reply;
	bool restoring; /* it comes from the saved state */
	struct tpp_msg msg;
	struct tpp_error err;
};

/* Parses `nlh`, acts on it, and adds any items to the reply. */
int request_serve(struct request *request);

#endif /* TPPD_REQUESTS_H */
