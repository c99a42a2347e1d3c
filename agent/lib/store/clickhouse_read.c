// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Turns queries into ClickHouse's SQL, and its tab-separated rows into ours. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "clickhouse.h"
#include "note_row.h"

#define READ_TIMEOUT_S 60

struct reading {
	union {
		history_fn history;
		sketch_fn sketch;
		note_fn note;
		sender_fn sender;
		row_fn row;
	} fn;
	void *arg;
	/* For a user's SQL, which starts with a line of names and one of types. */
	size_t lines, columns;
	char *names;
	struct cell cells[STORE_MAX_COLUMNS];
	bool numeric[STORE_MAX_COLUMNS];
};

int clickhouse_select(struct store *store, const char *sql, line_fn fn,
		      void *arg, struct tpp_error *err)
{
	struct http_request request = {
		.sql = sql, .timeout_s = READ_TIMEOUT_S, .fn = fn, .arg = arg
	};

	return http_ask(&((struct clickhouse_store *)store)->server, &request,
			err);
}

bool clickhouse_split(char *line, char **fields, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		fields[i] = strsep(&line, "\t");
		if (!fields[i])
			return false;
	}
	return !line;
}

/* In place. Returns the number of bytes. */
static size_t from_hex(char *text)
{
	size_t len = 0;

	for (const char *c = text; c[0] && c[1]; c += 2)
		text[len++] = (char)(((c[0] & 15) + (c[0] >> 6) * 9) << 4 |
				     ((c[1] & 15) + (c[1] >> 6) * 9));
	return len;
}

static uint64_t number(const char *text)
{
	return strtoull(text, NULL, 10);
}

/* Opens one test of the filter, if it has it. */
static bool begin_test(FILE *sql, const struct tpp_match *match, int test)
{
	if (match->tests & test)
		fputs(match->negate & test ? " AND NOT " : " AND ", sql);
	return match->tests & test;
}

static void print_prefix(FILE *sql, const char *column, const uint8_t ip[16],
			 int len)
{
	fprintf(sql, "(%s BETWEEN", column);
	for (int last = 0; last <= 1; last++) {
		fputs(" toFixedString(unhex('", sql);
		for (int i = 0; i < 16; i++) {
			int free_bits = 0xff >> MIN(MAX(len - 8 * i, 0), 8);

			fprintf(sql, "%02x", ip[i] | (last ? free_bits : 0));
		}
		fputs(last ? "'), 16))" : "'), 16) AND", sql);
	}
}

static void print_flow(FILE *sql, const struct tpp_match *m)
{
	static const uint8_t ipv4[16] = { [10] = 0xff, [11] = 0xff };

	if (m->family) {
		fputs(m->family == 4 ? " AND " : " AND NOT ", sql);
		print_prefix(sql, "src_bytes", ipv4, 96);
	}
	if (m->tests & (TPP_MATCH_SPORT | TPP_MATCH_DPORT))
		fputs(" AND (sport != 0 OR dport != 0)", sql);
	if (begin_test(sql, m, TPP_MATCH_SRC))
		print_prefix(sql, "src_bytes", m->src, m->src_len);
	if (begin_test(sql, m, TPP_MATCH_DST))
		print_prefix(sql, "dst_bytes", m->dst, m->dst_len);
	if (begin_test(sql, m, TPP_MATCH_PROTO))
		fprintf(sql, "(proto = %u)", m->proto);
	if (begin_test(sql, m, TPP_MATCH_SPORT))
		fprintf(sql, "(sport BETWEEN %u AND %u)", m->sport_min,
			m->sport_max);
	if (begin_test(sql, m, TPP_MATCH_DPORT))
		fprintf(sql, "(dport BETWEEN %u AND %u)", m->dport_min,
			m->dport_max);
	if (begin_test(sql, m, TPP_MATCH_DSCP))
		fprintf(sql, "(intDiv(tos, 4) = %u)", m->dscp);
}

/* Only numbers go into it, never a user's text. */
static void print_query(FILE *sql, const struct query *query)
{
	fprintf(sql,
		"SELECT hex(item), ifNull(alert, ''), ifNull(alert_switch, %u) FROM (SELECT time, item, alert, alert_switch FROM histories WHERE time >= %" PRIu64
		" AND time < %" PRId64,
		HISTORY_UNKNOWN, query->since, query_until(query));
	print_flow(sql, &query->flow);
	for (size_t i = 0; i < QUERY_MAX_PATTERNS; i++) {
		if (!query->patterns[i])
			continue;
		fputs(" AND match(if(empty(links), '', concat(links, ' ')), '",
		      sql);
		pattern_print_regex(query->patterns[i], sql);
		fputs("')", sql);
	}
	if (query->drops)
		fputs(" AND drop_reason IS NOT NULL", sql);
	if (query->alerts)
		fputs(" AND alert IS NOT NULL", sql);
	if (query->last)
		fprintf(sql, " ORDER BY time DESC LIMIT %" PRIu64, query->last);
	fputs(") ORDER BY time", sql);
}

static int take_history(char *line, void *arg)
{
	struct reading *reading = arg;
	struct history history;
	struct reader in;
	char *fields[3];

	if (!clickhouse_split(line, fields, 3))
		return -EBADMSG;
	in = (struct reader){ (uint8_t *)line, from_hex(line), false };
	if (get_uint(&in, 1) != STREAM_HISTORY ||
	    stream_get_history(&in, &history))
		return -EBADMSG;
	history_set_name(history.alert, sizeof(history.alert), fields[1],
			 strlen(fields[1]));
	history.alert_switch = number(fields[2]);
	return reading->fn.history(&history, reading->arg);
}

int clickhouse_histories(struct store *store, const struct query *query,
			 history_fn fn, void *arg, struct tpp_error *err)
{
	struct reading reading = { .fn.history = fn, .arg = arg };
	char *text = NULL;
	size_t len;
	FILE *sql = open_memstream(&text, &len);
	int ret;

	if (sql)
		print_query(sql, query);
	if (!sql || fclose(sql))
		ret = tpp_fail(err, -ENOMEM, "out of memory");
	else
		ret = clickhouse_select(store, text, take_history, &reading,
					err);
	free(text);
	return ret;
}

static int take_sketch(char *line, void *arg)
{
	struct reading *reading = arg;
	struct sketch sketch;
	char *fields[4 + SKETCH_SIDES];

	if (!clickhouse_split(line, fields, 4 + SKETCH_SIDES))
		return -EBADMSG;
	sketch = (struct sketch){ .start = number(fields[0]),
				  .end = number(fields[1]),
				  .switch_id = number(fields[2]),
				  .port = number(fields[3]) };
	for (int side = 0; side < SKETCH_SIDES; side++) {
		size_t len = from_hex(fields[4 + side]);

		memcpy(sketch.bits[side], fields[4 + side],
		       MIN(len, SKETCH_BYTES));
	}
	return reading->fn.sketch(&sketch, reading->arg);
}

int clickhouse_sketches(struct store *store, const struct query *query,
			sketch_fn fn, void *arg, struct tpp_error *err)
{
	struct reading reading = { .fn.sketch = fn, .arg = arg };
	char sql[256];

	snprintf(
		sql, sizeof(sql),
		"SELECT start_time, end_time, switch, port, hex(sources), hex(destinations) FROM sketches WHERE end_time > %" PRIu64
		" AND start_time < %" PRId64,
		query->since, query_until(query));
	return clickhouse_select(store, sql, take_sketch, &reading, err);
}

int clickhouse_take_number(char *line, void *number)
{
	char *end;

	*(long *)number = strtol(line, &end, 10);
	return *end || end == line ? -EBADMSG : 0;
}

int clickhouse_notes_version(struct store *store, long *version,
			     struct tpp_error *err)
{
	int ret;

	*version = 0;
	ret = clickhouse_select(
		store,
		"SELECT count() FROM system.tables WHERE database = currentDatabase() AND name = 'notes_meta'",
		clickhouse_take_number, version, err);
	if (!ret && *version)
		ret = clickhouse_select(store,
					"SELECT max(version) FROM notes_meta",
					clickhouse_take_number, version, err);
	if (!ret && *version > NOTES_VERSION)
		return note_refuse_version(
			((struct clickhouse_store *)store)->server.database,
			*version, err);
	return ret;
}

static int take_note(char *line, void *arg)
{
	struct reading *reading = arg;
	struct note note;
	char *fields[2];

	if (!clickhouse_split(line, fields, 2) ||
	    note_row_read(&note, line, from_hex(line), number(fields[1])))
		return -EBADMSG;
	return reading->fn.note(&note, reading->arg);
}

int clickhouse_notes(struct store *store, unsigned int kinds,
		     const struct query *query, note_fn fn, void *arg,
		     struct tpp_error *err)
{
	struct reading reading = { .fn.note = fn, .arg = arg };
	char where[NOTE_WHERE_LEN], sql[NOTE_WHERE_LEN + 128];
	long version;
	int ret = clickhouse_notes_version(store, &version, err);

	if (ret || !version)
		return ret;
	snprintf(
		sql, sizeof(sql),
		"SELECT hex(item), max(seen) FROM notes WHERE %s GROUP BY item, time ORDER BY time",
		note_where(kinds, query, where));
	return clickhouse_select(store, sql, take_note, &reading, err);
}

static int take_sender(char *line, void *arg)
{
	struct reading *reading = arg;
	struct sender sender;
	char *fields[6];

	if (!clickhouse_split(line, fields, 6))
		return -EBADMSG;
	sender = (struct sender){ .session = number(fields[0]),
				  .offered = number(fields[1]),
				  .missed = number(fields[2]),
				  .stored = number(fields[3]),
				  .time = number(fields[4]) };
	history_set_name(sender.name, sizeof(sender.name), fields[5],
			 strlen(fields[5]));
	return reading->fn.sender(&sender, reading->arg);
}

int clickhouse_senders(struct store *store, sender_fn fn, void *arg,
		       struct tpp_error *err)
{
	struct reading reading = { .fn.sender = fn, .arg = arg };

	return clickhouse_select(store, STORE_SENDERS_SQL, take_sender,
				 &reading, err);
}

/* In place. NULL for SQL's. */
static const char *unescape(char *field)
{
	static const char letters[] = "bfnrt0", meanings[] = "\b\f\n\r\t ";
	char *to = field;

	if (!strcmp(field, "\\N"))
		return NULL;
	for (const char *c = field; *c; c++) {
		const char *letter = NULL;

		if (*c == '\\' && c[1])
			letter = strchr(letters, *++c);
		*to++ = letter ? meanings[letter - letters] : *c;
	}
	*to = '\0';
	return field;
}

static int take_names(struct reading *reading, const char *line)
{
	char *rest = reading->names = strdup(line);

	for (; rest && reading->columns < STORE_MAX_COLUMNS; reading->columns++)
		reading->cells[reading->columns].column =
			unescape(strsep(&rest, "\t")) ?: "";
	return rest || !reading->names ? -EBADMSG : 0;
}

static bool is_numeric(const char *type)
{
	if (!strncmp(type, "Nullable(", strlen("Nullable(")))
		type += strlen("Nullable(");
	type += *type == 'U';
	return !strncmp(type, "Float", 5) ||
	       (!strncmp(type, "Int", 3) && isdigit((unsigned char)type[3]));
}

static int take_row(char *line, void *arg)
{
	struct reading *reading = arg;
	char *fields[STORE_MAX_COLUMNS];

	if (!reading->lines++)
		return take_names(reading, line);
	if (!clickhouse_split(line, fields, reading->columns) ||
	    (!strncmp(line, "Code: ", 6) && strstr(line, "DB::Exception")))
		return -EBADMSG;
	for (size_t i = 0; i < reading->columns; i++) {
		struct cell *cell = &reading->cells[i];

		if (reading->lines == 2)
			reading->numeric[i] = is_numeric(fields[i]);
		cell->text = unescape(fields[i]);
		/* Not "nan" or "inf". */
		cell->is_number = reading->numeric[i] && cell->text &&
				  !strchr(cell->text, 'n');
	}
	if (reading->lines == 2)
		return 0;
	return reading->fn.row(reading->cells, reading->columns, reading->arg);
}

int clickhouse_sql(struct store *store, const char *sql, uint64_t timeout,
		   row_fn fn, void *arg, struct tpp_error *err)
{
	struct reading reading = { .fn.row = fn, .arg = arg };
	unsigned int seconds = howmany(timeout, NS_PER_S);
	char settings[128];
	struct http_request request = { .sql = sql,
					.settings = settings,
					.timeout_s = seconds + 1,
					.fn = take_row,
					.arg = &reading };
	int ret;

	snprintf(
		settings, sizeof(settings),
		"&default_format=TabSeparatedWithNamesAndTypes&max_execution_time=%u&readonly=1",
		seconds);
	ret = http_ask(&((struct clickhouse_store *)store)->server, &request,
		       err);
	free(reading.names);
	return ret;
}
