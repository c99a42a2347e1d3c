/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Where histories and sketches are kept: an SQLite file, or a ClickHouse
 * database. To read:
 *
 *	struct query query = { .since = wall_clock() - 60 * NS_PER_S };
 *
 *	if (!store_open(&store, store_default(), NULL, &err)) {
 *		ret = store->ops->histories(store, &query, fn, arg, &err);
 *		store_close(store);
 *	}
 *
 * Every operation blocks, and returns 0 or a negative errno with `err` filled.
 * A reading one stops at, and returns, the first positive value from its `fn`,
 * whose item lasts only for the call.
 */
#ifndef COLLECTOR_STORE_H
#define COLLECTOR_STORE_H

#include "history/note.h"
#include "history/query.h"

#define STORE_VERSION 1
#define STORE_DEFAULT_FOLDER "/var/lib/tpp"
#define STORE_DEFAULT_PATH STORE_DEFAULT_FOLDER "/histories.db"
#define STORE_MAX_COLUMNS 256

/* A store's state starts with this. */
struct store {
	const struct store_ops *ops;
};

struct retention {
	uint64_t max_age; /* ns */
	uint64_t max_size; /* bytes */
};

struct cell {
	const char *column;
	const char *text; /* NULL for SQL's NULL; a blob in hexadecimal */
	bool is_number;
};

typedef int (*history_fn)(const struct history *history, void *arg);
typedef int (*sketch_fn)(const struct sketch *sketch, void *arg);
typedef int (*sender_fn)(const struct sender *sender, void *arg);
typedef int (*note_fn)(const struct note *note, void *arg);
typedef int (*row_fn)(const struct cell *cells, size_t count, void *arg);

struct store_ops {
	uint64_t commit_period; /* ns that writes should gather for */

	/*
	 * Nothing is kept until a commit. After any failure, all since the last
	 * commit is gone, and writing may go on.
	 */
	int (*add_history)(struct store *store, const struct history *history,
			   struct tpp_error *err);
	/* Merges it with what is there for that link and interval. */
	int (*add_sketch)(struct store *store, const struct sketch *sketch,
			  struct tpp_error *err);
	int (*add_note)(struct store *store, const struct note *note,
			struct tpp_error *err);
	/* Replaces what the collector with this random ID last said of it. */
	int (*set_sender)(struct store *store, uint64_t collector,
			  const struct sender *sender, struct tpp_error *err);
	int (*commit)(struct store *store, struct tpp_error *err);
	/* Applies the retention as of `now`. Only straight after `commit`. */
	int (*expire)(struct store *store, uint64_t now, struct tpp_error *err);

	/* Oldest first, but for a late message now and then. */
	int (*histories)(struct store *store, const struct query *query,
			 history_fn fn, void *arg, struct tpp_error *err);
	/* Those that overlap the query's time. A link may come many times. */
	int (*sketches)(struct store *store, const struct query *query,
			sketch_fn fn, void *arg, struct tpp_error *err);
	/*
	 * Of the kinds with these bits, oldest first: events within the query's time,
	 * and others that may hold within it. One may come many times.
	 */
	int (*notes)(struct store *store, unsigned int kinds,
		     const struct query *query, note_fn fn, void *arg,
		     struct tpp_error *err);
	/* With what all collectors have stored of each. */
	int (*senders)(struct store *store, sender_fn fn, void *arg,
		       struct tpp_error *err);
	/* One statement, which may only read, and for `timeout` ns at most. */
	int (*sql)(struct store *store, const char *sql, uint64_t timeout,
		   row_fn fn, void *arg, struct tpp_error *err);

	void (*close)(struct store *store);
};

/* $TPP_STORE, or else STORE_DEFAULT_PATH. */
const char *store_default(void);
/* Checks the form of a place, and touches nothing. */
int store_check(const char *place, struct tpp_error *err);
/*
 * `place` is a path, or http[s]://HOST[:PORT][/DATABASE]. With `retention` the
 * store is opened to be written, and made if it is missing.
 */
int store_open(struct store **store, const char *place,
	       const struct retention *retention, struct tpp_error *err);
/* Takes NULL. Forgets what was not committed. */
void store_close(struct store *store);

/* For the stores themselves. */
#define STORE_SENDERS_SQL                                                     \
	"SELECT session, max(o), max(m), sum(s), max(t), max(n) AS who FROM " \
	"(SELECT session, max(offered) AS o, max(missed) AS m, "              \
	"max(stored) AS s, max(time) AS t, max(name) AS n FROM senders "      \
	"GROUP BY session, collector) GROUP BY session ORDER BY who, max(t)"

int store_refuse_version(const char *place, long version,
			 struct tpp_error *err);

#endif /* COLLECTOR_STORE_H */
