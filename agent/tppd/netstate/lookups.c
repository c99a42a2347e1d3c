// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the policy rules, and keeps the datapath's lookups in line with them. */
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include "addresses.h"
#include "base/channel.h"
#include "lookups.h"

/* Debian 12's headers are older than these. */
enum {
	RULE_DSCP = 25,
	RULE_FLOW_LABEL,
	RULE_FLOW_LABEL_MASK,
	RULE_SPORT_MASK,
	RULE_DPORT_MASK,
	RULE_DSCP_MASK,
	RULE_KNOWN,
	RULE_ATTRS = 64
};

#define WHOLE_DSCP 0x3f
#define OLD_TOS_DSCP 0x07 /* all that IPv4's `tos` compares */

struct policy_rule {
	struct set_node node;
	uint32_t position;
	uint32_t priority;
	struct tpp_lookup lookup;
	char in_name[16];
	bool for_vrfs;
	bool own_only; /* `unseen` is something that forwarded packets lack */
	const char *unseen; /* what it uses that we cannot follow; or NULL */
};

void lookups_init(struct lookups *lookups, struct links *links)
{
	lookups->links = links;
	set_init(&lookups->rules, sizeof(struct policy_rule), sizeof(uint32_t));
}

void lookups_clear(struct lookups *lookups)
{
	set_clear(&lookups->rules);
	lookups_init(lookups, lookups->links);
}

uint32_t lookups_table(uint32_t table)
{
	return table == RT_TABLE_MAIN ? TPP_TABLE_MAIN : table;
}

static uint8_t read_prefix(__u64 *to, const struct nlattr *attr, uint8_t len,
			   uint8_t skipped)
{
	return len && address_of_attr((uint8_t *)to, attr) ? skipped + len : 0;
}

static void read_tests(struct tpp_lookup *to, const struct fib_rule_hdr *hdr,
		       const struct nlattr **attrs)
{
	uint8_t skipped = hdr->family == AF_INET ? TPP_V4_PREFIX_LEN : 0;
	uint32_t suppressed = UINT32_MAX;

	to->family = hdr->family == AF_INET ? 4 : 6;
	to->src_len =
		read_prefix(to->src, attrs[FRA_SRC], hdr->src_len, skipped);
	to->dst_len =
		read_prefix(to->dst, attrs[FRA_DST], hdr->dst_len, skipped);
	to->mark = tpp_attr_u32(attrs[FRA_FWMARK]);
	to->mark_mask = tpp_attr_u32(attrs[FRA_FWMASK]);
	tpp_attr_copy(attrs[FRA_IP_PROTO], &to->proto, sizeof(to->proto));
	tpp_attr_copy(attrs[FRA_SPORT_RANGE], to->sport, sizeof(to->sport));
	tpp_attr_copy(attrs[FRA_DPORT_RANGE], to->dport, sizeof(to->dport));
	to->dscp = hdr->tos >> 2;
	if (to->dscp)
		to->dscp_mask = skipped ? OLD_TOS_DSCP : WHOLE_DSCP;
	if (tpp_attr_copy(attrs[RULE_DSCP], &to->dscp, sizeof(to->dscp)) &&
	    !tpp_attr_copy(attrs[RULE_DSCP_MASK], &to->dscp_mask,
			   sizeof(to->dscp_mask)))
		to->dscp_mask = WHOLE_DSCP;
	tpp_attr_copy(attrs[FRA_SUPPRESS_PREFIXLEN], &suppressed,
		      sizeof(suppressed));
	if (suppressed <= 128U - skipped)
		to->shortest = skipped + suppressed + 1;
	if (hdr->flags & FIB_RULE_INVERT)
		to->flags |= TPP_LOOKUP_F_INVERT;
	if (hdr->action != FR_ACT_TO_TBL)
		to->flags |= TPP_LOOKUP_F_STOP;
}

/* Returns whether the ports have a mask, in which case `range` is to take any. */
static bool drop_masked(__u16 *range, const struct nlattr *attr)
{
	uint16_t mask;

	if (!tpp_attr_copy(attr, &mask, sizeof(mask)) || mask == UINT16_MAX)
		return false;
	range[0] = range[1] = 0;
	return true;
}

static void find_unseen(struct policy_rule *rule,
			const struct fib_rule_hdr *hdr,
			const struct nlattr **attrs)
{
	struct fib_rule_uid_range users = { 0 };

	if (drop_masked(rule->lookup.sport, attrs[RULE_SPORT_MASK]))
		rule->unseen = "a mask of ports";
	if (drop_masked(rule->lookup.dport, attrs[RULE_DPORT_MASK]))
		rule->unseen = "a mask of ports";
	for (int i = RULE_KNOWN; i <= RULE_ATTRS; i++)
		if (attrs[i])
			rule->unseen = "a test that is newer than this tppd";
	if (attrs[RULE_FLOW_LABEL_MASK])
		rule->unseen = "flowlabel";
	if (attrs[FRA_TUN_ID])
		rule->unseen = "tun_id";
	if (attrs[FRA_SUPPRESS_IFGROUP])
		rule->unseen = "suppress_ifgroup";
	if (hdr->action == FR_ACT_GOTO)
		rule->unseen = "goto";
	if (tpp_attr_copy(attrs[FRA_UID_RANGE], &users, sizeof(users)))
		rule->unseen = "uidrange";
	if (attrs[FRA_OIFNAME])
		rule->unseen = "oif";
	/* A forwarded packet counts as root's. */
	rule->own_only = attrs[FRA_OIFNAME] || users.start;
}

int lookups_add(struct lookups *lookups, const struct nlmsghdr *nlh,
		struct tpp_error *err)
{
	const struct nlattr *attrs[RULE_ATTRS + 1];
	const struct fib_rule_hdr *hdr =
		tpp_attrs_of(nlh, sizeof(*hdr), attrs, RULE_ATTRS);
	uint32_t position = lookups->rules.count;
	struct policy_rule *rule;

	/* What the local table takes is not forwarded. */
	if (!hdr || (hdr->family != AF_INET && hdr->family != AF_INET6) ||
	    hdr->action == FR_ACT_NOP ||
	    tpp_attr_u32(attrs[FRA_TABLE]) == RT_TABLE_LOCAL)
		return 0;
	rule = set_get(&lookups->rules, &position);
	if (!rule)
		return out_of_memory(err);
	rule->priority = tpp_attr_u32(attrs[FRA_PRIORITY]);
	rule->lookup.table = lookups_table(tpp_attr_u32(attrs[FRA_TABLE]));
	rule->for_vrfs = attrs[FRA_L3MDEV];
	strncpy(rule->in_name, tpp_attr_string(attrs[FRA_IIFNAME]),
		sizeof(rule->in_name) - 1);
	read_tests(&rule->lookup, hdr, attrs);
	find_unseen(rule, hdr, attrs);
	return 0;
}

struct compiler {
	const struct links *links;
	struct lookup_list list;
	bool speaks;
	bool full;
};

static void emit(struct compiler *c, const struct tpp_lookup *lookup)
{
	c->full |= c->list.count == TPP_MAX_LOOKUPS;
	if (!c->full)
		c->list.item[c->list.count++] = *lookup;
}

static void require_input(struct tpp_lookup *lookup, uint32_t ifindex)
{
	lookup->flags |= TPP_LOOKUP_F_IN;
	lookup->in_ifindex = ifindex;
}

/* Stops at whatever the rule may match, as far as `lookup` can tell. */
static void give_up(struct compiler *c, const struct policy_rule *rule,
		    struct tpp_lookup lookup, const char *unseen)
{
	bool own_only = rule->own_only && !(lookup.flags & TPP_LOOKUP_F_INVERT);

	if (lookup.flags & TPP_LOOKUP_F_INVERT)
		lookup = (struct tpp_lookup){ .family = lookup.family };
	if (own_only)
		require_input(&lookup, 0);
	lookup.flags |= TPP_LOOKUP_F_STOP;
	emit(c, &lookup);
	if (c->speaks)
		warn_limited(
			"cannot follow IPv%u policy rule %u, which uses %s; %s that it may match have no MatchedEntryID, and keep to ECMP",
			lookup.family, rule->priority, unseen,
			own_only ? "this node's own packets" : "packets");
}

/* Returns what we cannot follow about that, or NULL. */
static const char *name_input(const struct links *links, const char *name,
			      struct tpp_lookup *lookup)
{
	/* No packet comes by a device that is missing. */
	require_input(lookup, strcmp(name, "lo") ? UINT32_MAX : 0);
	set_for_each(struct link, link, &links->set) {
		const struct link *master;

		if (!lookup->in_ifindex ||
		    strcmp(link->port.info.name, name) != 0)
			continue;
		master = links_find(links, link->place.master);
		if (master && master->place.table) {
			lookup->in_ifindex = master->ifindex;
			return "the iif of a VRF's member";
		}
		lookup->in_ifindex = link->ifindex;
	}
	return NULL;
}

static void compile_rule(struct compiler *c, const struct policy_rule *rule)
{
	struct tpp_lookup lookup = rule->lookup;
	const char *unseen = rule->unseen;

	if (*rule->in_name)
		unseen = name_input(c->links, rule->in_name, &lookup) ?: unseen;
	if (rule->for_vrfs &&
	    (lookup.flags & (TPP_LOOKUP_F_IN | TPP_LOOKUP_F_INVERT)))
		unseen = "l3mdev with iif or not";
	if (unseen) {
		give_up(c, rule, lookup, unseen);
		return;
	}
	if (!rule->for_vrfs) {
		emit(c, &lookup);
		return;
	}
	set_for_each(struct link, link, &c->links->set) {
		if (!link->place.table)
			continue;
		require_input(&lookup, link->ifindex);
		lookup.table = lookups_table(link->place.table);
		emit(c, &lookup);
	}
}

static void compile(struct compiler *c, const struct lookups *lookups)
{
	c->list.count = 0;
	c->full = false;
	set_for_each(struct policy_rule, rule, &lookups->rules)
		compile_rule(c, rule);
	if (c->full && c->speaks)
		warn_limited(
			"cannot follow more than %d policy rules and VRFs, IPv4 and IPv6 together; packets that need the rest have no MatchedEntryID, and keep to ECMP",
			TPP_MAX_LOOKUPS);
}

/* Whether the main table alone gives the same, as with the rules that Linux starts with. */
static bool is_plain(const struct lookups *lookups)
{
	for (uint32_t i = 0; i < lookups->list.count; i++) {
		const struct tpp_lookup *item = &lookups->list.item[i];
		struct tpp_lookup plain = { .family = item->family };

		if (item->table == RT_TABLE_DEFAULT && !lookups->uses_default)
			continue;
		if (memcmp(item, &plain, sizeof(plain)) != 0)
			return false;
	}
	return true;
}

/* The count changes with the last, so that no packet meets one that is unset. */
static void tell(struct lookups *lookups, uint32_t before)
{
	struct datapath *dp = lookups->links->dp;
	uint32_t count = lookups->sent ? lookups->list.count : 0;
	struct tpp_error err;
	uint32_t i = 0;

	do {
		struct tpp_lookup lookup = lookups->list.item[i];

		lookup.index = i++;
		lookup.count = i < count ? before : count;
		if (dp->ops->lookup_set(dp, &lookup, &err)) {
			warn_limited("cannot follow policy rules or VRFs: %s",
				     err.message);
			return;
		}
	} while (i < count);
}

bool lookups_settle(struct lookups *lookups)
{
	uint32_t before = lookups->sent ? lookups->list.count : 0;
	struct compiler c = { .links = lookups->links };
	bool changed;

	compile(&c, lookups);
	changed = c.list.count != lookups->list.count ||
		  memcmp(c.list.item, lookups->list.item,
			 c.list.count * sizeof(*c.list.item)) != 0;
	if (changed) {
		c.speaks = true;
		compile(&c, lookups);
		lookups->list = c.list;
	}
	lookups->sent = !is_plain(lookups);
	if (lookups->sent ? changed || !before : before)
		tell(lookups, before);
	return changed;
}

bool lookups_reach(struct lookups *lookups, uint32_t table)
{
	if (table == TPP_TABLE_MAIN)
		return true;
	if (table == RT_TABLE_DEFAULT && !lookups->uses_default) {
		lookups->uses_default = true;
		lookups_settle(lookups);
	}
	for (uint32_t i = 0; i < lookups->list.count; i++)
		if (lookups->list.item[i].table == table &&
		    !(lookups->list.item[i].flags & TPP_LOOKUP_F_STOP))
			return true;
	return false;
}
