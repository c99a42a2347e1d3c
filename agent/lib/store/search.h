/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Searches a store's histories by names, and by the addresses that were called. */
#ifndef COLLECTOR_SEARCH_H
#define COLLECTOR_SEARCH_H

#include "history/legend.h"
#include "store.h"

/* Zero it, and set the query's times and flow. */
struct search {
	struct query query;
	struct legend names; /* of switches and ports, within those times */
	struct legend
		notes; /* those, and all else that explains what is found */
	struct named_pattern {
		const char *text; /* NULL if there is none */
		bool within; /* it may lie anywhere in a path */
		bool varies; /* its names have had different numbers */
		struct pattern widest, then;
		uint64_t time; /* that `then` is for */
	} patterns[QUERY_MAX_PATTERNS];
	bool calls_match; /* a flow meets the filter by the address it called */
};

/* Adds to a legend the notes of these kinds that hold within the query's times. */
int legend_load(struct legend *legend, struct store *store, unsigned int kinds,
		const struct query *query, struct tpp_error *err);

/* Call this first. */
int search_begin(struct search *search, struct store *store,
		 struct tpp_error *err);
/* `text` is borrowed. A failure is the text's fault. */
int search_pattern(struct search *search, size_t i, const char *text,
		   bool within, struct tpp_error *err);
/* Whether a history meets the patterns, as their names stood at its time. */
bool search_path_matches(struct search *search, const struct history *history);
/* As the store's `histories`. `notes` is filled before `fn` is called. */
int search_run(struct search *search, struct store *store, history_fn fn,
	       void *arg, struct tpp_error *err);
void search_end(struct search *search);

#endif /* COLLECTOR_SEARCH_H */
