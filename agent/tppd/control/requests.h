/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Carries out clients' commands. */
#ifndef TPPD_REQUESTS_H
#define TPPD_REQUESTS_H

#include "reply.h"
#include "state/agent.h"

struct request {
	struct agent *agent;
	const struct nlmsghdr *nlh;
	const struct caller *caller;
	bool *watching; /* the caller gets results */
	struct reply *reply;
	bool restoring; /* it comes from the saved state */
	struct tpp_msg msg;
	struct tpp_error err;
};

/* Parses `nlh`, acts on it, and adds any items to the reply. */
int request_serve(struct request *request);

#endif /* TPPD_REQUESTS_H */
