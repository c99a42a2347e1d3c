/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Items found by key and walked in the order they came. An item starts with a
 * struct set_node, and its key, which is compared as bytes, comes next.
 */
#ifndef TPPD_SET_H
#define TPPD_SET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

#define SET_KEY_MAX 48

struct set_node {
	TAILQ_ENTRY(set_node) link;
	uint32_t key_size;
	bool stale; /* not seen since set_mark_stale() */
};

struct set {
	TAILQ_HEAD(, set_node) items;
	void *tree;
	size_t count;
	size_t item_size;
	size_t key_size;
};

void set_init(struct set *set, size_t item_size, size_t key_size);
/* Frees every item. A set that is all zeros may be cleared too. */
void set_clear(struct set *set);

void *set_find(const struct set *set, const void *key);
/* Finds the item, or adds it zeroed; it is not stale. NULL without memory. */
void *set_get(struct set *set, const void *key);
/* Frees the item. */
void set_remove(struct set *set, void *item);

void set_mark_stale(struct set *set);

/* The item after `item`, or the first after NULL. */
void *set_next(const struct set *set, const void *item);

/* The body may remove `item`. */
#define set_for_each(type, item, set)                           \
	for (type *item = set_next(set, NULL), *item##_next;    \
	     item && (item##_next = set_next(set, item), true); \
	     item = item##_next)

#endif /* TPPD_SET_H */
