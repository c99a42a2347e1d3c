// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A namespace's traffic engineering: its settings, and tppd's groups. */
#include "command.h"
#include "../core/base/te_settings.h"

int tpp_cmd_te_get(struct tpp_net *tn, struct genl_info *info)
{
	static const struct tpp_te off;
	struct sk_buff *reply = tpp_reply_new(info);

	if (!reply)
		return tpp_no_memory(info);
	nla_put(reply, TPP_A_TE_SETTINGS, sizeof(off), tn ? &tn->sw.te : &off);
	return tpp_reply_send(info, reply);
}

int tpp_cmd_te_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_te te;
	const char *why;

	nla_memcpy(&te, info->attrs[TPP_A_TE_SETTINGS], sizeof(te));
	why = tpp_check_te(&te);
	if (why)
		return tpp_refuse(info, -EINVAL, why);
	if (tpp_te_features(&te) && !tpp_flows_obtain(tn))
		return tpp_no_memory(info);
	tpp_te_store(&tn->sw, &te);
	return 0;
}

int tpp_cmd_group_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_group group;
	const char *why;

	if (!tpp_flows_obtain(tn))
		return tpp_no_memory(info);
	nla_memcpy(&group, info->attrs[TPP_A_TE_GROUP], sizeof(group));
	why = tpp_group_store(&tn->sw, tn->flow_tables->groups, &group,
			      ktime_get_ns());
	return why ? tpp_refuse(info, -EINVAL, why) : 0;
}
