/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Which histories a reader wants. */
#ifndef COLLECTOR_QUERY_H
#define COLLECTOR_QUERY_H

#include "pattern.h"

#define QUERY_MAX_PATTERNS 3

/* All zeros selects everything. */
struct query {
	uint64_t since,
		until; /* ns from 1970; `until` is left out, 0 is none */
	uint64_t last; /* only so many of the newest; 0 for all */
	struct tpp_match flow __attribute__((aligned(8)));
	const struct pattern *patterns[QUERY_MAX_PATTERNS]; /* or NULL */
	bool drops; /* only those */
	bool alerts;
};

static inline int64_t query_until(const struct query *query)
{
	return query->until ? (int64_t)query->until : INT64_MAX;
}

/* As tpp_filter_parse(), but refuses tests of what a history does not hold. */
int flow_filter_parse(const char *text, struct tpp_match *match,
		      struct tpp_error *err);
/* `match` is aligned to eight bytes. */
bool flow_filter_matches(const struct tpp_match *match,
			 const struct tpp_record *record);
bool flow_has_ports(const struct tpp_record *record);

#endif /* COLLECTOR_QUERY_H */
