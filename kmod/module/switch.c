// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A namespace's settings and counters. */
#include "command.h"
#include "../core/host/check.h"

int tpp_cmd_switch_get(struct tpp_net *tn, struct genl_info *info)
{
	static const struct tpp_switch unset = {
		.flags = TPP_SWITCH_DEFAULT_FLAGS,
		.reply_rate = TPP_DEFAULT_REPLY_RATE,
		.overlays.list = TPP_DEFAULT_OVERLAYS,
	};
	const struct tpp_switch *sw = tn ? &tn->sw : &unset;
	struct sk_buff *reply = tpp_reply_new(info);

	if (!reply)
		return tpp_no_memory(info);
	nla_put_u32(reply, TPP_A_SWITCH_ID, sw->id);
	nla_put_u32(reply, TPP_A_SWITCH_FLAGS, sw->flags);
	nla_put_u32(reply, TPP_A_SWITCH_TCP_ROOM, sw->tcp_room);
	nla_put_u32(reply, TPP_A_SWITCH_REPLY_RATE, sw->reply_rate);
	nla_put_u32(reply, TPP_A_SWITCH_DROP_RATE, sw->drop_rate);
	nla_put_string(reply, TPP_A_SWITCH_NAME, (const char *)sw->name);
	nla_put_u32(reply, TPP_A_SWITCH_INSTANCE, sw->instance);
	nla_put(reply, TPP_A_SWITCH_OVERLAYS, sizeof(sw->overlays.list),
		&sw->overlays.list);
	nla_put_u8(reply, TPP_A_SWITCH_DATAPATH, TPP_DATAPATH_KMOD);
	nla_put_u32(reply, TPP_A_SWITCH_RULES,
		    tn && tn->rule_tables ? tn->rule_tables->table.count : 0);
	return tpp_reply_send(info, reply);
}

int tpp_cmd_switch_set(struct tpp_net *tn, struct genl_info *info)
{
	struct nlattr **attr = info->attrs;
	struct tpp_switch *sw = &tn->sw;
	u32 flags = tpp_attr_u32(attr[TPP_A_SWITCH_FLAGS], sw->flags);
	u32 room = tpp_attr_u32(attr[TPP_A_SWITCH_TCP_ROOM], sw->tcp_room);
	u32 rate = tpp_attr_u32(attr[TPP_A_SWITCH_REPLY_RATE], sw->reply_rate);
	u32 drops = tpp_attr_u32(attr[TPP_A_SWITCH_DROP_RATE], sw->drop_rate);
	const char *why = tpp_check_switch(flags & ~TPP_SWITCH_F_PAUSED, room,
					   rate, drops);
	struct tpp_overlays overlays = sw->overlays.list;
	int err;

	if (attr[TPP_A_SWITCH_OVERLAYS])
		nla_memcpy(&overlays, attr[TPP_A_SWITCH_OVERLAYS],
			   sizeof(overlays));
	why = why ?: tpp_check_overlays(&overlays);
	if (why)
		return tpp_refuse(info, -EINVAL, why);
	err = tpp_drops_set_rate(tn, drops);
	if (err)
		return tpp_refuse(
			info, err,
			"cannot trace drops; the kernel needs CONFIG_TRACEPOINTS");
	WRITE_ONCE(sw->id, tpp_attr_u32(attr[TPP_A_SWITCH_ID], sw->id));
	if (attr[TPP_A_SWITCH_NAME])
		strscpy_pad((char *)sw->name, nla_data(attr[TPP_A_SWITCH_NAME]),
			    sizeof(sw->name));
	WRITE_ONCE(sw->flags, flags);
	WRITE_ONCE(sw->tcp_room, room);
	WRITE_ONCE(sw->reply_rate, rate);
	tpp_overlays_set(&sw->overlays, &overlays);
	return 0;
}

static u64 counter_sum(struct tpp_net *tn, enum tpp_counter counter)
{
	u64 sum = 0;
	int i;

	for_each_possible_cpu(i) {
		const struct tpp_cpu *cpu = per_cpu_ptr(tn->cpu, i);

		/* The core counts a result when its batch may yet be lost. */
		sum += counter == TPP_CNT_REPORTED ?
			       READ_ONCE(cpu->reported) :
			       READ_ONCE(cpu->work.counters[counter]);
	}
	return sum;
}

static bool counter_fill(struct sk_buff *skb, struct tpp_net *tn,
			 unsigned long counter, void *unused)
{
#define X_NAME(symbol, name, ...) name,
	static const char *const names[] = { TPP_COUNTERS(X_NAME) };

	return nla_put_string(skb, TPP_A_COUNTER_NAME, names[counter]) ||
	       nla_put_u64_64bit(skb, TPP_A_COUNTER_VALUE,
				 tn ? counter_sum(tn, counter) : 0,
				 TPP_A_COUNTER_PAD);
}

int tpp_cmd_counter_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	for (; dump->cursor < TPP_CNT_COUNT; dump->cursor++)
		if (tpp_dump_item(dump, tn, counter_fill, NULL))
			return -EMSGSIZE;
	return 0;
}
