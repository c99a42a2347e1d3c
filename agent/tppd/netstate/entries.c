// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps the numbered entries, and the datapath's copy of them. */
#include <stdlib.h>
#include <string.h>

#include <linux/rtnetlink.h>

#include <tpp/memmap.h>

#include "entries.h"
#include "hop_objects.h"

/* IDs fit a narrow word for as long as that leaves half of them free. */
#define SMALL_ID_MAX 0xfffdU

/* One way to forward a key. */
struct entry {
	struct entry *next; /* with a higher metric */
	uint64_t clock;
	uint32_t id;
	uint32_t metric;
	uint32_t group;
	uint8_t type;
	uint8_t hop_count;
	bool stale;
	bool shadows; /* others have this metric too, and come after it */
	struct next_hop hops[];
};

struct destination {
	struct set_node node;
	struct entry_key key;
	uint32_t published; /* the ID that the datapath has */
	uint32_t uplinks; /* and the group */
	struct entry *entries;
};

void entries_init(struct entries *entries, struct datapath *dp,
		  struct uplinks *uplinks, struct next_hops *next_hops,
		  struct lookups *lookups)
{
	hop_objects_init(&entries->hop_objects);
	entries->lookups = lookups;
	entries->next_hops = next_hops;
	entries->uplinks = uplinks;
	entries->dp = dp;
	set_init(&entries->set, sizeof(struct destination),
		 sizeof(struct entry_key));
}

/* By its words, since devices have other indexes after a boot. */
static uint64_t digest_entry(const struct entries *entries,
			     const struct entry_report *report)
{
	struct tpp_entry_info info;

	entry_describe(&info, entries->links, report);
	return digest_of(info.text, strlen(info.text)) | 1;
}

static uint32_t take_id(struct entries *entries,
			const struct entry_report *report)
{
	uint32_t max = entries->count < SMALL_ID_MAX / 2 ? SMALL_ID_MAX :
							   TPP_MAX_ENTRIES;
	struct numbers *numbers = entries->links->numbers;
	uint64_t digest = digest_entry(entries, report);
	uint32_t id = numbers_take_earlier(numbers, digest);

	if (!id) {
		id = numbers->head.last_id;
		do
			id = id < max ? id + 1 : 1;
		while (entries->used_ids[id / 8] & 1 << id % 8);
		numbers_note_entry(numbers, id, digest);
	}
	entries->used_ids[id / 8] |= 1 << id % 8;
	entries->count++;
	return id;
}

static void drop(struct entries *entries, struct entry **slot)
{
	struct entry *entry = *slot;

	entries->used_ids[entry->id / 8] &= ~(1 << entry->id % 8);
	entries->count--;
	for (size_t i = 0; i < entry->hop_count; i++)
		next_hops_release(entries->next_hops, &entry->hops[i]);
	*slot = entry->next;
	free(entry);
}

void entries_clear(struct entries *entries)
{
	set_for_each(struct destination, dest, &entries->set)
		while (dest->entries)
			drop(entries, &dest->entries);
	set_clear(&entries->set);
	set_clear(&entries->hop_objects);
}

static void fill_info(struct tpp_entry_info *info, const struct entry_key *key,
		      const struct entry *entry)
{
	*info = (struct tpp_entry_info){
		.size = sizeof(*info),
		.stage = key->stage,
		.len = key->len,
		.table = key->table,
		.throws = entry && entry->type == RTN_THROW,
		.id = entry ? entry->id : 0,
		.clock = entry ? entry->clock : 0,
	};
	memcpy(info->key, key->key, sizeof(info->key));
}

/* The destination's winner, with its text. */
static void describe(struct tpp_entry_info *info, const struct links *links,
		     const struct destination *dest)
{
	const struct entry *entry = dest->entries;
	struct entry_report report;

	report.key = dest->key;
	report.metric = entry->metric;
	report.group = entry->group;
	report.type = entry->type;
	report.hop_count = entry->hop_count;
	memcpy(report.hops, entry->hops,
	       entry->hop_count * sizeof(struct next_hop));
	fill_info(info, &dest->key, entry);
	info->group = dest->uplinks;
	entry_describe(info, links, &report);
}

static void announce(const struct links *links, const struct destination *dest)
{
	struct tpp_entry_info info;
	struct net_change change = { .entry = &info, .removed = true };

	fill_info(&info, &dest->key, NULL);
	info.id = dest->published;
	if (info.id)
		net_announce(&links->changes, &change);
	if (!dest->entries)
		return;
	describe(&info, links, dest);
	change.removed = false;
	net_announce(&links->changes, &change);
}

/* Tells the datapath of a new winner. Frees a destination that has none. */
static int publish(struct entries *entries, struct destination *dest,
		   struct tpp_error *err)
{
	struct datapath *dp = entries->dp;
	struct tpp_entry_info info;
	int ret = 0;

	fill_info(&info, &dest->key, dest->entries);
	if (info.id != dest->published) {
		if (dest->entries)
			info.group = uplinks_join(entries->uplinks,
						  dest->entries->hops,
						  dest->entries->hop_count, 0);
		ret = info.id ? dp->ops->entry_set(dp, &info, err) :
				dp->ops->entry_del(dp, &info, err);
		uplinks_leave(entries->uplinks, dest->uplinks);
		dest->uplinks = info.group;
		announce(entries->links, dest);
	}
	if (!ret)
		dest->published = info.id;
	if (!dest->entries)
		set_remove(&entries->set, dest);
	return ret;
}

static int insert(struct entries *entries, struct entry **slot,
		  const struct entry_report *report, bool live,
		  struct tpp_error *err)
{
	size_t bytes = report->hop_count * sizeof(struct next_hop);
	struct entry *entry;

	if (entries->count == TPP_MAX_ENTRIES)
		return tpp_fail(
			err, -ENOSPC,
			"there are more than %d routes and bridge entries; the rest have no ID",
			TPP_MAX_ENTRIES);
	entry = malloc(sizeof(*entry) + bytes);
	if (!entry)
		return out_of_memory(err);
	*entry = (struct entry){
		.next = *slot,
		.clock = live ? now_ns() : 0,
		.id = take_id(entries, report),
		.metric = report->metric,
		.group = report->group,
		.type = report->type,
		.hop_count = report->hop_count,
	};
	memcpy(entry->hops, report->hops, bytes);
	for (size_t i = 0; i < entry->hop_count; i++)
		next_hops_hold(entries->next_hops, &entry->hops[i]);
	*slot = entry;
	return 0;
}

static bool same_way(const struct entry *entry,
		     const struct entry_report *report)
{
	return entry->type == report->type && entry->group == report->group &&
	       entry->hop_count == report->hop_count &&
	       !memcmp(entry->hops, report->hops,
		       entry->hop_count * sizeof(struct next_hop));
}

/* In a dump, the first of the routes that share a metric is the one in use. */
static bool dump_replaces(struct entry *entry,
			  const struct entry_report *report)
{
	bool first = entry->stale;

	entry->shadows = !first;
	entry->stale = false;
	return first && !same_way(entry, report);
}

/*
 * Routes may share a metric, and IPv6 announces the paths of one route singly.
 * Such events do not say what is left, so they are settled by a dump.
 */
static bool event_replaces(struct entries *entries, const struct entry *entry,
			   const struct entry_report *report)
{
	bool same = same_way(entry, report);

	if (report->key.stage == TPP_STAGE_BRIDGE)
		return report->removed || !same;
	if (entry->shadows ||
	    (!same && (report->removed || !report->replaces))) {
		entries->routes_doubtful = true;
		return false;
	}
	return report->removed || !same;
}

/* Returns whether we number that route, and gives it its object's next hops. */
static bool admit_route(struct entries *entries, struct entry_report *report)
{
	if (!lookups_reach(entries->lookups, report->key.table))
		return false;
	if (report->selective) {
		if (!entries->met_selective)
			warn_limited(
				"cannot follow routes that depend on the source or TOS; their packets are taken to go by the other routes");
		entries->met_selective = true;
		return false;
	}
	if (report->group && !report->hop_count && report->type == RTN_UNICAST)
		report->hop_count =
			hop_objects_expand(&entries->hop_objects, report->group,
					   report->hops, ENTRY_MAX_HOPS);
	return true;
}

int entries_note_object(struct entries *entries, const struct nlmsghdr *nlh,
			bool live, struct tpp_error *err)
{
	bool changed = false;
	int ret = hop_objects_update(&entries->hop_objects, nlh, &changed, err);

	/* The routes that use it may not be announced again. */
	entries->routes_doubtful |= live && changed;
	return ret;
}

void entries_forget_objects(struct entries *entries)
{
	set_clear(&entries->hop_objects);
	hop_objects_init(&entries->hop_objects);
}

int entries_update(struct entries *entries, const struct nlmsghdr *nlh,
		   bool live, struct tpp_error *err)
{
	struct entry_report report;
	struct destination *dest;
	struct entry **slot;
	int ret = 0;

	if (!entry_report_parse(&report, nlh) ||
	    (report.key.stage == TPP_STAGE_ROUTE &&
	     !admit_route(entries, &report)))
		return 0;
	dest = set_get(&entries->set, &report.key);
	if (!dest)
		return out_of_memory(err);
	for (slot = &dest->entries; *slot && (*slot)->metric < report.metric;)
		slot = &(*slot)->next;
	if (*slot && (*slot)->metric == report.metric) {
		if (live ? !event_replaces(entries, *slot, &report) :
			   !dump_replaces(*slot, &report))
			return 0;
		drop(entries, slot);
	}
	if (!report.removed)
		ret = insert(entries, slot, &report, live, err);
	return publish(entries, dest, err) ?: ret;
}

void entries_mark_stale(struct entries *entries, uint8_t stage)
{
	set_for_each(struct destination, dest, &entries->set)
		for (struct entry *e = dest->entries; e; e = e->next)
			e->stale = dest->key.stage == stage;
}

void entries_sweep(struct entries *entries, uint8_t stage)
{
	set_for_each(struct destination, dest, &entries->set) {
		struct tpp_error err;

		if (dest->key.stage != stage)
			continue;
		for (struct entry **slot = &dest->entries; *slot;) {
			if ((*slot)->stale)
				drop(entries, slot);
			else
				slot = &(*slot)->next;
		}
		if (publish(entries, dest, &err))
			warn_limited("%s", err.message);
	}
}

void entries_each_multipath(const struct entries *entries, multipath_fn fn,
			    void *arg)
{
	set_for_each(struct destination, dest, &entries->set)
		if (dest->uplinks)
			fn(&dest->key,
			   entries->uplinks->groups[dest->uplinks]->leaf, arg);
}

uint32_t entries_set_leaf(struct entries *entries, const struct entry_key *key,
			  uint32_t leaf)
{
	struct destination *dest = set_find(&entries->set, key);
	struct uplinks *uplinks = entries->uplinks;
	struct tpp_entry_info info;
	struct tpp_error err;

	if (!dest || !dest->uplinks)
		return 0;
	if (uplinks->groups[dest->uplinks]->leaf == leaf)
		return dest->uplinks;
	fill_info(&info, key, dest->entries);
	info.group = uplinks_join(uplinks, dest->entries->hops,
				  dest->entries->hop_count, leaf);
	if (!info.group)
		return 0;
	uplinks_settle(uplinks);
	if (entries->dp->ops->entry_set(entries->dp, &info, &err)) {
		warn_limited("%s", err.message);
		uplinks_leave(uplinks, info.group);
		return 0;
	}
	uplinks_leave(uplinks, dest->uplinks);
	dest->uplinks = info.group;
	return info.group;
}

int entries_list(const struct entries *entries, const struct links *links,
		 tpp_entry_fn fn, void *arg)
{
	set_for_each(struct destination, dest, &entries->set) {
		struct tpp_entry_info info;
		int ret;

		describe(&info, links, dest);
		ret = fn(&info, arg);
		if (ret)
			return ret;
	}
	return 0;
}
