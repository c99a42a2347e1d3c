/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The kernel's policy rules, as the datapath's list of lookups. The one rule for
 * VRFs becomes a lookup for each. Where a rule tests what a hook cannot see, the
 * packets that it might match are given no route, and the log says so.
 */
#ifndef TPPD_LOOKUPS_H
#define TPPD_LOOKUPS_H

#include "links.h"

struct lookup_list {
	struct tpp_lookup item[TPP_MAX_LOOKUPS];
	uint32_t count;
};

struct lookups {
	struct links *links;
	struct set rules; /* in the kernel's order */
	struct lookup_list list;
	bool sent; /* the datapath has it, and not the main table alone */
	bool uses_default; /* the table of that name has had a route */
};

/* `lookups` starts zeroed. */
void lookups_init(struct lookups *lookups, struct links *links);
/* Forgets the rules, before a dump or for good. */
void lookups_clear(struct lookups *lookups);
/* Takes an RTM_NEWRULE of a dump. */
int lookups_add(struct lookups *lookups, const struct nlmsghdr *nlh,
		struct tpp_error *err);
/* Brings the datapath up to date. Returns whether the list has changed. */
bool lookups_settle(struct lookups *lookups);
/* Takes note of a route's table, and returns whether a packet can reach that. */
bool lookups_reach(struct lookups *lookups, uint32_t table);

/* The datapath's number for one of the kernel's tables. */
uint32_t lookups_table(uint32_t table);

#endif /* TPPD_LOOKUPS_H */
