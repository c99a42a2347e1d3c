// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads and writes the file of numbers.h. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "common/util.h"
#include "numbers.h"

#define MAGIC "tppn"
#define DIGESTS_AT_ONCE 4096

/* A file that missed a change would mislead the next tppd, so it is emptied. */
static void put(struct numbers *numbers, const void *bytes, size_t len,
		size_t offset)
{
	ssize_t done = numbers->fd < 0 ?
			       0 :
			       pwrite(numbers->fd, bytes, len, (off_t)offset);

	if (numbers->fd < 0 || done == (ssize_t)len)
		return;
	say("cannot remember the numbers of ports and entries: %s; a restart may change them",
	    strerror(done < 0 ? errno : ENOSPC));
	if (ftruncate(numbers->fd, 0))
		say("cannot empty their file: %m");
	close(numbers->fd);
	numbers->fd = -1;
}

/* For a member of `head`. */
static void put_member(struct numbers *numbers, const void *member, size_t len)
{
	put(numbers, member, len,
	    (const char *)member - (const char *)&numbers->head);
}

static void read_digests(struct numbers *numbers)
{
	uint64_t digests[DIGESTS_AT_ONCE];
	uint32_t id = 0;
	ssize_t len;

	while ((len = read(numbers->fd, digests, sizeof(digests))) > 0) {
		for (size_t i = 0;
		     i < len / sizeof(*digests) && id <= TPP_MAX_ENTRIES;
		     i++, id++) {
			uint32_t *known =
				digests[i] ? dict_obtain(&numbers->earlier,
							 &digests[i],
							 sizeof(*digests)) :
					     NULL;

			if (!known)
				continue;
			numbers->earlier_ids[*known / 8] &= ~(1 << *known % 8);
			numbers->earlier_ids[id / 8] |= 1 << id % 8;
			*known = id;
		}
	}
}

/* Returns whether the file is for this place. */
static bool read_head(struct numbers *numbers, const struct place *place)
{
	struct numbers_head *head = &numbers->head;

	if (read(numbers->fd, head, sizeof(*head)) != sizeof(*head) ||
	    memcmp(head->magic, MAGIC, sizeof(head->magic)) != 0 ||
	    memcmp(&head->place, place, sizeof(*place)) != 0)
		return false;
	if (head->version != NUMBERS_VERSION) {
		say("the remembered numbers have version %u, and this tppd knows %d; it numbers afresh",
		    head->version, NUMBERS_VERSION);
		return false;
	}
	for (size_t i = 0; i < NUMBERS_PORTS; i++) {
		head->ports[i].name[TPP_PORT_NAME_LEN - 1] = '\0';
		if (head->ports[i].number > TPP_MAX_PORT_NUMBER)
			return false;
	}
	return head->last_id <= TPP_MAX_ENTRIES;
}

/* Another namespace's tppd may have been given the same folder. */
static int open_lasting(void)
{
	const char *folders = getenv("STATE_DIRECTORY");
	char path[PATH_MAX];
	int fd;

	if (!folders || !*folders)
		return -1;
	snprintf(path, sizeof(path), "%.*s/numbers", (int)strcspn(folders, ":"),
		 folders);
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
	if (fd >= 0 && !flock(fd, LOCK_EX | LOCK_NB))
		return fd;
	say("cannot take %s: %m; numbers last only until the next boot", path);
	if (fd >= 0)
		close(fd);
	return -1;
}

void numbers_open(struct numbers *numbers, const char *path, bool fresh)
{
	struct place place = { 0 };

	numbers->earlier = (struct dict){ .value_size = sizeof(uint32_t),
					  .max_count = TPP_MAX_ENTRIES };
	numbers->fd = open_lasting();
	if (numbers->fd < 0) {
		place = this_place();
		numbers->fd = open(
			path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
	}
	if (numbers->fd >= 0 && !fresh && read_head(numbers, &place)) {
		read_digests(numbers);
		return;
	}
	numbers->head = (struct numbers_head){ MAGIC, NUMBERS_VERSION, place,
					       .last_id = 0 };
	if (numbers->fd < 0 || ftruncate(numbers->fd, 0))
		say("cannot remember the numbers of ports and entries in %s: %m",
		    path);
	put_member(numbers, &numbers->head, sizeof(numbers->head));
}

void numbers_close(struct numbers *numbers)
{
	if (numbers->fd >= 0)
		close(numbers->fd);
	dict_clear(&numbers->earlier);
}

uint16_t numbers_of_port(const struct numbers *numbers, const char *name)
{
	for (size_t i = 0; i < NUMBERS_PORTS; i++)
		if (numbers->head.ports[i].number &&
		    !strcmp(numbers->head.ports[i].name, name))
			return numbers->head.ports[i].number;
	return 0;
}

static void set_port(struct numbers *numbers, struct numbered_port *at,
		     const struct numbered_port *to)
{
	if (!memcmp(at, to, sizeof(*to)))
		return;
	*at = *to;
	put_member(numbers, at, sizeof(*at));
}

void numbers_note_port(struct numbers *numbers,
		       const struct tpp_port_info *port, bool chosen)
{
	struct numbered_port noted = { .number = port->number,
				       .reserved = true };
	struct numbers_head *head = &numbers->head;
	struct numbered_port *place = NULL;

	memcpy(noted.name, port->name,
	       strnlen(port->name, sizeof(noted.name) - 1));
	for (struct numbered_port *at = head->ports;
	     at < head->ports + NUMBERS_PORTS; at++) {
		if (at->number == noted.number || !strcmp(at->name, noted.name))
			set_port(numbers, at, &(struct numbered_port){ 0 });
		if (!at->number && !place)
			place = at;
	}
	if (!chosen)
		return;
	if (!place) {
		place = &head->ports[head->next_port++ % NUMBERS_PORTS];
		put_member(numbers, &head->next_port, sizeof(head->next_port));
	}
	set_port(numbers, place, &noted);
}

void numbers_release_port(struct numbers *numbers, uint16_t number)
{
	for (size_t i = 0; i < NUMBERS_PORTS; i++) {
		struct numbered_port port = numbers->head.ports[i];

		port.reserved = false;
		if (port.number == number)
			set_port(numbers, &numbers->head.ports[i], &port);
	}
}

static bool is_earlier(const struct numbers *numbers, uint32_t id)
{
	return numbers->earlier_ids[id / 8] & 1 << id % 8;
}

uint32_t numbers_take_earlier(struct numbers *numbers, uint64_t digest)
{
	const uint32_t *id =
		dict_find(&numbers->earlier, &digest, sizeof(digest));

	if (!id || !is_earlier(numbers, *id))
		return 0;
	numbers->earlier_ids[*id / 8] &= ~(1 << *id % 8);
	return *id;
}

void numbers_note_entry(struct numbers *numbers, uint32_t id, uint64_t digest)
{
	numbers->earlier_ids[id / 8] &= ~(1 << id % 8);
	put(numbers, &digest, sizeof(digest),
	    sizeof(numbers->head) + id * sizeof(digest));
	numbers->head.last_id = id;
	put_member(numbers, &numbers->head.last_id, sizeof(id));
}
