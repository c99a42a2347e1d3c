/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The registry's reservations and schedules, taken up into a ledger for the
 * length of one edit and then written back.
 */
#ifndef TUNEMAN_BOOK_H
#define TUNEMAN_BOOK_H

#include "admit.h"

struct booking {
	json_t *stored;
	struct flow flow;
	bool has_ends; /* both are in the network */
	uint32_t arcs[LEDGER_MAX_HOPS];
	struct network_path former; /* of no length unless it is still whole */
	struct tpp_error why; /* "" unless there is a new reason */
};

struct book {
	json_t *registry;
	struct network *network;
	struct ledger *ledger;
	struct booking *bookings; /* with room for one more */
	size_t count;
};

/*
 * Places again those that the fabric no longer carries, and with `retry` those
 * that were unplaced already. Close it even if this fails.
 */
int book_open(struct book *book, json_t *registry, const struct fabric *fabric,
	      bool retry, struct tpp_error *err);
/* NULL if there is none. */
struct booking *book_find(struct book *book, const char *name);
/* Writes every booking's outcome, and the schedules, to the registry. */
int book_save(struct book *book, struct tpp_error *err);
void book_close(struct book *book);

/* The stored members that say what is asked for. NULL without memory. */
json_t *demand_to_json(const struct network *network,
		       const struct demand *demand);

#endif /* TUNEMAN_BOOK_H */
