/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Running the health engine from a command. Functions return an exit status. */
#ifndef TOOLS_HEALTH_RUN_H
#define TOOLS_HEALTH_RUN_H

#include "health/health.h"

/* Zero is the default of each. */
struct health_request {
	const uint8_t (
		*dests)[16]; /* with none, it probes every link in reach */
	size_t dest_count;
	uint64_t duration; /* 0 until all is judged, within limits */
	uint64_t rate;
	bool all; /* every link in reach, even with `dests` */
	/* Gets the findings whenever the faults change, and then no time limits it. */
	void (*changed)(const struct health_findings *findings);
};

/* Probes from this host, which needs root. An interrupt only ends it early. */
int health_probe(const struct health_request *request,
		 struct health_findings *findings);

/*
 * As health_probe(), but a request that is all zeros gets tppd's findings if it runs
 * health, which needs no root. `from_agent`, unless NULL, says which it was.
 */
int health_gather(const struct health_request *request,
		  struct health_findings *findings, bool *from_agent);

/* Gives them to output.h. The text lists links only if asked to. */
void health_show(const struct health_findings *findings, bool with_links);
void health_show_faults(const struct health_findings *findings);

#endif /* TOOLS_HEALTH_RUN_H */
