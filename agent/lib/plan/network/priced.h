/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Cheapest paths by prices that change from one search to the next, so nothing is
 * cached. As everywhere, a path crosses only switches.
 */
#ifndef NETWORK_PRICED_H
#define NETWORK_PRICED_H

#include "network.h"

/* The price of an arc that no path may take. All others must sum to far less. */
#define PRICE_CLOSED 1e30

struct priced;

/* NULL without memory. */
struct priced *priced_new(const struct network *network);
void priced_free(struct priced *priced); /* it may be NULL */

/* By arc, for the caller to set. None may be negative. */
double *priced_prices(struct priced *priced);

/* Searches towards `to`, or with NETWORK_NONE to every node. False without memory. */
bool priced_search(struct priced *priced, uint32_t from, uint32_t to);
/*
 * The cheapest path that the last search found to this node: writes its arcs, and
 * returns how many. That is 0 if it has none, or needs more than `room`.
 */
uint32_t priced_path(const struct priced *priced, uint32_t to, uint32_t *arcs,
		     uint32_t room);

#endif /* NETWORK_PRICED_H */
