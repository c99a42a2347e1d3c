// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Routes and bridge entries: from the kernel's messages, and into words. */
#include <netinet/in.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include <tpp/memmap.h>
#include <tpp/units.h>

#include "addresses.h"
#include "base/channel.h"
#include "entries.h"

/* The layout of TPP_A_ENTRY_KEY for a bridge entry. */
#define KEY_MAC_LEN 6
#define KEY_VLAN 6
#define KEY_BRIDGE 8

static void add_hop(struct entry_report *report, uint32_t ifindex,
		    uint32_t weight, const struct nlattr **attrs)
{
	const struct nlattr *via = attrs[RTA_VIA];
	struct next_hop *hop = &report->hops[report->hop_count++];

	*hop = (struct next_hop){ .ifindex = ifindex, .weight = weight };
	if (!address_of_attr(hop->gateway, attrs[RTA_GATEWAY]) && via)
		address_widen(
			hop->gateway,
			(const struct rtvia *)mnl_attr_get_payload(via) + 1,
			mnl_attr_get_payload_len(via) - sizeof(struct rtvia));
}

static void add_hops(struct entry_report *report,
		     const struct nlattr *multipath)
{
	const struct rtnexthop *hop = mnl_attr_get_payload(multipath);
	int left = mnl_attr_get_payload_len(multipath);

	while (left >= (int)sizeof(*hop) && RTNH_OK(hop, left) &&
	       report->hop_count < ENTRY_MAX_HOPS) {
		const struct nlattr *attrs[RTA_MAX + 1];

		tpp_attrs_index(hop + 1, hop->rtnh_len - sizeof(*hop), attrs,
				RTA_MAX);
		/* One that has only lost its carrier comes back unannounced. */
		if ((hop->rtnh_flags & (RTNH_F_DEAD | RTNH_F_LINKDOWN)) !=
		    RTNH_F_DEAD)
			add_hop(report, hop->rtnh_ifindex, hop->rtnh_hops + 1,
				attrs);
		left -= RTNH_ALIGN(hop->rtnh_len);
		hop = RTNH_NEXT(hop);
	}
}

/* A VRF's table also has what the local table has for the rest of the box. */
static bool may_forward(const struct rtmsg *rtm)
{
	return (rtm->rtm_family == AF_INET || rtm->rtm_family == AF_INET6) &&
	       !(rtm->rtm_flags & RTM_F_CLONED) &&
	       (rtm->rtm_table == RT_TABLE_MAIN || rtm->rtm_type < RTN_LOCAL ||
		rtm->rtm_type > RTN_MULTICAST);
}

static bool parse_route(struct entry_report *report, const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[RTA_MAX + 1];
	const struct rtmsg *rtm =
		tpp_attrs_of(nlh, sizeof(*rtm), attrs, RTA_MAX);
	struct entry_key *key = &report->key;
	size_t bytes;

	if (!rtm || !may_forward(rtm))
		return false;
	bytes = rtm->rtm_family == AF_INET ? 4 : 16;
	if (!address_of_attr(key->key, attrs[RTA_DST]))
		address_widen(key->key, &in6addr_any, bytes);
	key->len = rtm->rtm_dst_len + (16 - bytes) * 8;
	key->stage = TPP_STAGE_ROUTE;
	key->table = lookups_table(tpp_attr_u32(attrs[RTA_TABLE]));
	report->selective = rtm->rtm_tos || rtm->rtm_src_len;
	report->metric = tpp_attr_u32(attrs[RTA_PRIORITY]);
	report->group = tpp_attr_u32(attrs[RTA_NH_ID]);
	report->type = rtm->rtm_type;
	report->removed = nlh->nlmsg_type == RTM_DELROUTE;
	report->replaces = nlh->nlmsg_flags & NLM_F_REPLACE;
	if (attrs[RTA_MULTIPATH])
		add_hops(report, attrs[RTA_MULTIPATH]);
	else if (attrs[RTA_OIF] && rtm->rtm_type == RTN_UNICAST)
		add_hop(report, tpp_attr_u32(attrs[RTA_OIF]), 1, attrs);
	/* Every device has fe80::/64, and nothing is forwarded by it. */
	return key->key[0] != 0xfe || (key->key[1] & 0xc0) != 0x80;
}

static bool parse_bridged(struct entry_report *report,
			  const struct nlmsghdr *nlh)
{
	const struct nlattr *attrs[NDA_MAX + 1];
	const struct ndmsg *ndm =
		tpp_attrs_of(nlh, sizeof(*ndm), attrs, NDA_MAX);
	uint8_t *key = report->key.key;

	if (!ndm || ndm->ndm_family != AF_BRIDGE ||
	    !tpp_attr_copy(attrs[NDA_LLADDR], key, KEY_MAC_LEN) ||
	    !tpp_attr_copy(attrs[NDA_MASTER], key + KEY_BRIDGE, 4))
		return false;
	tpp_attr_copy(attrs[NDA_VLAN], key + KEY_VLAN, 2);
	report->key.len = 128;
	report->key.stage = TPP_STAGE_BRIDGE;
	report->type = RTN_UNICAST;
	/* Permanent entries are the bridge's own addresses. */
	report->removed = nlh->nlmsg_type == RTM_DELNEIGH ||
			  ndm->ndm_state & NUD_PERMANENT;
	report->replaces = true;
	report->hops[report->hop_count++] =
		(struct next_hop){ .ifindex = ndm->ndm_ifindex, .weight = 1 };
	return true;
}

bool entry_report_parse(struct entry_report *report, const struct nlmsghdr *nlh)
{
	memset(report, 0, offsetof(struct entry_report, hops));
	if (nlh->nlmsg_type == RTM_NEWROUTE || nlh->nlmsg_type == RTM_DELROUTE)
		return parse_route(report, nlh);
	return parse_bridged(report, nlh);
}

__attribute__((format(printf, 2, 3))) static void
append(struct tpp_entry_info *info, const char *format, ...)
{
	size_t len = strlen(info->text), room = sizeof(info->text) - len;
	va_list args;

	va_start(args, format);
	if ((size_t)vsnprintf(info->text + len, room, format, args) >= room)
		memcpy(info->text + sizeof(info->text) - 4, "...", 4);
	va_end(args);
}

static void describe_bridged(struct tpp_entry_info *info,
			     const struct links *links, const uint8_t *key)
{
	uint32_t bridge;
	uint16_t vlan;

	memcpy(&vlan, key + KEY_VLAN, sizeof(vlan));
	memcpy(&bridge, key + KEY_BRIDGE, sizeof(bridge));
	for (int i = 0; i < KEY_MAC_LEN; i++)
		append(info, "%s%02x", i ? ":" : "", key[i]);
	if (vlan)
		append(info, " vlan %u", vlan);
	append(info, " master %s", links_name(links, bridge));
}

static void describe_route(struct tpp_entry_info *info,
			   const struct entry_report *report)
{
	static const char *const types[RTN_MAX + 1] = {
		[RTN_BLACKHOLE] = "blackhole ",
		[RTN_UNREACHABLE] = "unreachable ",
		[RTN_PROHIBIT] = "prohibit ",
		[RTN_THROW] = "throw ",
		[RTN_LOCAL] = "local ",
	};
	const char *type = report->type <= RTN_MAX ? types[report->type] : NULL;
	char text[TPP_TEXT_LEN];

	append(info, "%s%s", type ?: "",
	       tpp_prefix_format(report->key.key, report->key.len, text));
	if (report->key.table)
		append(info, " table %u", report->key.table);
	if (report->metric)
		append(info, " metric %u", report->metric);
	if (report->group)
		append(info, " nhid %u", report->group);
}

void entry_describe(struct tpp_entry_info *info, const struct links *links,
		    const struct entry_report *report)
{
	info->text[0] = '\0';
	if (report->key.stage == TPP_STAGE_BRIDGE)
		describe_bridged(info, links, report->key.key);
	else
		describe_route(info, report);
	for (size_t i = 0; i < report->hop_count; i++) {
		const struct next_hop *hop = &report->hops[i];
		char text[TPP_TEXT_LEN];

		if (report->hop_count > 1)
			append(info, " nexthop");
		if (memcmp(hop->gateway, &in6addr_any, sizeof(hop->gateway)) !=
		    0)
			append(info, " via %s",
			       tpp_ip_format(hop->gateway, text));
		append(info, " dev %s", links_name(links, hop->ifindex));
		if (hop->weight > 1)
			append(info, " weight %u", hop->weight);
	}
}
