/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The routes that the datapath holds. Equal routes are one, and each stays for
 * as long as something keeps asking for it.
 */
#ifndef ROUTES_ROUTE_TABLE_H
#define ROUTES_ROUTE_TABLE_H

#include "common/set.h"
#include "datapath/datapath.h"

#define ROUTE_LEASE_MS 3000
#define ROUTE_RENEWAL NS_PER_S

struct route_table {
	struct datapath *dp;
	struct set routes;
	struct stored_route *slots[TPP_MAX_ROUTES]; /* by ID */
	uint32_t next_id;
};

/* For one that is zeroed. Only `routes` needs freeing. */
void route_table_init(struct route_table *table, struct datapath *dp);

/* Finds or makes the route, and keeps it. */
int route_table_hold(struct route_table *table,
		     const struct tpp_port_list *ports, uint32_t most_bytes,
		     uint32_t *id, struct tpp_error *err);
/* Renews its lease if that is due. An unknown ID is ignored. */
void route_table_keep(struct route_table *table, uint32_t id);
/* False for an unknown ID. */
bool route_table_ports(const struct route_table *table, uint32_t id,
		       struct tpp_port_list *ports);
/* Forgets those whose lease is over. */
void route_table_sweep(struct route_table *table);

#endif /* ROUTES_ROUTE_TABLE_H */
