/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Tells the datapath this box's own addresses. */
#ifndef TPPD_ADDRESSES_H
#define TPPD_ADDRESSES_H

#include <linux/netlink.h>

#include "common/set.h"
#include "datapath/datapath.h"

struct addresses {
	struct set assigned; /* each address of each device */
	struct set distinct; /* keyed by the address, 16 bytes */
	struct datapath *dp;
};

void addresses_init(struct addresses *addresses, struct datapath *dp);
void addresses_clear(struct addresses *addresses);
/* Takes an RTM_NEWADDR or RTM_DELADDR. */
int addresses_update(struct addresses *addresses, const struct nlmsghdr *nlh,
		     struct tpp_error *err);
/* Forgets the assignments that a dump left stale. */
void addresses_sweep(struct addresses *addresses);

/* Widens an address of either family to 16 bytes. False if it is neither. */
bool address_widen(uint8_t to[16], const void *from, size_t len);
bool address_of_attr(uint8_t to[16], const struct nlattr *attr);

#endif /* TPPD_ADDRESSES_H */
