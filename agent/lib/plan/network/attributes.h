/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The names and units that publishers of graphs give to what we read of them. */
#ifndef NETWORK_ATTRIBUTES_H
#define NETWORK_ATTRIBUTES_H

#include <stdbool.h>

enum meaning {
	/* Of a node. */
	MEANS_LABEL,
	MEANS_LATITUDE,
	MEANS_LONGITUDE,
	/* Of an edge. */
	MEANS_RATE,
	MEANS_ZOO_SPEED, /* in the unit of the next */
	MEANS_ZOO_UNIT,
	MEANS_LINE, /* a description, which may be such as OC-48 or 10 Gbps */
	MEANS_DELAY,
	MEANS_KM,
	MEANS_LENGTH, /* perhaps in km */
	MEANS_MTU,
	MEANINGS
};

/* Of those with one meaning, the earlier in memory is the better. */
struct attribute_name {
	const char *name;
	enum meaning meaning;
	double unit; /* of a bare number, in bit/s or ns; 0 if it does not say */
};

/*
 * Case, and all but letters and digits, do not count. NULL if it is unknown. The
 * name may end in a unit; `*unit` is that, or else the one of the result.
 */
const struct attribute_name *attribute_named(const char *name, bool of_edges,
					     double *unit);

/*
 * These read a number and its unit, as bit/s and as ns. They give NAN for a text
 * that is no such thing. "Mbps" is megabits here, though not to tc.
 */
double attribute_rate(const char *text);
double attribute_delay(const char *text);
/* Also SONET's and SDH's names of rates. */
double attribute_line_rate(const char *text);

#endif /* NETWORK_ATTRIBUTES_H */
