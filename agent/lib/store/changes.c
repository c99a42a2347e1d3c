// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Follows each flow's path through a store's histories. */
#include <errno.h>
#include <stdlib.h>

#include "changes.h"
#include "common/dict.h"

/* Paths are kept once each, so their pointers can be compared. */
struct flow {
	struct change change; /* under way if it has a `to` */
	uint64_t last_seen;
	unsigned int drops; /* since the last packet that arrived */
};

struct finder {
	struct dict flows, paths;
	uint64_t settle;
	change_fn fn;
	void *arg;
};

static struct flow *find_flow(struct finder *finder,
			      const struct tpp_record *record)
{
	struct tpp_record key = { .sport = record->sport,
				  .dport = record->dport,
				  .proto = record->proto };
	struct flow *flow;

	memcpy(key.src, record->src, sizeof(key.src));
	memcpy(key.dst, record->dst, sizeof(key.dst));
	flow = dict_obtain(&finder->flows, &key, sizeof(key));
	if (flow)
		flow->change.flow = key;
	return flow;
}

static const char *find_path(struct finder *finder,
			     const struct history *history)
{
	char text[HISTORY_LIST_LEN];
	size_t len = history_links(history, true, text);
	char **kept = dict_obtain(&finder->paths, text, len);

	if (kept && !*kept)
		*kept = strdup(text);
	return kept ? *kept : NULL;
}

/* The last switch that the two paths share from their start. */
static uint32_t parting_switch(const char *from, const struct history *to)
{
	uint32_t last = HISTORY_UNKNOWN;
	struct history old;

	history_read_links(&old, from);
	for (unsigned int i = 0; i < old.hop_count && i < to->hop_count; i++) {
		const uint32_t *was = old.hops[i].of, *is = to->hops[i].of;

		if (was[HOP_SWITCH] != is[HOP_SWITCH])
			break;
		last = is[HOP_SWITCH];
		if (was[HOP_OUT_PORT] != is[HOP_OUT_PORT])
			break;
	}
	return last;
}

static void conclude(struct finder *finder, struct change *change, bool settled)
{
	change->settled = settled;
	finder->fn(change, finder->arg);
	*change = (struct change){ .flow = change->flow, .from = change->to };
}

static void move(struct flow *flow, const char *path,
		 const struct history *history)
{
	struct change *change = &flow->change;

	if (change->to) {
		change->detours++;
	} else {
		change->began = flow->last_seen;
		change->at = parting_switch(change->from, history);
	}
	change->to = path;
	change->ended = history->record.time;
	change->drops += flow->drops;
}

static int follow(const struct history *history, void *arg)
{
	uint64_t time = history->record.time;
	struct finder *finder = arg;
	struct change *change;
	struct flow *flow;
	const char *path;

	if (!history->whole && !history_dropped(history))
		return 0;
	flow = find_flow(finder, &history->record);
	if (!flow)
		return ENOSPC;
	flow->drops += history_dropped(history);
	if (history_dropped(history) || time < flow->last_seen)
		return 0;
	path = find_path(finder, history);
	if (!path)
		return ENOSPC;
	change = &flow->change;
	change->from = change->from ?: path;
	if (change->to && time - change->ended >= finder->settle)
		conclude(finder, change, true);
	if (path != (change->to ?: change->from))
		move(flow, path, history);
	flow->last_seen = time;
	flow->drops = 0;
	return 0;
}

int changes_find(struct store *store, const struct query *query,
		 uint64_t settle, change_fn fn, void *arg,
		 struct tpp_error *err)
{
	struct finder finder = {
		.flows = { .value_size = sizeof(struct flow),
			   .max_count = CHANGES_MAX_FLOWS },
		.paths = { .value_size = sizeof(char *),
			   .max_count = CHANGES_MAX_PATHS },
		.settle = settle,
		.fn = fn,
		.arg = arg,
	};
	int ret = store->ops->histories(store, query, follow, &finder, err);

	for (size_t i = 0; i < finder.flows.count && !ret; i++) {
		struct flow *flow = dict_value(&finder.flows, i);

		if (flow->change.to)
			conclude(&finder, &flow->change, false);
	}
	for (size_t i = 0; i < finder.paths.count; i++)
		free(*(char **)dict_value(&finder.paths, i));
	dict_clear(&finder.paths);
	dict_clear(&finder.flows);
	if (ret > 0)
		return tpp_fail(
			err, -E2BIG,
			"there are over a million flows or paths; select fewer");
	return ret;
}
