// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The prefixes that we stamp to and answer, and the copy of entries. */
#include "command.h"
#include "../core/base/lookups.h"

#define ADDR_BITS 128

bool tpp_prefixes_cover(struct tpp_net *tn, const union tpp_addr *addr)
{
	return tpp_lpm_find(&tn->prefixes, TPP_TABLE_MAIN, addr,
			    tpp_addr_is4(addr) ? TPP_V4_PREFIX_LEN : 0);
}

static int key_read(struct genl_info *info, int addr_attr, int len_attr,
		    struct tpp_prefix_key *key)
{
	u8 len = nla_get_u8(info->attrs[len_attr]);
	union tpp_addr addr;

	if (len > ADDR_BITS)
		return tpp_refuse(info, -EINVAL,
				  "a prefix length must be at most 128");
	nla_memcpy(&addr, info->attrs[addr_attr], sizeof(addr));
	tpp_prefix_key_set(key, &addr, len);
	if (!tpp_addr_equal(&addr, &key->addr))
		return tpp_refuse(
			info, -EINVAL,
			"the address has bits set beyond the prefix length");
	return 0;
}

int tpp_cmd_prefix_add(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_prefix_key key;
	int err = key_read(info, TPP_A_PREFIX_ADDR, TPP_A_PREFIX_LEN, &key);

	if (err)
		return err;
	if (tpp_table_find(&tn->prefixes.table, &key))
		return tpp_refuse(info, -EEXIST, "the prefix is already there");
	err = tpp_lpm_add(&tn->prefixes, &key, NULL);
	if (err == -ENOSPC)
		return tpp_refuse(
			info, err,
			"there are 4096 prefixes, the limit; use wider ones");
	return err ? tpp_no_memory(info) : 0;
}

int tpp_cmd_prefix_del(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_prefix_key key;
	struct tpp_prefix *prefix;
	int err = key_read(info, TPP_A_PREFIX_ADDR, TPP_A_PREFIX_LEN, &key);

	if (err)
		return err;
	prefix = tpp_table_find(&tn->prefixes.table, &key);
	if (!prefix)
		return tpp_refuse(
			info, -ENOENT,
			"there is no such prefix; see 'tpp prefix list'");
	tpp_lpm_delete(&tn->prefixes, prefix);
	tpp_peers_prune(tn);
	return 0;
}

static bool prefix_fill(struct sk_buff *skb, struct tpp_net *tn,
			unsigned long index, void *item)
{
	const struct tpp_prefix_key *key = &((struct tpp_prefix *)item)->key;

	return nla_put(skb, TPP_A_PREFIX_ADDR, sizeof(key->addr), &key->addr) ||
	       nla_put_u8(skb, TPP_A_PREFIX_LEN, key->len);
}

int tpp_cmd_prefix_get(struct tpp_net *tn, struct tpp_dump *dump)
{
	return tpp_dump_table(dump, tn, prefix_fill, &tn->prefixes.table);
}

/* Returns the stage, or a negative errno. */
static int stage_read(struct genl_info *info)
{
	u8 stage = nla_get_u8(info->attrs[TPP_A_ENTRY_STAGE]);

	if (stage >= TPP_TABLES)
		return tpp_refuse(
			info, -EINVAL,
			"the stage must be 0, for bridge entries, or 1, for routes");
	return stage;
}

static int entry_key_read(struct genl_info *info, int stage,
			  struct tpp_prefix_key *key)
{
	u32 table =
		tpp_attr_u32(info->attrs[TPP_A_ENTRY_TABLE], TPP_TABLE_MAIN);
	int err;

	if (!info->attrs[TPP_A_ENTRY_KEY] || !info->attrs[TPP_A_ENTRY_LEN])
		return tpp_refuse(info, -EINVAL,
				  "an entry's KEY and LEN must come together");
	if (stage == TPP_STAGE_BRIDGE &&
	    nla_get_u8(info->attrs[TPP_A_ENTRY_LEN]) != ADDR_BITS)
		return tpp_refuse(info, -EINVAL,
				  "a bridge entry's length must be 128");
	if (stage == TPP_STAGE_BRIDGE && table)
		return tpp_refuse(info, -EINVAL, "only a route has a table");
	err = key_read(info, TPP_A_ENTRY_KEY, TPP_A_ENTRY_LEN, key);
	key->table = table;
	return err;
}

static void stage_changed(struct tpp_net *tn, int i, bool filled)
{
	struct tpp_stage *stage = &tn->sw.stages[i];

	WRITE_ONCE(stage->entries, tn->entries[i].table.count);
	WRITE_ONCE(stage->version, stage->version + 1);
	WRITE_ONCE(stage->filled, filled);
}

int tpp_cmd_entry_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_entry entry = {
		.id = nla_get_u32(info->attrs[TPP_A_ENTRY_ID]),
		.len = nla_get_u8(info->attrs[TPP_A_ENTRY_LEN]),
		.throws = tpp_attr_u32(info->attrs[TPP_A_ENTRY_THROWS], 0),
		.group = tpp_attr_u32(info->attrs[TPP_A_ENTRY_GROUP], 0),
		.clock = tpp_attr_u64(info->attrs[TPP_A_ENTRY_CLOCK]),
	};
	int stage = stage_read(info), err;
	struct tpp_prefix_key key;
	struct tpp_prefix *old;

	err = stage < 0 ? stage : entry_key_read(info, stage, &key);
	if (err)
		return err;
	if (!entry.id)
		return tpp_refuse(info, -EINVAL, "an entry's ID must not be 0");
	old = tpp_table_find(&tn->entries[stage].table, &key);
	if (old)
		old->entry = entry;
	else
		err = tpp_lpm_add(&tn->entries[stage], &key, &entry);
	if (err == -ENOSPC)
		return tpp_refuse(
			info, err,
			"the table holds its limit of 262144 entries");
	if (err)
		return tpp_no_memory(info);
	stage_changed(tn, stage, true);
	return 0;
}

static int entries_flush(struct tpp_net *tn, int stage)
{
	struct tpp_prefix *prefix, *next;

	tpp_table_for_each(prefix, next, &tn->entries[stage].table)
	{
		tpp_lpm_delete(&tn->entries[stage], prefix);
		cond_resched();
	}
	if (stage == TPP_STAGE_ROUTE)
		WRITE_ONCE(tn->sw.lookups, 0);
	stage_changed(tn, stage, false);
	return 0;
}

int tpp_cmd_entry_del(struct tpp_net *tn, struct genl_info *info)
{
	int stage = stage_read(info), err;
	struct tpp_prefix_key key;
	struct tpp_prefix *prefix;

	if (stage < 0)
		return stage;
	if (!info->attrs[TPP_A_ENTRY_KEY] && !info->attrs[TPP_A_ENTRY_LEN])
		return entries_flush(tn, stage);
	err = entry_key_read(info, stage, &key);
	if (err)
		return err;
	prefix = tpp_table_find(&tn->entries[stage].table, &key);
	if (!prefix)
		return tpp_refuse(info, -ENOENT, "there is no such entry");
	tpp_lpm_delete(&tn->entries[stage], prefix);
	stage_changed(tn, stage, true);
	return 0;
}

int tpp_cmd_lookup_set(struct tpp_net *tn, struct genl_info *info)
{
	struct tpp_lookup lookup;
	const char *why;

	nla_memcpy(&lookup, info->attrs[TPP_A_LOOKUP], sizeof(lookup));
	why = tpp_lookup_store(&tn->sw, tn->lookups, &lookup);
	return why ? tpp_refuse(info, -EINVAL, why) : 0;
}
