// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The guesses about the box as a whole: its name, its ID and its prefixes. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <net/if.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "common/util.h"
#include "guess.h"
#include "names/names.h"

#define FIRST_UTS_INODE 0xeffffffeU
#define NETNS_FOLDER "/run/netns"
/* Below this lie the IDs that people choose. A narrow word cannot hold the last. */
#define FIRST_DRAWN_ID 256
#define ABSENT_ID 0xffff

static bool same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* The namespaces of one machine share its host name. */
static bool find_namespace_name(char name[TPP_SWITCH_NAME_LEN])
{
	DIR *folder = opendir(NETNS_FOLDER);
	const struct dirent *entry;
	struct stat own, other;
	bool found = false;

	if (!folder)
		return false;
	if (!stat("/proc/self/ns/net", &own) &&
	    (stat("/proc/1/ns/net", &other) || !same_file(&own, &other)))
		while (!found && (entry = readdir(folder))) {
			if (fstatat(dirfd(folder), entry->d_name, &other, 0) ||
			    !same_file(&own, &other))
				continue;
			tpp_name_clean(name, TPP_SWITCH_NAME_LEN, entry->d_name,
				       strlen(entry->d_name));
			found = !tpp_name_check(name, NULL);
		}
	closedir(folder);
	return found;
}

static bool has_own_host_name(void)
{
	struct stat own, first;

	if (stat("/proc/self/ns/uts", &own))
		return false;
	/* Process 1 may be hidden, and then the kernel's first namespace must do. */
	if (stat("/proc/1/ns/uts", &first))
		return own.st_ino != FIRST_UTS_INODE;
	return !same_file(&own, &first);
}

static void guess_name(struct guess *guess)
{
	if (!has_own_host_name() && find_namespace_name(guess->name))
		guess->name_reason = SURE(
			"its network namespace is called that, and the host name is shared");
	else
		*guess->name = '\0';
}

static uint32_t draw_id(const void *bytes, size_t len)
{
	return FIRST_DRAWN_ID +
	       digest_of(bytes, len) % (ABSENT_ID - FIRST_DRAWN_ID);
}

static uint32_t id_from_macs(const struct guess *guess)
{
	uint64_t sum = 0;

	for_each_choice(choice, guess)
		if (device_is_wire(choice->device) &&
		    !device_is_for_guests(guess->box, choice->device))
			sum += digest_of(choice->device->mac,
					 sizeof(choice->device->mac));
	return draw_id(&sum, sizeof(sum));
}

static void guess_id(struct guess *guess)
{
	const struct box *box = guess->box;
	uint32_t low = box->loopback[14] << 8 | box->loopback[15];

	if (!box->loopback_count) {
		guess->switch_id = id_from_macs(guess);
		guess->id_reason = UNSURE(
			"it has no loopback address, so this is a hash of its MAC addresses; among 100 such switches two may share one, so prefer --switch-id");
	} else if (box->loopback_clashes || !low || low == ABSENT_ID) {
		guess->switch_id =
			draw_id(box->loopback, sizeof(box->loopback));
		guess->id_reason = UNSURE(
			"the last 16 bits of its loopback address are not unique or are no valid ID, so this is a hash of the address; prefer --switch-id");
	} else if (box->loopback_count > 1) {
		guess->switch_id = low;
		guess->id_reason = UNSURE(
			"those are the last 16 bits of the first of its loopback addresses; if another switch has that address too, add --switch-id");
	} else {
		guess->switch_id = low;
		guess->id_reason = SURE(
			"those are the last 16 bits of its loopback address");
	}
}

static void guess_prefixes(struct guess *guess)
{
	struct prefixes *set = &guess->prefixes;

	for_each_choice(choice, guess) {
		const struct reach *reach =
			box_reach(guess->box, choice->device);

		if (choice->side != SIDE_INSIDE &&
		    !box_is_loopback(choice->device))
			continue;
		prefixes_merge(set, &reach->own);
		prefixes_merge(set, &reach->routed);
	}
	guess->prefix_reason = SURE(
		"its own addresses and its routes into the fabric lie in these private blocks");
	for (size_t i = 0; i < set->count; i++)
		if (!prefix_private_block(&set->list[i]))
			guess->prefix_reason = UNSURE(
				"its own addresses and its routes into the fabric lie in these blocks; some are public, so check that you own the whole of each");
	if (set->overflowed)
		guess->prefix_reason = UNSURE(
			"these are the first of its many networks; write blocks that cover them all");
	if (set->count)
		return;
	prefixes_add_private(set);
	guess->prefix_reason = UNSURE(
		"it has no address in the fabric, so these are all the private blocks");
}

static bool runs_programs(const struct guess *guess)
{
	for_each_choice(choice, guess)
		if (choice->role == TPP_ROLE_FABRIC)
			return true;
	return guess->kind == BOX_SWITCH;
}

void guess_all(struct guess *guess)
{
	const struct devices *devices = &guess->box->devices;

	guess->choices = cli_alloc(devices->count + 1, sizeof(*guess->choices));
	for (size_t i = 0; i < devices->count; i++)
		guess->choices[i].device = &devices->list[i];
	if (guess->kind == BOX_UNKNOWN)
		guess_kind(guess);
	guess_roles(guess);
	guess_prefixes(guess);
	if (!guess->switch_id && runs_programs(guess))
		guess_id(guess);
	if (!*guess->name)
		guess_name(guess);
}

void guess_free(struct guess *guess)
{
	free(guess->choices);
}
