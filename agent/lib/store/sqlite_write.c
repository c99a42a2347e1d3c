// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Adds to an SQLite store, and deletes what is past its retention. */
#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <tpp/units.h>

#include "sqlite.h"

#define BLOCK_PACKETS 131072
/* A block is also closed at this share of the size or the age allowed. */
#define BLOCK_SHARE 16
#define PACKET_BYTES 40 /* besides its queues and TPP */
#define TRACK_BYTES 200
#define TRACK_KEY_MAX (sizeof(struct history))
/* Of the disk, what the file leaves for the log of a deletion. */
#define LOG_ROOM (256 << 10)
/* With less free than this, the log may not wait for SQLite's own checkpoint. */
#define AMPLE_ROOM (64 << 20)

/* clang-format off */
static const char *const statements[STATEMENTS] = {
	[ADD_TRACK] = "INSERT INTO tracks VALUES"
		" (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)",
	[ADD_PACKET] = "INSERT OR FAIL INTO packets VALUES (?,?,?,?,?,?,?)",
	[SET_BLOCK] = "REPLACE INTO blocks VALUES (?,?,?,?,?,?,?)",
	[ADD_SKETCH] = "INSERT INTO sketches VALUES (?,?,?,?,?,?)"
		" ON CONFLICT DO UPDATE SET"
		" sources = merged(sources, excluded.sources),"
		" destinations = merged(destinations, excluded.destinations)",
	[SET_SENDER] = "REPLACE INTO senders VALUES (?,?,?,?,?,?,?)",
};

#define OLDEST(column) "(SELECT " column " FROM blocks ORDER BY first_packet LIMIT 1)"
#define NONE_LEFT(table, last) \
	" NOT EXISTS (SELECT 1 FROM " table " WHERE id <= " OLDEST(last) ")"

/* These take a number of rows. What others refer to goes after them. */
#define DELETE_OF_OLDEST_BLOCK \
	"DELETE FROM packets WHERE id <= min(" OLDEST("last_packet") "," \
	" (SELECT min(id) FROM packets) + %1$d - 1);" \
	"DELETE FROM tracks WHERE id <= min(" OLDEST("last_track") "," \
	" (SELECT min(id) FROM tracks) + %1$d - 1) AND" \
	NONE_LEFT("packets", "last_packet") ";" \
	"DELETE FROM blocks WHERE first_packet = " OLDEST("first_packet") " AND" \
	NONE_LEFT("packets", "last_packet") " AND" NONE_LEFT("tracks", "last_track")

#define DELETE_OF_OLDEST_SKETCHES \
	"DELETE FROM sketches WHERE (end_time, start_time, switch, port) IN" \
	" (SELECT end_time, start_time, switch, port FROM sketches" \
	" WHERE end_time = (SELECT min(end_time) FROM sketches) LIMIT %1$d)"
/* clang-format on */

/* Binds a statement's values in order. */
struct row {
	sqlite3_stmt *statement;
	int column;
};

static void bind_int(struct row *row, uint64_t value)
{
	sqlite3_bind_int64(row->statement, ++row->column, (int64_t)value);
}

static void bind_int_if(struct row *row, bool known, uint64_t value)
{
	if (known)
		bind_int(row, value);
	else
		sqlite3_bind_null(row->statement, ++row->column);
}

/* NULL is SQL's. */
static void bind_text(struct row *row, const char *text)
{
	sqlite3_bind_text(row->statement, ++row->column, text, -1,
			  SQLITE_STATIC);
}

static void bind_blob(struct row *row, const void *bytes, size_t len)
{
	sqlite3_bind_blob(row->statement, ++row->column, bytes, (int)len,
			  SQLITE_STATIC);
}

static void forget_block(struct sqlite_store *s)
{
	s->block = (struct block){ 0 };
	s->block_changed = false;
	dict_clear(&s->tracks);
}

/* Gives the log's room back to the disk, unless a reader is using the log. */
static void empty_log(struct sqlite_store *s)
{
	sqlite3_busy_timeout(s->db, 0);
	sqlite3_wal_checkpoint_v2(s->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL,
				  NULL);
	sqlite3_busy_timeout(s->db, STORE_BUSY_MS);
}

/* The open block may name tracks that are now gone, so it ends here. */
static int roll_back(struct sqlite_store *s, int ret)
{
	if (!sqlite3_get_autocommit(s->db))
		sqlite3_exec(s->db, "ROLLBACK", NULL, NULL, NULL);
	forget_block(s);
	empty_log(s);
	return ret;
}

static int abandon(struct sqlite_store *s, struct tpp_error *err)
{
	return roll_back(s, sqlite_fail(s, err));
}

int sqlite_execute(struct sqlite_store *s, const char *sql,
		   struct tpp_error *err)
{
	if (sqlite3_get_autocommit(s->db) &&
	    sqlite3_exec(s->db, "BEGIN IMMEDIATE", NULL, NULL, NULL))
		return abandon(s, err);
	if (sql && sqlite3_exec(s->db, sql, NULL, NULL, NULL))
		return abandon(s, err);
	return 0;
}

/* Some file systems have no size to tell. */
static uint64_t free_room(const struct sqlite_store *s)
{
	struct statvfs disk;

	if (fstatvfs(s->lock, &disk) || !disk.f_blocks)
		return UINT64_MAX;
	return (uint64_t)disk.f_bavail * disk.f_frsize;
}

/* A file system that cannot allocate ahead is taken at its word. */
static bool allocate(struct sqlite_store *s, int64_t size)
{
	int64_t growth = size - s->allocated;

	if (growth <= 0)
		return true;
	if (free_room(s) < (uint64_t)growth + LOG_ROOM)
		return false;
	return !fallocate(s->lock, FALLOC_FL_KEEP_SIZE, s->allocated, growth) ||
	       (errno != ENOSPC && errno != EDQUOT);
}

static int commit(struct sqlite_store *s, struct tpp_error *err)
{
	int64_t pages, page_size;

	if (!sqlite_number(s, "PRAGMA page_count", &pages) ||
	    !sqlite_number(s, "PRAGMA page_size", &page_size))
		return abandon(s, err);
	if (!allocate(s, pages * page_size))
		return roll_back(s, sqlite_fail_full(s, err));
	if (sqlite3_exec(s->db, "COMMIT", NULL, NULL, NULL))
		return abandon(s, err);
	s->allocated = pages * page_size;
	if (free_room(s) < AMPLE_ROOM)
		sqlite3_wal_checkpoint(s->db, NULL);
	return 0;
}

int sqlite_write(struct sqlite_store *s, sqlite3_stmt *statement,
		 struct tpp_error *err)
{
	int ret = sqlite_execute(s, NULL, err);

	if (ret)
		return ret;
	sqlite3_step(statement);
	return sqlite3_reset(statement) ? abandon(s, err) : 0;
}

static int save_block(struct sqlite_store *s, struct tpp_error *err)
{
	struct row row = { s->statements[SET_BLOCK], 0 };

	if (!s->block_changed)
		return 0;
	s->block_changed = false;
	bind_int(&row, s->block.first_packet);
	bind_int(&row, s->next_packet - 1);
	bind_int(&row, s->block.first_track);
	bind_int(&row, s->next_track - 1);
	bind_int(&row, s->block.first_time);
	bind_int(&row, s->block.last_time);
	bind_int(&row, wall_clock());
	return sqlite_write(s, row.statement, err);
}

static int make_room(struct sqlite_store *s, struct tpp_error *err)
{
	int ret;

	if (s->block.opened &&
	    s->next_packet - s->block.first_packet < BLOCK_PACKETS &&
	    s->block.bytes < s->retention.max_size / BLOCK_SHARE)
		return 0;
	ret = save_block(s, err);
	forget_block(s);
	if (!ret)
		s->block = (struct block){ .first_packet = s->next_packet,
					   .first_track = s->next_track,
					   .first_time = INT64_MAX,
					   .opened = wall_clock() };
	return ret;
}

/* All that add_track() stores. */
static size_t track_key(const struct history *history, uint8_t *key)
{
	struct tpp_record record = history->record;
	uint8_t *at = key;

	record.time = record.length = record.segments = 0;
	put_bytes(&at, record.src,
		  sizeof(record) - offsetof(struct tpp_record, src));
	put_uint(&at, history->app, 2);
	put_uint(&at, history->switches, 1);
	put_uint(&at, history->hop_count, 1);
	for (unsigned int i = 0; i < history->hop_count; i++)
		put_bytes(&at, history->hops[i].of,
			  HOP_QUEUE * sizeof(history->hops[i].of[0]));
	if (history_dropped(history))
		put_bytes(&at, &history->drop, sizeof(history->drop));
	if (*history->alert) {
		put_uint(&at, history->alert_switch, 4);
		put_bytes(&at, history->alert, strlen(history->alert));
	}
	return at - key;
}

static int add_track(struct sqlite_store *s, const struct history *history,
		     struct tpp_error *err)
{
	char links[HISTORY_LIST_LEN], path[HISTORY_LIST_LEN];
	char lists[HOP_QUEUE][HISTORY_LIST_LEN];
	char src[TPP_TEXT_LEN], dst[TPP_TEXT_LEN];
	const struct tpp_record *record = &history->record;
	struct row row = { s->statements[ADD_TRACK], 0 };
	const struct tpp_drop *drop = &history->drop;
	bool dropped = history_dropped(history);

	s->block.bytes += TRACK_BYTES + 4 * history_links(history, true, links);
	history_links(history, false, path);
	bind_int(&row, s->next_track++);
	bind_blob(&row, record->src, sizeof(record->src));
	bind_blob(&row, record->dst, sizeof(record->dst));
	bind_int(&row, record->proto);
	bind_int(&row, record->sport);
	bind_int(&row, record->dport);
	bind_int(&row, record->tos);
	bind_text(&row, links);
	bind_text(&row, dropped ? drop->reason : NULL);
	bind_text(&row, *history->alert ? history->alert : NULL);
	bind_int_if(&row, dropped, drop->switch_id);
	bind_int_if(&row, dropped, drop->in_port);
	bind_int_if(&row, dropped, drop->out_port);
	bind_int_if(&row, history->alert_switch != HISTORY_UNKNOWN,
		    history->alert_switch);
	bind_int(&row, record->carrier);
	bind_int(&row, record->tag);
	bind_int(&row, record->tpp_len);
	bind_int(&row, history->app);
	bind_int(&row, history->switches);
	bind_text(&row, tpp_ip_format(record->src, src));
	bind_text(&row, tpp_ip_format(record->dst, dst));
	bind_text(&row, path);
	for (int field = 0; field < HOP_QUEUE; field++) {
		history_list(history, field, lists[field]);
		bind_text(&row, lists[field]);
	}
	return sqlite_write(s, row.statement, err);
}

static int add_packet(struct sqlite_store *s, const struct history *history,
		      int64_t track, struct tpp_error *err)
{
	const struct tpp_record *record = &history->record;
	struct row row = { s->statements[ADD_PACKET], 0 };
	size_t kept = history_kept_len(history);
	char queues[HISTORY_LIST_LEN];

	s->block.bytes +=
		PACKET_BYTES + kept + history_list(history, HOP_QUEUE, queues);
	s->block.first_time = MIN(s->block.first_time, (int64_t)record->time);
	s->block.last_time = MAX(s->block.last_time, (int64_t)record->time);
	s->block_changed = true;
	bind_int(&row, s->next_packet++);
	bind_int(&row, track);
	bind_int(&row, record->time);
	bind_int(&row, record->length);
	bind_int(&row, record->segments);
	bind_text(&row, queues);
	bind_blob(&row, history->tpp, kept);
	return sqlite_write(s, row.statement, err);
}

int sqlite_add_history(struct store *store, const struct history *history,
		       struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	int64_t *known, track = s->next_track;
	uint8_t key[TRACK_KEY_MAX];
	int ret = make_room(s, err);

	if (ret)
		return ret;
	/* Without the memory to remember a track, it is stored once more. */
	known = dict_obtain(&s->tracks, key, track_key(history, key));
	if (known && *known)
		return add_packet(s, history, *known, err);
	if (known)
		*known = track;
	return add_track(s, history, err) ?: add_packet(s, history, track, err);
}

int sqlite_add_sketch(struct store *store, const struct sketch *sketch,
		      struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	struct row row = { s->statements[ADD_SKETCH], 0 };

	bind_int(&row, sketch->end);
	bind_int(&row, sketch->start);
	bind_int(&row, sketch->switch_id);
	bind_int(&row, sketch->port);
	for (int side = 0; side < SKETCH_SIDES; side++)
		bind_blob(&row, sketch->bits[side], SKETCH_BYTES);
	return sqlite_write(s, row.statement, err);
}

int sqlite_set_sender(struct store *store, uint64_t collector,
		      const struct sender *sender, struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	struct row row = { s->statements[SET_SENDER], 0 };

	bind_int(&row, sender->session);
	bind_int(&row, collector);
	bind_text(&row, sender->name);
	bind_int(&row, sender->offered);
	bind_int(&row, sender->missed);
	bind_int(&row, sender->stored);
	bind_int(&row, sender->time);
	return sqlite_write(s, row.statement, err);
}

int sqlite_commit(struct store *store, struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;

	if (sqlite3_get_autocommit(s->db))
		return 0;
	return save_block(s, err) ?: commit(s, err);
}

/* Of what is stored, the oldest; and how much there is. */
struct stock {
	int64_t block, block_time, sketch_time, bytes;
};

static bool take_stock(struct sqlite_store *s, struct stock *stock)
{
	return sqlite_number(s, "SELECT min(first_packet) FROM blocks",
			     &stock->block) &&
	       sqlite_number(
		       s,
		       "SELECT written FROM blocks ORDER BY first_packet LIMIT 1",
		       &stock->block_time) &&
	       sqlite_number(s, "SELECT min(end_time) FROM sketches",
			     &stock->sketch_time) &&
	       sqlite_number(
		       s,
		       "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size",
		       &stock->bytes);
}

/* Returns 1 if it deleted something. Freed pages are used again. */
static int expire_oldest(struct sqlite_store *s, int64_t horizon, int rows,
			 struct tpp_error *err)
{
	char sql[sizeof(DELETE_OF_OLDEST_BLOCK) + 16];
	struct stock stock;
	int64_t time;
	bool block;

	if (!take_stock(s, &stock))
		return abandon(s, err);
	block = stock.block &&
		(!stock.sketch_time || stock.block_time <= stock.sketch_time);
	time = block ? stock.block_time : stock.sketch_time;
	if (!time ||
	    (time >= horizon && stock.bytes <= (int64_t)s->retention.max_size))
		return 0;
	if (block && stock.block == s->block.first_packet)
		forget_block(s);
	snprintf(sql, sizeof(sql),
		 block ? DELETE_OF_OLDEST_BLOCK : DELETE_OF_OLDEST_SKETCHES,
		 rows);
	return sqlite_execute(s, sql, err) ?: commit(s, err) ?: 1;
}

/*
 * A block goes whole if the log has room for that, and otherwise in pieces.
 * Those are slow, so what is left of them after a second waits for the next call.
 */
static int expire_all(struct sqlite_store *s, int64_t horizon,
		      struct tpp_error *err)
{
	uint64_t deadline = wall_clock() + NS_PER_S;
	int rows = BLOCK_PACKETS, ret;

	for (;;) {
		ret = expire_oldest(s, horizon, rows, err);
		if (ret == -ENOSPC && rows > 1)
			rows = howmany(rows, 4);
		else if (ret <= 0)
			return ret;
		else if (rows < BLOCK_PACKETS && wall_clock() > deadline)
			return 0;
	}
}

int sqlite_expire(struct store *store, uint64_t now, struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	int64_t horizon = (int64_t)(now - s->retention.max_age);
	char sql[192];

	if (now - s->block.opened > s->retention.max_age / BLOCK_SHARE)
		forget_block(s);
	/* A sender's rows only make sense together. */
	snprintf(
		sql, sizeof(sql),
		"DELETE FROM senders WHERE session IN (SELECT session FROM senders GROUP BY session HAVING max(time) < %lld)",
		(long long)horizon);
	return expire_all(s, horizon, err)	   ?:
		       sqlite_execute(s, sql, err) ?:
		       commit(s, err)		   ?:
		       sqlite_expire_notes(s, now, err);
}

static void merged(sqlite3_context *context, int count, sqlite3_value **values)
{
	uint8_t bits[SKETCH_BYTES] = { 0 };

	for (int i = 0; i < count; i++)
		if (sqlite3_value_bytes(values[i]) == SKETCH_BYTES)
			sketch_merge(bits, sqlite3_value_blob(values[i]));
	sqlite3_result_blob(context, bits, sizeof(bits), SQLITE_TRANSIENT);
}

int sqlite_start_writing(struct sqlite_store *s, struct tpp_error *err)
{
	struct stat file;

	empty_log(s);
	s->allocated = fstat(s->lock, &file) ? 0 : file.st_size;
	s->tracks = (struct dict){ .value_size = sizeof(int64_t),
				   .max_count = BLOCK_PACKETS };
	/* A block that is half deleted still owns the IDs of all its rows. */
	if (sqlite3_create_function(s->db, "merged", 2, SQLITE_UTF8, NULL,
				    merged, NULL, NULL) ||
	    !sqlite_number(s, "SELECT max(last_packet) FROM blocks",
			   &s->next_packet) ||
	    !sqlite_number(s, "SELECT max(last_track) FROM blocks",
			   &s->next_track))
		return sqlite_fail(s, err);
	s->next_packet++;
	s->next_track++;
	for (size_t i = 0; i < STATEMENTS; i++)
		if (sqlite3_prepare_v2(s->db, statements[i], -1,
				       &s->statements[i], NULL))
			return sqlite_fail(s, err);
	return 0;
}
