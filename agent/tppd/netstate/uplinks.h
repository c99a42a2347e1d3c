/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Traffic engineering's settings, and the groups of uplinks that it chooses
 * among. Multipath routes with the same next hops share a group. While a policy
 * needs them, the datapath has each group with its next hops' MAC addresses.
 */
#ifndef TPPD_UPLINKS_H
#define TPPD_UPLINKS_H

#include "base/channel.h"
#include "links.h"

/* It has no padding, since it is compared as bytes. */
struct next_hop {
	uint8_t gateway[16]; /* zeros if there is none */
	uint32_t ifindex;
	uint32_t weight;
};

struct uplink_group {
	size_t routes;
	uint32_t
		leaf; /* under hula, the switch that its routes lead to; or 0 */
	size_t count;
	struct next_hop hops[TPP_MAX_UPLINKS];
	struct tpp_group told;
	/* The next hops that the log has named, a bit each. */
	uint32_t unusable;
};

struct uplinks {
	struct links *links;
	struct tpp_channel *queries;
	struct tpp_te_info settings;
	struct uplink_group *groups[TPP_MAX_GROUPS]; /* by ID */
	struct set devices; /* for linkdown.h */
	unsigned int last_id;
	bool from_client; /* the settings, and not from the configuration */
	bool stale; /* uplinks_settle() has work to do */
	const char
		*left_out; /* why some route has no group, until that is said */
	bool told; /* the datapath has had every group once */
	/* Called when `settings` have been set. May be NULL. */
	void (*changed)(void *arg);
	void *arg;
};

/* `uplinks` starts zeroed. */
void uplinks_init(struct uplinks *uplinks, struct links *links,
		  struct tpp_channel *queries);
void uplinks_clear(struct uplinks *uplinks);

/* Refuses, by name, what tpp_te_set() may not ask for. */
int uplinks_check(const struct tpp_te_info *settings, struct tpp_error *err);
int uplinks_set(struct uplinks *uplinks, const struct tpp_te_info *settings,
		struct tpp_error *err);

/* The group of a route with these next hops and this leaf; 0 if it can have none. */
uint32_t uplinks_join(struct uplinks *uplinks, const struct next_hop *hops,
		      size_t count, uint32_t leaf);
void uplinks_leave(struct uplinks *uplinks, uint32_t id);
/* Tells the datapath the load of the path to a leaf by one device. */
void uplinks_set_load(struct uplinks *uplinks, uint32_t leaf, uint32_t ifindex,
		      uint16_t load);

/* Takes an RTM_NEWNEIGH or RTM_DELNEIGH. */
void uplinks_note_neighbour(struct uplinks *uplinks,
			    const struct nlmsghdr *nlh);
/* Brings the datapath up to date, if `stale`. */
void uplinks_settle(struct uplinks *uplinks);

#endif /* TPPD_UPLINKS_H */
