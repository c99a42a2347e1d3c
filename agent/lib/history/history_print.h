/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A history on one line, for people or as JSON. */
#ifndef COLLECTOR_HISTORY_PRINT_H
#define COLLECTOR_HISTORY_PRINT_H

#include <stdio.h>

#include "legend.h"

#define FLOW_TEXT_LEN 160
#define TIME_TEXT_LEN 40

/* "udp 10.0.0.1:4000 > 10.0.0.2:53". Both return `text`. */
char *flow_text(const struct tpp_record *record, char text[FLOW_TEXT_LEN]);
/* Local time, to the microsecond. */
char *time_text(uint64_t time, char text[TIME_TEXT_LEN]);

/* The legend explains the numbers and the flow. It may be NULL. */
/* The hops, then the drop and the alert, with no newline. */
void history_print_path(const struct history *history,
			const struct legend *legend, FILE *to);
void history_print_text(const struct history *history,
			const struct legend *legend, FILE *to);
/* The keys of a result, and `path`; `drop` and `alert` if it has them. */
void history_print_json(const struct history *history,
			const struct legend *legend, FILE *to);

#endif /* COLLECTOR_HISTORY_PRINT_H */
