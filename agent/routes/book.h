/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The routes that the datapath holds. Equal routes are one, and each stays for
 * as long as something keeps asking for it.
 */
#ifndef ROUTES_BOOK_H
#define ROUTES_BOOK_H

#include "datapath.h"
#include "set.h"

#define ROUTE_LEASE_MS 3000
#define ROUTE_RENEWAL NS_PER_S

struct book {
	struct datapath *dp;
	struct set routes;
	struct booked **slots; /* by ID; NULL until the first route */
	uint32_t next_id;
};

void book_init(struct book *book, struct datapath *dp);
void book_free(struct book *book);

/* Finds or makes the route, and keeps it. */
int book_hold(struct book *book, const struct tpp_port_list *ports,
	      uint32_t most_bytes, uint32_t *id, struct tpp_error *err);
/* Renews its lease if that is due. An unknown ID is ignored. */
void book_keep(struct book *book, uint32_t id);
/* False for an unknown ID. */
bool book_ports(const struct book *book, uint32_t id,
		struct tpp_port_list *ports);
/* Forgets those whose lease is over. */
void book_sweep(struct book *book);

#endif /* ROUTES_BOOK_H */
