/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The ClickHouse store. Rows are only ever appended, so any number of
 * collectors may write to one database. It needs nothing newer than 18.16.
 */
#ifndef COLLECTOR_CLICKHOUSE_H
#define COLLECTOR_CLICKHOUSE_H

#include "http.h"
#include "store.h"

enum clickhouse_table {
	NOTES, /* first, so that no history is there before them */
	HISTORIES,
	SKETCHES,
	SENDERS,
	TABLES
};

struct clickhouse_store {
	struct store store;
	struct http_server server;
	struct retention retention;
	struct evbuffer *rows[TABLES]; /* since the last commit */
	uint64_t next_expiry;
};

int clickhouse_open(struct store **store, const char *url,
		    const struct retention *retention, struct tpp_error *err);

/* clickhouse_read.c */
/* Cuts a line of the answer at its tabs; false unless there are `count`. */
bool clickhouse_split(char *line, char **fields, size_t count);
/* A line_fn for an answer of one number, which goes to a long. */
int clickhouse_take_number(char *line, void *number);
int clickhouse_select(struct store *store, const char *sql, line_fn fn,
		      void *arg, struct tpp_error *err);
int clickhouse_histories(struct store *store, const struct query *query,
			 history_fn fn, void *arg, struct tpp_error *err);
int clickhouse_sketches(struct store *store, const struct query *query,
			sketch_fn fn, void *arg, struct tpp_error *err);
/* Of the table of notes; 0 if there is none. It refuses a later one. */
int clickhouse_notes_version(struct store *store, long *version,
			     struct tpp_error *err);
int clickhouse_notes(struct store *store, unsigned int kinds,
		     const struct query *query, note_fn fn, void *arg,
		     struct tpp_error *err);
int clickhouse_senders(struct store *store, sender_fn fn, void *arg,
		       struct tpp_error *err);
int clickhouse_sql(struct store *store, const char *sql, uint64_t timeout,
		   row_fn fn, void *arg, struct tpp_error *err);

#endif /* COLLECTOR_CLICKHOUSE_H */
