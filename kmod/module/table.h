/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A bounded hash table that can also be listed. Packets look up under RCU and
 * may add; only the holder of the namespace's mutex deletes, so that it can
 * also walk the list and sleep.
 */
#ifndef TPP_TABLE_H
#define TPP_TABLE_H

#include <linux/rhashtable.h>

#include "../core/base/state.h"

/* The first member of what a table holds. The key follows it directly. */
struct tpp_item {
	struct rhash_head node;
	struct list_head list;
	struct rcu_head rcu;
} __aligned(8);

struct tpp_table {
	struct rhashtable hash;
	struct list_head items; /* oldest first */
	spinlock_t lock; /* of changes */
	u32 count;
	u32 limit;
	u32 changes;
};

#define TPP_TABLE_PARAMS(len)                                   \
	((const struct rhashtable_params){                      \
		.head_offset = offsetof(struct tpp_item, node), \
		.key_offset = sizeof(struct tpp_item),          \
		.key_len = (len),                               \
		.automatic_shrinking = true,                    \
	})

#define tpp_table_find(table, key)                  \
	rhashtable_lookup_fast(&(table)->hash, key, \
			       TPP_TABLE_PARAMS(sizeof(*(key))))

int tpp_table_init(struct tpp_table *table, u16 key_len, u32 limit);
void tpp_table_destroy(struct tpp_table *table);
/* Takes a kmalloc()ed item; on -EEXIST, -ENOSPC or -ENOMEM, frees it. */
int tpp_table_add(struct tpp_table *table, struct tpp_item *item);
void tpp_table_delete(struct tpp_table *table, struct tpp_item *item);
/* The item after `item`, or with NULL the first; NULL past the last. */
void *tpp_table_next(struct tpp_table *table, struct tpp_item *item);
void *tpp_table_previous(struct tpp_table *table, struct tpp_item *item);

/* `pos` may be deleted on the way. */
#define tpp_table_for_each(pos, next, table)                          \
	for (pos = tpp_table_next(table, NULL);                       \
	     pos && (next = tpp_table_next(table, &pos->item), true); \
	     pos = next)

/* A table of prefixes: a lookup tries each length that is in use. */
#define TPP_PREFIX_LENGTHS 129

struct tpp_lpm {
	struct tpp_table table;
	DECLARE_BITMAP(lengths, TPP_PREFIX_LENGTHS);
	u32 of_len[TPP_PREFIX_LENGTHS];
};

struct tpp_prefix_key {
	union tpp_addr addr;
	u32 len;
	u32 table; /* of a route */
};

struct tpp_prefix {
	struct tpp_item item;
	struct tpp_prefix_key key;
	struct tpp_entry entry; /* in the copy of routes and bridge entries */
};

struct tpp_prefix *tpp_lpm_find(struct tpp_lpm *lpm, u32 table,
				const union tpp_addr *addr, u32 shortest);
int tpp_lpm_add(struct tpp_lpm *lpm, const struct tpp_prefix_key *key,
		const struct tpp_entry *entry);
void tpp_lpm_delete(struct tpp_lpm *lpm, struct tpp_prefix *prefix);
void tpp_prefix_key_set(struct tpp_prefix_key *key, const union tpp_addr *addr,
			u32 len);

#endif /* TPP_TABLE_H */
