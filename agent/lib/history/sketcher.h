/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * One host's sketches of the links that its packets came by. They start empty
 * with each interval. Intervals count from 1970, so all hosts agree on them.
 */
#ifndef COLLECTOR_SKETCHER_H
#define COLLECTOR_SKETCHER_H

#include "common/dict.h"
#include "exporter.h"

#define SKETCHER_MAX_LINKS 65536

struct sketcher {
	struct exporter *exporter;
	uint64_t interval;
	uint64_t start; /* of the present one */
	uint64_t failures; /* the exporter's, when last we looked */
	struct dict links;
};

void sketcher_start(struct sketcher *sketcher, struct exporter *exporter,
		    uint64_t interval);
/* The history is decoded. False if there was no room for one of its links. */
bool sketcher_add(struct sketcher *sketcher, const struct history *history);
/* Gives the exporter the bits that are new, or all if it has lost a message. */
void sketcher_send(struct sketcher *sketcher);
void sketcher_stop(struct sketcher *sketcher);

#endif /* COLLECTOR_SKETCHER_H */
