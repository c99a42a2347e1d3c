/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Notes in memory, to look up what a number or a flow meant at some time. */
#ifndef COLLECTOR_LEGEND_H
#define COLLECTOR_LEGEND_H

#include "common/dict.h"
#include "names/names.h"
#include "note.h"

#define LEGEND_MAX_NOTES 2000000

/* All zeros is empty. A function that only reads takes NULL for that too. */
struct legend {
	struct dict subjects;
	size_t count;
	bool full; /* notes were left out */
};

void legend_add(struct legend *legend, const struct note *note);
void legend_clear(struct legend *legend);

/* `kind` is NOTE_SWITCH, with the number 0, NOTE_PORT or NOTE_ENTRY. May be NULL. */
const char *legend_text(const struct legend *legend, enum note_kind kind,
			uint32_t switch_id, uint32_t number, uint64_t time);
/* "leaf2:swp3"; NULL if the switch had no name. `port` may be 0 or unknown. */
char *legend_label(const struct legend *legend, uint32_t switch_id,
		   uint32_t port, uint64_t time, char label[TPP_LABEL_LEN]);
/* What a box noted of a record's flow at about its time; false if nothing. */
bool legend_flow(const struct legend *legend, enum note_kind kind,
		 const struct tpp_record *record, struct note *note);

/*
 * Copies a path pattern with numbers in place of its names: those that they had at
 * `time`, or with 0 all that they ever had. Returns 1 if the time matters, 0 if
 * not, or a negative errno.
 */
int legend_resolve(const struct legend *legend, const char *pattern,
		   uint64_t time, char *out, size_t size,
		   struct tpp_error *err);
/* Whether some switch has had this name. */
bool legend_knows(const struct legend *legend, const char *name);

#endif /* COLLECTOR_LEGEND_H */
