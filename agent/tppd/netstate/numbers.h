/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Remembers the numbers that tppd chose for ports and entries, so that the next tppd
 * gives each the same again, and gives none of them to something else soon.
 *
 * The file is in the machine's byte order: a struct numbers_head, then a digest for
 * each entry's ID. Each change is written at once, so it survives a kill. Without
 * the file all works as before, and the numbers last only as long as this tppd.
 */
#ifndef TPPD_NUMBERS_H
#define TPPD_NUMBERS_H

#include <stdbool.h>

#include <tpp/client.h>

#include "common/dict.h"
#include "common/place.h"

#define NUMBERS_VERSION 1
#define NUMBERS_PORTS (2 * TPP_MAX_PORTS)

struct numbered_port {
	char name[TPP_PORT_NAME_LEN];
	uint16_t number; /* 0 if this place is free */
	uint16_t
		reserved; /* no other device gets it while this one is missing */
};

struct numbers_head {
	char magic[4];
	uint32_t version;
	struct place place; /* zeros in a file that outlasts a boot */
	uint32_t last_id; /* that was given to a new entry */
	uint32_t next_port; /* the place to take when none is free */
	struct numbered_port ports[NUMBERS_PORTS];
};

struct numbers {
	int fd; /* -1 without a file */
	struct numbers_head head;
	struct dict
		earlier; /* IDs of earlier runs, by their entries' digests */
	uint8_t earlier_ids[TPP_MAX_ENTRIES / 8 + 1];
};

/*
 * The file is in $STATE_DIRECTORY, which systemd sets; or else it is `path`, and holds
 * only for this network namespace until the next boot. Failures are logged.
 */
void numbers_open(struct numbers *numbers, const char *path, bool fresh);
void numbers_close(struct numbers *numbers);

/* 0 if it has had none. */
uint16_t numbers_of_port(const struct numbers *numbers, const char *name);
/* Whichever device had that number loses it. With `chosen` this one is noted. */
void numbers_note_port(struct numbers *numbers,
		       const struct tpp_port_info *port, bool chosen);
/* Another device may take it. Guests come and go, and would use the numbers up. */
void numbers_release_port(struct numbers *numbers, uint16_t number);

/* The ID that an entry with this digest had under an earlier tppd, once; or 0. */
uint32_t numbers_take_earlier(struct numbers *numbers, uint64_t digest);
/* A new entry has been given this ID. */
void numbers_note_entry(struct numbers *numbers, uint32_t id, uint64_t digest);

#endif /* TPPD_NUMBERS_H */
