// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Listing the forwarding entries that programs have written. */
#include "command.h"

struct listed {
	struct tpp_override entry;
	u64 now;
};

static bool override_fill(struct sk_buff *skb, struct tpp_net *tn,
			  unsigned long index, void *item)
{
	const struct listed *listed = item;
	const struct tpp_override *entry = &listed->entry;

	return nla_put(skb, TPP_A_OVERRIDE_ADDR, sizeof(entry->addr),
		       &entry->addr) ||
	       nla_put_u8(skb, TPP_A_OVERRIDE_LEN, entry->len) ||
	       nla_put_u32(skb, TPP_A_OVERRIDE_IFINDEX, entry->ifindex) ||
	       nla_put_u32(skb, TPP_A_OVERRIDE_VRF, entry->vrf) ||
	       nla_put_u16(skb, TPP_A_OVERRIDE_APP, entry->app) ||
	       nla_put_u32(skb, TPP_A_OVERRIDE_LEASE,
			   tpp_override_ms_left(entry, listed->now));
}

int tpp_cmd_override_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	struct listed listed = { .now = ktime_get_ns() };

	for (; dump->cursor < TPP_MAX_OVERRIDES; dump->cursor++)
		if (tpp_override_copy(&tn->overrides, dump->cursor, listed.now,
				      &listed.entry) &&
		    tpp_dump_item(dump, tn, override_fill, &listed))
			return -EMSGSIZE;
	return 0;
}
