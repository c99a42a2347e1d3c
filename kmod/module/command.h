/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Between the netlink family and the handlers of its commands. A handler runs
 * under the namespace's mutex, on attributes that have the right sizes and
 * include those that the command needs.
 */
#ifndef TPP_COMMAND_H
#define TPP_COMMAND_H

#include "module.h"

/* `why` is a constant sentence. */
static inline int tpp_refuse(struct genl_info *info, int err, const char *why)
{
	if (info->extack)
		info->extack->_msg = why;
	return err;
}

static inline int tpp_no_memory(struct genl_info *info)
{
	return tpp_refuse(info, -ENOMEM, "the kernel is out of memory");
}

static inline u32 tpp_attr_u32(const struct nlattr *attr, u32 otherwise)
{
	return attr ? nla_get_u32(attr) : otherwise;
}

static inline u64 tpp_attr_u64(const struct nlattr *attr)
{
	return attr ? nla_get_u64(attr) : 0;
}

/* An empty reply with room for a few numbers, or NULL. */
struct sk_buff *tpp_reply_new(struct genl_info *info);
int tpp_reply_send(struct genl_info *info, struct sk_buff *reply);

/* One call of a dump. It returns 0 when done, and -EMSGSIZE to go on. */
struct tpp_dump {
	struct sk_buff *skb;
	struct netlink_callback *cb;
	unsigned long cursor; /* kept from call to call */
};

/* Adds one item's attributes, and returns whether they did not fit. */
typedef bool tpp_fill_fn(struct sk_buff *skb, struct tpp_net *tn,
			 unsigned long index, void *item);

int tpp_dump_item(struct tpp_dump *dump, struct tpp_net *tn, tpp_fill_fn *fill,
		  void *item);
int tpp_dump_array(struct tpp_dump *dump, struct tpp_net *tn, tpp_fill_fn *fill,
		   struct xarray *array, u32 changes);
int tpp_dump_table(struct tpp_dump *dump, struct tpp_net *tn, tpp_fill_fn *fill,
		   struct tpp_table *table);

typedef int tpp_action_fn(struct tpp_net *tn, struct genl_info *info);
typedef int tpp_dump_fn(struct tpp_net *tn, struct tpp_dump *dump);

/* `tn` is NULL for these three while the namespace has no state. */
tpp_action_fn tpp_cmd_switch_get, tpp_cmd_te_get;
tpp_dump_fn tpp_cmd_counter_get;

tpp_action_fn tpp_cmd_switch_set;
tpp_action_fn tpp_cmd_port_set, tpp_cmd_port_del;
tpp_action_fn tpp_cmd_rule_add, tpp_cmd_rule_del;
tpp_action_fn tpp_cmd_app_set, tpp_cmd_app_del;
tpp_action_fn tpp_cmd_prefix_add, tpp_cmd_prefix_del;
tpp_action_fn tpp_cmd_entry_set, tpp_cmd_entry_del, tpp_cmd_lookup_set;
tpp_action_fn tpp_cmd_plan_set, tpp_cmd_pacing_set;
tpp_action_fn tpp_cmd_te_set, tpp_cmd_group_set;
tpp_action_fn tpp_cmd_route_set, tpp_cmd_route_plan_set;
tpp_dump_fn tpp_cmd_port_get, tpp_cmd_rule_get, tpp_cmd_app_get;
tpp_dump_fn tpp_cmd_prefix_get, tpp_cmd_peer_get, tpp_cmd_flow_get;
tpp_dump_fn tpp_cmd_override_get;

#endif /* TPP_COMMAND_H */
