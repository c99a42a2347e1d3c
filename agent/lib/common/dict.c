// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A chained hash table. Keys come from the network, so the hash is seeded. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/private.h"
#include "core/base/match.h"
#include "dict.h"

#define FIRST_ROOM 64

struct dict_item {
	struct dict_item *next;
	uint64_t hash;
	size_t len;
	char data[]; /* the value, then the key */
};

static uint64_t hash_key(uint64_t hash, const char *key, size_t len)
{
	uint64_t word;

	for (; len >= sizeof(word); key += sizeof(word), len -= sizeof(word)) {
		memcpy(&word, key, sizeof(word));
		hash = tpp_mix(hash, word);
	}
	word = 0;
	memcpy(&word, key, len);
	return tpp_mix(hash, word);
}

static struct dict_item **bucket(const struct dict *dict, uint64_t hash)
{
	return &dict->buckets[hash & (2 * dict->room - 1)];
}

static void link_item(struct dict *dict, struct dict_item *item)
{
	item->next = *bucket(dict, item->hash);
	*bucket(dict, item->hash) = item;
}

static bool grow(struct dict *dict)
{
	size_t room = MAX(2 * dict->room, FIRST_ROOM);
	struct dict_item **items = calloc(3 * room, sizeof(*items));

	if (!items)
		return false;
	if (dict->count)
		memcpy(items, dict->items, dict->count * sizeof(*items));
	else
		dict->seed = tpp_now_ns() ^ (uintptr_t)items;
	free(dict->items);
	dict->items = items;
	dict->buckets = items + room;
	dict->room = room;
	for (size_t i = 0; i < dict->count; i++)
		link_item(dict, items[i]);
	return true;
}

static void *find(const struct dict *dict, const void *key, size_t len,
		  uint64_t hash)
{
	for (struct dict_item *item = *bucket(dict, hash); item;
	     item = item->next)
		if (item->hash == hash && item->len == len &&
		    !memcmp(item->data + dict->value_size, key, len))
			return item->data;
	return NULL;
}

void *dict_find(const struct dict *dict, const void *key, size_t len)
{
	return dict->room ?
		       find(dict, key, len, hash_key(dict->seed, key, len)) :
		       NULL;
}

void *dict_obtain(struct dict *dict, const void *key, size_t len)
{
	struct dict_item *item;
	void *value;
	uint64_t hash;

	if (!dict->room && !grow(dict))
		return NULL;
	hash = hash_key(dict->seed, key, len);
	value = find(dict, key, len, hash);
	if (value)
		return value;
	if (dict->count == dict->max_count ||
	    (dict->count == dict->room && !grow(dict)))
		return NULL;
	item = calloc(1, sizeof(*item) + dict->value_size + len);
	if (!item)
		return NULL;
	item->hash = hash;
	item->len = len;
	memcpy(item->data + dict->value_size, key, len);
	link_item(dict, item);
	dict->items[dict->count++] = item;
	return item->data;
}

void *dict_value(const struct dict *dict, size_t i)
{
	return dict->items[i]->data;
}

void dict_clear(struct dict *dict)
{
	for (size_t i = 0; i < dict->count; i++)
		free(dict->items[i]);
	free(dict->items);
	*dict = (struct dict){ .value_size = dict->value_size,
			       .max_count = dict->max_count };
}
