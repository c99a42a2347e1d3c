// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Finding a destination's paths, and telling which are alive. A survey tries one
 * tag, and two tags are one path if they cross the same links.
 */
#include <stdlib.h>
#include <sys/param.h>

#include <tpp/memmap.h>

#include "flows.h"

#define FIRST_SURVEY_HOPS 8
#define SURVEY_BURST 8
#define SURVEY_PAUSE (2 * NS_PER_MS)
/* Later surveys find paths that have come, and links that have changed. */
#define SURVEY_PERIOD (250 * NS_PER_MS)
#define SURVEY_BACKOFF_STEPS 9
#define LOST_PROBES 3
/* What two GSO packets, arriving at once, can put in front of a probe. */
#define BURST_BITS (2 * 65536 * 8.0)

enum {
	LINK,
	CAPACITY,
	CLOCK
};

static void survey_tag(struct destination *dest, uint16_t tag)
{
	struct probe probe = {
		.insns = { [LINK] = PROBE_READ(TPP_LINK_BASE + TPP_LINK_ID),
			   [CAPACITY] = PROBE_READ(TPP_LINK_BASE +
						   TPP_LINK_CAPACITY),
			   [CLOCK] = PROBE_READ(TPP_SWITCH_BASE +
						TPP_SWITCH_CLOCK) },
		.count = 3,
		.hops = dest->survey_hops ?: FIRST_SURVEY_HOPS,
		.action = TPP_ACTION_STAMP,
	};

	destination_probe(dest, tag, &probe);
}

static unsigned int vlan_count(const struct destination *dest)
{
	const uint16_t *vlans = tuning_of(dest, TPP_ACTION_BALANCE)->vlans;
	unsigned int count = 1;

	while (count < TPP_MAX_VLAN_TAGS && vlans[count])
		count++;
	return count;
}

static uint16_t next_tag(struct destination *dest)
{
	unsigned int i = dest->explores ? dest->next_tag++ : dest->next_tag;

	if (tags_are_vlans(dest))
		return tuning_of(dest, TPP_ACTION_BALANCE)
			->vlans[i % vlan_count(dest)];
	return TPP_FIRST_PATH_TAG + i % TPP_PATH_TAGS;
}

/* With n paths known, so many tags miss one more less than once in 200 times. */
static unsigned int surveys_needed(const struct destination *dest)
{
	if (!dest->explores || dest->path_count == TPP_MAX_PATHS)
		return 0;
	return tags_are_vlans(dest) ? vlan_count(dest) :
				      6 * dest->path_count + 2;
}

void paths_survey(struct destination *dest, uint64_t now)
{
	unsigned int burst = 1;

	dest->survey_due = now + SURVEY_PERIOD;
	if (!dest->path_count) {
		/* The receiver may have no TPP, so it is not pestered. */
		dest->survey_due =
			now + (SURVEY_PAUSE
			       << MIN(dest->fruitless, SURVEY_BACKOFF_STEPS));
	} else if (dest->fruitless < surveys_needed(dest)) {
		burst = MIN(SURVEY_BURST,
			    surveys_needed(dest) - dest->fruitless);
		dest->survey_due = now + SURVEY_PAUSE;
	}
	dest->fruitless += burst;
	while (burst--)
		survey_tag(dest, next_tag(dest));
}

static struct path *path_of(const struct destination *dest,
			    const struct answer *answer)
{
	for_each_path(path, dest) {
		unsigned int same = 0;

		while (same < path->hop_count &&
		       path->hops[same].link == answer->words[same][LINK])
			same++;
		if (same == answer->hop_count && same == path->hop_count)
			return path;
	}
	return NULL;
}

static void remove_path(struct destination *dest, unsigned int slot)
{
	dest->path_count -= !!dest->paths[slot];
	free(dest->paths[slot]);
	dest->paths[slot] = NULL;
	dest->fruitless = 0;
}

void paths_forget(struct destination *dest)
{
	for (unsigned int slot = 0; slot < TPP_MAX_PATHS; slot++)
		remove_path(dest, slot);
}

static int place_of(const struct path *path, uint16_t tag)
{
	for (unsigned int i = 0; i < path->tag_count; i++)
		if (path->tags[i] == tag)
			return (int)i;
	return -1;
}

/* The tag now leads to `keeper`. A path that no tag leads to has gone. */
static void withdraw_tag(struct destination *dest, uint16_t tag,
			 const struct path *keeper)
{
	for (unsigned int slot = 0; slot < TPP_MAX_PATHS; slot++) {
		struct path *path = dest->paths[slot];
		int place = path && path != keeper ? place_of(path, tag) : -1;

		if (place < 0)
			continue;
		path->tags[place] = path->tags[--path->tag_count];
		path->answered_tag = path->tags[0];
		/* Its other tags have likely moved too, and new ones come. */
		dest->fruitless = 0;
		dest->survey_due = 0;
		if (!path->tag_count)
			remove_path(dest, slot);
	}
}

static struct path *add_path(struct destination *dest,
			     const struct answer *survey)
{
	unsigned int slot = 0;
	struct path *path;

	while (slot < TPP_MAX_PATHS && dest->paths[slot])
		slot++;
	path = slot < TPP_MAX_PATHS ? calloc(1, sizeof(*path)) : NULL;
	if (!path)
		return NULL;
	path->hop_count = survey->hop_count;
	for (unsigned int i = 0; i < path->hop_count; i++)
		path->hops[i].link = survey->words[i][LINK];
	dest->paths[slot] = path;
	dest->path_count++;
	dest->tagged |= dest->path_count > 1 || tags_are_vlans(dest);
	dest->fruitless = 0;
	if (dest->explores)
		dest->survey_due = 0;
	return path;
}

static void heard_by(struct path *path, const struct answer *answer)
{
	uint64_t rtt = answer->time - MIN(answer->sent, answer->time);

	path->rtt = path->rtt ? (3 * path->rtt + rtt) / 4 : rtt;
	path->state = TPP_PATH_UP;
	path->unanswered = 0;
	path->answered_tag = answer->tag;
}

/* The first VLAN is the one that flows carry, so it stays while it can. */
static void add_tag(struct path *path, uint16_t tag)
{
	if (place_of(path, tag) >= 0)
		return;
	if (path->tag_count < PATH_TAGS)
		path->tags[path->tag_count++] = tag;
	else
		path->tags[1 + tag % (PATH_TAGS - 1)] = tag;
}

void paths_learn(struct destination *dest, const struct answer *survey)
{
	uint32_t clock = (survey->sent + survey->time) / 2 / NS_PER_US;
	struct path *path;

	if (survey->overflowed) {
		/* A longer path is taken for one that cannot be used. */
		if (dest->survey_hops < TPP_MAX_PATH_LINKS) {
			dest->survey_hops = TPP_MAX_PATH_LINKS;
			survey_tag(dest, survey->tag);
		}
		return;
	}
	path = path_of(dest, survey);
	withdraw_tag(dest, survey->tag, path);
	path = path ?: add_path(dest, survey);
	if (!path)
		return;
	add_tag(path, survey->tag);
	heard_by(path, survey);
	for (unsigned int i = 0; i < path->hop_count; i++) {
		uint32_t kbit = survey->words[i][CAPACITY];

		path->hops[i].capacity = kbit == PROBE_ABSENT ? 0 : kbit * 1e3;
		path->hops[i].clock = survey->words[i][CLOCK] - clock;
	}
}

struct path *paths_confirm(struct destination *dest,
			   const struct answer *answer)
{
	struct path *path = answer->overflowed ? NULL : path_of(dest, answer);

	withdraw_tag(dest, answer->tag, path);
	if (!path) {
		survey_tag(dest, answer->tag);
		return NULL;
	}
	add_tag(path, answer->tag);
	heard_by(path, answer);
	return path;
}

uint64_t path_overdue_at(const struct path *path)
{
	return path->silent_since + 2 * path->rtt + NS_PER_MS;
}

uint16_t path_expect(struct path *path, uint64_t now)
{
	if (!path->unanswered++)
		path->silent_since = now;
	/* It may be only the way back that is broken. */
	if (now >= path_overdue_at(path))
		return path->tags[path->unanswered % path->tag_count];
	return path->answered_tag;
}

double path_capacity(const struct path *path)
{
	double least = 0;

	for (unsigned int i = 0; i < path->hop_count; i++)
		if (path->hops[i].capacity > 0 &&
		    (least == 0 || path->hops[i].capacity < least))
			least = path->hops[i].capacity;
	return least;
}

static uint64_t burst_time(const struct path *path)
{
	double capacity = path_capacity(path);

	return capacity > 0 ? (uint64_t)(1e9 * BURST_BITS / capacity) : 0;
}

/* Most late probes only wait in a queue, so send no more than path_judge() needs. */
uint64_t path_retry_spacing(const struct path *path)
{
	return burst_time(path) / (LOST_PROBES + 1);
}

bool path_judge(struct path *path, uint64_t period, uint64_t now)
{
	uint64_t patience = LOST_PROBES * period + 2 * path->rtt;
	enum tpp_path_state was = path->state;

	/* The last probe has had no time to be answered. */
	if (path->unanswered <= LOST_PROBES)
		return false;
	patience += burst_time(path);
	/* Moving in mid-flowlet reorders, so it takes more to be sure. */
	if (now >= path->silent_since + 2 * patience &&
	    path->unanswered > 2 * LOST_PROBES)
		path->state = TPP_PATH_DOWN;
	else if (now >= path->silent_since + patience && was == TPP_PATH_UP)
		path->state = TPP_PATH_SILENT;
	return path->state != was;
}
