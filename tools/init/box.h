/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What tpp init knows of this box. These are facts; guess.h judges them. */
#ifndef INIT_BOX_H
#define INIT_BOX_H

#include "common/devices.h"

#define BOX_MAX_PREFIXES 64

struct prefix {
	uint8_t addr[16];
	uint8_t len; /* of all 128 bits */
};

struct prefixes {
	struct prefix list[BOX_MAX_PREFIXES];
	size_t count;
	bool overflowed;
};

/* What a device's addresses and routes say lies behind it. */
struct reach {
	bool private_address, public_ipv4, public_ipv6;
	bool leased; /* an IPv4 address expires, as one from DHCP does */
	/* It has a subnet's first or last address, or is one end of a pair. */
	bool gateway_like;
	/* Routes other than the default and those of its own subnets. */
	unsigned int inside_routes, public_routes;
	bool learned; /* a routing daemon installed one of its routes */
	bool unnumbered; /* an IPv4 route has an IPv6 next hop */
	bool has_default, default_learned, default_shared;
	bool forwards;
	struct prefixes own, routed; /* as box_block() widens them */
};

struct box {
	struct devices devices;
	struct reach *reach; /* in the order of the devices */
	unsigned int widest_route; /* the most devices that share a route */
	uint64_t forwarded, delivered; /* IP packets since boot */
	/* The first address on lo or a dummy device, IPv4 before IPv6. */
	uint8_t loopback[16];
	unsigned int loopback_count; /* of that family */
	/* A route leads to another address that ends in the same 16 bits. */
	bool loopback_clashes;
};

/* Returns an exit status. Open vSwitch's bridges become their ports' masters. */
int box_read(struct box *box);
void box_free(struct box *box);
/* routes.c: for box_read(). These return 0 or a negative errno. */
int box_read_addresses(struct box *box, struct tpp_error *err);
int box_read_routes(struct box *box, struct tpp_error *err);

static inline struct reach *box_reach(const struct box *box,
				      const struct device *device)
{
	return &box->reach[device - box->devices.list];
}

/* It holds addresses of the box itself: lo, or a dummy device. */
bool box_is_loopback(const struct device *device);

/* prefixes.c */
bool prefix_within(const struct prefix *inner, const struct prefix *outer);
/* The block of private addresses that holds all of it, or NULL. */
const struct prefix *prefix_private_block(const struct prefix *prefix);
/*
 * The addresses that are taken to be of one network with it: a private block, or
 * else an IPv6 site's /48 or the IPv4 subnet itself.
 */
struct prefix box_block(const struct prefix *prefix);
/* Keeps only prefixes that lie in no other. */
void prefixes_add(struct prefixes *set, const struct prefix *prefix);
void prefixes_add_private(struct prefixes *set);
void prefixes_merge(struct prefixes *set, const struct prefixes *more);

#endif /* INIT_BOX_H */
