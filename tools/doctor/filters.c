// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The tc filters on a device, and what each does with a packet that it matches. */
#include <arpa/inet.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <stdio.h>

#include "base/private.h"
#include "cli/cli.h"
#include "hooks.h"

/* Above every attribute that is read here. */
#define MAX_ATTR 15

/* How the parameters of every action but police begin. */
struct action_head {
	tc_gen;
};

struct kind_attr {
	const char *kind;
	unsigned int attr;
};

static const struct kind_attr action_lists[] = {
	{ "basic", TCA_BASIC_ACT },
	{ "bpf", TCA_BPF_ACT },
	{ "flower", TCA_FLOWER_ACT },
	{ "fw", TCA_FW_ACT },
	{ "matchall", TCA_MATCHALL_ACT },
	{ "u32", TCA_U32_ACT },
	{ 0 },
};

/* Each one's TCA_*_PARMS, which would take a header apiece. */
static const struct kind_attr action_heads[] = {
	{ "connmark", 1 }, { "csum", 1 }, { "ct", 1 },	   { "gact", 2 },
	{ "mirred", 2 },   { "nat", 1 },  { "sample", 2 }, { "skbedit", 2 },
	{ "vlan", 2 },	   { 0 },
};

/* NULL for a kind that the table lacks. */
static const struct nlattr *pick(const struct kind_attr *table,
				 const char *kind, const struct nlattr **attrs)
{
	for (; table->kind; table++)
		if (!strcmp(table->kind, kind))
			return attrs[table->attr];
	return NULL;
}

/* A dropped packet goes nowhere, so ours misses nothing by it. */
static bool is_harmless(int verdict)
{
	return verdict == TC_ACT_UNSPEC || verdict == TC_ACT_SHOT;
}

/* One that cannot be read is taken to leave the verdict to the next. */
static int action_verdict(const struct nlattr *action)
{
	const struct nlattr *attrs[MAX_ATTR + 1], *options[MAX_ATTR + 1];
	struct action_head head = { .action = TC_ACT_PIPE };
	const char *kind;

	tpp_attrs_nested(action, attrs, MAX_ATTR);
	tpp_attrs_nested(attrs[TCA_ACT_OPTIONS], options, MAX_ATTR);
	kind = tpp_attr_string(attrs[TCA_ACT_KIND]);
	/* That for packets within the rate. */
	if (!strcmp(kind, "police"))
		return (int)tpp_attr_u32(options[TCA_POLICE_RESULT]);
	tpp_attr_copy(pick(action_heads, kind, options), &head, sizeof(head));
	return head.action;
}

/* A match ends the packet's way through the filters, unless an action says not. */
static bool actions_are_harmless(const struct nlattr *list)
{
	const struct nlattr *actions[TCA_ACT_MAX_PRIO + 1];
	int verdict = TC_ACT_PIPE;

	tpp_attrs_nested(list, actions, TCA_ACT_MAX_PRIO);
	for (int i = 0; i <= TCA_ACT_MAX_PRIO && verdict == TC_ACT_PIPE; i++)
		if (actions[i])
			verdict = action_verdict(actions[i]);
	return is_harmless(verdict);
}

static bool filter_is_harmless(const char *kind, const struct nlattr **options)
{
	struct tc_u32_sel selector = { 0 };

	if (!strcmp(kind, "bpf") &&
	    tpp_attr_u32(options[TCA_BPF_FLAGS]) & TCA_BPF_FLAG_ACT_DIRECT)
		return hooks_program_continues(
			tpp_attr_u32(options[TCA_BPF_ID]));
	if (!strcmp(kind, "u32")) {
		/* Its tables, and the links between them, are listed too. */
		tpp_attr_copy(options[TCA_U32_SEL], &selector,
			      sizeof(selector));
		if (!(selector.flags & TC_U32_TERMINAL))
			return true;
	}
	return actions_are_harmless(pick(action_lists, kind, options));
}

/* The kernel lists a chain's filters in the order that they run. */
static int take_filter(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[MAX_ATTR + 1], *options[MAX_ATTR + 1];
	const struct tcmsg *tc =
		tpp_attrs_of(nlh, sizeof(*tc), attrs, MAX_ATTR);
	struct hook_walk *walk = arg;
	const char *kind;

	/* One without a handle only heads those of its priority. */
	if (!tc || !tc->tcm_handle || tpp_attr_u32(attrs[TCA_CHAIN]) ||
	    TC_H_MIN(tc->tcm_info) == htons(ETH_P_ARP) || walk->found)
		return 0;
	kind = tpp_attr_string(attrs[TCA_KIND]);
	tpp_attrs_nested(attrs[TCA_OPTIONS], options, MAX_ATTR);
	walk->found =
		!strcmp(kind, "bpf") &&
		hooks_name_is_ours(tpp_attr_string(options[TCA_BPF_NAME]));
	if (walk->found || *walk->obstacle || filter_is_harmless(kind, options))
		return 0;
	walk->priority = TC_H_MAJ(tc->tcm_info) >> 16;
	snprintf(walk->obstacle, sizeof(walk->obstacle),
		 "the %s filter of priority %u", kind, walk->priority);
	return 0;
}

int hooks_walk_filters(struct hook_walk *walk, struct tpp_channel *rtnetlink)
{
	_Alignas(struct nlmsghdr) char buf[64] = { 0 };
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct tcmsg *tc = mnl_nlmsg_put_extra_header(nlh, sizeof(*tc));
	struct tpp_error err;

	if (walk->found)
		return 0;
	nlh->nlmsg_type = RTM_GETTFILTER;
	nlh->nlmsg_flags = NLM_F_DUMP;
	tc->tcm_ifindex = (int)walk->ifindex;
	tc->tcm_parent = TC_H_MAKE(
		TC_H_CLSACT, walk->egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS);
	return tpp_channel_ask(rtnetlink, nlh, take_filter, walk, &err);
}
