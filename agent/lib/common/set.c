// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A list for walking, indexed by the C library's balanced tree. */
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "set.h"

static int compare(const void *a, const void *b)
{
	const struct set_node *left = a, *right = b;

	return memcmp(left + 1, right + 1, left->key_size);
}

void set_init(struct set *set, size_t item_size, size_t key_size)
{
	*set = (struct set){ .item_size = item_size, .key_size = key_size };
	TAILQ_INIT(&set->items);
}

void set_clear(struct set *set)
{
	tdestroy(set->tree, free);
	set_init(set, set->item_size, set->key_size);
}

void *set_find(const struct set *set, const void *key)
{
	struct {
		struct set_node node;
		char key[SET_KEY_MAX];
	} probe = { .node.key_size = set->key_size };
	void **found;

	memcpy(probe.key, key, set->key_size);
	found = tfind(&probe, &set->tree, compare);
	return found ? *found : NULL;
}

void *set_get(struct set *set, const void *key)
{
	struct set_node *node = set_find(set, key);

	if (node) {
		node->stale = false;
		return node;
	}
	node = calloc(1, set->item_size);
	if (!node)
		return NULL;
	node->key_size = set->key_size;
	memcpy(node + 1, key, set->key_size);
	if (!tsearch(node, &set->tree, compare)) {
		free(node);
		return NULL;
	}
	TAILQ_INSERT_TAIL(&set->items, node, link);
	set->count++;
	return node;
}

void set_remove(struct set *set, void *item)
{
	struct set_node *node = item;

	tdelete(node, &set->tree, compare);
	TAILQ_REMOVE(&set->items, node, link);
	set->count--;
	free(node);
}

void set_mark_stale(struct set *set)
{
	set_for_each(struct set_node, node, set)
		node->stale = true;
}

void *set_next(const struct set *set, const void *item)
{
	const struct set_node *node = item;

	return node ? TAILQ_NEXT(node, link) : TAILQ_FIRST(&set->items);
}
