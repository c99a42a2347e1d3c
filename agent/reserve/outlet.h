/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * An output port whose root qdisc is ours, for as long as it has lanes.
 *
 * We displace only what we can put back as it was: the kernel's default, or a
 * plain TBF, whose rate and limit we then keep to. The TBF is noted in a file
 * beside the control socket, so that it is not lost if tppd is killed.
 */
#ifndef TPPD_RESERVE_OUTLET_H
#define TPPD_RESERVE_OUTLET_H

#include "division.h"
#include "tc.h"

/* All that the qdisc is made from. It has no padding. */
struct outlet_settings {
	uint64_t rate;
	uint32_t limit; /* of best-effort traffic */
	uint32_t frame;
	struct division division;
};

struct outlet {
	struct tc_device dev;
	bool slotted; /* or else HTB */
	bool paced; /* rated flows rely on the qdisc that it has */
	uint64_t capacity; /* as configured; or 0 */
	struct outlet_settings wanted;

	bool taken;
	uint64_t inherited_at;
	bool sparing; /* an earlier tppd's classes, until they have emptied */
	struct tc_root displaced;
	struct outlet_settings applied;
};

/*
 * outlet.c. Makes the port follow `wanted.division`, even if its qdisc has been
 * replaced meanwhile. Takes over from an earlier tppd without losing a packet.
 */
int outlet_enforce(struct outlet *outlet, struct tpp_error *err);
/* If the root is ours, or an earlier tppd's, puts back what was there. */
void outlet_restore(struct outlet *outlet);

/* htb.c and slotted.c: `fresh` makes the root, which is otherwise changed. */
int htb_program(const struct outlet *outlet, bool fresh, struct tpp_error *err);
int slotted_program(const struct outlet *outlet, struct tpp_error *err);

#endif /* TPPD_RESERVE_OUTLET_H */
