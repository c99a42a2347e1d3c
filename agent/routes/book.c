// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Gives routes their IDs, and renews their leases. */
#include <stdlib.h>
#include <string.h>

#include "book.h"
#include "core/base/match.h"
#include "util.h"

/* Past the lease, for the time that it took to reach the datapath. */
#define FORGET_AFTER (ROUTE_LEASE_MS * NS_PER_MS + NS_PER_S)
/* The module may still hold routes of the tppd before us. */
#define ATTEMPTS 8

struct booked {
	struct set_node node;
	uint64_t digest[2];
	uint64_t renewed;
	struct tpp_route route;
};

void book_init(struct book *book, struct datapath *dp)
{
	/* An ID that the tppd before us used would bring back its ports. */
	*book = (struct book){ .dp = dp, .next_id = arc4random() };
	set_init(&book->routes, sizeof(struct booked), 2 * sizeof(uint64_t));
}

void book_free(struct book *book)
{
	set_clear(&book->routes);
	free(book->slots);
}

static struct booked *find(const struct book *book, uint32_t id)
{
	struct booked *booked =
		book->slots ? book->slots[id % TPP_MAX_ROUTES] : NULL;

	return booked && booked->route.id == id ? booked : NULL;
}

static int renew(struct book *book, struct booked *booked,
		 struct tpp_error *err)
{
	uint64_t now = now_ns();
	int ret;

	if (booked->renewed && now < booked->renewed + ROUTE_RENEWAL)
		return 0;
	ret = book->dp->ops->route_set(book->dp, &booked->route, err);
	if (!ret)
		booked->renewed = now;
	return ret;
}

static int place(struct book *book, struct booked *booked,
		 struct tpp_error *err)
{
	int ret = -EINVAL;

	if (book->routes.count >= TPP_MAX_ROUTES)
		return tpp_fail(
			err, -ENOSPC,
			"there are %d different routes already, which is the limit",
			TPP_MAX_ROUTES - 1);
	for (int i = 0; ret == -EINVAL && i < ATTEMPTS; i++) {
		do
			booked->route.id = ++book->next_id;
		while (!book->next_id ||
		       book->slots[book->next_id % TPP_MAX_ROUTES]);
		ret = renew(book, booked, err);
		if (ret)
			book->next_id = arc4random();
	}
	if (!ret)
		book->slots[booked->route.id % TPP_MAX_ROUTES] = booked;
	return ret;
}

int book_hold(struct book *book, const struct tpp_port_list *ports,
	      uint32_t most_bytes, uint32_t *id, struct tpp_error *err)
{
	uint64_t digest[2] = { most_bytes, ports->count };
	struct booked *booked;
	int ret;

	for (unsigned int i = 0; i < ports->count; i++) {
		digest[0] =
			tpp_mix(digest[0] + 1, (uint64_t)ports->port[i] << 32);
		digest[1] = tpp_mix(digest[1] + digest[0], ports->port[i]);
	}
	if (!book->slots)
		book->slots = calloc(TPP_MAX_ROUTES, sizeof(struct booked *));
	booked = book->slots ? set_get(&book->routes, digest) : NULL;
	if (!booked)
		return out_of_memory(err);
	if (booked->route.id) {
		*id = booked->route.id;
		return renew(book, booked, err);
	}
	booked->route = (struct tpp_route){ .lease_ms = ROUTE_LEASE_MS,
					    .most_bytes = most_bytes,
					    .count = ports->count };
	memcpy(booked->route.ports, ports->port, sizeof(ports->port));
	ret = place(book, booked, err);
	if (ret)
		set_remove(&book->routes, booked);
	else
		*id = booked->route.id;
	return ret;
}

void book_keep(struct book *book, uint32_t id)
{
	struct booked *booked = find(book, id);
	struct tpp_error err;

	if (booked && renew(book, booked, &err))
		warn_limited("cannot renew a route: %s", err.message);
}

bool book_ports(const struct book *book, uint32_t id,
		struct tpp_port_list *ports)
{
	const struct booked *booked = find(book, id);

	if (!booked)
		return false;
	*ports = (struct tpp_port_list){ .count = booked->route.count };
	memcpy(ports->port, booked->route.ports, sizeof(ports->port));
	return true;
}

void book_sweep(struct book *book)
{
	uint64_t now = now_ns();

	set_for_each(struct booked, booked, &book->routes) {
		if (now < booked->renewed + FORGET_AFTER)
			continue;
		book->slots[booked->route.id % TPP_MAX_ROUTES] = NULL;
		set_remove(&book->routes, booked);
	}
}
