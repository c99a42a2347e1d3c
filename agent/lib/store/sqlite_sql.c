// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Runs a user's own SQL on an SQLite store, and lets it do nothing but read. */
#include <errno.h>
#include <math.h>

#include "sqlite.h"

#define MAX_VALUE_BYTES (1 << 20)
#define STEPS_BETWEEN_CHECKS 10000

/* SQLite counts these as reading, though they may make files or hold locks. */
static int authorize(void *arg, int action, const char *a, const char *b,
		     const char *c, const char *d)
{
	(void)arg, (void)a, (void)b, (void)c, (void)d;
	return action == SQLITE_ATTACH || action == SQLITE_DETACH ||
			       action == SQLITE_PRAGMA ||
			       action == SQLITE_TRANSACTION ||
			       action == SQLITE_SAVEPOINT ?
		       SQLITE_DENY :
		       SQLITE_OK;
}

static int is_late(void *deadline)
{
	return tpp_now_ns() > *(uint64_t *)deadline;
}

/* For sqlite3_free(). */
static char *hexadecimal(const uint8_t *bytes, int len)
{
	sqlite3_str *text = sqlite3_str_new(NULL);

	for (int i = 0; i < len; i++)
		sqlite3_str_appendf(text, "%02x", bytes[i]);
	return sqlite3_str_finish(text);
}

static int give_row(sqlite3_stmt *row, row_fn fn, void *arg)
{
	struct cell cells[STORE_MAX_COLUMNS];
	char *blobs[STORE_MAX_COLUMNS] = { 0 };
	int count = sqlite3_column_count(row), ret;

	for (int i = 0; i < count; i++) {
		int type = sqlite3_column_type(row, i);

		cells[i].column = sqlite3_column_name(row, i);
		cells[i].is_number = type == SQLITE_INTEGER ||
				     (type == SQLITE_FLOAT &&
				      isfinite(sqlite3_column_double(row, i)));
		if (type == SQLITE_BLOB) {
			blobs[i] = hexadecimal(sqlite3_column_blob(row, i),
					       sqlite3_column_bytes(row, i));
			cells[i].text = blobs[i] ?: "";
		} else {
			cells[i].text =
				(const char *)sqlite3_column_text(row, i);
		}
	}
	ret = fn(cells, count, arg);
	for (int i = 0; i < count; i++)
		sqlite3_free(blobs[i]);
	return ret;
}

static int compile(sqlite3 *db, const char *sql, sqlite3_stmt **statement,
		   struct tpp_error *err)
{
	int code = sqlite3_prepare_v2(db, sql, -1, statement, &sql);
	sqlite3_stmt *second = NULL;

	if (code == SQLITE_AUTH || !sqlite3_stmt_readonly(*statement))
		return tpp_fail(err, -EPERM,
				"the SQL may only read; use SELECT");
	if (code)
		return tpp_fail(err, -EINVAL, "in the SQL: %s",
				sqlite3_errmsg(db));
	code = sqlite3_prepare_v2(db, sql, -1, &second, NULL);
	sqlite3_finalize(second);
	if (!*statement || code || second)
		return tpp_fail(err, -EINVAL, "give exactly one SQL statement");
	return 0;
}

int sqlite_sql(struct store *store, const char *sql, uint64_t timeout,
	       row_fn fn, void *arg, struct tpp_error *err)
{
	sqlite3 *db = ((struct sqlite_store *)store)->db;
	uint64_t deadline = tpp_now_ns() + timeout;
	sqlite3_stmt *row = NULL;
	int ret, code;

	sqlite3_limit(db, SQLITE_LIMIT_COLUMN, STORE_MAX_COLUMNS);
	sqlite3_limit(db, SQLITE_LIMIT_LENGTH, MAX_VALUE_BYTES);
	sqlite3_set_authorizer(db, authorize, NULL);
	sqlite3_progress_handler(db, STEPS_BETWEEN_CHECKS, is_late, &deadline);
	ret = compile(db, sql, &row, err);
	while (!ret && sqlite3_step(row) == SQLITE_ROW)
		ret = give_row(row, fn, arg);
	code = sqlite3_finalize(row);
	if (code == SQLITE_INTERRUPT)
		ret = tpp_fail(err, -ETIMEDOUT,
			       "the SQL ran out of time; raise --timeout");
	else if (code)
		ret = tpp_fail(err, -EINVAL, "in the SQL: %s",
			       sqlite3_errmsg(db));
	sqlite3_progress_handler(db, 0, NULL, NULL);
	sqlite3_set_authorizer(db, NULL, NULL);
	return ret;
}
