// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Merges what all hosts sent, in all intervals that are asked for. */
#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/dict.h"
#include "link_sketches.h"

#define MAX_LINKS 1000000

static int merge(const struct sketch *sketch, void *links)
{
	uint32_t key[] = { sketch->switch_id, sketch->port };
	struct sketch *link = dict_obtain(links, key, sizeof(key));

	if (!link)
		return ENOSPC;
	if (!link->end)
		*link = *sketch;
	link->start = MIN(link->start, sketch->start);
	link->end = MAX(link->end, sketch->end);
	for (int side = 0; side < SKETCH_SIDES; side++)
		sketch_merge(link->bits[side], sketch->bits[side]);
	return 0;
}

static int by_link(const void *a, const void *b)
{
	const struct sketch *x = *(void *const *)a, *y = *(void *const *)b;

	return cmp_int(x->switch_id, y->switch_id) ?: cmp_int(x->port, y->port);
}

int link_sketches(struct store *store, const struct query *query, sketch_fn fn,
		  void *arg, struct tpp_error *err)
{
	struct dict links = { .value_size = sizeof(struct sketch),
			      .max_count = MAX_LINKS };
	int ret = store->ops->sketches(store, query, merge, &links, err);
	void **sorted = calloc(links.count + 1, sizeof(*sorted));

	if (ret > 0 || (!ret && !sorted))
		ret = tpp_fail(err, -E2BIG, "there is no room for %zu links",
			       links.count + 1);
	for (size_t i = 0; !ret && i < links.count; i++)
		sorted[i] = dict_value(&links, i);
	if (!ret)
		qsort(sorted, links.count, sizeof(*sorted), by_link);
	for (size_t i = 0; !ret && i < links.count; i++)
		ret = fn(sorted[i], arg);
	free(sorted);
	dict_clear(&links);
	return ret;
}
