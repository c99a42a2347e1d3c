// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Opens a ClickHouse store, writes to it, and drops its old partitions. */
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>

#include <tpp/units.h>

#include "clickhouse.h"
#include "note_row.h"

#define WRITE_TIMEOUT_S 10
#define EXPIRY_PERIOD (60 * NS_PER_S)
#define HOUR (3600 * NS_PER_S)
#define ROW_MAX (STREAM_MAX_ITEM + 4 * HISTORY_LIST_LEN + 1024)

/* clang-format off */
#define HOPS "Array(Nullable(UInt32))"
#define BY_HOUR(time) " PARTITION BY intDiv(" time ", 3600000000000)"

/* `meta` comes last, so a store that has a version has all its tables. */
static const char *const schema[] = {
	"CREATE TABLE IF NOT EXISTS histories (time UInt64, src String,"
	" dst String, src_bytes FixedString(16), dst_bytes FixedString(16),"
	" proto UInt8, sport UInt16, dport UInt16, tos UInt8, length UInt32,"
	" segments UInt16, app UInt16, switches UInt8, path String, links String,"
	" hop_switches " HOPS ", in_ports " HOPS ", out_ports " HOPS ","
	" entries " HOPS ", queues " HOPS ", drop_reason Nullable(String),"
	" drop_switch Nullable(UInt32), alert Nullable(String),"
	" alert_switch Nullable(UInt32), item String) ENGINE = MergeTree"
	BY_HOUR("time") " ORDER BY (src_bytes, dst_bytes, time)",

	"CREATE TABLE IF NOT EXISTS sketches (end_time UInt64, start_time UInt64,"
	" switch UInt32, port UInt32, sources FixedString(128),"
	" destinations FixedString(128)) ENGINE = MergeTree"
	BY_HOUR("end_time") " ORDER BY (end_time, switch, port)",

	"CREATE TABLE IF NOT EXISTS senders (session UInt64, collector UInt64,"
	" name String, offered UInt64, missed UInt64, stored UInt64, time UInt64)"
	" ENGINE = ReplacingMergeTree(time) ORDER BY (session, collector)",

	"CREATE VIEW IF NOT EXISTS hops AS SELECT time, src, dst, proto, sport,"
	" dport, length, n - 1 AS hop, switch, in_port, out_port, entry, queue"
	" FROM %s.histories ARRAY JOIN arrayEnumerate(queues) AS n,"
	" hop_switches AS switch, in_ports AS in_port, out_ports AS out_port,"
	" entries AS entry, queues AS queue",

	"CREATE TABLE IF NOT EXISTS meta (version UInt32)"
	" ENGINE = MergeTree ORDER BY version",
};

#define X_DECLARE(column, type) #column " " TYPE_##type ", "
#define TYPE_NUMBER "UInt64"
#define TYPE_TEXT "String"

/* Any number of collectors may add these at once. */
static const char *const notes_schema[] = {
	"CREATE TABLE IF NOT EXISTS notes (" NOTE_COLUMNS(X_DECLARE) "item String)"
	" ENGINE = MergeTree" BY_HOUR("seen") " ORDER BY (code, seen)",
	"CREATE VIEW IF NOT EXISTS " NOTE_VIEW_NAMES("%s.notes"),
	"CREATE VIEW IF NOT EXISTS " NOTE_VIEW_EVENTS("%s.notes"),
	"CREATE VIEW IF NOT EXISTS " NOTE_VIEW_FLOWS("%s.notes"),
	"CREATE TABLE IF NOT EXISTS notes_meta (version UInt32)"
	" ENGINE = MergeTree ORDER BY version",
};
/* clang-format on */

static const char *const table_names[TABLES] = { "notes", "histories",
						 "sketches", "senders" };

static int __attribute__((format(printf, 4, 0)))
command(const struct http_server *server, struct evbuffer *rows,
	struct tpp_error *err, const char *format, ...)
{
	char sql[1024];
	struct http_request request = { .sql = sql,
					.rows = rows,
					.timeout_s = WRITE_TIMEOUT_S };
	va_list args;

	va_start(args, format);
	vsnprintf(sql, sizeof(sql), format, args);
	va_end(args);
	return http_ask(server, &request, err);
}

/* Rows go in the format RowBinary. */

static void put_string(uint8_t **at, const void *bytes, size_t len)
{
	size_t rest = len;

	for (; rest >= 0x80; rest >>= 7)
		put_uint(at, (rest & 0x7f) | 0x80, 1);
	put_uint(at, rest, 1);
	put_bytes(at, bytes, len);
}

static void put_text(uint8_t **at, const char *text)
{
	put_string(at, text, strlen(text));
}

static void put_text_or_null(uint8_t **at, const char *text)
{
	put_uint(at, !text, 1);
	if (text)
		put_text(at, text);
}

static void put_number_or_null(uint8_t **at, uint32_t number)
{
	put_uint(at, number == HISTORY_UNKNOWN, 1);
	if (number != HISTORY_UNKNOWN)
		put_uint(at, number, 4);
}

static void forget_rows(struct clickhouse_store *s)
{
	for (size_t i = 0; i < TABLES; i++)
		evbuffer_drain(s->rows[i], SIZE_MAX);
}

static int add_row(struct store *store, enum clickhouse_table table,
		   const uint8_t *row, const uint8_t *end,
		   struct tpp_error *err)
{
	struct clickhouse_store *s = (struct clickhouse_store *)store;

	if (!evbuffer_add(s->rows[table], row, end - row))
		return 0;
	forget_rows(s);
	return tpp_fail(err, -ENOMEM, "out of memory");
}

static void put_path(uint8_t **at, const struct history *history)
{
	char text[HISTORY_LIST_LEN];

	put_uint(at, history->switches, 1);
	put_string(at, text, history_links(history, false, text));
	put_string(at, text, history_links(history, true, text));
	for (int field = 0; field < HOP_FIELDS; field++) {
		put_uint(at, history->hop_count, 1);
		for (unsigned int i = 0; i < history->hop_count; i++)
			put_number_or_null(at, history->hops[i].of[field]);
	}
}

/* `item` is all that our own readers need; the other columns are for SQL. */
static int add_history(struct store *store, const struct history *history,
		       struct tpp_error *err)
{
	const struct tpp_record *record = &history->record;
	uint8_t row[ROW_MAX], item[STREAM_MAX_ITEM], *at = row, *end = item;
	bool dropped = history_dropped(history);
	char text[TPP_TEXT_LEN];

	put_uint(&at, record->time, 8);
	put_text(&at, tpp_ip_format(record->src, text));
	put_text(&at, tpp_ip_format(record->dst, text));
	put_bytes(&at, record->src, sizeof(record->src));
	put_bytes(&at, record->dst, sizeof(record->dst));
	put_uint(&at, record->proto, 1);
	put_uint(&at, record->sport, 2);
	put_uint(&at, record->dport, 2);
	put_uint(&at, record->tos, 1);
	put_uint(&at, record->length, 4);
	put_uint(&at, record->segments, 2);
	put_uint(&at, history->app, 2);
	put_path(&at, history);
	put_text_or_null(&at, dropped ? history->drop.reason : NULL);
	put_number_or_null(&at,
			   dropped ? history->drop.switch_id : HISTORY_UNKNOWN);
	put_text_or_null(&at, *history->alert ? history->alert : NULL);
	put_number_or_null(&at, history->alert_switch);
	stream_put_history(&end, history);
	put_string(&at, item, end - item);
	return add_row(store, HISTORIES, row, at, err);
}

static int add_sketch(struct store *store, const struct sketch *sketch,
		      struct tpp_error *err)
{
	uint8_t row[sizeof(*sketch)], *at = row;

	put_uint(&at, sketch->end, 8);
	put_uint(&at, sketch->start, 8);
	put_uint(&at, sketch->switch_id, 4);
	put_uint(&at, sketch->port, 4);
	put_bytes(&at, sketch->bits, sizeof(sketch->bits));
	return add_row(store, SKETCHES, row, at, err);
}

static int add_note(struct store *store, const struct note *note,
		    struct tpp_error *err)
{
	uint8_t bytes[3 * NOTE_MAX_ITEM], *at = bytes;
	struct note_row row;

	note_row_fill(&row, note);
	for (int i = 0; i < NOTE_COLUMN_COUNT; i++)
		if (row.cells[i].text)
			put_text(&at, row.cells[i].text);
		else
			put_uint(&at, row.cells[i].number, 8);
	put_string(&at, row.item, row.item_len);
	return add_row(store, NOTES, bytes, at, err);
}

static int set_sender(struct store *store, uint64_t collector,
		      const struct sender *sender, struct tpp_error *err)
{
	uint8_t row[2 * sizeof(*sender)], *at = row;

	put_uint(&at, sender->session, 8);
	put_uint(&at, collector, 8);
	put_text(&at, sender->name);
	put_uint(&at, sender->offered, 8);
	put_uint(&at, sender->missed, 8);
	put_uint(&at, sender->stored, 8);
	put_uint(&at, sender->time, 8);
	return add_row(store, SENDERS, row, at, err);
}

/* Senders go last: a failure between tables may overstate a loss, not hide it. */
static int commit(struct store *store, struct tpp_error *err)
{
	struct clickhouse_store *s = (struct clickhouse_store *)store;
	int ret = 0;

	for (size_t i = 0; i < TABLES && !ret; i++)
		if (evbuffer_get_length(s->rows[i]))
			ret = command(&s->server, s->rows[i], err,
				      "INSERT INTO %s FORMAT RowBinary",
				      table_names[i]);
	forget_rows(s);
	return ret;
}

struct pruning {
	const struct retention *retention;
	uint64_t now, bytes;
	uint64_t hours[64]; /* to drop */
	size_t count;
};

/* The newest come first. The present hour stays whatever its size. */
static int weigh_hour(char *line, void *arg)
{
	struct pruning *p = arg;
	char *fields[2];
	uint64_t hour;

	if (!clickhouse_split(line, fields, 2))
		return -EBADMSG;
	hour = strtoull(fields[0], NULL, 10);
	p->bytes += strtoull(fields[1], NULL, 10);
	if (hour < p->now / HOUR &&
	    p->count < sizeof(p->hours) / sizeof(p->hours[0]) &&
	    ((hour + 1) * HOUR + p->retention->max_age < p->now ||
	     p->bytes > p->retention->max_size))
		p->hours[p->count++] = hour;
	return 0;
}

static int expire(struct store *store, uint64_t now, struct tpp_error *err)
{
	struct clickhouse_store *s = (struct clickhouse_store *)store;
	struct pruning p = { .retention = &s->retention, .now = now };
	int ret;

	if (now < s->next_expiry)
		return 0;
	s->next_expiry = now + EXPIRY_PERIOD;
	ret = clickhouse_select(
		store,
		"SELECT toUInt64(partition) + (table = 'notes') AS hour, sum(bytes_on_disk) FROM system.parts WHERE active AND database = currentDatabase() AND table IN ('histories', 'sketches', 'notes') GROUP BY hour ORDER BY hour DESC",
		weigh_hour, &p, err);
	/* An hour's notes also explain the start of the next, and go with that. */
	for (size_t i = 0; i < p.count; i++)
		for (size_t table = 0; table <= SKETCHES && !ret; table++)
			ret = command(&s->server, NULL, err,
				      "ALTER TABLE %s DROP PARTITION %llu",
				      table_names[table],
				      (unsigned long long)p.hours[i] -
					      (table == NOTES && p.hours[i]));
	return ret;
}

/* 0 if there is no store. `outside` is the server, in a database that exists. */
static int read_version(struct clickhouse_store *s,
			struct clickhouse_store *outside, long *version,
			struct tpp_error *err)
{
	char sql[256];
	int ret;

	snprintf(
		sql, sizeof(sql),
		"SELECT count() FROM tables WHERE database = '%s' AND name = 'meta'",
		s->server.database);
	ret = clickhouse_select(&outside->store, sql, clickhouse_take_number,
				version, err);
	if (ret || !*version)
		return ret;
	return clickhouse_select(&s->store, "SELECT max(version) FROM meta",
				 clickhouse_take_number, version, err);
}

static int find_schema(struct clickhouse_store *s, const char *url, bool create,
		       struct tpp_error *err)
{
	struct clickhouse_store outside = *s;
	const char *name = s->server.database;
	long version = 0;
	int ret;

	strcpy(outside.server.database, "system");
	ret = read_version(s, &outside, &version, err);
	if (ret || version == STORE_VERSION)
		return ret;
	if (version)
		return store_refuse_version(url, version, err);
	if (!create)
		return tpp_fail(
			err, -ENOENT,
			"%s holds no histories; name the database that tpp-collector writes",
			url);
	ret = command(&outside.server, NULL, err,
		      "CREATE DATABASE IF NOT EXISTS %s", name);
	for (size_t i = 0; i < sizeof(schema) / sizeof(schema[0]) && !ret; i++)
		ret = command(&s->server, NULL, err, schema[i], name);
	return ret   ?:
		       command(&s->server, NULL, err,
			       "INSERT INTO meta VALUES (%d)", STORE_VERSION);
}

static int add_notes_schema(struct clickhouse_store *s, struct tpp_error *err)
{
	size_t count = sizeof(notes_schema) / sizeof(notes_schema[0]);
	long version;
	int ret = clickhouse_notes_version(&s->store, &version, err);

	if (ret || version)
		return ret;
	for (size_t i = 0; i < count && !ret; i++)
		ret = command(&s->server, NULL, err, notes_schema[i],
			      s->server.database);
	return ret   ?:
		       command(&s->server, NULL, err,
			       "INSERT INTO notes_meta VALUES (%d)",
			       NOTES_VERSION);
}

static void clickhouse_close(struct store *store)
{
	struct clickhouse_store *s = (struct clickhouse_store *)store;

	for (size_t i = 0; i < TABLES; i++)
		if (s->rows[i])
			evbuffer_free(s->rows[i]);
	free(s);
}

static const struct store_ops clickhouse_ops = {
	/* Each insert makes a part, which the server must later merge. */
	.commit_period = NS_PER_S,
	.add_history = add_history,
	.add_sketch = add_sketch,
	.add_note = add_note,
	.set_sender = set_sender,
	.commit = commit,
	.expire = expire,
	.histories = clickhouse_histories,
	.sketches = clickhouse_sketches,
	.notes = clickhouse_notes,
	.senders = clickhouse_senders,
	.sql = clickhouse_sql,
	.close = clickhouse_close,
};

int clickhouse_open(struct store **store, const char *url,
		    const struct retention *retention, struct tpp_error *err)
{
	struct clickhouse_store *s = calloc(1, sizeof(*s));
	int ret;

	if (!s)
		return tpp_fail(err, -ENOMEM, "out of memory");
	s->store.ops = &clickhouse_ops;
	if (retention)
		s->retention = *retention;
	ret = http_parse(&s->server, url, err);
	for (size_t i = 0; i < TABLES && !ret; i++) {
		s->rows[i] = evbuffer_new();
		if (!s->rows[i])
			ret = tpp_fail(err, -ENOMEM, "out of memory");
	}
	if (!ret)
		ret = find_schema(s, url, retention, err);
	if (!ret && retention)
		ret = add_notes_schema(s, err);
	if (ret)
		clickhouse_close(&s->store);
	else
		*store = &s->store;
	return ret;
}
