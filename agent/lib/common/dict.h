/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A table from keys of any length to values of one size. It grows to a limit,
 * keeps the order of arrival, and is only ever emptied whole.
 */
#ifndef COLLECTOR_DICT_H
#define COLLECTOR_DICT_H

#include <stddef.h>
#include <stdint.h>

/* Set the first two and zero the rest. */
struct dict {
	size_t value_size;
	size_t max_count;
	size_t count;
	size_t room; /* of `items`; there are twice as many buckets */
	struct dict_item **items;
	struct dict_item **buckets;
	uint64_t seed;
};

/*
 * The key's value, which is zeroed if new and stays where it is. NULL if there
 * is no room for a new one.
 */
void *dict_obtain(struct dict *dict, const void *key, size_t len);
/* NULL if the key is not there. */
void *dict_find(const struct dict *dict, const void *key, size_t len);
/* For `i` below `count`. */
void *dict_value(const struct dict *dict, size_t i);
void dict_clear(struct dict *dict);

#endif /* COLLECTOR_DICT_H */
