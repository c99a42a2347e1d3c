/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Overrides: the forwarding entries that programs write. See
 * docs/reference/overrides.md.
 */
#ifndef TPP_CORE_OVERRIDE_TABLE_H
#define TPP_CORE_OVERRIDE_TABLE_H

#include "state.h"

struct tpp_override {
	union tpp_addr
		addr; /* where its probe went; bits past `len` mean nothing */
	__u64 until;
	__u64 written;
	__u32 ifindex; /* of the port */
	__u32 vrf; /* the ifindex of the one that its probe was in; or 0 */
	__u16 app;
	__u8 len;
	__u8 hop; /* of its probe */
	__u32 pad;
};

#define TPP_MOVED_SETS 4096
#define TPP_MOVED_WAYS 4

/* Programs write the entries, under the switch's lock. Packets take no lock. */
struct tpp_overrides {
	__u32 used; /* none from here up has ever been written */
	__u32 pad;
	struct tpp_override entry[TPP_MAX_OVERRIDES];
	/* The flows that they lately moved: see steer/override.h. */
	__u64 moved[TPP_MOVED_SETS][TPP_MOVED_WAYS];
};

/* Whether `app` may write them. It may be NULL. */
TPP_FUNC int tpp_may_override(const struct tpp_app *app)
{
	__u32 held = 0;

	if (!app)
		return false;
	for (__u32 i = 0; i < TPP_MAX_GRANTS && i < tpp_once(app->count); i++) {
		const struct tpp_grant *g = &app->grants[i];
		/* Without a branch, as in tpp_app_access(). */
		__u64 outside = ((__u64)g->first - TPP_OVERRIDE_BASE) |
				((__u64)TPP_OVERRIDE_ADDR(LEASE) - g->first) |
				((__u64)g->last - TPP_OVERRIDE_ADDR(LEASE));

		tpp_pin(outside);
		held |= g->access & ((outside >> 63) - 1);
	}
	return !!(held & TPP_ACCESS_WRITE);
}

#ifndef __bpf__
/* For a listing: copies entry `i`, with only its prefix, if its lease lasts. */
static inline bool tpp_override_copy(const struct tpp_overrides *table, __u32 i,
				     __u64 now, struct tpp_override *copy)
{
	__u64 until = tpp_once(table->entry[i].until);

	if (now >= until)
		return false;
	tpp_read_barrier();
	*copy = table->entry[i];
	copy->until = until;
	for (__u32 bit = copy->len; bit < 128; bit++)
		copy->addr.byte[bit / 8] &= ~(0x80 >> bit % 8);
	return true;
}

static inline __u32 tpp_override_ms_left(const struct tpp_override *entry,
					 __u64 now)
{
	return (__u32)tpp_div(entry->until - now, TPP_NS_PER_MS);
}
#endif

#endif /* TPP_CORE_OVERRIDE_TABLE_H */
