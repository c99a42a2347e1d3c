/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A note as a row of the table `notes`, which both stores have. Our own readers need
 * only its `item`; the other columns are for the views `names`, `events` and `flows`.
 *
 * The table and its views have a version of their own, in `notes_meta`. They are only
 * added to a store, so programs of release 0.1 can still read it and write to it.
 */
#ifndef COLLECTOR_NOTE_ROW_H
#define COLLECTOR_NOTE_ROW_H

#include "history/note.h"

#define NOTES_VERSION 1

/* X(column, NUMBER or TEXT), in the order of a row. `item` comes last. */
/* clang-format off */
#define NOTE_COLUMNS(X) \
	X(code, NUMBER) X(kind, TEXT) X(time, NUMBER) X(seen, NUMBER) \
	X(switch, NUMBER) X(number, NUMBER) X(box, TEXT) X(text, TEXT) \
	X(src, TEXT) X(dst, TEXT) X(proto, NUMBER) X(sport, NUMBER) \
	X(dport, NUMBER) X(pid, NUMBER) X(uid, NUMBER) X(unit, TEXT) \
	X(container, TEXT) X(pod, TEXT) X(called, TEXT) X(called_port, NUMBER)

/* `from` names the table. */
#define NOTE_VIEW_NAMES(from) \
	"names AS SELECT kind, switch, number, text AS name, time AS since," \
	" max(seen) AS confirmed FROM " from " WHERE code <= 2" \
	" GROUP BY kind, switch, number, text, time"
#define NOTE_VIEW_EVENTS(from) \
	"events AS SELECT time, kind, switch, box, number, text FROM " from \
	" WHERE code IN (3, 4)"
#define NOTE_VIEW_FLOWS(from) \
	"flows AS SELECT time, kind, box, src, dst, proto, sport, dport," \
	" text AS command, pid, uid, unit, container, pod, called, called_port" \
	" FROM " from " WHERE code >= 5"

#define NOTE_X_ENUM(column, type) NOTE_COLUMN_##column,
enum { NOTE_COLUMNS(NOTE_X_ENUM) NOTE_COLUMN_COUNT };
/* clang-format on */

/* It points into itself and into the note. */
struct note_row {
	struct {
		const char *text; /* NULL for a number */
		uint64_t number;
	} cells[NOTE_COLUMN_COUNT];
	char addresses[3][TPP_TEXT_LEN];
	uint8_t item[NOTE_MAX_ITEM];
	size_t item_len;
};

void note_row_fill(struct note_row *row, const struct note *note);
int note_row_read(struct note *note, const void *item, size_t len,
		  uint64_t seen);

/* The WHERE of a store's `notes` operation. It holds only numbers. */
#define NOTE_WHERE_LEN 256
struct query;
char *note_where(unsigned int kinds, const struct query *query,
		 char sql[NOTE_WHERE_LEN]);

int note_refuse_version(const char *place, long version, struct tpp_error *err);

#endif /* COLLECTOR_NOTE_ROW_H */
