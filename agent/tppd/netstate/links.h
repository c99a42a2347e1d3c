/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The namespace's devices, and which of them are ports.
 *
 * links.c follows the kernel's devices. ports.c gives each the role that the
 * configuration or a client asks for, bridges.c finds its bridge, and stacks.c
 * the devices over and under it. Changes only accumulate here until
 * ports_settle() brings the datapath in line with them.
 */
#ifndef TPPD_LINKS_H
#define TPPD_LINKS_H

#include <linux/netlink.h>

#include "changes.h"
#include "common/set.h"
#include "config/config.h"
#include "datapath/datapath.h"
#include "numbers.h"
#include "ovs/ovsdb.h"

/* A device's place among others, as the kernel tells it. */
struct link_place {
	uint32_t master; /* of any kind; or 0 */
	uint32_t parent; /* of a VLAN or macvlan, if in this namespace */
	uint32_t table; /* of a VRF */
	uint32_t
		fresh_packets; /* it makes them itself, as a NIC or a tap does */
	enum tpp_stacking stacking;
	enum port_kind kind; /* by its own master alone */
};

struct link {
	struct set_node node;
	uint32_t ifindex;
	bool ethernet;
	bool is_bridge; /* Linux's or Open vSwitch's */
	struct link_place place;
	bool is_upper; /* as core/base/upper.h means it */
	bool renamed; /* or moved: not matched against the configuration since */
	bool attached;
	bool failed; /* the datapath refused it; tried again when it changes */
	bool capacity_known;
	uint64_t capacity; /* the shaper's or the link's */
	size_t order; /* of its entry in the configuration */
	uint32_t openflow_number; /* 0 unless it is to go by that */
	struct port_spec configured;
	struct port_spec
		wanted; /* the same, unless a client changed it since */
	struct datapath_port port; /* as it should be */
	struct datapath_port applied; /* as the datapath has it */
};

struct links {
	struct set set;
	struct datapath *dp;
	struct ovsdb *ovsdb;
	struct net_changes changes; /* of entries too */
	struct numbers *numbers; /* the same */
	const struct config *config; /* NULL at first */
	size_t attached;
	bool restack; /* stacks_settle() has work to do */
	/* Whoever acts on one of these clears it. */
	bool changed;
	bool names_changed;
	bool routes_doubtful; /* routes may have gone unannounced */
};

void links_init(struct links *links, struct datapath *dp);
/* Takes a link, qdisc, class, filter or statistics message. */
int links_update(struct links *links, const struct nlmsghdr *nlh,
		 struct tpp_error *err);
/* Forgets the devices that a dump left stale. */
void links_sweep(struct links *links);
/* "?" if there is no such device. */
const char *links_name(const struct links *links, uint32_t ifindex);

/*
 * The entry for the bridge that the device is a port of, or NULL. Sets `number`
 * to its OpenFlow number if the entry asks for those, else to 0.
 */
const struct config_bridge *bridges_find(const struct links *links,
					 const struct config *config,
					 const struct link *link,
					 uint32_t *number);
/* Reads OVSDB only while it may have something to say about our devices. */
void bridges_follow(struct links *links);
/* Refuses a configuration that takes some other device for a bridge. */
int bridges_check(const struct links *links, const struct config *config,
		  struct tpp_error *err);

/* NULL for 0, or if there is no such device. */
struct link *links_find(const struct links *links, uint32_t ifindex);

/* The role that a device is to have as a port: its own, or else its VRF's. */
uint8_t stacks_role(const struct links *links, const struct link *link);
/* Sets what other devices say about each port, before the ports are applied. */
void stacks_survey(struct links *links);
/* Tells the datapath of the upper devices, once they have been. */
int stacks_settle(struct links *links, struct tpp_error *err);

/* Refuses a configuration that the present devices cannot follow. */
int ports_check(const struct links *links, const struct config *config,
		struct tpp_error *err);
/* Keeps `config` until the next call. */
int ports_configure(struct links *links, const struct config *config,
		    struct tpp_error *err);
/* Does all it can, and returns the first failure. */
int ports_settle(struct links *links, struct tpp_error *err);
void ports_detach(struct links *links, struct link *link);

/* A client's wish holds until the device's own configuration changes. */
int ports_set(struct links *links, const struct tpp_port_info *info,
	      struct tpp_error *err);
int ports_del(struct links *links, uint32_t ifindex, struct tpp_error *err);

#endif /* TPPD_LINKS_H */
