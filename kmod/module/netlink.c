// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The generic netlink family of uapi/tpp_netlink.h.
 *
 * Generic netlink can check privilege, and whether a command is a dump, but
 * refuses without a word. So we take every request and check those here.
 */
#include <linux/rtnetlink.h>
#include <net/sock.h>

#include "command.h"

#define ADDR_POLICY NLA_POLICY_EXACT_LEN(sizeof(union tpp_addr))

/* clang-format off */
static const struct nla_policy NONE_policy[2];

static const struct nla_policy SWITCH_SET_policy[] = {
	[TPP_A_SWITCH_ID]		= { .type = NLA_U32 },
	[TPP_A_SWITCH_FLAGS]		= { .type = NLA_U32 },
	[TPP_A_SWITCH_TCP_ROOM]		= { .type = NLA_U32 },
	[TPP_A_SWITCH_REPLY_RATE]	= { .type = NLA_U32 },
	[TPP_A_SWITCH_DROP_RATE]	= { .type = NLA_U32 },
	[TPP_A_SWITCH_NAME]		= { .type = NLA_NUL_STRING, .len = TPP_SWITCH_NAME_LEN - 1 },
	[TPP_A_SWITCH_OVERLAYS]		= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_overlays)),
};

static const struct nla_policy PORT_SET_policy[] = {
	[TPP_A_PORT_IFINDEX]	= { .type = NLA_U32 },
	[TPP_A_PORT_ROLE]	= { .type = NLA_U8 },
	[TPP_A_PORT_NUMBER]	= { .type = NLA_U16 },
	[TPP_A_PORT_CAPACITY]	= { .type = NLA_U64 },
	[TPP_A_PORT_FILTERED]	= { .type = NLA_U32 },
};

static const struct nla_policy PORT_DEL_policy[] = {
	[TPP_A_PORT_IFINDEX]	= { .type = NLA_U32 },
};

static const struct nla_policy RULE_ADD_policy[] = {
	[TPP_A_RULE_ID]		= { .type = NLA_U32 },
	[TPP_A_RULE_MATCH]	= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_match)),
	[TPP_A_RULE_PROGRAM]	= { .type = NLA_BINARY },
	[TPP_A_RULE_SAMPLE]	= { .type = NLA_U32 },
	[TPP_A_RULE_PRIORITY]	= { .type = NLA_U32 },
	[TPP_A_RULE_CARRIER]	= { .type = NLA_U8 },
	[TPP_A_RULE_INTERVAL]	= { .type = NLA_U32 },
	[TPP_A_RULE_ACTION]	= { .type = NLA_U8 },
	[TPP_A_RULE_FLAGS]	= { .type = NLA_U32 },
	[TPP_A_RULE_SOCKET]	= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_flow_id)),
};

static const struct nla_policy RULE_DEL_policy[] = {
	[TPP_A_RULE_ID]		= { .type = NLA_U32 },
};

static const struct nla_policy APP_SET_policy[] = {
	[TPP_A_APP_ID]		= { .type = NLA_U16 },
	[TPP_A_APP_NAME]	= { .type = NLA_NUL_STRING },
	[TPP_A_APP_GRANTS]	= { .type = NLA_BINARY },
};

static const struct nla_policy APP_DEL_policy[] = {
	[TPP_A_APP_ID]		= { .type = NLA_U16 },
};

static const struct nla_policy PREFIX_policy[] = {
	[TPP_A_PREFIX_ADDR]	= ADDR_POLICY,
	[TPP_A_PREFIX_LEN]	= { .type = NLA_U8 },
};

static const struct nla_policy ENTRY_SET_policy[] = {
	[TPP_A_ENTRY_STAGE]	= { .type = NLA_U8 },
	[TPP_A_ENTRY_KEY]	= ADDR_POLICY,
	[TPP_A_ENTRY_LEN]	= { .type = NLA_U8 },
	[TPP_A_ENTRY_ID]	= { .type = NLA_U32 },
	[TPP_A_ENTRY_CLOCK]	= { .type = NLA_U64 },
	[TPP_A_ENTRY_GROUP]	= NLA_POLICY_MAX(NLA_U32, TPP_MAX_GROUPS - 1),
	[TPP_A_ENTRY_TABLE]	= { .type = NLA_U32 },
	[TPP_A_ENTRY_THROWS]	= NLA_POLICY_MAX(NLA_U32, 1),
};

static const struct nla_policy ENTRY_DEL_policy[] = {
	[TPP_A_ENTRY_STAGE]	= { .type = NLA_U8 },
	[TPP_A_ENTRY_KEY]	= ADDR_POLICY,
	[TPP_A_ENTRY_LEN]	= { .type = NLA_U8 },
	[TPP_A_ENTRY_TABLE]	= { .type = NLA_U32 },
};

static const struct nla_policy LOOKUP_SET_policy[] = {
	[TPP_A_LOOKUP]		= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_lookup)),
};

static const struct nla_policy ROUTE_SET_policy[] = {
	[TPP_A_ROUTE]		= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_route)),
};

static const struct nla_policy ROUTE_PLAN_SET_policy[] = {
	[TPP_A_ROUTE_PLAN]		= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_route_plan)),
};

static const struct nla_policy PLAN_SET_policy[] = {
	[TPP_A_PLAN]		= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_plan)),
};

static const struct nla_policy PACING_SET_policy[] = {
	[TPP_A_PACING]		= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_pacing_change)),
};

static const struct nla_policy TE_SET_policy[] = {
	[TPP_A_TE_SETTINGS]	= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_te)),
};

static const struct nla_policy GROUP_SET_policy[] = {
	[TPP_A_TE_GROUP]	= NLA_POLICY_EXACT_LEN(sizeof(struct tpp_group)),
};

struct command {
	tpp_action_fn *action;
	tpp_dump_fn *dump;
	const char *refusal; /* of a command that we know and do not serve */
	const char *needs_text;
	u32 needs; /* attributes, a bit each */
	bool stateless; /* it only reads, and answers before any change */
	bool rtnl;
};

#define A(name) BIT(TPP_A_##name)
#define NEEDS(bits, text) \
	.needs = (bits), .needs_text = "an attribute is missing: the command needs " text

/* X(command, policy, fields of struct command) */
#define COMMANDS(X) \
	X(SWITCH_GET, NONE, .action = tpp_cmd_switch_get, .stateless = true) \
	X(SWITCH_SET, SWITCH_SET, .action = tpp_cmd_switch_set) \
	X(PORT_SET, PORT_SET, .action = tpp_cmd_port_set, .rtnl = true, \
	  NEEDS(A(PORT_IFINDEX) | A(PORT_ROLE), "IFINDEX and ROLE")) \
	X(PORT_DEL, PORT_DEL, .action = tpp_cmd_port_del, .rtnl = true, \
	  NEEDS(A(PORT_IFINDEX), "IFINDEX")) \
	X(PORT_GET, NONE, .dump = tpp_cmd_port_get) \
	X(RULE_ADD, RULE_ADD, .action = tpp_cmd_rule_add, \
	  NEEDS(A(RULE_PROGRAM), "PROGRAM")) \
	X(RULE_DEL, RULE_DEL, .action = tpp_cmd_rule_del, NEEDS(A(RULE_ID), "ID")) \
	X(RULE_GET, NONE, .dump = tpp_cmd_rule_get) \
	X(APP_SET, APP_SET, .action = tpp_cmd_app_set, \
	  NEEDS(A(APP_ID) | A(APP_NAME), "ID and NAME")) \
	X(APP_DEL, APP_DEL, .action = tpp_cmd_app_del, NEEDS(A(APP_ID), "ID")) \
	X(APP_GET, NONE, .dump = tpp_cmd_app_get) \
	X(PREFIX_ADD, PREFIX, .action = tpp_cmd_prefix_add, \
	  NEEDS(A(PREFIX_ADDR) | A(PREFIX_LEN), "ADDR and LEN")) \
	X(PREFIX_DEL, PREFIX, .action = tpp_cmd_prefix_del, \
	  NEEDS(A(PREFIX_ADDR) | A(PREFIX_LEN), "ADDR and LEN")) \
	X(PREFIX_GET, NONE, .dump = tpp_cmd_prefix_get) \
	X(PEER_GET, NONE, .dump = tpp_cmd_peer_get) \
	X(OVERRIDE_GET, NONE, .dump = tpp_cmd_override_get) \
	X(COUNTER_GET, NONE, .dump = tpp_cmd_counter_get, .stateless = true) \
	X(ENTRY_SET, ENTRY_SET, .action = tpp_cmd_entry_set, \
	  NEEDS(A(ENTRY_STAGE) | A(ENTRY_KEY) | A(ENTRY_LEN) | A(ENTRY_ID), \
		"STAGE, KEY, LEN and ID")) \
	X(ENTRY_DEL, ENTRY_DEL, .action = tpp_cmd_entry_del, \
	  NEEDS(A(ENTRY_STAGE), "STAGE")) \
	X(WATCH, NONE, .refusal = "the module sends results to its multicast group; join that") \
	X(RESULTS, NONE, .refusal = "results are an event, not a request") \
	X(ENTRY_GET, NONE, .refusal = "only tppd lists routes and bridge entries; start it") \
	X(PLAN_SET, PLAN_SET, .action = tpp_cmd_plan_set, NEEDS(A(PLAN), "PLAN")) \
	X(PACING_SET, PACING_SET, .action = tpp_cmd_pacing_set, NEEDS(A(PACING), "PACING")) \
	X(FLOW_GET, NONE, .dump = tpp_cmd_flow_get) \
	X(PATH_GET, NONE, .refusal = "only tppd knows the paths; start it") \
	X(LEASE_SET, NONE, .refusal = "only tppd sets a flow's rate and path; start it") \
	X(NAME_GET, NONE, .refusal = "only tppd keeps other switches' names; start it") \
	X(PROCESS_GET, NONE, .refusal = "only tppd finds a flow's process; start it") \
	X(TE_SET, TE_SET, .action = tpp_cmd_te_set, NEEDS(A(TE_SETTINGS), "SETTINGS")) \
	X(TE_GET, NONE, .action = tpp_cmd_te_get, .stateless = true) \
	X(GROUP_SET, GROUP_SET, .action = tpp_cmd_group_set, NEEDS(A(TE_GROUP), "GROUP")) \
	X(ROUTE_SET, ROUTE_SET, .action = tpp_cmd_route_set, NEEDS(A(ROUTE), "ROUTE")) \
	X(ROUTE_PLAN_SET, ROUTE_PLAN_SET, .action = tpp_cmd_route_plan_set, NEEDS(A(ROUTE_PLAN), "ROUTE_PLAN")) \
	X(LOOKUP_SET, LOOKUP_SET, .action = tpp_cmd_lookup_set, NEEDS(A(LOOKUP), "LOOKUP"))

#define X_COMMAND(name, attrs, ...) [TPP_CMD_##name] = { __VA_ARGS__ },
#define X_OP(name, attrs, ...) \
	{ .cmd = TPP_CMD_##name, .doit = serve_action, .dumpit = serve_dump, \
	  .policy = attrs##_policy, .maxattr = ARRAY_SIZE(attrs##_policy) - 1 },
/* clang-format on */

static const struct command commands[] = { COMMANDS(X_COMMAND) };

static const struct genlmsghdr *header_of(const struct nlmsghdr *nlh)
{
	return nlmsg_data(nlh);
}

/* The policy has refused any attribute whose type would not fit a bit. */
static const char *check_attributes(const struct nlmsghdr *nlh,
				    const struct command *command)
{
	const struct nlattr *attr;
	u32 seen = 0;
	int left;

	nlmsg_for_each_attr(attr, nlh, GENL_HDRLEN, left)
	{
		u32 bit = BIT(nla_type(attr) % 32);

		if (seen & bit)
			return "an attribute comes twice";
		seen |= bit;
	}
	return command->needs & ~seen ? command->needs_text : NULL;
}

static int check_request(const struct nlmsghdr *nlh, bool dump,
			 const char **why)
{
	const struct command *command = &commands[header_of(nlh)->cmd];

	*why = "the protocol's version must be 1";
	if (header_of(nlh)->version != TPP_GENL_VERSION)
		return -EPROTONOSUPPORT;
	*why = command->refusal;
	if (*why)
		return -EOPNOTSUPP;
	if (dump != !!command->dump)
		*why = dump ? "the command is no dump; leave out NLM_F_DUMP" :
			      "the command is a dump; set NLM_F_DUMP";
	else
		*why = check_attributes(nlh, command);
	return *why ? -EINVAL : 0;
}

static int run_action(const struct command *command, struct tpp_net *tn,
		      struct genl_info *info)
{
	int err;

	if (command->rtnl)
		rtnl_lock();
	mutex_lock(&tn->lock);
	err = command->action(tn, info);
	mutex_unlock(&tn->lock);
	if (command->rtnl) {
		rtnl_unlock();
		/* A port has its capacity by the time that we answer. */
		flush_work(&tn->speeds);
	}
	return err;
}

static int serve_action(struct sk_buff *skb, struct genl_info *info)
{
	const struct command *command = &commands[info->genlhdr->cmd];
	struct net *net = genl_info_net(info);
	struct tpp_net *tn;
	const char *why;
	int err = check_request(info->nlhdr, false, &why);

	if (err)
		return tpp_refuse(info, err, why);
	if (command->stateless) {
		tn = tpp_net_find(net);
		return tn ? run_action(command, tn, info) :
			    command->action(NULL, info);
	}
	if (!netlink_ns_capable(skb, net->user_ns, CAP_NET_ADMIN))
		return tpp_refuse(
			info, -EPERM,
			"changes need root (CAP_NET_ADMIN); use sudo");
	tn = tpp_net_obtain(net);
	return tn ? run_action(command, tn, info) : tpp_no_memory(info);
}

static int serve_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct command *command = &commands[header_of(cb->nlh)->cmd];
	struct tpp_net *tn = tpp_net_find(sock_net(skb->sk));
	struct tpp_dump dump = { skb, cb, cb->args[0] };
	int err = check_request(cb->nlh, true, &cb->extack->_msg);

	if (err)
		return err;
	if (tn) {
		if (command->dump == tpp_cmd_port_get)
			flush_work(&tn->speeds);
		mutex_lock(&tn->lock);
		err = command->dump(tn, &dump);
		mutex_unlock(&tn->lock);
	} else if (command->stateless) {
		err = command->dump(NULL, &dump);
	}
	cb->args[0] = dump.cursor;
	return err && skb->len ? skb->len : err;
}

static const struct genl_ops operations[] = { COMMANDS(X_OP) };

static const struct genl_multicast_group groups[] = {
	[TPP_GROUP_RESULTS] = { .name = TPP_GENL_RESULTS_GROUP,
				.flags = GENL_MCAST_CAP_NET_ADMIN },
	[TPP_GROUP_SIGNALS] = { .name = TPP_GENL_SIGNALS_GROUP,
				.flags = GENL_MCAST_CAP_NET_ADMIN },
};

struct genl_family tpp_family __ro_after_init = {
	.name = TPP_GENL_NAME,
	.version = TPP_GENL_VERSION,
	.netnsok = true,
	.parallel_ops = true,
	.module = THIS_MODULE,
	.ops = operations,
	.n_ops = ARRAY_SIZE(operations),
	.mcgrps = groups,
	.n_mcgrps = ARRAY_SIZE(groups),
};

#define REPLY_SIZE 128

struct sk_buff *tpp_reply_new(struct genl_info *info)
{
	struct sk_buff *reply = genlmsg_new(REPLY_SIZE, GFP_KERNEL);

	if (reply)
		genlmsg_put_reply(reply, info, &tpp_family, 0,
				  info->genlhdr->cmd);
	return reply;
}

int tpp_reply_send(struct genl_info *info, struct sk_buff *reply)
{
	nlmsg_end(reply, nlmsg_hdr(reply));
	return genlmsg_reply(reply, info);
}

int tpp_dump_item(struct tpp_dump *dump, struct tpp_net *tn, tpp_fill_fn *fill,
		  void *item)
{
	struct netlink_callback *cb = dump->cb;
	void *message = genlmsg_put(dump->skb, NETLINK_CB(cb->skb).portid,
				    cb->nlh->nlmsg_seq, &tpp_family,
				    NLM_F_MULTI, header_of(cb->nlh)->cmd);

	if (!message)
		return -EMSGSIZE;
	if (fill(dump->skb, tn, dump->cursor, item)) {
		genlmsg_cancel(dump->skb, message);
		return -EMSGSIZE;
	}
	genl_dump_check_consistent(cb, message);
	genlmsg_end(dump->skb, message);
	return 0;
}

/* Netlink takes a sequence number of 0 to mean that there is none. */
static void dump_note_changes(struct tpp_dump *dump, u32 changes)
{
	dump->cb->seq = changes << 1 | 1;
}

int tpp_dump_array(struct tpp_dump *dump, struct tpp_net *tn, tpp_fill_fn *fill,
		   struct xarray *array, u32 changes)
{
	void *item;

	dump_note_changes(dump, changes);
	xa_for_each_start(array, dump->cursor, item, dump->cursor)
		if (tpp_dump_item(dump, tn, fill, item))
			return -EMSGSIZE;
	return 0;
}

int tpp_dump_table(struct tpp_dump *dump, struct tpp_net *tn, tpp_fill_fn *fill,
		   struct tpp_table *table)
{
	struct tpp_item *item = tpp_table_next(table, NULL);

	dump_note_changes(dump, READ_ONCE(table->changes));
	for (unsigned long i = 0; item;
	     i++, item = tpp_table_next(table, item)) {
		if (i < dump->cursor)
			continue;
		if (tpp_dump_item(dump, tn, fill, item))
			return -EMSGSIZE;
		dump->cursor++;
	}
	return 0;
}
