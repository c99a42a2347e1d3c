/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An output port whose root qdisc is ours, for as long as anything is reserved
 * there. It keeps to the rate and limit of a TBF that it has displaced.
 */
#ifndef TPPD_RESERVE_EGRESS_H
#define TPPD_RESERVE_EGRESS_H

#include "partition.h"
#include "qdisc/roots.h"

/* All that the qdisc is made from. It has no padding. */
struct egress_settings {
	uint64_t rate;
	uint32_t limit; /* of best-effort traffic */
	uint32_t frame;
	struct partition partition;
};

struct egress {
	struct roots *roots;
	struct tc_device dev;
	bool slotted; /* or else HTB */
	uint64_t capacity; /* as configured; or 0 */
	struct egress_settings wanted;

	bool taken;
	uint64_t inherited_at;
	bool sparing; /* an earlier tppd's classes, until they have emptied */
	struct tc_root displaced;
	struct egress_settings applied;
};

/*
 * egress.c. Makes the port follow `wanted.partition`, even if its qdisc has been
 * replaced meanwhile. Takes over from an earlier tppd without losing a packet.
 */
int egress_enforce(struct egress *egress, struct tpp_error *err);
/* If the root is ours, or an earlier tppd's, puts back what was there. */
void egress_restore(struct egress *egress);

/* htb.c and slotted.c: `fresh` makes the root, which is otherwise changed. */
int htb_program(const struct egress *egress, bool fresh, struct tpp_error *err);
int slotted_program(const struct egress *egress, struct tpp_error *err);

#endif /* TPPD_RESERVE_EGRESS_H */
