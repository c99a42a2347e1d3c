// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Managed flows: their tables, and tppd's plans and pacers. */
#include <linux/vmalloc.h>

#include "command.h"
#include "../core/base/plans.h"

bool tpp_flows_obtain(struct tpp_net *tn)
{
	if (!tn->flow_tables)
		smp_store_release(&tn->flow_tables,
				  __vmalloc(sizeof(*tn->flow_tables),
					    GFP_KERNEL_ACCOUNT | __GFP_ZERO));
	return tn->flow_tables;
}

int tpp_cmd_plan_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_plan plan;
	const char *why;

	if (!tn->flow_tables)
		return tpp_refuse(info, -ENOENT,
				  "a plan needs a rule that rates or balances");
	nla_memcpy(&plan, info->attrs[TPP_A_PLAN], sizeof(plan));
	why = tpp_plan_store(&tn->sw, tn->flow_tables->plans, &plan,
			     ktime_get_ns());
	return why ? tpp_refuse(info, -EINVAL, why) : 0;
}

int tpp_cmd_pacing_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_pacing_change change;
	struct tpp_dev *td;
	const char *why;

	nla_memcpy(&change, info->attrs[TPP_A_PACING], sizeof(change));
	td = tpp_dev_find(tn, change.ifindex);
	if (!td)
		return tpp_refuse(info, -ENODEV,
				  "the device is no port; see 'tpp port list'");
	why = tpp_pacer_change(&td->pacer, &change);
	return why ? tpp_refuse(info, -EINVAL, why) : 0;
}

static bool routed_fill(struct sk_buff *skb, const struct tpp_flow_entry *flow)
{
	return nla_put_u32(skb, TPP_A_FLOW_ROUTE_RULE,
			   flow->to.key.route_rule) ||
	       nla_put_u32(skb, TPP_A_FLOW_ROUTE, flow->route) ||
	       nla_put_u32(skb, TPP_A_FLOW_PACKETS, flow->packets) ||
	       nla_put_u64_64bit(skb, TPP_A_FLOW_STARTED, flow->started,
				 TPP_A_FLOW_PAD) ||
	       nla_put_u64_64bit(skb, TPP_A_FLOW_LAST, flow->last,
				 TPP_A_FLOW_PAD);
}

static bool flow_fill(struct sk_buff *skb, struct tpp_net *tn,
		      unsigned long index, void *item)
{
	const struct tpp_flow_entry *flow = item;
	const struct tpp_plan_key *key = &flow->to.key;

	return nla_put(skb, TPP_A_FLOW_SRC, sizeof(key->local), key->local) ||
	       nla_put(skb, TPP_A_FLOW_DST, sizeof(key->remote), key->remote) ||
	       nla_put_u16(skb, TPP_A_FLOW_SPORT, flow->sport) ||
	       nla_put_u16(skb, TPP_A_FLOW_DPORT, flow->dport) ||
	       nla_put_u8(skb, TPP_A_FLOW_PROTO, flow->proto) ||
	       nla_put_u32(skb, TPP_A_FLOW_IFINDEX, key->ifindex) ||
	       nla_put_u32(skb, TPP_A_FLOW_RATE_RULE, key->rate_rule) ||
	       nla_put_u32(skb, TPP_A_FLOW_BALANCE_RULE, key->balance_rule) ||
	       nla_put_u8(skb, TPP_A_FLOW_PATH, flow->path) ||
	       nla_put_u16(skb, TPP_A_FLOW_TAG, flow->tag) ||
	       nla_put_u32(skb, TPP_A_FLOW_MOVES, flow->moves) ||
	       nla_put_u64_64bit(skb, TPP_A_FLOW_BYTES, flow->bytes,
				 TPP_A_FLOW_PAD) ||
	       (key->route_rule && routed_fill(skb, flow));
}

/* Flows keep their places, so one that lasts the dump is listed once. */
int tpp_cmd_flow_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	u64 now = ktime_get_ns();

	for (; tn->flow_tables && dump->cursor < TPP_MAX_FLOWS;
	     dump->cursor++) {
		struct tpp_flow_set *set =
			&tn->flow_tables->flows[dump->cursor / TPP_WAYS];
		struct tpp_flow_entry *flow =
			&set->flow[dump->cursor % TPP_WAYS];

		if (set->hash[dump->cursor % TPP_WAYS] &&
		    tpp_flow_has_rule(flow) && !tpp_flow_idle(flow, now) &&
		    tpp_dump_item(dump, tn, flow_fill, flow))
			return -EMSGSIZE;
	}
	return 0;
}
