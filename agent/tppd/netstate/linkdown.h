/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Unless told otherwise, Linux goes on hashing flows to a next hop that has lost
 * its carrier, and they then wait for ARP where no hook of ours sees them. So
 * uplinks get ignore_routes_with_linkdown for as long as we choose among them.
 */
#ifndef TPPD_LINKDOWN_H
#define TPPD_LINKDOWN_H

#include "links.h"

/* `devices` is ours to use, and starts zeroed. */
void linkdown_ignore(struct set *devices, const struct links *links,
		     uint32_t ifindex);
/* Puts back what we changed. */
void linkdown_restore(struct set *devices, const struct links *links);

#endif /* TPPD_LINKDOWN_H */
