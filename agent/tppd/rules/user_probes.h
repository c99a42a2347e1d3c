/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Sends probes for users, whose own sockets may not. A probe leaves from the
 * port of a UDP socket of the user's, so its reply goes straight there and
 * tppd keeps nothing of it.
 */
#ifndef TPPD_PROBES_H
#define TPPD_PROBES_H

#include "caller.h"
#include "client/message.h"
#include "common/set.h"

/* For each user. */
#define PROBES_PER_SECOND 2000
#define PROBES_BURST 5000

struct policies;
struct sockets;

struct probes {
	struct set users; /* who have sent lately */
};

void probes_init(struct probes *probes);
void probes_free(struct probes *probes);

/* Counts one probe against a user's rate; -EDQUOT past it. */
int probes_charge(struct probes *probes, uid_t uid, uint64_t now,
		  struct tpp_error *err);
/* Checks and sends a probe, and sets its `time`. */
int probes_send(struct probes *probes, const struct policies *policies,
		struct sockets *sockets, const struct caller *caller,
		struct tpp_probe_info *probe, struct tpp_error *err);

#endif /* TPPD_PROBES_H */
