/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Takes agents' messages into a store, past netwatch. */
#ifndef COLLECTOR_INTAKE_H
#define COLLECTOR_INTAKE_H

#include "common/dict.h"
#include "netwatch.h"
#include "store/store.h"

struct intake {
	struct store *store;
	struct netwatch *watch;
	uint64_t id; /* this run's, among the collectors of a store */
	struct dict senders;
	size_t pending; /* bytes of messages since the last commit */
	uint64_t next_expiry;
	bool failing;
};

/* Both stay the caller's. */
void intake_start(struct intake *intake, struct store *store,
		  struct netwatch *watch);
/* A message is taken whole or not at all. Failures are logged. */
void intake_message(struct intake *intake, const void *message, size_t len);
/* Call this once in the store's commit_period. */
void intake_commit(struct intake *intake);
void intake_stop(struct intake *intake);

#endif /* COLLECTOR_INTAKE_H */
