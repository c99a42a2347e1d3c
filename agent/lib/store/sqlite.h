/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The SQLite store.
 *
 * Packets are filed in blocks, in order of arrival. Within a block, those that
 * share a flow, a path and an outcome share one row of `tracks`. So a query tests
 * the few tracks and not the many packets; the one index is only ever written
 * near its end; and the oldest block goes by deleting two ranges of rows.
 *
 * Even a deletion needs room in the write-ahead log, and the log can only be
 * emptied into a file that has room to grow. So that a store never locks itself
 * out of its own disk, a commit first allocates what the file will grow by, and
 * is refused if that would leave the log too little to delete with.
 */
#ifndef COLLECTOR_SQLITE_H
#define COLLECTOR_SQLITE_H

#include <sqlite3.h>

#include "common/dict.h"
#include "store.h"

#define STORE_BUSY_MS 5000

enum sqlite_statement {
	ADD_TRACK,
	ADD_PACKET,
	SET_BLOCK,
	ADD_SKETCH,
	SET_SENDER,
	STATEMENTS
};

struct block {
	int64_t first_packet, first_track; /* the first is the block's name */
	int64_t first_time, last_time;
	uint64_t opened; /* by this machine's wall clock */
	uint64_t bytes; /* roughly */
};

struct sqlite_store {
	struct store store;
	sqlite3 *db;

	/* For writing. */
	int lock;
	struct retention retention;
	sqlite3_stmt *statements[STATEMENTS];
	sqlite3_stmt *add_note; /* NULL until the table is there */
	uint64_t notes_expired;
	int64_t next_packet, next_track;
	int64_t allocated; /* bytes of the file that the disk has promised */
	struct block block; /* zeros if none is open */
	bool block_changed;
	struct dict tracks; /* of the open block: their IDs */
	char path[];
};

int sqlite_open(struct store **store, const char *path,
		const struct retention *retention, struct tpp_error *err);
/* Explains the connection's last failure. */
int sqlite_fail(struct sqlite_store *s, struct tpp_error *err);
int sqlite_fail_full(struct sqlite_store *s, struct tpp_error *err);
/* The first value that a statement gives; false if it fails. */
bool sqlite_number(struct sqlite_store *s, const char *sql, int64_t *number);

/* sqlite_write.c */
/* These two join the open transaction, or begin one. A failure ends it. */
int sqlite_execute(struct sqlite_store *s, const char *sql,
		   struct tpp_error *err);
int sqlite_write(struct sqlite_store *s, sqlite3_stmt *statement,
		 struct tpp_error *err);
int sqlite_start_writing(struct sqlite_store *s, struct tpp_error *err);
int sqlite_add_history(struct store *store, const struct history *history,
		       struct tpp_error *err);
int sqlite_add_sketch(struct store *store, const struct sketch *sketch,
		      struct tpp_error *err);
int sqlite_set_sender(struct store *store, uint64_t collector,
		      const struct sender *sender, struct tpp_error *err);
int sqlite_commit(struct store *store, struct tpp_error *err);
int sqlite_expire(struct store *store, uint64_t now, struct tpp_error *err);

/* sqlite_read.c */
int sqlite_histories(struct store *store, const struct query *query,
		     history_fn fn, void *arg, struct tpp_error *err);
int sqlite_sketches(struct store *store, const struct query *query,
		    sketch_fn fn, void *arg, struct tpp_error *err);
int sqlite_senders(struct store *store, sender_fn fn, void *arg,
		   struct tpp_error *err);

/* sqlite_notes.c */
/* Adds their table to a store that lacks it. */
int sqlite_start_notes(struct sqlite_store *s, struct tpp_error *err);
int sqlite_add_note(struct store *store, const struct note *note,
		    struct tpp_error *err);
int sqlite_expire_notes(struct sqlite_store *s, uint64_t now,
			struct tpp_error *err);
int sqlite_notes(struct store *store, unsigned int kinds,
		 const struct query *query, note_fn fn, void *arg,
		 struct tpp_error *err);

/* sqlite_sql.c */
int sqlite_sql(struct store *store, const char *sql, uint64_t timeout,
	       row_fn fn, void *arg, struct tpp_error *err);

#endif /* COLLECTOR_SQLITE_H */
