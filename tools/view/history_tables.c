// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Path changes, senders' losses, and the rows of a user's SQL. */
#include <errno.h>

#include <tpp/units.h>

#include "cli/cli.h"
#include "history/history_print.h"
#include "history_tables.h"
#include "store/changes.h"

/* A table is laid out in memory, while JSON goes out a row at a time. */
#define MAX_TABLE_ROWS 10000

static void show_time(const char *key, uint64_t time)
{
	char text[TIME_TEXT_LEN];

	out_uint(key, time / 1000);
	out_as("%s", time_text(time, text));
}

static void show_change(const struct change *change, void *arg)
{
	char text[FLOW_TEXT_LEN];

	(void)arg;
	out_object(NULL);
	show_time("time_us", change->began);
	out_string("flow", flow_text(&change->flow, text));
	out_string("from", change->from);
	out_string("to", change->to);
	out_uint_if("switch", change->at != HISTORY_UNKNOWN, change->at);
	out_uint("converged_us", (change->ended - change->began) / 1000);
	out_uint("detours", change->detours);
	out_uint("drops", change->drops);
	out_bool("settled", change->settled);
	out_close();
}

int history_show_changes(struct store *store, const struct query *query,
			 uint64_t settle)
{
	struct tpp_error err;

	out_list("changes", "no flow changed its path");
	return out_end_list(
		changes_find(store, query, settle, show_change, NULL, &err),
		&err);
}

static int show_sender(const struct sender *sender, void *arg)
{
	(void)arg;
	out_object(NULL);
	out_string("name", sender->name);
	out_uint("offered", sender->offered);
	out_uint("stored", sender->stored);
	out_uint("lost", sender->offered > sender->stored ?
				 sender->offered - sender->stored :
				 0);
	out_uint("missed", sender->missed);
	show_time("time_us", sender->time);
	out_close();
	return 0;
}

int history_show_senders(struct store *store)
{
	struct tpp_error err;

	out_list("senders",
		 "no agent has reported; give tppd a 'collector' section");
	return out_end_list(store->ops->senders(store, show_sender, NULL, &err),
			    &err);
}

/* Keys must outlast the query, and differ even if columns are named alike. */
struct table {
	char *keys[STORE_MAX_COLUMNS];
	size_t rows;
};

static char *unique_key(const struct cell *cells, size_t column)
{
	for (size_t i = 0; i < column; i++)
		if (!strcmp(cells[i].column, cells[column].column))
			return cli_format("%s#%zu", cells[i].column,
					  column + 1);
	return cli_format("%s", cells[column].column);
}

static void show_cell(const char *key, const struct cell *cell)
{
	if (!cell->is_number) {
		out_string(key, cell->text);
		return;
	}
	if (cell->text[strspn(cell->text, "0123456789")])
		out_double(key, strtod(cell->text, NULL));
	else
		out_uint(key, strtoull(cell->text, NULL, 10));
	out_as("%s", cell->text);
}

static int show_row(const struct cell *cells, size_t count, void *arg)
{
	struct table *table = arg;

	if (!out_json && table->rows++ == MAX_TABLE_ROWS)
		return E2BIG;
	if (!out_json)
		out_object(NULL);
	for (size_t i = 0; i < count; i++) {
		table->keys[i] = table->keys[i] ?: unique_key(cells, i);
		show_cell(table->keys[i], &cells[i]);
	}
	if (out_json)
		out_flush();
	else
		out_close();
	return ferror(stdout) ? EIO : 0;
}

int history_show_sql(struct store *store, const char *sql, uint64_t timeout)
{
	struct table table = { 0 };
	struct tpp_error err;
	int ret;

	if (!out_json) {
		out_list("rows", "no rows");
	}
	ret = store->ops->sql(store, sql, timeout, show_row, &table, &err);
	if (!out_json)
		out_close();
	if (ret == E2BIG)
		ret = tpp_fail(
			&err, -E2BIG,
			"a table takes at most %d rows; add LIMIT, or use --json",
			MAX_TABLE_ROWS);
	ret = out_status(ret, &err);
	out_flush();
	for (size_t i = 0; i < STORE_MAX_COLUMNS; i++)
		free(table.keys[i]);
	return ret;
}
