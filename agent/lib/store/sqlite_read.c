// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Selects from an SQLite store, a block at a time. */
#include <errno.h>

#include "sqlite.h"

/* ?1 and ?2 are the query's times, ?3 and ?4 a block's tracks. */
/* clang-format off */
#define FLOW_COLUMNS "src_bytes, dst_bytes, proto, sport, dport, tos"
#define MATCHING \
	" FROM tracks CROSS JOIN packets ON track = tracks.id" \
	" WHERE tracks.id BETWEEN ?3 AND ?4 AND time >= ?1 AND time < ?2" \
	" AND wanted(" FLOW_COLUMNS ", links, drop_reason, alert)"
#define BLOCKS \
	"SELECT first_track, last_track FROM blocks" \
	" WHERE last_time >= ?1 AND first_time < ?2 AND first_track >= ?3" \
	" ORDER BY first_packet"

enum { OLD_BLOCKS, NEW_BLOCKS, COUNT, FETCH, STEPS };

static const char *const steps[STEPS] = {
	[OLD_BLOCKS] = BLOCKS,
	[NEW_BLOCKS] = BLOCKS " DESC",
	[COUNT] = "SELECT count(*)" MATCHING,
	[FETCH] = "SELECT " FLOW_COLUMNS ", time, length, segments, carrier, tag,"
		" tpp_len, tpp, drop_reason, drop_switch, drop_in_port,"
		" drop_out_port, alert, alert_switch" MATCHING
		" ORDER BY time, packets.id LIMIT -1 OFFSET ?5",
};
/* clang-format on */

struct search {
	const struct query *query;
	sqlite3_stmt *steps[STEPS];
	struct history tested, found;
};

static bool is_null(sqlite3_value *value)
{
	return sqlite3_value_type(value) == SQLITE_NULL;
}

static void read_blob(sqlite3_value *value, void *to, size_t len)
{
	const void *bytes = sqlite3_value_blob(value);

	if (bytes && (size_t)sqlite3_value_bytes(value) == len)
		memcpy(to, bytes, len);
	else
		memset(to, 0, len);
}

static void read_name(sqlite3_value *value, char *to, size_t size)
{
	const unsigned char *text = sqlite3_value_text(value);

	history_set_name(to, size, text, text ? size : 0);
}

static void read_flow(sqlite3_value **values, struct tpp_record *record)
{
	read_blob(values[0], record->src, sizeof(record->src));
	read_blob(values[1], record->dst, sizeof(record->dst));
	record->proto = sqlite3_value_int(values[2]);
	record->sport = sqlite3_value_int(values[3]);
	record->dport = sqlite3_value_int(values[4]);
	record->tos = sqlite3_value_int(values[5]);
}

static bool track_is_wanted(struct search *search, sqlite3_value **values)
{
	const struct query *query = search->query;
	struct history *history = &search->tested;
	const char *links;

	read_flow(values, &history->record);
	if (!flow_filter_matches(&query->flow, &history->record) ||
	    (query->drops && is_null(values[7])) ||
	    (query->alerts && is_null(values[8])))
		return false;
	links = (const char *)sqlite3_value_text(values[6]);
	history_read_links(history, links ?: "");
	for (size_t i = 0; i < QUERY_MAX_PATTERNS; i++)
		if (query->patterns[i] &&
		    !pattern_matches(query->patterns[i], history, NULL))
			return false;
	return true;
}

static void wanted(sqlite3_context *context, int count, sqlite3_value **values)
{
	(void)count;
	sqlite3_result_int(context,
			   track_is_wanted(sqlite3_user_data(context), values));
}

/* The connection has one thread, so its values need no protection. */
static void read_row(sqlite3_stmt *row, sqlite3_value **values, int count)
{
	for (int i = 0; i < count; i++)
		values[i] = sqlite3_column_value(row, i);
}

static int read_history(sqlite3_stmt *row, struct history *history)
{
	struct tpp_record *record = &history->record;
	struct tpp_drop *drop = &history->drop;
	sqlite3_value *v[19];
	const void *tpp;

	read_row(row, v, 19);
	read_flow(v, record);
	record->time = sqlite3_value_int64(v[6]);
	record->length = sqlite3_value_int64(v[7]);
	record->segments = sqlite3_value_int(v[8]);
	record->carrier = sqlite3_value_int(v[9]);
	record->tag = sqlite3_value_int(v[10]);
	record->kind =
		is_null(v[13]) ? TPP_RECORD_RECEIVED : TPP_RECORD_DROPPED;
	read_name(v[13], drop->reason, sizeof(drop->reason));
	drop->switch_id = sqlite3_value_int64(v[14]);
	drop->in_port = sqlite3_value_int(v[15]);
	drop->out_port = sqlite3_value_int(v[16]);
	read_name(v[17], history->alert, sizeof(history->alert));
	history->alert_switch =
		is_null(v[18]) ? HISTORY_UNKNOWN : sqlite3_value_int64(v[18]);
	tpp = sqlite3_value_blob(v[12]);
	return history_set_tpp(history, tpp, sqlite3_value_bytes(v[12]), sqlite3_value_int(v[11])) ?:
		       history_decode(history);
}

static void aim_at_block(sqlite3_stmt *statement, sqlite3_stmt *block)
{
	sqlite3_bind_int64(statement, 3, sqlite3_column_int64(block, 0));
	sqlite3_bind_int64(statement, 4, sqlite3_column_int64(block, 1));
}

/* Goes back until there are enough, and has the search begin there. */
static int find_start(struct search *search)
{
	sqlite3_stmt *block = search->steps[NEW_BLOCKS];
	sqlite3_stmt *count = search->steps[COUNT];
	int64_t lacking = (int64_t)search->query->last;

	while (lacking > 0 && sqlite3_step(block) == SQLITE_ROW) {
		aim_at_block(count, block);
		if (sqlite3_step(count) == SQLITE_ROW)
			lacking -= sqlite3_column_int64(count, 0);
		if (sqlite3_reset(count))
			return -EIO;
		sqlite3_bind_int64(search->steps[OLD_BLOCKS], 3,
				   sqlite3_column_int64(block, 0));
	}
	sqlite3_bind_int64(search->steps[FETCH], 5, lacking < 0 ? -lacking : 0);
	return sqlite3_reset(block) ? -EIO : 0;
}

static int fetch_all(struct search *search, history_fn fn, void *arg)
{
	sqlite3_stmt *block = search->steps[OLD_BLOCKS];
	sqlite3_stmt *row = search->steps[FETCH];
	int ret = 0;

	while (!ret && sqlite3_step(block) == SQLITE_ROW) {
		aim_at_block(row, block);
		while (!ret && sqlite3_step(row) == SQLITE_ROW)
			ret = read_history(row, &search->found) ?:
				      fn(&search->found, arg);
		if (sqlite3_reset(row))
			return -EIO;
		sqlite3_bind_int64(row, 5, 0);
	}
	return sqlite3_reset(block) ? -EIO : ret;
}

static int prepare(struct sqlite_store *s, const char *sql,
		   const struct query *query, sqlite3_stmt **statement)
{
	if (sqlite3_prepare_v2(s->db, sql, -1, statement, NULL))
		return -EIO;
	sqlite3_bind_int64(*statement, 1, (int64_t)query->since);
	sqlite3_bind_int64(*statement, 2, query_until(query));
	sqlite3_bind_int64(*statement, 3, 0);
	return 0;
}

int sqlite_histories(struct store *store, const struct query *query,
		     history_fn fn, void *arg, struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	struct search search = { .query = query };
	int ret = 0;

	/* One transaction, so that both passes see the same rows. */
	if (sqlite3_create_function(s->db, "wanted", 9,
				    SQLITE_UTF8 | SQLITE_DETERMINISTIC, &search,
				    wanted, NULL, NULL) ||
	    sqlite3_exec(s->db, "BEGIN", NULL, NULL, NULL))
		return sqlite_fail(s, err);
	for (size_t i = 0; i < STEPS && !ret; i++)
		ret = prepare(s, steps[i], query, &search.steps[i]);
	if (!ret)
		ret = find_start(&search) ?: fetch_all(&search, fn, arg);
	if (ret == -EIO)
		ret = sqlite_fail(s, err);
	else if (ret < 0)
		ret = tpp_fail(err, ret, "%s holds a damaged history", s->path);
	for (size_t i = 0; i < STEPS; i++)
		sqlite3_finalize(search.steps[i]);
	sqlite3_exec(s->db, "ROLLBACK", NULL, NULL, NULL);
	sqlite3_create_function(s->db, "wanted", 9, SQLITE_UTF8, NULL, NULL,
				NULL, NULL);
	return ret;
}

int sqlite_sketches(struct store *store, const struct query *query,
		    sketch_fn fn, void *arg, struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	sqlite3_stmt *row;
	int ret = 0;

	if (prepare(s,
		    "SELECT start_time, end_time, switch, port, sources, destinations FROM sketches WHERE end_time > ?1 AND start_time < ?2",
		    query, &row))
		return sqlite_fail(s, err);
	while (!ret && sqlite3_step(row) == SQLITE_ROW) {
		struct sketch sketch = {
			.start = sqlite3_column_int64(row, 0),
			.end = sqlite3_column_int64(row, 1),
			.switch_id = sqlite3_column_int64(row, 2),
			.port = sqlite3_column_int64(row, 3),
		};

		for (int side = 0; side < SKETCH_SIDES; side++)
			read_blob(sqlite3_column_value(row, 4 + side),
				  sketch.bits[side], SKETCH_BYTES);
		ret = fn(&sketch, arg);
	}
	return sqlite3_finalize(row) ? sqlite_fail(s, err) : ret;
}

int sqlite_senders(struct store *store, sender_fn fn, void *arg,
		   struct tpp_error *err)
{
	struct sqlite_store *s = (struct sqlite_store *)store;
	sqlite3_stmt *row;
	int ret = 0;

	if (sqlite3_prepare_v2(s->db, STORE_SENDERS_SQL, -1, &row, NULL))
		return sqlite_fail(s, err);
	while (!ret && sqlite3_step(row) == SQLITE_ROW) {
		struct sender sender = {
			.session = sqlite3_column_int64(row, 0),
			.offered = sqlite3_column_int64(row, 1),
			.missed = sqlite3_column_int64(row, 2),
			.stored = sqlite3_column_int64(row, 3),
			.time = sqlite3_column_int64(row, 4),
		};

		read_name(sqlite3_column_value(row, 5), sender.name,
			  sizeof(sender.name));
		ret = fn(&sender, arg);
	}
	return sqlite3_finalize(row) ? sqlite_fail(s, err) : ret;
}
