// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What the two stores do alike with notes. */
#include <errno.h>
#include <inttypes.h>
#include <sys/param.h>

#include "base/text.h"
#include "history/query.h"
#include "note_row.h"

/* Ample for a note that came after its history. */
#define LATE (60 * NS_PER_S)

_Static_assert(NOTE_ENTRY == 2 && NOTE_ROUTE == 4, "the views name these");

void note_row_fill(struct note_row *row, const struct note *note)
{
#define NUMBER(column, value) row->cells[NOTE_COLUMN_##column].number = (value)
#define TEXT(column, value) row->cells[NOTE_COLUMN_##column].text = (value)
#define X_EMPTY(column, type) type(column, EMPTY_##type);
#define EMPTY_NUMBER 0
#define EMPTY_TEXT ""
	uint8_t *end = row->item;

	memset(row->cells, 0, sizeof(row->cells));
	NOTE_COLUMNS(X_EMPTY)
	stream_put_note(&end, note);
	row->item_len = end - row->item;
	NUMBER(code, note->kind);
	TEXT(kind, note_kind_name(note->kind));
	NUMBER(time, note->time);
	NUMBER(seen, note->seen);
	NUMBER(switch, note->switch_id);
	NUMBER(number, note->number);
	TEXT(box, note->box);
	TEXT(text, note->text);
	if (!note_is(note, NOTES_OF_FLOWS))
		return;
	TEXT(src, tpp_ip_format(note->flow.src, row->addresses[0]));
	TEXT(dst, tpp_ip_format(note->flow.dst, row->addresses[1]));
	NUMBER(proto, note->flow.proto);
	NUMBER(sport, note->flow.sport);
	NUMBER(dport, note->flow.dport);
	NUMBER(pid, note->process.pid);
	NUMBER(uid, note->process.uid);
	TEXT(unit, note->process.unit);
	TEXT(container, note->process.container);
	TEXT(pod, note->process.pod);
	if (note->kind != NOTE_CALL)
		return;
	TEXT(called, tpp_ip_format(note->call.dst, row->addresses[2]));
	NUMBER(called_port, note->call.dport);
}

int note_row_read(struct note *note, const void *item, size_t len,
		  uint64_t seen)
{
	struct reader in = { item, len, false };

	if (get_uint(&in, 1) != STREAM_NOTE || stream_get_note(&in, note))
		return -EBADMSG;
	note->seen = seen;
	return 0;
}

char *note_where(unsigned int kinds, const struct query *query,
		 char sql[NOTE_WHERE_LEN])
{
	struct text text = { sql, NOTE_WHERE_LEN, 0 };
	uint64_t late = kinds & NOTES_OF_EVENTS ? 0 : LATE;

	tpp_text_add(&text,
		     "seen >= %" PRIu64 " AND time < %" PRIu64
		     " AND code IN (%d",
		     query->since - MIN(query->since, (uint64_t)NOTE_LASTS),
		     MIN(query_until(query), INT64_MAX / 2) + late, NOTE_KINDS);
	for (int kind = 0; kind < NOTE_KINDS; kind++)
		if (kinds >> kind & 1)
			tpp_text_add(&text, ", %d", kind);
	tpp_text_add(&text, ") AND time >= %" PRIu64, late ? 0 : query->since);
	return sql;
}

int note_refuse_version(const char *place, long version, struct tpp_error *err)
{
	return tpp_fail(
		err, -EPROTO,
		"%s has version %ld of the names and events, and this program knows %d; upgrade it",
		place, version, NOTES_VERSION);
}
