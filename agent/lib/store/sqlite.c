// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Opens an SQLite store, and lays out a new one. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sqlite.h"

#define APPLICATION_ID 1414549576 /* "TPPH" */
#define QUOTED(x) #x
#define TEXT(x) QUOTED(x)

/* clang-format off */
static const char schema[] =
	"BEGIN;"
	"PRAGMA application_id = " TEXT(APPLICATION_ID) ";"
	"PRAGMA user_version = " TEXT(STORE_VERSION) ";"
	"CREATE TABLE blocks (first_packet INTEGER PRIMARY KEY, last_packet INT,"
	" first_track INT, last_track INT, first_time INT, last_time INT,"
	" written INT);"
	"CREATE TABLE tracks (id INTEGER PRIMARY KEY, src_bytes BLOB,"
	" dst_bytes BLOB, proto INT, sport INT, dport INT, tos INT, links TEXT,"
	" drop_reason TEXT, alert TEXT, drop_switch INT, drop_in_port INT,"
	" drop_out_port INT, alert_switch INT, carrier INT, tag INT, tpp_len INT,"
	" app INT, switches INT, src TEXT, dst TEXT, path TEXT, hop_switches TEXT,"
	" in_ports TEXT, out_ports TEXT, entries TEXT);"
	"CREATE TABLE packets (id INTEGER PRIMARY KEY, track INT, time INT,"
	" length INT, segments INT, queues TEXT, tpp BLOB);"
	"CREATE INDEX packets_by_track ON packets (track);"
	"CREATE TABLE sketches (end_time INT, start_time INT, switch INT, port INT,"
	" sources BLOB, destinations BLOB,"
	" PRIMARY KEY (end_time, start_time, switch, port)) WITHOUT ROWID;"
	"CREATE TABLE senders (session INT, collector INT, name TEXT, offered INT,"
	" missed INT, stored INT, time INT, PRIMARY KEY (session, collector));"
	"CREATE VIEW histories AS SELECT time, src, dst, proto, sport, dport, tos,"
	" length, segments, app, switches, path, links, hop_switches, in_ports,"
	" out_ports, entries, queues, drop_reason, drop_switch, alert, alert_switch"
	" FROM tracks JOIN packets ON track = tracks.id;"
	"CREATE VIEW hops AS SELECT time, src, dst, proto, sport, dport, length,"
	" key AS hop, value AS switch, in_ports ->> key AS in_port,"
	" out_ports ->> key AS out_port, entries ->> key AS entry,"
	" queues ->> key AS queue FROM histories, json_each(hop_switches);"
	"COMMIT;";

/* A write-ahead log survives a kill at any moment, and lets readers in. */
static const char writer_settings[] =
	"PRAGMA journal_mode = WAL;"
	"PRAGMA synchronous = NORMAL;"
	"PRAGMA secure_delete = OFF;"
	"PRAGMA cache_size = -32768;"
	"PRAGMA wal_autocheckpoint = 4096;"
	"PRAGMA journal_size_limit = 33554432;";
/* clang-format on */

static int refuse_file(struct sqlite_store *s, struct tpp_error *err)
{
	return tpp_fail(
		err, -EINVAL,
		"%s is not a store of histories; name a file that tpp-collector made",
		s->path);
}

int sqlite_fail_full(struct sqlite_store *s, struct tpp_error *err)
{
	return tpp_fail(
		err, -ENOSPC,
		"%s: the disk is full; free some of it, or lower max_size",
		s->path);
}

int sqlite_fail(struct sqlite_store *s, struct tpp_error *err)
{
	int code = sqlite3_errcode(s->db), cause = sqlite3_system_errno(s->db);

	if (code == SQLITE_FULL ||
	    (code == SQLITE_IOERR && (cause == ENOSPC || cause == EDQUOT)))
		return sqlite_fail_full(s, err);
	if (code == SQLITE_CANTOPEN && cause)
		return tpp_fail(err, -cause, "cannot open %s: %s", s->path,
				strerror(cause));
	if (code == SQLITE_NOTADB)
		return refuse_file(s, err);
	return tpp_fail(err, -EIO, "%s: %s", s->path, sqlite3_errmsg(s->db));
}

bool sqlite_number(struct sqlite_store *s, const char *sql, int64_t *number)
{
	sqlite3_stmt *statement;

	if (sqlite3_prepare_v2(s->db, sql, -1, &statement, NULL))
		return false;
	*number = sqlite3_step(statement) == SQLITE_ROW ?
			  sqlite3_column_int64(statement, 0) :
			  0;
	return !sqlite3_finalize(statement);
}

/* Changes nothing, so that a file which is not ours stays as it is. */
static int check_schema(struct sqlite_store *s, bool *empty,
			struct tpp_error *err)
{
	int64_t id, version, tables;

	if (!sqlite_number(s, "PRAGMA application_id", &id) ||
	    !sqlite_number(s, "PRAGMA user_version", &version) ||
	    !sqlite_number(s, "SELECT count(*) FROM sqlite_schema", &tables))
		return sqlite_fail(s, err);
	if (empty)
		*empty = !id && !tables;
	if (empty && *empty)
		return 0;
	if (id != APPLICATION_ID)
		return refuse_file(s, err);
	if (version != STORE_VERSION)
		return store_refuse_version(s->path, version, err);
	return 0;
}

/* Histories tell who talks to whom, so a new file is not for everyone. */
static int claim(struct sqlite_store *s, struct tpp_error *err)
{
	s->lock = open(s->path, O_RDWR | O_CREAT | O_CLOEXEC, 0640);
	if (s->lock < 0)
		return tpp_fail(err, -EIO, "cannot open %s: %m%s", s->path,
				errno == ENOENT ? "; create its folder" : "");
	if (flock(s->lock, LOCK_EX | LOCK_NB))
		return tpp_fail(
			err, -EBUSY,
			"another collector writes to %s; give each its own file, or use ClickHouse",
			s->path);
	return 0;
}

static int connect_to(struct sqlite_store *s, int mode, struct tpp_error *err)
{
	/* SQLite would give "file:x" and ":memory:" meanings of its own. */
	char *name = realpath(s->path, NULL);
	struct stat st;
	int code;

	if (!name)
		return tpp_fail(
			err, -ENOENT, "cannot open %s: %m%s", s->path,
			errno == ENOENT ?
				"; name the file that tpp-collector writes" :
				"");
	if (stat(name, &st) || !S_ISREG(st.st_mode)) {
		free(name);
		return tpp_fail(err, -EINVAL, "%s is not a plain file",
				s->path);
	}
	/* Counting its memory costs SQLite a lock for each allocation. */
	sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
	code = sqlite3_open_v2(name, &s->db, mode | SQLITE_OPEN_NOMUTEX, NULL);
	free(name);
	if (code)
		return sqlite_fail(s, err);
	sqlite3_busy_timeout(s->db, STORE_BUSY_MS);
	return 0;
}

static int open_to_write(struct sqlite_store *s, struct tpp_error *err)
{
	bool empty = false;
	int keep = true;
	int ret = claim(s, err)					    ?:
			  connect_to(s, SQLITE_OPEN_READWRITE, err) ?:
			  check_schema(s, &empty, err);

	if (ret)
		return ret;
	/* A reader who may not write to the folder could not make the log. */
	sqlite3_file_control(s->db, NULL, SQLITE_FCNTL_PERSIST_WAL, &keep);
	if (sqlite3_exec(s->db, writer_settings, NULL, NULL, NULL) ||
	    (empty && sqlite3_exec(s->db, schema, NULL, NULL, NULL)))
		return sqlite_fail(s, err);
	ret = sqlite_start_writing(s, err);
	if (ret)
		return ret;
	/* On a full disk the first note tries again, once old histories have gone. */
	ret = sqlite_start_notes(s, err);
	return ret == -ENOSPC ? 0 : ret;
}

static void sqlite_close(struct store *store)
{
	struct sqlite_store *s = (struct sqlite_store *)store;

	for (size_t i = 0; i < STATEMENTS; i++)
		sqlite3_finalize(s->statements[i]);
	sqlite3_finalize(s->add_note);
	sqlite3_close(s->db);
	/* Last, since closing any descriptor drops SQLite's own locks. */
	if (s->lock >= 0)
		close(s->lock);
	dict_clear(&s->tracks);
	free(s);
}

static const struct store_ops sqlite_ops = {
	.commit_period = 250 * NS_PER_MS,
	.add_history = sqlite_add_history,
	.add_sketch = sqlite_add_sketch,
	.add_note = sqlite_add_note,
	.set_sender = sqlite_set_sender,
	.commit = sqlite_commit,
	.expire = sqlite_expire,
	.histories = sqlite_histories,
	.sketches = sqlite_sketches,
	.notes = sqlite_notes,
	.senders = sqlite_senders,
	.sql = sqlite_sql,
	.close = sqlite_close,
};

int sqlite_open(struct store **store, const char *path,
		const struct retention *retention, struct tpp_error *err)
{
	struct sqlite_store *s = calloc(1, sizeof(*s) + strlen(path) + 1);
	int ret;

	if (!s)
		return tpp_fail(err, -ENOMEM, "out of memory");
	s->store.ops = &sqlite_ops;
	s->lock = -1;
	memcpy(s->path, path, strlen(path) + 1);
	if (retention) {
		s->retention = *retention;
		ret = open_to_write(s, err);
	} else {
		ret = connect_to(s, SQLITE_OPEN_READONLY, err) ?:
			      check_schema(s, NULL, err);
	}
	if (ret)
		sqlite_close(&s->store);
	else
		*store = &s->store;
	return ret;
}
