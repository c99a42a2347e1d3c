/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Numbers the routes that packets can reach, and the bridges' learnt addresses.
 *
 * An entry keeps its ID for as long as it forwards the same way, even through a
 * restart: see numbers.h. Of the routes
 * to one prefix, the datapath is given the one with the lowest metric. IDs are
 * handed out in turn, so one that is freed is not soon seen again. Past
 * TPP_MAX_ENTRIES, further entries have no ID.
 */
#ifndef TPPD_ENTRIES_H
#define TPPD_ENTRIES_H

#include "lookups.h"
#include "next_hops.h"

#define ENTRY_MAX_HOPS 64

/* It has no padding, since it is compared as bytes. */
struct entry_key {
	uint8_t key[16];
	uint8_t len;
	uint8_t stage;
	uint16_t zero;
	uint32_t table; /* as the datapath numbers it */
};

/* What one message from the kernel says. */
struct entry_report {
	struct entry_key key;
	uint32_t metric;
	uint32_t group; /* the nexthop object, if it uses one */
	uint8_t type; /* RTN_* */
	bool removed;
	bool selective; /* it depends on the source or the TOS too */
	bool replaces; /* whatever had this key and metric */
	size_t hop_count;
	struct next_hop hops[ENTRY_MAX_HOPS];
};

/* False if the message is about nothing that we number. */
bool entry_report_parse(struct entry_report *report,
			const struct nlmsghdr *nlh);
void entry_describe(struct tpp_entry_info *info, const struct links *links,
		    const struct entry_report *report);

struct entries {
	struct set set;
	struct datapath *dp;
	const struct links *links;
	struct uplinks *uplinks;
	struct next_hops *next_hops;
	struct lookups *lookups;
	struct set hop_objects;
	bool met_selective;
	size_t count;
	bool routes_doubtful; /* only a dump can tell; the reader clears it */
	uint8_t used_ids[TPP_MAX_ENTRIES / 8 + 1];
};

/* `entries` starts zeroed. */
void entries_init(struct entries *entries, struct datapath *dp,
		  struct uplinks *uplinks, struct next_hops *next_hops,
		  struct lookups *lookups);
void entries_clear(struct entries *entries);

/* Takes a route or neighbour message; `live` unless it comes from a dump. */
int entries_update(struct entries *entries, const struct nlmsghdr *nlh,
		   bool live, struct tpp_error *err);
/* Takes an RTM_NEWNEXTHOP. */
int entries_note_object(struct entries *entries, const struct nlmsghdr *nlh,
			bool live, struct tpp_error *err);
/* Before a dump of those, as the kernel deletes some without a word. */
void entries_forget_objects(struct entries *entries);
/* Around a dump of one stage: what it did not mention is gone. */
void entries_mark_stale(struct entries *entries, uint8_t stage);
void entries_sweep(struct entries *entries, uint8_t stage);

/* `leaf` is as in the route's group. It may call entries_set_leaf(). */
typedef void (*multipath_fn)(const struct entry_key *key, uint32_t leaf,
			     void *arg);

void entries_each_multipath(const struct entries *entries, multipath_fn fn,
			    void *arg);
/*
 * Moves a multipath route to the group for this leaf, until its next hops change.
 * Returns that group, or 0 if the route stays where it was.
 */
uint32_t entries_set_leaf(struct entries *entries, const struct entry_key *key,
			  uint32_t leaf);

int entries_list(const struct entries *entries, const struct links *links,
		 tpp_entry_fn fn, void *arg);

#endif /* TPPD_ENTRIES_H */
