// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Hash tables, and longest-prefix matching on top of them. */
#include <linux/slab.h>
#include <net/ipv6.h>

#include "table.h"

int tpp_table_init(struct tpp_table *table, u16 key_len, u32 limit)
{
	int err = rhashtable_init(&table->hash, &TPP_TABLE_PARAMS(key_len));

	INIT_LIST_HEAD(&table->items);
	spin_lock_init(&table->lock);
	table->limit = err ? 0 : limit;
	return err;
}

static void item_free(void *item, void *unused)
{
	kfree(item);
}

/* Also takes a zeroed table, or one whose tpp_table_init() failed. */
void tpp_table_destroy(struct tpp_table *table)
{
	if (table->limit)
		rhashtable_free_and_destroy(&table->hash, item_free, NULL);
}

int tpp_table_add(struct tpp_table *table, struct tpp_item *item)
{
	int err = -ENOSPC;

	spin_lock_bh(&table->lock);
	if (table->count < table->limit)
		err = rhashtable_lookup_insert_fast(&table->hash, &item->node,
						    table->hash.p);
	if (!err) {
		list_add_tail(&item->list, &table->items);
		WRITE_ONCE(table->count, table->count + 1);
		WRITE_ONCE(table->changes, table->changes + 1);
	}
	spin_unlock_bh(&table->lock);
	if (err)
		kfree(item);
	return err;
}

void tpp_table_delete(struct tpp_table *table, struct tpp_item *item)
{
	spin_lock_bh(&table->lock);
	rhashtable_remove_fast(&table->hash, &item->node, table->hash.p);
	list_del(&item->list);
	WRITE_ONCE(table->count, table->count - 1);
	WRITE_ONCE(table->changes, table->changes + 1);
	spin_unlock_bh(&table->lock);
	kfree_rcu(item, rcu);
}

static void *step(struct tpp_table *table, struct tpp_item *item, bool older)
{
	struct list_head *at = item ? &item->list : &table->items;

	spin_lock_bh(&table->lock);
	at = older ? at->prev : at->next;
	spin_unlock_bh(&table->lock);
	return at == &table->items ? NULL :
				     list_entry(at, struct tpp_item, list);
}

void *tpp_table_next(struct tpp_table *table, struct tpp_item *item)
{
	return step(table, item, false);
}

void *tpp_table_previous(struct tpp_table *table, struct tpp_item *item)
{
	return step(table, item, true);
}

void tpp_prefix_key_set(struct tpp_prefix_key *key, const union tpp_addr *addr,
			u32 len)
{
	ipv6_addr_prefix((struct in6_addr *)&key->addr,
			 (const struct in6_addr *)addr, len);
	key->len = len;
	key->table = TPP_TABLE_MAIN;
}

struct tpp_prefix *tpp_lpm_find(struct tpp_lpm *lpm, u32 table,
				const union tpp_addr *addr, u32 shortest)
{
	u32 below = TPP_PREFIX_LENGTHS;

	while (below > shortest) {
		u32 len = find_last_bit(lpm->lengths, below);
		struct tpp_prefix_key key;
		struct tpp_prefix *found;

		if (len == below || len < shortest)
			break;
		tpp_prefix_key_set(&key, addr, len);
		key.table = table;
		found = tpp_table_find(&lpm->table, &key);
		if (found)
			return found;
		below = len;
	}
	return NULL;
}

int tpp_lpm_add(struct tpp_lpm *lpm, const struct tpp_prefix_key *key,
		const struct tpp_entry *entry)
{
	struct tpp_prefix *prefix =
		kzalloc(sizeof(*prefix), GFP_KERNEL_ACCOUNT);
	int err;

	if (!prefix)
		return -ENOMEM;
	prefix->key = *key;
	if (entry)
		prefix->entry = *entry;
	err = tpp_table_add(&lpm->table, &prefix->item);
	if (!err && !lpm->of_len[key->len]++)
		set_bit(key->len, lpm->lengths);
	return err;
}

void tpp_lpm_delete(struct tpp_lpm *lpm, struct tpp_prefix *prefix)
{
	if (!--lpm->of_len[prefix->key.len])
		clear_bit(prefix->key.len, lpm->lengths);
	tpp_table_delete(&lpm->table, &prefix->item);
}
