/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* One entry of the kernel's neighbour tables. */
#ifndef TPPD_NEIGHBOUR_H
#define TPPD_NEIGHBOUR_H

#include "base/channel.h"

/*
 * Sets `mac` if the kernel has resolved the address on that device. What we steer
 * passes its tables by, so this also has it check an entry that is stale or absent.
 */
void neighbour_resolve(struct tpp_channel *queries, uint32_t ifindex,
		       const uint8_t addr[16], uint8_t mac[6]);

#endif /* TPPD_NEIGHBOUR_H */
