/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The kernel's next-hop objects. With nexthop_compat_mode off, a route names one
 * and does not repeat its gateways.
 */
#ifndef TPPD_HOP_OBJECTS_H
#define TPPD_HOP_OBJECTS_H

#include "uplinks.h"

void hop_objects_init(struct set *objects);
/* Takes an RTM_NEWNEXTHOP. Sets `changed` if routes may already go by it. */
int hop_objects_update(struct set *objects, const struct nlmsghdr *nlh,
		       bool *changed, struct tpp_error *err);
/* Writes up to `room` next hops of the object with this ID. Returns how many. */
size_t hop_objects_expand(const struct set *objects, uint32_t id,
			  struct next_hop *hops, size_t room);

#endif /* TPPD_HOP_OBJECTS_H */
