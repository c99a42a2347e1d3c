/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the makers of flow records call their columns. */
#ifndef PLANNER_FLOW_COLUMNS_H
#define PLANNER_FLOW_COLUMNS_H

#include <stddef.h>

#define FLOW_FORMATS \
	"the tables of nfdump, Argus, SiLK, Zeek, pmacct, nProbe, GoFlow2 and AWS, and those with IPFIX's names"

enum column {
	SRC,
	DST,
	SPORT,
	DPORT,
	PROTO,
	BYTES,
	/* Any two of these three will do. */
	START,
	END,
	DURATION,
	/* These may be absent. */
	PACKETS,
	TOS,
	COLUMNS
};

struct heading {
	enum column column;
	unsigned int rank; /* of two for one column, the lower is the better */
	double seconds; /* in one of a duration's units */
};

/* Case, and all but letters and digits, do not count. False if it is unknown. */
bool heading_find(const char *text, struct heading *heading);
/* nfdump's name for it. */
const char *column_name(enum column column);
/* The headings of a known table that is published without any, or NULL. */
const char *headings_for(char *const *cells, size_t count);

#endif /* PLANNER_FLOW_COLUMNS_H */
