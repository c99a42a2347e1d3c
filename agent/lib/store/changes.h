/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Finds where flows changed path, in histories that come oldest first.
 *
 * A change begins with the last packet on the old path and ends with the first
 * on the path that the flow then keeps for `settle`. The time between is what
 * the route took to converge, to within the gap between two stamped packets.
 */
#ifndef COLLECTOR_CHANGES_H
#define COLLECTOR_CHANGES_H

#include "store.h"

#define CHANGES_MAX_FLOWS 1000000
#define CHANGES_MAX_PATHS 1000000

struct change {
	struct tpp_record flow; /* its addresses, protocol and ports */
	const char *from, *to; /* as history_links(); equal if it came back */
	uint64_t began, ended;
	uint32_t at; /* the switch that first sent it another way, if known */
	unsigned int detours; /* times that it moved on before it settled */
	unsigned int drops; /* reported meanwhile */
	bool settled; /* false if the histories ended too soon to tell */
};

typedef void (*change_fn)(const struct change *change, void *arg);

int changes_find(struct store *store, const struct query *query,
		 uint64_t settle, change_fn fn, void *arg,
		 struct tpp_error *err);

#endif /* COLLECTOR_CHANGES_H */
