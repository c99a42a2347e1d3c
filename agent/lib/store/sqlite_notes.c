// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* An SQLite store's notes. A row's ID is a digest, so a repeated note is one row. */
#include <errno.h>
#include <sys/param.h>

#include "common/util.h"
#include "note_row.h"
#include "sqlite.h"

#define NOTE_BYTES 256 /* roughly */
#define NOTES_SHARE 4 /* of max_size, at most */
#define EXPIRY_PERIOD (5 * NS_PER_S)
/* Few enough for the log that a full disk leaves room for. */
#define FEW_ROWS 32
#define MANY_ROWS 100000

#define X_DECLARE(column, type) #column " " TYPE_##type ", "
#define X_VALUE(column, type) "?, "
#define TYPE_NUMBER "INT"
#define TYPE_TEXT "TEXT"

/* clang-format off */
static const char schema[] =
	"CREATE TABLE notes (id INTEGER PRIMARY KEY, " NOTE_COLUMNS(X_DECLARE)
	" item BLOB);"
	"CREATE INDEX notes_by_age ON notes (code, seen);"
	"CREATE VIEW " NOTE_VIEW_NAMES("notes") ";"
	"CREATE VIEW " NOTE_VIEW_EVENTS("notes") ";"
	"CREATE VIEW " NOTE_VIEW_FLOWS("notes") ";"
	"CREATE TABLE notes_meta (version INT);"
	"INSERT INTO notes_meta VALUES (1);";

#define DELETE_OLDEST(codes) \
	"DELETE FROM notes WHERE id IN (SELECT id FROM notes WHERE code IN (" \
	codes ") AND seen < %lld ORDER BY seen LIMIT %lld)"
/* clang-format on */

_Static_assert(NOTES_VERSION == 1, "the schema names it");

/* 0 for a store that has no notes yet. */
static int read_version(struct sqlite_store *s, int64_t *version,
			struct tpp_error *err)
{
	if (!sqlite_number(
		    s,
		    "SELECT count(*) FROM sqlite_schema WHERE name = 'notes_meta'",
		    version) ||
	    (*version &&
	     !sqlite_number(s, "SELECT max(version) FROM notes_meta", version)))
		return sqlite_fail(s, err);
	return *version > NOTES_VERSION ?
		       note_refuse_version(s->path, *version, err) :
		       0;
}

int sqlite_start_notes(struct sqlite_store *s, struct tpp_error *err)
{
	int64_t version;
	int ret = read_version(s, &version, err);

	if (!ret && !version)
		ret = sqlite_execute(s, schema, err) ?:
			      sqlite_commit(&s->store, err);
	if (!ret &&
	    sqlite3_prepare_v2(
		    s->db,
		    "REPLACE INTO notes VALUES (?, " NOTE_COLUMNS(X_VALUE) "?)",
		    -1, &s->add_note, NULL))
		return sqlite_fail(s, err);
	return ret;
}

int sqlite_add_note(struct store *store, const struct note *note,
		    struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	int ret = s->add_note ? 0 : sqlite_start_notes(s, err), column = 1;
	struct note_row row;

	if (ret)
		return ret;
	note_row_fill(&row, note);
	sqlite3_bind_int64(s->add_note, column++,
			   (int64_t)(digest_of(row.item, row.item_len) >> 1));
	for (int i = 0; i < NOTE_COLUMN_COUNT; i++, column++)
		if (row.cells[i].text)
			sqlite3_bind_text(s->add_note, column,
					  row.cells[i].text, -1, SQLITE_STATIC);
		else
			sqlite3_bind_int64(s->add_note, column,
					   (int64_t)row.cells[i].number);
	sqlite3_bind_blob(s->add_note, column, row.item, (int)row.item_len,
			  SQLITE_STATIC);
	return sqlite_write(s, s->add_note, err);
}

/* Lowers `*rows` by those that it deleted. */
static int delete_oldest(struct sqlite_store *s, const char *format,
			 int64_t before, int64_t *rows, struct tpp_error *err)
{
	char *sql =
		sqlite3_mprintf(format, (long long)before, (long long)*rows);
	int ret = sql ? sqlite_execute(s, sql, err) : out_of_memory(err);

	sqlite3_free(sql);
	if (!ret)
		*rows -= sqlite3_changes(s->db);
	return ret ?: sqlite_commit(&s->store, err);
}

/* Past their share, those of flows go first: one name explains many histories. */
static int expire_notes(struct sqlite_store *s, int64_t horizon, int64_t most,
			struct tpp_error *err)
{
	int64_t rows = most, count;
	int ret = delete_oldest(s, DELETE_OLDEST("0, 1, 2, 3, 4, 5, 6, 7"),
				horizon - (int64_t)NOTE_LASTS, &rows, err);

	if (ret)
		return ret;
	if (!sqlite_number(s, "SELECT count(*) FROM notes", &count))
		return sqlite_fail(s, err);
	rows = MIN(most, count - (int64_t)(s->retention.max_size / NOTES_SHARE /
					   NOTE_BYTES));
	if (rows > 0)
		ret = delete_oldest(s, DELETE_OLDEST("5, 6, 7"), INT64_MAX,
				    &rows, err);
	if (!ret && rows > 0)
		ret = delete_oldest(s, DELETE_OLDEST("2, 3, 4"), INT64_MAX,
				    &rows, err);
	if (!ret && rows > 0)
		ret = delete_oldest(s, DELETE_OLDEST("0, 1"), INT64_MAX, &rows,
				    err);
	return ret;
}

int sqlite_expire_notes(struct sqlite_store *s, uint64_t now,
			struct tpp_error *err)
{
	int64_t horizon = (int64_t)(now - s->retention.max_age);
	int ret;

	if (!s->add_note || now - s->notes_expired < EXPIRY_PERIOD)
		return 0;
	s->notes_expired = now;
	ret = expire_notes(s, horizon, MANY_ROWS, err);
	return ret == -ENOSPC ? expire_notes(s, horizon, FEW_ROWS, err) : ret;
}

int sqlite_notes(struct store *store, unsigned int kinds,
		 const struct query *query, note_fn fn, void *arg,
		 struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	char where[NOTE_WHERE_LEN], sql[NOTE_WHERE_LEN + 64];
	sqlite3_stmt *row;
	struct note note;
	int64_t version;
	int ret = read_version(s, &version, err);

	if (ret || !version)
		return ret;
	snprintf(sql, sizeof(sql),
		 "SELECT item, seen FROM notes WHERE %s ORDER BY time",
		 note_where(kinds, query, where));
	if (sqlite3_prepare_v2(s->db, sql, -1, &row, NULL))
		return sqlite_fail(s, err);
	while (!ret && sqlite3_step(row) == SQLITE_ROW) {
		const void *item = sqlite3_column_blob(row, 0);

		ret = note_row_read(&note, item, sqlite3_column_bytes(row, 0),
				    sqlite3_column_int64(row, 1)) ?
			      tpp_fail(err, -EBADMSG, "%s holds a damaged note",
				       s->path) :
			      fn(&note, arg);
	}
	return sqlite3_finalize(row) ? sqlite_fail(s, err) : ret;
}
