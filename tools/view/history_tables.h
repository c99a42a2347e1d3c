/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What tpp history prints besides histories. Each returns an exit status. */
#ifndef TOOLS_HISTORY_TABLES_H
#define TOOLS_HISTORY_TABLES_H

#include "store/search.h"

int history_show_changes(struct store *store, const struct query *query,
			 uint64_t settle);
/* Those of the switches in the search's first pattern, if it has one. */
int history_show_events(struct store *store, struct search *search);
int history_show_senders(struct store *store);
int history_show_sql(struct store *store, const char *sql, uint64_t timeout);

#endif /* TOOLS_HISTORY_TABLES_H */
