// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Gives routes their IDs, and renews their leases. */
#include <stdlib.h>
#include <string.h>

#include "common/util.h"
#include "core/base/match.h"
#include "route_table.h"

/* Past the lease, for the time that it took to reach the datapath. */
#define FORGET_AFTER (ROUTE_LEASE_MS * NS_PER_MS + NS_PER_S)
/* The module may still hold routes of the tppd before us. */
#define ATTEMPTS 8

struct stored_route {
	struct set_node node;
	uint64_t digest[2];
	uint64_t renewed;
	struct tpp_route route;
};

void route_table_init(struct route_table *table, struct datapath *dp)
{
	/* An ID that the tppd before us used would bring back its ports. */
	table->next_id = arc4random();
	table->dp = dp;
	set_init(&table->routes, sizeof(struct stored_route),
		 2 * sizeof(uint64_t));
}

static struct stored_route *find(const struct route_table *table, uint32_t id)
{
	struct stored_route *stored = table->slots[id % TPP_MAX_ROUTES];

	return stored && stored->route.id == id ? stored : NULL;
}

static int renew(struct route_table *table, struct stored_route *stored,
		 struct tpp_error *err)
{
	uint64_t now = now_ns();
	int ret;

	if (stored->renewed && now < stored->renewed + ROUTE_RENEWAL)
		return 0;
	ret = table->dp->ops->route_set(table->dp, &stored->route, err);
	if (!ret)
		stored->renewed = now;
	return ret;
}

static int place(struct route_table *table, struct stored_route *stored,
		 struct tpp_error *err)
{
	int ret = -EINVAL;

	if (table->routes.count >= TPP_MAX_ROUTES)
		return tpp_fail(
			err, -ENOSPC,
			"there are %d different routes already, which is the limit",
			TPP_MAX_ROUTES - 1);
	for (int i = 0; ret == -EINVAL && i < ATTEMPTS; i++) {
		do
			stored->route.id = ++table->next_id;
		while (!table->next_id ||
		       table->slots[table->next_id % TPP_MAX_ROUTES]);
		ret = renew(table, stored, err);
		if (ret)
			table->next_id = arc4random();
	}
	if (!ret)
		table->slots[stored->route.id % TPP_MAX_ROUTES] = stored;
	return ret;
}

int route_table_hold(struct route_table *table,
		     const struct tpp_port_list *ports, uint32_t most_bytes,
		     uint32_t *id, struct tpp_error *err)
{
	uint64_t digest[2] = { most_bytes, ports->count };
	struct stored_route *stored;
	int ret;

	for (unsigned int i = 0; i < ports->count; i++) {
		digest[0] =
			tpp_mix(digest[0] + 1, (uint64_t)ports->port[i] << 32);
		digest[1] = tpp_mix(digest[1] + digest[0], ports->port[i]);
	}
	stored = set_get(&table->routes, digest);
	if (!stored)
		return out_of_memory(err);
	if (stored->route.id) {
		*id = stored->route.id;
		return renew(table, stored, err);
	}
	stored->route = (struct tpp_route){ .lease_ms = ROUTE_LEASE_MS,
					    .most_bytes = most_bytes,
					    .count = ports->count };
	memcpy(stored->route.ports, ports->port, sizeof(ports->port));
	ret = place(table, stored, err);
	if (ret)
		set_remove(&table->routes, stored);
	else
		*id = stored->route.id;
	return ret;
}

void route_table_keep(struct route_table *table, uint32_t id)
{
	struct stored_route *stored = find(table, id);
	struct tpp_error err;

	if (stored && renew(table, stored, &err))
		warn_limited("cannot renew a route: %s", err.message);
}

bool route_table_ports(const struct route_table *table, uint32_t id,
		       struct tpp_port_list *ports)
{
	const struct stored_route *stored = find(table, id);

	if (!stored)
		return false;
	*ports = (struct tpp_port_list){ .count = stored->route.count };
	memcpy(ports->port, stored->route.ports, sizeof(ports->port));
	return true;
}

void route_table_sweep(struct route_table *table)
{
	uint64_t now = now_ns();

	set_for_each(struct stored_route, stored, &table->routes) {
		if (now < stored->renewed + FORGET_AFTER)
			continue;
		table->slots[stored->route.id % TPP_MAX_ROUTES] = NULL;
		set_remove(&table->routes, stored);
	}
}
