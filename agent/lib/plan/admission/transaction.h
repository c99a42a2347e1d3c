/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The registry's reservations and schedules, taken up into an allocation for the
 * length of one edit and then written back.
 */
#ifndef TUNEMAN_TRANSACTION_H
#define TUNEMAN_TRANSACTION_H

#include "admit.h"

struct reservation {
	json_t *stored;
	struct flow flow;
	bool has_ends; /* both are in the network */
	uint32_t arcs[ALLOCATION_MAX_HOPS];
	struct network_path former; /* of no length unless it is still whole */
	struct tpp_error why; /* "" unless there is a new reason */
};

struct transaction {
	json_t *registry;
	struct network *network;
	struct allocation *allocation;
	struct reservation *all; /* with room for one more */
	size_t count;
};

/*
 * Places again those that the fabric no longer carries, and with `retry` those
 * that were unplaced already. Close it even if this fails.
 */
int transaction_open(struct transaction *transaction, json_t *registry,
		     const struct fabric *fabric, bool retry,
		     struct tpp_error *err);
/* NULL if there is none. */
struct reservation *transaction_find(struct transaction *transaction,
				     const char *name);
/* Writes every reservation's outcome, and the schedules, to the registry. */
int transaction_save(struct transaction *transaction, struct tpp_error *err);
void transaction_close(struct transaction *transaction);

/* The stored members that say what is asked for. NULL without memory. */
json_t *demand_to_json(const struct network *network,
		       const struct demand *demand);

#endif /* TUNEMAN_TRANSACTION_H */
