/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Sockets that clients name as their own, and the rules that end with them. Holding
 * a socket would keep it open, and the kernel tells nobody else of a close(). So we
 * ask it about each, by its addresses and its cookie, which is never used again.
 */
#ifndef TPPD_OWNERS_H
#define TPPD_OWNERS_H

#include "common/task.h"
#include "netstate/sockets.h"
#include "rules.h"

struct owners {
	struct rules *rules;
	struct sockets *sockets;
	const struct set *addresses; /* this box's own */
	struct task check; /* due while any rule has a socket */
};

void owners_start(struct owners *owners, struct event_base *base);
void owners_stop(struct owners *owners);

/* Refuses a flow that is not that of an open socket of the caller's. */
int owners_verify(const struct owners *owners, const struct caller *caller,
		  const struct tpp_flow_id *flow, struct tpp_error *err);
bool owners_has_closed(const struct owners *owners,
		       const struct tpp_flow_id *flow);
/* After rules may have been added. */
void owners_follow(struct owners *owners);

#endif /* TPPD_OWNERS_H */
