/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The one owner of ports' root qdiscs. Pacing and reservations each need theirs to
 * be the root, so a port serves one of them at a time.
 *
 * We displace only what we can put back as it was: the kernel's default or, for a
 * reservation, a plain TBF. That is noted in a file beside the control socket, so
 * that it is not lost if tppd is killed.
 */
#ifndef TPPD_ROOTS_H
#define TPPD_ROOTS_H

#include "base/capacity.h"
#include "common/set.h"
#include "tc.h"

#include "datapath/datapath.h"
#include "uapi/tpp_slots.h"

struct roots {
	struct set taken;
};

void roots_init(struct roots *roots);
void roots_free(struct roots *roots);

/*
 * Takes a port whose root is now `found`, for the qdisc with this handle:
 * TPP_PACER_HANDLE or TPP_RESERVED_HANDLE. The caller then puts that there, unless
 * an earlier tppd has, or it can pace with the port's own fq. `displaced`, which
 * may be NULL, gets what the port had before any tppd. -EBUSY names what is in the way.
 */
int root_take(struct roots *roots, const struct tc_device *dev, uint32_t handle,
	      const struct tc_root *found, struct tc_root *displaced,
	      struct tpp_error *err);
/* If the root has that handle, puts back what was there. */
void root_give_back(struct roots *roots, const struct tc_device *dev,
		    uint32_t handle);
/* Does so for each such qdisc of an earlier tppd's that nobody has taken over. */
void roots_sweep(struct roots *roots, uint32_t handle);

/* Whether all of the port's packets pass an fq. */
bool root_is_fq(const struct tc_root *root);
/* The bytes that a TBF queues. */
uint32_t root_tbf_limit(const struct tc_root *root);

#endif /* TPPD_ROOTS_H */
